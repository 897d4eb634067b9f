.set gap, 1
.rept 130
    .balign 256, 0xcc
    .skip 256 - gap, 0xc3
    .balign 256
.set gap, gap + 1
.endr
    ret
    .balign 16, 0x90
    .nops 20
    .nops 20, 3
    .nops 100
    .nop
    .nop 3
    .p2align 4,, 10
    .p2align 3
    .balign 1024
