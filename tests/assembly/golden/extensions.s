/* target: extensions.s1t */
/* flags: -mmul */
        ld #1           /* = 01 01 */
        .wide
        ld #1           /* = 02 01 00 */
        .extension push
        .extension +short
        ld #2           /* = 01 02 */
        .extension pop
        ld #2           /* = 02 02 00 */
        mark
        mul             /* = 04 */
        least 9, 7      /* = 03 07 */
        .balign 4       /* = ee ee ee */
