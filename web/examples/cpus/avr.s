; s1: flag -mmcu=atmega328p
; Prints a greeting on the serial port.
UDR0 = 0xc6

        ldi r30, lo8(text)
        ldi r31, hi8(text)
next:   lpm r24, Z+
        tst r24
        breq done
        sts UDR0, r24
        rjmp next
done:   sleep

text:   .asciz "Hello from the AVR!\n"
