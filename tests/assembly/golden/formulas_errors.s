/* target: formulas.s1t */
start:  dec r3 /* error: `dec {d:r}` cannot take `r3` */
        mul r1, r1 /* error: condition `d != s && s != 0` */
        shift 9 /* error: 9 is not in the range 1 to 8 */
        flag r1, 8 /* error: 8 is not in the range 0 to 7 */
        field 5, 0 /* error: condition `first <= last` */
        field 14, later /* error: 16 is not in the range 0 to 15 */
        field start, 1 /* error: only the linker knows */
        .word start * start /* error: after `.org`, labels are plain numbers */
later = 3
