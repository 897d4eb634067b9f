; Prints a greeting, through a
; pointer with no index.
OUTPUT = $f001
pointer = $10

        .org $200
        lda #<text
        sta pointer
        lda #>text
        sta pointer + 1
next:   lda (pointer)
        beq done
        sta OUTPUT
        inc pointer
        bra next
done:   stp

text:   .asciz "Hello from the 65C02!\n"
