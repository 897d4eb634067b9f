    push $0xffff
    push $-1
    pushw $0xffff
    add $0xffff, (%rax)
    add $0xffffffff, (%rax)
    addw $0xffff, (%rax)
    add $0xffff, %cx
    mov $1, (%rax)
    inc (%rax)
    shl $3, (%rax)
    shl %cl, (%rax)
    shl (%rax)
    test $0x80, (%rax)
    push (%rax)
    pop 8(%rsp)
    movzx (%rax), %eax
    movsx (%rax), %rax
    movsx %eax, %rbx
    movsxd (%rax), %rbx
    cvtsi2sd (%rax), %xmm0
    crc32 (%rax), %eax
    fld (%rax)
    fild (%rax)
    fadd (%rax)
    nop (%rax)
    mul (%rax)
    bt $3, (%rax)
    stos
    iret
    lret
    call %rax
    jmp (%rax)
    andb $~0x80, %al
    andl $~0x80000000, %eax
    andw $-0xffff, %ax
    movq $0xffffffff, %rax
    movq $0xffffffffffffffff, %rax
    lea 0xd76aa478(%rax,%r10), %eax
    leal -0x80000001(%rax), %eax
    movl 0xffffffff(%eax), %eax
    lea outside(%rax), %eax
    lea outside, %rax
    movl outside(%eax), %eax
    lea outside(%eip), %rax
    MOVQ %RAX, %RBX
    mov %ah, %bl
    movzbl %ah, %eax
    mov % rax , ( % rbx , % rcx , 2 )
    mov (,%rax), %eax
    mov (%rax,%rbx,), %eax
    mov (1+2)*3(%rax), %eax
    mov (4)(%rax), %eax
    mov (4), %eax
    in (%dx), %al
    outb %al, (%dx)
    int $3
    int $0x80
    enter $8, $0
    movb $'a', %al
    cmpb $'#, %al
    movb $';', %al
    fadd %st ( 1 ), %st
    fsubp
    fdivrp %st, %st(2)
