# Zeroes %rsi cells from %rdi.
s1.clear:
	movq %rsi, %rcx
	xorl %eax, %eax
	rep stosq
	ret

# Gives %rdi to the power %rsi, wrapping.
s1.power:
	movl $1, %eax
	testq %rsi, %rsi
	jns 2f
	# A negative power is one of 1 / x, which is 0 unless x is 1 or -1, and traps if x is 0.
	cqto
	idivq %rdi
	movq %rax, %rdi
	movl $1, %eax
	negq %rsi
1:	testq %rsi, %rsi
2:	je 4f
	shrq $1, %rsi
	jnc 3f
	imulq %rdi, %rax
3:	imulq %rdi, %rdi
	jmp 1b
4:	ret

# Gives the next number of the input, or 0.
s1.scan:
	pushq $0
	leaq .Lreal(%rip), %rdi
	movq %rsp, %rsi
	xorl %eax, %eax
	call scanf@PLT
	popq %rax
	movq %rax, %xmm0
	ret
.Lreal:
	.string "%lg"

# Draws %xmm0 cells from %rdi as a square. %r12 is its side; %r13 and %r14 count rows and columns down.
s1.show:
	pushq %rbx
	pushq %r12
	pushq %r13
	pushq %r14
	pushq %rax
	movq %rdi, %rbx
	pxor %xmm1, %xmm1
	maxsd %xmm1, %xmm0
	sqrtsd %xmm0, %xmm0
	cvttsd2si %xmm0, %r12
	leaq .Lheading(%rip), %rdi
	movq %r12, %rsi
	xorl %eax, %eax
	call printf@PLT
	call s1.show_rule
	movq %r12, %r13
	jmp 4f
1:	movq %r12, %r14
2:	movq (%rbx), %rax
	btrq $63, %rax
	movq %rax, %xmm0
	movabsq $0x358dee7a4ad4b81f, %rax	# 1e-50, above which a cell is true
	movq %rax, %xmm1
	leaq .Lfull(%rip), %rdi
	ucomisd %xmm1, %xmm0
	ja 3f
	leaq .Lblank(%rip), %rdi
3:	xorl %eax, %eax
	call printf@PLT
	addq $8, %rbx
	decq %r14
	jne 2b
	movl $10, %edi
	call putchar@PLT
4:	decq %r13
	jns 1b
	call s1.show_rule
	popq %rax
	popq %r14
	popq %r13
	popq %r12
	popq %rbx
	ret
s1.show_rule:
	pushq %rax
	leaq (%r12,%r12), %r14
	jmp 2f
1:	movl $45, %edi			# a dash
	call putchar@PLT
2:	decq %r14
	jns 1b
	movl $10, %edi
	call putchar@PLT
	popq %rax
	ret
.Lheading:
	.string "\nResolution: %ld\n"
.Lfull:
	.string "$$"
.Lblank:
	.string "  "
