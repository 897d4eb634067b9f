# Flushes the output, writes the message at %rdi to standard error, and exits with status 1.
s1.fail:
	pushq %rdi
	xorl %edi, %edi
	call fflush@PLT
	movq (%rsp), %rdi
	call strlen@PLT
	movl $2, %edi
	movq (%rsp), %rsi
	movq %rax, %rdx
	call write@PLT
	movl $1, %edi
	call exit@PLT

# Gives %rdi zeroed elements of %rsi bytes, after a word that holds their count; or 0.
s1.new_array:
	pushq %rdi
	xorl %eax, %eax
	imulq %rsi, %rdi
	jo 1f
	addq $8, %rdi
	movl $1, %esi
	call calloc@PLT
	testq %rax, %rax
	je 1f
	movq (%rsp), %rdi
	movq %rdi, (%rax)
	addq $8, %rax
1:	popq %rdi
	ret
