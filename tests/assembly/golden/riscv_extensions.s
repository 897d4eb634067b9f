/* target: riscv32 */
/* flags: -march=rv32im -mno-relax */
        addi a0, a0, 1          /* = 13 05 15 00 */
        .option push
        .option rvc
        addi a0, a0, 1          /* = 05 05 */
        beqz a0, near           /* = 09 c1 */
near:   .option pop
        addi a0, a0, 1          /* = 13 05 15 00 */
        .option arch, +zicsr
        csrr a0, mhartid        /* = 73 25 40 f1 */
        li a0, 0x12345678       /* = 37 55 34 12 13 05 85 67 */
        .insn r CUSTOM_0, 1, 2, a0, fa1, x3     /* = 0b 95 35 04 */
        .balign 16              /* = 13 00 00 00 */
