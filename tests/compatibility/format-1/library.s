        .global count_down
count_down:
        out r1
        dec r1
        b nz, count_down
        ret
