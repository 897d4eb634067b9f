# Each jump is pushed out of range by the growth of the next.
.set number, 0
.altmacro
.macro chain this, next
    jne chain_\next
    .skip 62
chain_\this:
.endm
.rept 200
    chain %number, %number+1
.set number, number + 1
.endr
    .skip 100
chain_200:
.noaltmacro
# Padding can take up the growth of a jump.
.irp gap, 100, 110, 115, 120, 121, 122, 123, 124, 125, 126, 127
1:  jmp outside
    je 2f
    .skip \gap
    .p2align 4,, 10
    jmp 1b
    .p2align 3
2:  .uleb128 2b - 1b
.endr
