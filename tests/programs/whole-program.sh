# With --whole-program, sections lie where the linker would put them, and labels get short forms.
cat > a.s <<'END'
        .bss
zeros:  .skip 2
        .data
near:   .byte 7
        .skip 250
far:    .byte 9
        .text
        lda near
        ldx far
        stx zeros
        sta $f005
        .org 20
fixed:  .byte 1
END
s1as -t 6502 -f bin --whole-program a.s -o a.bin
test "$(od -An -tx1 -N11 a.bin | tr -d ' \n')" = a515ae10018e11018d05f0
status=0
s1run -t 6502 --whole-program a.s || status=$?
test $status = 7

printf '.skip 65536\n.data\n.byte 1\n' > large.s
refuses '`.data` overflows the region `memory` by 1' s1as -t 6502 --whole-program large.s
refuses 'dialect `gnu`' s1as --whole-program a.s
