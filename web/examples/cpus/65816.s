; Clears a page, 16 bits at a time.
        .org $8000
        clc
        xce             ; native mode
        rep #$20
        .a16
        lda #0
        ldx #0
next:   sta f:$7e2000,x
        inx
        inx
        bne next
        stp
