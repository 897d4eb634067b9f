/* target: riscv64 */
/* flags: -march=rv64i */
        mul a0, a0, a0          /* error: zmmul */
        c.nop                   /* error: +c */
        .option pop             /* error: no `push` */
        .option rcv             /* error: does not take `rcv` */
        .option arch, +v        /* error: no extension `v` */
        .attribute arch, "rv32i" /* error: RV32 */
        addi a0, a0, 2048       /* error: 2048 */
        addi a0, a0, elsewhere  /* error: no relocation */
