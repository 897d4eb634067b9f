/* target: nibbles.s1t */
        .set five, 5
(top)   a=b /* = 01 */
        b = five /* = 05 05 */
        >r /* = 06 */
        save b /* = 01 06 */
        b end /* = 07 00 09 */
(end)   .unit 15, end /* = 0f 09 */
