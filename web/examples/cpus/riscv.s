# Prints a greeting, with the
# system calls of Linux.
WRITE = 64
EXIT = 93

        .globl _start
_start: li a0, 1
        la a1, text
        li a2, 19
        li a7, WRITE
        ecall

        li a0, 0
        li a7, EXIT
        ecall

text:   .ascii "Hello from RISC-V!\n"
