/* target: 6502 */
WIDE = 0x12345678
start:  .byte WIDE[31:24], WIDE[11:4], WIDE[3] + 1      /* = 12 67 02 */
        .byte -2[3:0], (WIDE + 0x100)[15:8]             /* = 0e 57 */
        lda #end[7:0]                                   /* = a9 0e */
        .byte WIDE > 5 ? 1 : 2, 0 ? 1 : 0 ? 2 : 3       /* = 01 03 */
        .byte end - start > 8 ? 0x40 : 0x50             /* = 40 */
        .bits 0xa:4, 1:1, -1:3                          /* = af */
        .bits 3:4, end:12, 1:8                          /* = 0e 30 01 */
end:
