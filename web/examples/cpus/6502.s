; Prints a greeting.
OUTPUT = $f001
EXIT = $f005

        .org $200
        ldx #0
next:   lda text,x
        beq done
        sta OUTPUT
        inx
        bne next
done:   sta EXIT

text:   .asciz "Hello from the 6502!\n"
