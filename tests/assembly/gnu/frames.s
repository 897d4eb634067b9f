    .cfi_sections .eh_frame, .debug_frame
plain:
    .cfi_startproc
    push %rbp
    .cfi_def_cfa_offset 16
    .cfi_offset %rbp, -16
    mov %rsp, %rbp
    .cfi_def_cfa_register rbp
    .cfi_remember_state
    .skip 100
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset 3, 0
    .skip 300
    .cfi_restore_state
    .cfi_adjust_cfa_offset -8
    .cfi_restore %rbx, 100
    .skip 70000
    .cfi_register %r12, %xmm17
    .cfi_undefined %rip
    .cfi_same_value %r15
    .cfi_val_offset %rsp, -8
    .cfi_val_offset %rsp, 8
    .cfi_offset 70, -8
    .cfi_offset %rax, 16
    .cfi_def_cfa %rsp, -8
    .cfi_def_cfa_offset -16
    jmp plain
    .p2align 4
    .cfi_escape 0x2e, 0x10
    .p2align 4
    .cfi_def_cfa 7, 8
    ret
    .cfi_endproc
    .cfi_startproc
    .cfi_personality 0x9b, personality_pointer
    .cfi_lsda 0x1b, .Ltable
    .cfi_def_cfa_offset 32
    nop
    .pushsection .text.cold, "ax"
    .cfi_startproc
    .cfi_def_cfa_offset 48
    ret
    .cfi_endproc
    .popsection
    .cfi_endproc
    .cfi_startproc
    .cfi_personality 0x3, personality
    .cfi_lsda 0, .Ltable
    ret
    .cfi_endproc
    .cfi_startproc simple
    .cfi_signal_frame
    .cfi_return_column %rax
    ret
    .cfi_endproc
    .section .gcc_except_table, "a"
.Ltable:
    .byte 0xff
