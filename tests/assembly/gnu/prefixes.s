    lock addl $1, (%rax)
    lock; cmpxchgw %cx, %fs:(%r8d)
    lock
    xaddq %rax, (%rdi)
    rep movsb
    rep stosw
    rep;movsq (%rsi), %es:(%rdi)
    repnz scasb %es:(%rdi), %al
    repz cmpsb %es:(%rdi), %ds:(%rsi)
    movsb %fs:(%rsi), %es:(%rdi)
    movsb (%esi), (%edi)
    rep ret
    rep nop
    rep bsfq %rdi, %rax
    rep bsf %di, %ax
    notrack jmp *%rax
    notrack call *8(%rax)
    bnd jmp 1f
    bnd ret
    ds jne 1f
    cs je outside
1:  xacquire lock incl (%rax)
    xrelease movl $0, (%rax)
    data16 lea x@tlsgd(%rip), %rdi
    .value 0x6666
    rex64
    call __tls_get_addr@PLT
    rex64 call outside
    rex.W movl %eax, %ebx
    rex push %rbx
    addr32 mov (%eax), %eax
    addr32 stosb
    cs nopw 0(%rax,%rax,1)
    nopw %cs:0(%rax,%rax,1)
    mov %ds:(%rax), %eax
    mov %ds:(%rbp), %eax
    mov %ss:(%rsp), %eax
    mov %ss:(%r12), %eax
    mov %ds:(%r13), %eax
    mov %ss:(%rax,%rbp), %eax
    mov %es:4, %eax
    mov %ds:4, %eax
    mov %fs:0x28, %rax
    movabs %gs:0x1122334455, %al
    vmovups %gs:(%eax), %ymm0
    fstsw %fs:(%r8)
    {disp32} jmp 1b
    {disp32} jne outside
    {disp8} mov (%rax), %eax
    {disp32} mov (%rax), %eax
    {disp8} mov 1000(%rax), %eax
    {load} add %eax, %ebx
    {store} movaps %xmm1, %xmm2
    {load} vmovaps %xmm8, %xmm2
    {vex3} vmovaps %xmm8, %xmm2
    {evex} vmovq %xmm1, %xmm2
    {rex} mov %al, %bl
    vmovaps %ymm9, %ymm1
    vmovss %xmm9, %xmm2, %xmm1
    vmovq %xmm9, %xmm1
    vaddps {rz-sae}, %zmm1, %zmm2, %zmm3 {%k1} {z}
    vaddps 4(%rax) {1to16}, %zmm2, %zmm3{z}{%k7}
    jz,pt 1b
    jne,pn outside
    mov -0xffffffff(%eax), %eax
