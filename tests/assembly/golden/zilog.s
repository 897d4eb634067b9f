; /* target: z80 */
; /* flags: --dialect zilog */
SCREEN  equ 4000h
start   org 8000h
        ld hl, SCREEN + 20h
        ld a, [ix + 5]
        ld (iy - 2), 1010b
        ld bc, (table)
        ld de, 3 * (1 + 2)
        ex af, af'
again:  djnz again
        jr $
        jp nz, start
        rst 38h
        im 1
        bit 7, (hl)
        out (0FEh), a
        ld a, high table
        ld b, low table
        cp 'x'

fill    macro count, value
        local next
        ld b, count
next:   ld (hl), value
        djnz next
        endm
        fill 3, 0
        fill 4, #ff

total   defl 0
        rept 3
total   defl total + 2
        db total
        endm
        irp register, bc, de
        push register
        endm

        if total gt 5 and total lt 7
table:  db 'it''s', "a\n", 7 mod 4, 1 shl 3, 6 xor 3
        else
        db 0
        endif
        dw table, $
        ds 2, 0AAh
        end start
This is never read.

; /* = 21 20 40 dd 7e 05 fd 36 fe 0a ed 4b 37 80 11 09 00 08 10 fe 18 fe c2 00 */
; /* = 80 ff ed 56 cb 7e d3 fe 3e 80 06 37 fe 78 06 03 36 00 10 fc 06 04 36 ff */
; /* = 10 fc 02 04 06 c5 d5 69 74 27 73 61 0a 03 08 05 37 80 40 80 aa aa */
