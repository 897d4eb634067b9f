; For `s1as --dialect ca65`. Prints "AC", by values that only formulas can give.
        .importzp base, step
        .import output
        .export port
port = output + 1
start:  lda #base + step
        sta port
        lda #<(text - start + base - 8)
        sta port
        lda #0
        sta output + 5
        .assert start < $8000, error, "the code is too high"
        .rodata
text:   .byte 0
