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

# Prepares for the ways in which a program ends badly. Only the program's own `main` calls it, so one
# that C brings keeps its signals to itself.
s1.start:
	cmpq $0, .Lstack_top(%rip)
	jne 1f
	movq %rsp, .Lstack_top(%rip)
	leaq .Lsignal_stack(%rip), %rax
	pushq $65536			# a stack_t: size, flags and start
	pushq $0
	pushq %rax
	movq %rsp, %rdi
	xorl %esi, %esi
	call sigaltstack@PLT
	leaq s1.on_fault(%rip), %rax
	movq %rax, .Laction(%rip)
	movl $0x88000004, .Laction+136(%rip)	# SA_RESETHAND | SA_ONSTACK | SA_SIGINFO
	movl $11, %edi			# SIGSEGV
	call s1.catch
	movl $8, %edi			# SIGFPE
	call s1.catch
	leaq s1.check_output(%rip), %rdi
	call on_exit@PLT
	addq $24, %rsp
1:	ret
s1.catch:
	leaq .Laction(%rip), %rsi
	xorl %edx, %edx
	jmp sigaction@PLT
	.lcomm .Lstack_top, 8
	.lcomm .Laction, 152
	.lcomm .Lsignal_stack, 65536

# An address between the stack's top and its red zone means that the stack could not grow. After any other
# fault this only flushes the output: the instruction then runs again, and its signal ends the program.
s1.on_fault:
	movq 16(%rsi), %rax		# si_addr
	cmpq .Lstack_top(%rip), %rax
	jae 1f
	addq $128, %rax
	leaq .Lstack_full(%rip), %rdi
	cmpq 160(%rdx), %rax		# the interrupted %rsp
	jae s1.fail
1:	xorl %edi, %edi
	jmp fflush@PLT
.Lstack_full:
	.string "run-time error: the stack is full; `ulimit -s` sets its size\n"

# The C library would let a full disk pass in silence.
s1.check_output:
	movq stdout@GOTPCREL(%rip), %rax
	pushq (%rax)
	movq (%rsp), %rdi
	call fflush@PLT
	movq (%rsp), %rdi
	call ferror@PLT
	popq %rdi
	leaq .Lunwritable(%rip), %rdi
	testl %eax, %eax
	jne s1.fail
	ret
.Lunwritable:
	.string "run-time error: cannot write the output\n"

# Reads its way down the next %rax bytes of stack, so that a large frame or array cannot leap over the
# gap below the stack into other memory. Changes no other register.
s1.probe_stack:
	pushq %rbp
	movq %rsp, %rbp
	jmp 2f
1:	subq $65536, %rsp
	cmpb $0, (%rsp)
2:	subq $65536, %rax
	jae 1b
	leave
	ret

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
