    .data
start:
    .byte 1, -1, 255, -128, 'a, 'b', '\n', 0x1f, 0b101, 017, 0X1F
    .short 1, -32768, 0xffff
    .long 1 + 2 * 3, (1 + 2) * 3, 1 << 4 + 1, 7 / 2, -7 / 2, -7 % 4, 1 | 2 + 4, 6 & 3 ^ 1, ~0, !0, !5
    .long 1 == 1, 1 != 1, 1 < 2, 2 <= 1, 1 <> 2, 1 && 2, 0 || 0, 5 ! 1, --3, 1 - -1, 10U, 10ULL
    .quad -1 >> 1, 0xffffffffffffffff, 18446744073709551615, 1 << 63
    .octa 0x0102030405060708090a0b0c0d0e0f10, 5, -1
    .ascii "a\tb\n\\\"\x41\101\7", "two" "three"
    .asciz "a", "b"
    .string "# not a comment; /* nor this */ é"
    .string16 "ab"
    .string32 "ab"
    .float 1.5, -0.1, 1e10, 0f2.5, inf, nan, 1e-45, 3
    .double 1.5, 0.1, -1e308, 4.9e-324, 2.2250738585072011e-308, .5
    .tfloat 1.5, 0.1, -1e4000
    .hfloat 1.5, 65504
    .bfloat16 1.5, -3.14
    .uleb128 0, 127, 128, 624485, end - start, -1
    .sleb128 0, -1, 63, 64, -64, -65, start - end
    .skip 3
    .skip 2, 0xaa
    .zero 2
    .skip size, 1
    .fill 2, 3, 0x010203
    .fill 2, 8, -1
    .fill 3
    .balign 8, 0x55
    .byte 1, 2
    .balignw 8, 0x1234
    .byte 1
    .p2align 4,, 3
    .p2align 4, 7, 15
    .align 4
    .org start + 0x300, 0x11
    . = . + 3
    .long (end - start) / 4, end - start > 4
    .byte /* inside */ 1; .byte 2 # after
/ a comment too
end:
    .set size, 3
