; Prints a greeting.
OUTPUT = $f001

        ld hl, text
next:   ld a, [hl+]
        or a
        jr z, done
        ld [OUTPUT], a
        jr next
done:   halt

text:   .asciz "Hello from the SM83!\n"
