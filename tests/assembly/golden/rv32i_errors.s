/* target: rv32i */
    add a0, a0, 4096     /* error: 4096 is not in the range -2048 to 2047 */
    li a0, 0x100000000   /* error: not in the range */
    beqz a0, far         /* error: out of reach */
    addi a0, a9, 1       /* error: the forms are */
    j . + 1              /* error: not a multiple of 2 */
    .skip 0x100000
far:
