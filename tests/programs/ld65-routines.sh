# CONDES makes tables of the routines that sources declare. The tests with peers run this with ca65 and ld65 too.
: "${ASSEMBLE:=s1as --dialect ca65}" "${LINK:=s1ld}"
archive() { if [ "$LINK" = ld65 ]; then ar65 a "$@"; else ar rc "$@"; fi; }
cat > rom.cfg <<'END'
MEMORY { ROM: start = $8000, size = $100; }
SEGMENTS { CODE: load = ROM; RODATA: load = ROM; }
FEATURES {
    CONDES: type = constructor, segment = RODATA, label = starters, count = starter_count;
    CONDES: type = destructor, segment = RODATA, label = unused;
    CONDES: type = interruptor, segment = CODE, label = handlers, order = decreasing, import = dispatch;
}
END
cat > main.s <<'END'
        .import starters, starter_count
        .forceimport forced
        .constructor late, 20
        .constructor usual
        .destructor late
        .interruptor late, 9
        .condes usual, interruptor
late:   rts
usual:  rts
        .rodata
        .word starters, starter_count
END
printf '.import handlers\n.export dispatch\n.constructor dispatch, 1\ndispatch: .word handlers\n' > dispatch.s
printf '.export forced\nforced = 1\n.rodata\n.byte $ff\n' > forced.s
printf '.constructor unwanted\nunwanted: rts\n' > unwanted.s
for name in main dispatch forced unwanted; do $ASSEMBLE $name.s -o $name.o; done
archive all.lib dispatch.o forced.o unwanted.o
$LINK -C rom.cfg main.o all.lib -o rom
test "$(od -An -v -tx1 rom | tr -d ' \n')" = 60600480008001800d800300ff028001800080
