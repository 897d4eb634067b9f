/* target: 6502 */
    adc 300,x        /* = 7d 2c 01 */
    adc 300 , X      /* = 7d 2c 01 */
    ADC 300, x       /* = 7d 2c 01 */
    lda (2+3)*4      /* = a5 14 */
    lda (5),y        /* = b1 05 */
    lda (5,x)        /* = a1 05 */
    jmp (5)          /* = 6c 05 00 */
    lda $10          /* = a5 10 */
    lda a:$10        /* = ad 10 00 */
    lda later        /* = a5 20 */
    lda #<$1234      /* = a9 34 */
    lda #>$1234      /* = a9 12 */
    lda #%101        /* = a9 05 */
    lda #'a'         /* = a9 61 */
    lda #';'         /* = a9 3b */
    asl a            /* = 0a */
    asl              /* = 0a */
here:
    bne here         /* = d0 fe */
    bne *+4          /* = d0 02 */
    lda #<here       /* = a9 25 */
    ldx #>(here+256) /* = a2 01 */
    jsr here         /* = 20 25 00 */
    .word here       /* = 25 00 */
later = $20
