/* target: dialect.s1t */
        nopp /* error: unknown mnemonic `nopp` */
        ld b, 12g /* error: is not a number */
        ld b, (sp-4+1) /* error: would take away all of `4+1` */
xface   nop /* error: `xface` is a number */
