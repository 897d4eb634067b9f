; /* target: 65c02 */
; /* flags: --dialect ca65 */
        .setcpu "65C02"
        .org $c000
top:    phx
        stz $10
        lda ($10)
        inc a
        bbr3 $10, top
        jmp (top,x)
        bra top
        bbs0 $10, * + 4

; /* = da 64 10 b2 10 1a 3f 10 f7 7c 00 c0 80 f2 8f 10 03 */
