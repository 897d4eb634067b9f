/* target: 6502 */
.macro wait count=2
    ldx #\count
again:
    dex
    bne again
.endm
.macro skip_over
    local past
    jmp past
    brk
past:
.endm
    wait        /* = a2 02 ca d0 fd */
    wait 7      /* = a2 07 ca d0 fd */
    skip_over   /* = 4c 0e 00 00 */
    skip_over   /* = 4c 12 00 00 */
.rept 2
1:  bne 1b
.endr           /* = d0 fe d0 fe */
