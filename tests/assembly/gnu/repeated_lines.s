# The same text, with another meaning each time. The test pads every file here until lines are remembered.
.macro same_lines
    movl value, %eax
    .byte value
    .long 1f - .
1:  .byte 7
    jmp 0x1234
    ret
    nop; nop
    nop /* a comment that
    goes on */ nop
    # So that each line above has enough text after it to be looked up as a whole.
.endm
    .file 1 "a.c"
    .set value, 1
    same_lines
    same_lines
    ret
    ret
    .loc 1 1
    ret
    .loc 1 2
    ret
    .set value, 2
    same_lines
    same_lines
.macro ret
    int3
.endm
    same_lines
    same_lines
    .purgem ret
    push 8
    push 8
    .intel_syntax noprefix
    push 8
    push 8
    .att_syntax
    push 8
    push 8
    .bss
    .byte 0
    .data
    .byte 0
    .byte 0
    .bss
    .byte 0
    .text
    same_lines
    same_lines
