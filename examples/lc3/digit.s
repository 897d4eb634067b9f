; Prints the digit in R1.
        .GLOBAL DIGIT
DIGIT   LD R0, ZERO
        ADD R0, R0, R1
        OUT
        RET
ZERO    .FILL x30
