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
.macro marked
# 60 "original.S"
    nop
.endm
    marked
    nop
.if 0
# 80 "other.S"
.endif
    nop
.rept 2
# 90 "other.S"
    nop
.endr
    nop
    .section .text.other, "ax"
    ret
.rept 2
    cld
    .irp register, ax, bx

    push %r\register
    .endr
    twice
.endr
.macro repeats
    .rept 2
    inc %eax
    dec %eax
    .endr
.endm
    repeats
