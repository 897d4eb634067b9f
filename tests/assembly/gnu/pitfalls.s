    movb %al, 0x1234567890
    movabs 0x1234567890, %eax
    mov 0x80000000, %eax
    .ascii "\0011"
    call puts
    xchgq %r13, %rax
    xchg %eax, %eax
    xchg %rax, %rax
    xchg %ax, %ax
.irp jump, jmp, jne
.irp gap, 126, 127
1:  .skip \gap
    \jump 1b
.endr
.irp gap, 127, 128
    \jump 1f
    .skip \gap
1:
.endr
.endr
