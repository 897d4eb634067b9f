/* flags: -g --defsym START=3 --noexecstack */
.macro twice
    nop
    nop
.endm
    mov $START, %eax
    nop; nop

    .byte 0x90
    twice
# 40 "original.S"
    ret
    .section .text.other, "ax"
    ret
