; The Fibonacci numbers
; that fit in a byte.

        ld a, 0
        ld b, 1
        ld d, numbers

next:   out b
        st b, [d]
        inc d
        mov c, a
        mov a, b
        add b, c
        jnc next    ; until b is full

        halt

        .balign 16, 0
numbers:
