.global _start
_start: la a0, table
        call away
        beq a0, a1, away
.data
table:  .4byte _start, away + 4
.bss
        .zero 16
.text
.org 0x10100
away:   j _start
