/* target: dialect.s1t */
COUNT equ 0FFh
  MASK: EQU 1010b
        org 100h
top     ld b, COUNT /* = 06 ff */
nop /* = 00 */
alone
        djnz alone /* = 10 fe */
xor_mask db MASK, 0b1h, 0x1b, X1f, 0bh /* = 0a b1 1b 1f 0b */
        ld a, (xor_mask) /* = 3a 05 01 */
        ld c, (ix-2) /* = dd 4e fe */
        ld c, (sp-(4+1)) /* = fd 4e 05 */
        ld c, (1+2)*3 /* = 0e 09 */
        if COUNT == 0
        db 1
        endif
.macro wait
again   djnz again
.endmacro
wait /* = 10 fe */
        wait /* = 10 fe */
        ld b, (5) /* warning: `(5)` is no addressing mode here */
/* = 06 05 */
e       ld b, e /* warning: `e` does not mean this symbol */
/* = 43 */
