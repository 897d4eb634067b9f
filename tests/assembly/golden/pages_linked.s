/* target: pages.s1t */
        tad 5 /* = 02 05 */
        twice last /* = 02 83 02 83 */
last,   .unit last /* = 00 03 */
