/* target: packed.s1t */
main:   .ascii "abc"            /* = 61 62 63 00 */
.one:   .pack ..end, 1          /* = 03 01 */
..end:  jmp .two.end            /* = 10 05 */
.two:   jmp ..end               /* = 10 05 */
..end:  jmp main.one.end        /* = 10 03 */
