" Counts down from three.
        set 3
        sRD 0
lab next
        out 0
        lDA 0
        set 1
        sub
        sAD 0
        jm0 done
        got next
lab done
        brk
