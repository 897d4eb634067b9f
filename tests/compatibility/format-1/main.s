        .global _start
        .extern count_down, count
_start: ld r1, [count]
        call count_down
        ld r2, #<(count_down + $100)
        twice r2
        halt
