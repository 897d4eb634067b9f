; Prints a greeting on the serial
; port of an ATmega328P.
UDR0 = 0xc6

        ldi r30, lo8(text)
        ldi r31, hi8(text)
next:   lpm
        tst r0
        breq done
        sts UDR0, r0
        adiw r30, 1
        rjmp next
done:   sleep

text:   .asciz "Hello from the AVR!\n"
