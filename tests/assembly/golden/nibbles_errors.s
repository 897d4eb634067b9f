/* target: nibbles.s1t */
        c = 1 /* error: `c = 1` is not an instruction */
        sav a /* error: unknown mnemonic `sav` */
        .unit 16 /* error: 16 is not in the range */
