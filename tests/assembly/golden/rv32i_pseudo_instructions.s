/* target: rv32i */
    li a0, 5            /* = 13 05 50 00 */
    li a0, 0x12345000   /* = 37 55 34 12 */
    li a0, 0x12345fff   /* = 37 65 34 12 13 05 f5 ff */
    la a1, data         /* = 97 05 00 00 93 85 85 02 */
    la a1, data         /* = 97 05 00 00 93 85 05 02 */
    lui a2, %hi(data)   /* = 37 06 01 00 */
    lw a2, %lo(data)(a2) /* = 03 26 86 03 */
1:  auipc a3, %pcrel_hi(data) /* = 97 06 00 00 */
    addi a3, a3, %pcrel_lo(1b) /* = 93 86 06 01 */
    beqz a0, 1b         /* = e3 0c 05 fe */
    ret                 /* = 67 80 00 00 */
    .data
data:
    .word data          /* = 38 00 01 00 */
