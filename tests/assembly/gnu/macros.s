.macro pair first, second=2
    .byte \first, \second
.endm
.macro many head:req, rest:vararg
    .byte \head
    .ifnb \rest
    many \rest
    .endif
.endm
.macro count_down n
    .if \n == 0
    .exitm
    .endif
    .byte \n
    count_down "(\n-1)"
.endm
.macro named base
\base\()_end: .byte \@
.Lown\@: jmp .Lown\@
.endm
.macro define name, value
    .macro \name
    .byte \value
    .endm
.endm
.macro move from to
    movq \from, \to
.endm
.macro text string
    .ascii "\string"
.endm
    pair 1
    pair 1, 3
    pair 1 3
    pair second=5, first=4
    pair 1 + 2, 3*4
    pair (1 + 2) , 7
    pair 1,
    PAIR 9
    many 1, 2, 3
    count_down 3
    named one
    named two
    define seven, 7
    seven
    .purgem seven
    move %rax %rbx
    move "8(%rax,%rbx,2)", %rcx
    move $1, -8(%rsp)
    text "a, b c"
.macro joined start, end
    .ascii "&start&_&end", "a&b"
.endm
    joined one, two
label: pair 6; pair 7
.irp register, rax, rbx, r8
    push %\register
.endr
.irpc digit, 123
    .rept \digit
    .byte \digit
    .endr
.endr
.irp nothing
    .byte 0\nothing
.endr
.rept 0
    nonsense
.endr
.if 0
    nonsense
    .if 1
    .else
    .endif
.elseif 1
    .byte 1
.else
    .byte 2
.endif
.ifdef label; .byte 1; .endif
.ifndef missing; .byte 2; .endif
.ifc abc, abc; .byte 3; .endif
.ifnc %rax,%rbx; .byte 4; .endif
.ifeqs "a", "a"; .byte 5; .endif
.ifgt -1; .byte 6; .endif
.ifle 0; .byte 7; .endif
.ifb; .byte 8; .endif
.macro spaced callee
    call \ callee@PLT
    .ascii "\"\\ callee", "\callee"
.endm
    spaced puts

.irp base, %rsp, %esp, %rbp, %xmm4
    .if \base == %rsp || (\base == %rbp)
    .byte \base != %rsp
    .endif
.endr

.altmacro
.macro shown value
    .ascii "\value"
    .byte value
.endm
    shown %1+2
.noaltmacro
    .end
    nonsense
