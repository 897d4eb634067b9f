/* target: pages.s1t */
        .org 0375
here,   tad here /* = 02 fd */
        tad 5 /* = 02 05 */
        twice 5 /* = 02 05 02 05 */
        tad next /* = 02 82 */
next,   .unit 07777 /* = 0f ff */
        .word 07777 /* = 0f ff */
