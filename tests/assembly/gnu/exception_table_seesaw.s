# At some of these sizes, the padding undoes each change in the size of the number that measures it.
.irp size, 120, 121, 122, 123, 124, 125, 126, 127, 128, 16379, 16380, 16381, 16382, 16383
.irp lead, 0, 1, 2, 3
    .section .gcc_except_table.\size\().\lead, "a"
    .fill \lead
    .uleb128 2f - 1f
1:  .skip \size, 1
    .align 4
2:  .byte 2
.endr
.endr
