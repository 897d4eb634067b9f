// Adds the numbers from 1 to 100. In this folder: s1run -t hack.s1t sum.s
    @100
    D=A
(LOOP)
    @sum
    M=D+M
    @LOOP
    D=D-1;JGT
    @sum
    D=M
    @32767
    M=D
(END)
    @END
    0;JMP

    .bss
(sum)
    .skip 1
