# Adds the numbers from %ecx down to 1.
sum:    xorl %eax, %eax
next:   addl %ecx, %eax
        loop next
        ret
