; Repeats a line of input in capitals.
        LEA R0, PROMPT
        PUTS
NEXT    GETC
        ADD R1, R0, #-10
        BRz DONE
        LD R1, SMALL
        ADD R1, R0, R1
        BRn SHOW
        ADD R0, R0, #-16
        ADD R0, R0, #-16
SHOW    OUT
        BR NEXT
DONE    OUT
        HALT

SMALL   .FILL #-97
PROMPT  .STRINGZ "Say something: "
