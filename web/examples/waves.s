; Moves a pattern across the
; screen, until a key is typed.
SCREEN = $1000
KEY = $8000
EXIT = $8001
time = $00
row = $01

        .org $200
frame:  ldx #0
pixel:  txa
        lsr a           ; the row
        lsr a
        lsr a
        lsr a
        lsr a
        sta row
        txa             ; the column
        eor row
        clc
        adc time
        sta SCREEN,x
        eor #7
        sta SCREEN + 256,x
        inx
        bne pixel

        inc time
        ldy #32
wait:   dex
        bne wait
        dey
        bne wait
        lda KEY
        beq frame
        stx EXIT
