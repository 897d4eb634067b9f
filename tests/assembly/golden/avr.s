/* target: avr */
/* flags: -mmcu=atmega328p */
start:  ldi r30, lo8(gs(end))   /* = e6 e0 */
        ldi r31, hi8(-(start))  /* = f0 e0 */
        ldd r0, Y+63            /* = 0f ac */
        brne .-2                /* = f9 f7 */
        call end                /* = 0e 94 06 00 */
end:    rjmp start              /* = f9 cf */
        .word pm(end)           /* = 06 00 */
