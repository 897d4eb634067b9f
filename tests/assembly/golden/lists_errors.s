/* target: lists.s1t */
        push {} /* error: no form of `push` */
        push {r3-r1} /* error: no form of `push` */
        push {r1,} /* error: no form of `push` */
        stm r1!, {r2, lr} /* error: no form of `stm` */
