# x86-64, with the C library. Run it with `s1run examples/hello.s`.

    .global main
main:
    sub $8, %rsp                # A call needs the stack aligned to 16 bytes.
    lea greeting(%rip), %rdi
    call puts
    xor %eax, %eax
    add $8, %rsp
    ret

    .section .rodata
greeting:
    .string "Hello from s1"

    .section .note.GNU-stack
