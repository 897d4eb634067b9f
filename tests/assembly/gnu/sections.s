    .file "sections.c"
    .ident "one"
    .ident "two"
    .text 1
    nop
    .text
    ret
    .subsection 2
    int3
    .previous
    hlt
    .section .data.rel.ro, "aw"
    .quad 1
    .section .rodata.cst8, "aM", @progbits, 8
    .balign 8
    .long 1
    .section .text.inline, "axG", @progbits, inline, comdat
    .weak inline
inline:
    call outside
    .section .gcc_except_table.inline, "a?", @progbits
    .byte 1
    .section .text.grouped, "axG", @progbits, only_a_name
    ret
    .section .init_array.00100, "aw"
    .quad inline
    .section .ctors, "aw", @progbits
    .quad 0
    .section .note.mine
    .long 4, 0, 77, 0x656e6f
    .section .note.gnu.property, "a"
    .p2align 3
    .long 4, 16, 5, 0x554e47, 0xc0000002, 4, 3, 0
    .section plain
    .byte 1
    .section "with space", "a", %progbits
    .byte 1
    .section .bss.own
    .skip 5
    .section .tdata, "awT"
    .byte 1
    .section .text, "ax", @progbits, unique, 7
    ret
    .section kept, "aR", @progbits
    .byte 1
    .section __patchable_function_entries, "awo", @progbits, inline
    .quad inline
    .section .excluded, "e", @progbits
    .byte 1
    .section .ldata, "awl"
    .byte 1
    .section typed, "", @0x6fff4c03
    .byte 1
    .pushsection .data, 3
    .byte 3
    .pushsection .data
    .byte 0
    .popsection
    .byte 4
    .popsection
    .byte 2
    .struct 4
first_field:
    .skip 4
second_field:
    .bss
    .byte 0
    .lcomm small, 3
    .lcomm large, 100
    .local aligned
    .comm aligned, 10, 32
    .comm common, 12
    .comm common_aligned, 100, 64
    .largecomm huge, 100000, 32
    .section .note.GNU-stack, "", @progbits
    .section .gnu.lto_main
    .byte 1
