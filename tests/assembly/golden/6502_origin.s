/* target: 6502 */
    .section .zeropage
pointer:
    .skip 2          /* = 00 00 */
    .text
    .org 4           /* = 00 00 */
start:
    lda pointer      /* = a5 00 */
    lda table, x     /* = b5 10 */
    jmp start        /* = 4c 04 00 */
    .assert table - start == 12, "the table has moved"
    * = $10          /* = 00 00 00 00 00 */
table:
    .byte "ab", 1    /* = 61 62 01 */
