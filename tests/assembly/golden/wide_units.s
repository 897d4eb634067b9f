/* target: words.s1t */
start:
    jmp second      /* = 10 02 */
    jmp 0x4000      /* = 11 00 40 00 */
second:
    .word second    /* = 00 03 */
    .byte 0x1234    /* = 12 34 */
    .long 0x12345678 /* = 12 34 56 78 */
    .ascii "aé€"    /* = 00 61 00 e9 20 ac */
    .word . - start /* = 00 0a */
    .balign 4       /* = 00 00 */
    .skip 1, 0xabcd /* = ab cd */
