/* target: spellings.s1t */
        ld+ 3 /* = 02 03 */
        ld +3 /* = 01 03 */
        clr r12 /* = 1c */
        inc r2 /* = 92 */
        inc r2, 3 /* = b2 */
        ret /* = 27 */
        retal /* = 27 */
        retne /* = 21 */
        leave /* = 10 27 */
        .byte 0b1010_0101, 0o17, 1_0 /* = a5 0f 0a */
        .byte 1 << 3 | 1 << 4, (1 << 3) - 1, 2 + (7 & 1) + 2 /* = 18 07 05 */
