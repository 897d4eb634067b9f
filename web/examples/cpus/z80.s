; Prints a greeting.
OUTPUT = $f001

        ld hl, text
        ld b, end - text
next:   ld a, (hl)
        ld (OUTPUT), a
        inc hl
        djnz next
        halt

text:   .ascii "Hello from the Z80!\n"
end:
