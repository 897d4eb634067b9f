        .global count
        .data
        .word 9
count:  .word 2
