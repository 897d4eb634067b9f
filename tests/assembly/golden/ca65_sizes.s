; /* target: 6502 */
; /* flags: --dialect ca65 */
; An operand is on the zero page only if all of its names are known to be.
        .macpack cpu
small = 2
alias = late
        .org $c000
        lda table + small
        lda alias
late = $20
        lda alias
        lda late + small, x
table:  .byte .cpu = CPU_6502, .cpu & CPU_ISET_65C02
.ifp02
        nop
.endif

; A structure with a name counts from its own start, wherever it stands.
.struct Outer
        first .word
        .struct Inner
                member .byte 3
        .endstruct
        .union
                shared .byte
        .endunion
        .org $40
        placed .word
.endstruct
        .byte Outer::Inner::member, Outer::shared, Outer::placed, .sizeof(Outer)

; /* = ad 0c c0 ad 20 00 a5 20 b5 22 01 00 ea 00 05 40 08 */
