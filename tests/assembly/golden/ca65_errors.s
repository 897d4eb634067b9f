; /* target: 6502 */
; /* flags: --dialect ca65 */
        .constructor twice, 33 ; /* error: not in the range 1 to 32 */
        .byte .version ; /* error: not supported */
        .feature ubiquitous_idents ; /* error: is not supported */
        .setcpu "huc6280" ; /* error: is not built in */
        lda #256 ; /* error: 256 */
        bne :- ; /* error: not so many unnamed labels */
        .endproc ; /* error: no scope to end */
twice:  nop
twice:  nop ; /* error: twice */
        .error "my own" ; /* error: my own */
        .if 1 ; /* error: never ended */
