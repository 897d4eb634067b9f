    .file 1 "source/main.c"
    .file 2 "/usr/include/other.h"
    .file 3 "main.c"
    .loc 1 10 3
    nop
    .loc 1 11 4 prologue_end
    .loc 2 500 0 is_stmt 0 discriminator 300
    nop
    .loc 1 2 1 is_stmt 1 view .Lfirst
    .loc 1 3 1 view .Lsecond
    .p2align 1
    .loc 1 4 1 view .Lthird
    jmp 1f
    .loc 1 5 1 view .Lfourth
    .loc 1 5 2 view -0
    .skip 200
1:  .loc 3 7 isa 1 basic_block epilogue_begin
    .skip 20
    ret
    .subsection 1
    .loc 1 90
    ret
    .section .text.cold, "ax"
    .loc 1 0
    nop
    .loc 1 20 view 0
    ret
    .text
    .loc 1 80
    ret
    .section .views, "", @progbits
    .uleb128 .Lfirst, .Lsecond, .Lthird
    .byte .Lfourth
