/* target: s1mons */
lab a+b
    set 258         /* = 01 01 02 */
    got a+b         /* = 20 00 00 */
    jmS a+b + 2     /* = 25 00 02 */
    ADD             /* = 02 00 00 */
    putchr " a comment
    brk             /* = 42 00 00 27 00 00 */
