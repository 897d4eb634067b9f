; Counts down five seconds on the serial port. Any key but a newline starts again, and `q` stops.
; s1run -t breadboard.s1t --clock 1MHz countdown.s

SERIAL_DATA    = $5000
SERIAL_STATUS  = $5001
SERIAL_COMMAND = $5002
TIMER_LOW      = $6004
TIMER_HIGH     = $6005
TIMER_MODE     = $600b
TIMER_FLAGS    = $600d
TIMER_ENABLE   = $600e

TICKS_A_SECOND = 20
PERIOD         = 1000000 / TICKS_A_SECOND - 2

        .section .zeropage
ticks:  .res 1
key:    .res 1

        .text
reset:  ldx #$ff
        txs
        lda #%00001001          ; interrupt when a byte arrives
        sta SERIAL_COMMAND
        lda #$40                ; the timer repeats
        sta TIMER_MODE
        lda #$c0                ; and interrupts
        sta TIMER_ENABLE
        lda #<PERIOD
        sta TIMER_LOW
        lda #>PERIOD
        sta TIMER_HIGH
        cli

again:  ldx #'5'
second: stx SERIAL_DATA
        lda #10
        sta SERIAL_DATA
        cpx #'0'
        beq stop
        stz ticks
        stz key
sleep:  wai
        lda key
        cmp #'q'
        beq stop
        cmp #' '
        bcs again
        lda ticks
        cmp #TICKS_A_SECOND
        bcc sleep
        dex
        bra second
stop:   stp

handler:
        pha
        bit TIMER_FLAGS
        bpl serial
        bit TIMER_LOW           ; reading it clears the request
        inc ticks
serial: bit SERIAL_STATUS
        bpl done
        lda SERIAL_DATA
        sta key
done:   pla
        rti

        .section .vectors, "a"
        .word handler, reset, handler
