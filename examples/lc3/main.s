; Counts down from three. In this folder: s1run -t lc3.s1t main.s digit.s
        .EXTERNAL DIGIT
        AND R1, R1, #0
        ADD R1, R1, #3
AGAIN   JSR DIGIT
        ADD R1, R1, #-1
        BRp AGAIN
        LEA R0, TEXT
        PUTS
        HALT
TEXT    .STRINGZ " go\n"
