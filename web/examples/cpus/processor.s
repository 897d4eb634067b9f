; Prints the length of the long
; side of a right triangle.
        push 3
        pop rax
        push 4
        pop rbx
        sqrt rax * rax + rbx * rbx
        out
        hlt
