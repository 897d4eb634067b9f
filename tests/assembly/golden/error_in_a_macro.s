/* target: 6502 */
.macro inner value
    lda #\value  /* error: in the macro `outer`, used here */
.endm
.macro outer value
    inner \value
.endm
    outer 1
    outer 300
