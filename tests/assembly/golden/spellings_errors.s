/* target: spellings.s1t */
        .byte 1 << 2 + 1 /* warning: not as in C */
        ld 1 + (2) * 3 & 4 /* warning: not as in C */
        ld 1 | 2 & 4 /* warning: not as in C */
        ld 1 ; one /* error: the table needs a line such as `comment ";"` */
        clr rest /* error: no form of `clr` */
