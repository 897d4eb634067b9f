/* target: 6502 */
        .byte 1[0:7]            /* error: highest bit and then its lowest */
        .byte 1[64]             /* error: from 63 to 0 */
        .byte 1 ? 2             /* error: expected `:` */
        .bits 1:4               /* error: 4 bits short */
        .bits 16:4, 0:4         /* error: 16 is not in the range */
        .bits 0:63, 0:2         /* error: within 64 */
        .bits 0:0               /* error: needs a bit */
        .pack 256               /* error: 256 is not in the range */
