    .intel_syntax noprefix
    .equ COUNT, 4
start:
    mov eax, COUNT
    mov eax, [COUNT]
    mov eax, table
    mov eax, table + 4
    mov eax, LATER
    mov eax, offset table
    mov rax, OFFSET FLAT:table+8
    mov edx, length
    mov edx, finish - start
    mov edx, (finish - start) / 2
    mov eax, DWORD PTR table
    mov eax, DWORD PTR table[rip]
    mov eax, DWORD PTR table[rip+4]
    mov eax, [rip + table]
    mov eax, DWORD PTR -4[rbp]
    mov eax, DWORD PTR table[0+rax*4]
    mov eax, [4*rax]
    mov eax, [rax*1]
    mov eax, [rax+rsp]
    mov eax, [rbx][rcx*2][8]
    mov eax, [rbx + 2*COUNT + rcx*COUNT - 1]
    mov eax, [rbx + (COUNT shl 1) * rcx]
    mov eax, [rsp + -8]
    mov eax, [rsp + 3 * 16 + 0x8]
    mov eax, [rax + (rbx * 2)]
    mov rax, QWORD PTR fs:40
    mov rax, fs:[rbx]
    mov eax, DWORD PTR ds:0
    mov rax, QWORD PTR fs:thread@tpoff
    mov rax, QWORD PTR outside@GOTPCREL[rip]
    mov rax, qword ptr [rip + outside@GOTPCREL]
    mov eax, 1 shl 4 or 1
    mov eax, 7 mod 4
    mov eax, not 1
    mov eax, dword
    mov al, 'a'
    mov %eax, ebx
    add word ptr [rax], 0xffff
    movabs al, ds:0x1122334455
    movabs rax, OFFSET FLAT:table
    movsx eax, byte ptr [rax]
    movsx rax, eax
    movsxd rax, dword ptr [rax]
    movzx eax, word ptr [rax]
    push table
    push offset table
    push [rax]
    push 0xffff
    call outside
    call outside@PLT
    call rax
    call [rax]
    call table[rip]
    call qword ptr table
    call [QWORD PTR [rax+8]]
    call [QWORD PTR outside@GOTPCREL[rip]]
    jmp [QWORD PTR table[0+rax*8]]
    jmp short start
    jmp $+2
    jmp 1f
1:  loop 1b
    rep stosq
    rep movsd
    rep stos qword ptr es:[rdi], rax
    fld TBYTE PTR [rbp+16]
    fsubp st(1), st
    fdiv st(2), st
    fxch st(3)
    vaddps zmm1{k1}{z}, zmm2, dword ptr [rax]{1to16}
    vaddps zmm1, zmm2, dword bcst [rax]
    vaddpd zmm1, zmm2, zmm3, {rd-sae}
    vaddpd zmm1, zmm2, zmm3{rd-sae}
    vcvtpd2ps xmm1, ymmword ptr [rax]
    vgatherdps ymm0, [rax+ymm1*4], ymm2
    vpgatherdd zmm0{k1}, [zmm1*4+rax+8]
    enter 8, 0
    cdqe
    retq
finish:
    .intel_syntax
    mov %eax, eax
    .att_syntax noprefix
    movl (rax), ebx
    .att_syntax
    .set counter, %rcx
    inc counter
    mov 8(counter), %rax
    .equ LATER, 3
    .data
table:
    .long 1, 2
length = . - table
