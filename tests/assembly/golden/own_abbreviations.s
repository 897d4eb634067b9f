/* flags: -g */
    nop
    .section .debug_abbrev /* error: the assembler fills `.debug_abbrev` */
    .byte 0
