/* target: lists.s1t */
        push {r0, r4-r7, LR} /* = f1 b5 */
        stm r1!, { r2 } /* = 04 c1 */
        ldr r0, pool /* = 01 48 */
        ldr r1, pool /* = 01 49 */
        enter r1/r3 /* = 0a b4 */
        push {lr} /* = 00 b5 */
pool:   .long 1 /* = 01 00 00 00 */
