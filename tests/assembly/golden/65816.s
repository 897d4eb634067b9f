/* target: 65816 */
        .org $18000
start:  lda #1          /* = a9 01 */
        .a16
        lda #1          /* = a9 01 00 */
        ldx #1          /* = a2 01 */
        .i16
        ldx #1          /* = a2 01 00 */
        lda $12         /* = a5 12 */
        lda $1234,x     /* = bd 34 12 */
        lda $123456     /* = af 56 34 12 */
        lda f:$12       /* = af 12 00 00 */
        jmp start       /* = 4c 00 80 */
        jsl start       /* = 22 00 80 01 */
        mvn start, 0    /* = 54 00 01 */
