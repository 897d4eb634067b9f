; Sums, scales and copies a table of 4 KiB, stepping the addresses in its own instructions as 6502 programs do.
; It stops in s1run and in sim65, with a checksum as its status.
        .org $200
source = $2000
target = $4000
sum    = $10
rounds = $11

start:  lda #0
        sta sum
        sta rounds
        tay
        ldx #16
clear:  sta source,y
        iny
        bne clear
        inc clear + 2
        dex
        bne clear
        lda #6
        sta rounds + 1
round:  lda #<source
        sta load + 1
        sta again + 1
        sta store + 1
        lda #>source
        sta load + 2
        sta again + 2
        lda #>target
        sta store + 2
load:   lda $ffff
        clc
        adc sum
        sta sum
        sta mask + 1
        lda load + 1
mask:   eor #0
        rol a
store:  sta $ffff
again:  sta $ffff
        inc load + 1
        inc store + 1
        inc again + 1
        bne load
        inc load + 2
        inc store + 2
        inc again + 2
        lda load + 2
        cmp #>(source + 4096)
        bne load
        dec rounds
        bne round
        dec rounds + 1
        bne round
        lda sum
        sta $f005
        jmp $fff9
