# Has each kind of place that the linker shortens or keeps right, on RISC-V.
        .globl _start
_start: .cfi_startproc
        lla gp, __global_pointer$
        lui a0, %hi(small)
        lw a0, %lo(small)(a0)
first:  call last
        .cfi_def_cfa_offset 16
        lui a1, %tprel_hi(own)
        add a1, a1, tp, %tprel_add(own)
        sw a0, %tprel_lo(own)(a1)
        beqz a0, first
        .balign 16
last:   sw a0, small, t0
        tail _start
        .cfi_endproc
        .section .sdata, "aw"
small:  .word last - first
        .section .tbss, "awT", @nobits
own:    .skip 4
