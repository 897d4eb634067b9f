/* target: pages.s1t */
        .org 0377
edge,   twice edge /* error: is not in the range 0 to 127 */
        tad edge /* error: is not in the range 0 to 127 */
