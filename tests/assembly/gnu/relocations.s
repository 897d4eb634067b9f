    .globl shared, hidden, chosen
    .hidden hidden
    .weak feeble, absent
    .type chosen, @gnu_indirect_function
    .type own_chosen, @gnu_indirect_function
    .set alias, outside
    .set near_alias, own + 1
own:
shared:
hidden:
feeble:
chosen:
own_chosen:
    ret
.irp name, own, shared, hidden, feeble, absent, chosen, own_chosen, outside, elsewhere, alias, near_alias, .Lstring
    call \name
    call \name+1
    call \name@PLT
    jmp \name
    jne \name@PLT
    jmp \name+2
    lea \name(%rip), %rax
    cmpl $5, \name+8(%rip)
    mov $\name, %eax
    mov $\name+3, %rax
    movabs $\name, %rax
    mov \name(,%rax,8), %rcx
    mov \name@GOTPCREL(%rip), %rax
    mov \name@GOTPCREL(%rip), %eax
    mov \name@GOTPCREL+4(%rip), %ax
    call *\name@GOTPCREL(%rip)
    push \name@GOTPCREL(%rip)
    cmpq $0, \name@GOTPCREL(%rip)
    movq \name@GOTPCREL(%rip), %xmm0
    movabs $\name@GOT, %rax
    movabs $\name@GOTOFF, %rax
    movabs $\name@PLTOFF, %rax
    movabs $\name@GOTPLT, %rax
    mov \name@GOT(%rbx), %rax
    .pushsection .data
    .quad \name, \name + 5, \name - .
    .long \name, \name - ., \name - . + 4, \name@GOTPCREL
    .word \name
    .byte \name
    .popsection
.endr
    .long outside@PLT, outside@SIZE, shared@SIZE + 1, elsewhere@SIZE
    .quad outside@SIZE, outside@GOTOFF
    .long shared - own, feeble - ., .text, .data + 4
2:  loop shared_near
    .globl shared_near
shared_near:
    loop 2b
    xbegin 2b
    call 0x1234
    jmp 0x1234
    lea _GLOBAL_OFFSET_TABLE_(%rip), %rbx
3:  movabs $_GLOBAL_OFFSET_TABLE_ - 3b, %r11
    mov $later, %eax
    add $later, %rcx
    mov later(%rax), %eax
    shl $later, %eax
    add $2b - 3b, %eax
    add $4f - 3b, %eax
4:  .reloc ., R_X86_64_NONE, outside
    .reloc . + 1, R_X86_64_32, shared + 4
    .quad 0
    .set later, 5

    lea local_thread@tlsld(%rip), %rdi
    mov local_thread@dtpoff(%rax), %eax
    mov local_thread@dtpoff+4(%rax), %eax
    mov foreign_thread@gottpoff(%rip), %rax
    add foreign_thread@GOTTPOFF(%rip), %r9
    mov %fs:local_thread@tpoff, %eax
    movq $local_thread@tpoff, %rax
    movabs $local_thread@tpoff, %rax
    lea foreign_thread@TLSDESC(%rip), %rax
    call *foreign_thread@TLSCALL(%rax)
    .long local_thread@dtpoff
    .quad local_thread@dtpoff

    .section .tbss, "awT", @nobits
    .zero 4
local_thread:
    .zero 8
    .section .text.other, "ax"
    nop
elsewhere:
    ret
    .size elsewhere, 1
    .section .rodata.str1.1, "aMS", @progbits, 1
    .string "first"
.Lstring:
    .string "second"
    .text
    movq $outside@SIZE, %r15
    call elsewhere
global_only_later:
    call global_only_later
    .globl global_only_later
