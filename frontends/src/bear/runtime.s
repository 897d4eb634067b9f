# Gives the string at %rdi, or an empty one for a null pointer.
s1.text:
	leaq .Lempty(%rip), %rax
	testq %rdi, %rdi
	cmovneq %rdi, %rax
	ret
.Lempty:
	.byte 0

# Releases the array at %rdi, whose block starts with its count, unless that is null.
s1.free:
	testq %rdi, %rdi
	je 1f
	subq $8, %rdi
	jmp free@PLT
1:	ret

# Releases the list of links at %rdi, and the buffer that each holds.
s1.destroy_arena:
	pushq %rbx
	movq %rdi, %rbx
	jmp 2f
1:	movq 8(%rbx), %rdi
	call s1.free
	movq %rbx, %rdi
	movq (%rbx), %rbx
	call s1.free
2:	testq %rbx, %rbx
	jne 1b
	popq %rbx
	ret

# Prints %xmm0 with no exponent, in the fewest digits that identify it as a double,
# or as a float if %edi is not zero.
s1.print_real:
	pushq %rbx
	pushq %r12
	pushq %r13
	pushq %r14
	subq $40, %rsp
	movl %edi, %r13d
	movq %xmm0, %rbx
	leaq .Lnan(%rip), %rdi
	ucomisd %xmm0, %xmm0
	jp 3f
	btrq $63, %rbx
	jnc 1f
	movl $45, %edi			# a minus sign
	call putchar@PLT
1:	leaq .Linf(%rip), %rdi
	movq %rbx, %rax
	shrq $52, %rax
	cmpl $2047, %eax
	je 3f
	call s1.shortest_digits
	call s1.print_digits
	leaq .Lno_more(%rip), %rdi
3:	call puts@PLT
	addq $40, %rsp
	popq %r14
	popq %r13
	popq %r12
	popq %rbx
	ret
# Writes the magnitude %rbx into the caller's buffer as d.ddde+xx, with %r12 digits after the point.
s1.shortest_digits:
	subq $8, %rsp
	movq $-1, %r12
1:	incq %r12
	leaq 16(%rsp), %rdi
	leaq .Lscientific(%rip), %rsi
	movl %r12d, %edx
	movq %rbx, %xmm0
	movl $1, %eax
	call sprintf@PLT
	call s1.reads_back
	je 2f
	# Above a power of two the gaps are wider, so the next number up may do where the nearest does not.
	leaq 1(%r12), %rax
	testq %r12, %r12
	cmoveq %r12, %rax
	incb 16(%rsp,%rax)
	call s1.reads_back
	jne 1b
2:	addq $8, %rsp
	ret
# Sets the zero flag if the buffer reads back as %rbx.
s1.reads_back:
	subq $8, %rsp
	leaq 32(%rsp), %rdi
	xorl %esi, %esi
	testl %r13d, %r13d
	jne 1f
	call strtod@PLT
	jmp 2f
1:	call strtof@PLT
	cvtss2sd %xmm0, %xmm0
2:	addq $8, %rsp
	movq %xmm0, %rax
	cmpq %rax, %rbx
	ret
# Prints the buffer place by place. %r13 is the power of ten of the first digit, %r14 of the next to print.
s1.print_digits:
	subq $8, %rsp
	leaq 19(%rsp,%r12), %rdi
	call atol@PLT
	movq %rax, %r13
	movb 16(%rsp), %al		# the first digit moves over the point, next to the others
	movb %al, 17(%rsp)
	xorl %r14d, %r14d
	testq %r13, %r13
	cmovgq %r13, %r14
1:	cmpq $-1, %r14
	jne 2f
	movl $46, %edi			# the point
	call putchar@PLT
2:	movq %r13, %rbx
	subq %r14, %rbx
	movl $48, %edi			# a zero
	cmpq %r12, %rbx
	ja 3f
	movzbl 17(%rsp,%rbx), %edi
3:	call putchar@PLT
	decq %r14
	jns 1b
	cmpq %r12, %rbx
	jl 1b
	addq $8, %rsp
	ret
.Lscientific:
	.string "%#.*e"
.Lnan:
	.string "nan"
.Linf:
	.string "inf"
.Lno_more:
	.byte 0
