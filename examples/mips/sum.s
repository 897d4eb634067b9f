# Adds up the numbers from `count` down to 1.
main:   lui $t0, %hi(count)
        jal sum
        lw $a0, %lo(count)($t0)     # in the delay slot, so before the call
        li $v0, 1
        syscall
        li $a0, '\n'
        li $v0, 11
        syscall
        li $v0, 10
        syscall

sum:    li $t1, 0
.again: addu $t1, $t1, $a0
        addiu $a0, $a0, -1
        bne $a0, $zero, .again
        nop
        jr $ra
        addu $a0, $t1, $zero

count:  .word 100
