/* target: formulas.s1t */
.macro wait
.again: jz .again
.endm

first:  jz .done /* = e0 02 03 */
.done:  jz second.Loop /* = e0 02 09 */
second: jz .done /* = e0 02 0f */
.Loop:  wait /* = e0 02 09 */
        wait /* = e0 02 0c */
.done:  jz first.done /* = e0 02 03 */
third:
.Loop:  jz .Loop /* = e0 02 12 */
