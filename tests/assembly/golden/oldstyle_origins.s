; /* target: 6502 */
; /* flags: --dialect oldstyle */
; An origin counts towards the image even if nothing is placed there. A label beside it gets its address.
        .org $8000
        .org $8003
        lda later
later:  .org $8008

; /* = 00 00 00 ad 08 80 00 00 */
