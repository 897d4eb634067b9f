/* The external function of collatz.blr. */
#include <stdio.h>

long putnum(long value)
{
    printf("%ld\n", value);
    return 0;
}
