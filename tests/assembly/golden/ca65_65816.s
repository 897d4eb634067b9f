; /* target: 65816 */
; /* flags: --dialect ca65 */
        .p816
        .smart
top:    rep #$30                ; /* = c2 30 */
        lda #1                  ; /* = a9 01 00 */
        ldx #2                  ; /* = a2 02 00 */
        sep #$20                ; /* = e2 20 */
        lda #^$123456           ; /* = a9 12 */
        .i8
        ldy #3                  ; /* = a0 03 */
        lda $12,s               ; /* = a3 12 */
        lda ($12,s),y           ; /* = b3 12 */
        sta [$12],y             ; /* = 97 12 */
        lda $123456,x           ; /* = bf 56 34 12 */
        lda f:$12               ; /* = af 12 00 00 */
        lda a:$12               ; /* = ad 12 00 */
        jsr $123456             ; /* = 22 56 34 12 */
        jmp [$1234]             ; /* = dc 34 12 */
        jml ($1234)             ; /* = dc 34 12 */
        pei ($12)               ; /* = d4 12 */
        brl top                 ; /* = 82 d2 ff */
        jmp top                 ; /* = 4c 00 00 */
        .org $8000
again:  jsr later               ; /* = 20 06 80 */
        jmp again               ; /* = 4c 00 80 */
later:
        .org $18000
banked: jmp banked              ; /* = 5c 00 80 01 */
