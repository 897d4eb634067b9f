/* target: formulas.s1t */
start:  inc r5 /* = 11 */
        inc r1 /* = 18 41 */
        low r1 /* = 36 */
        mul r1, r2 /* = 8a */
        flag r1, 7 /* = 21 84 */
        field 2, 3 /* = c0 24 */
        square later /* = c0 35 */
        twice 21 /* = d0 2a */
        jc start /* = e1 02 00 */
        save r2 /* = 20 00 42 02 16 */
scratch: .word start * 2, start << 2 /* = 04 00 08 00 */
        .word start | 0x8001, start ^ 0x300 /* = 82 01 01 00 */
        1+1 2 -3 /* = f0 02 02 fd */
later = 3
