.Lstart:
    push %rbp
.Lpushed:
    jmp .Lfar
.Lsame:
    .p2align 1
.Lstill:
    .skip 100
.Lnear:
    .skip 70000
.Lfar:
    ret
.Lend:
    .section .eh_frame, "a", @progbits
.Lcommon:
    .long .Lcommon_end - .Lcommon_start
.Lcommon_start:
    .long 0
    .byte 1
    .string "zLR"
    .uleb128 1
    .sleb128 -8
    .uleb128 16, 2
    .byte 0x03, 0x1b
    .align 8
.Lcommon_end:
    .long .Lentry_end - .Lentry
.Lentry:
    .long .Lentry - .Lcommon, .Lstart - ., .Lend - .Lstart
    .byte 4
    .long 0
.irp step, .Lpushed-.Lstart, .Lsame-.Lpushed, .Lstill-.Lsame, .Lnear-.Lstill, .Lnear-.Lstart+300, .Lfar-.Lsame, 0
    .byte 4
    .long \step
    .byte 0xe
    .uleb128 4
.endr
    .align 8
.Lentry_end:
