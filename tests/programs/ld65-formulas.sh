# The linker works out what no relocation can give. The tests with peers run this with ca65 and ld65 too.
: "${ASSEMBLE:=s1as --dialect ca65}" "${LINK:=s1ld}"
cat > rom.cfg <<'END'
MEMORY {
    RAM: start = $0200, size = $0600, file = "", define = yes;
    VIA: start = $6000, size = 16, file = "", define = yes;
    ROM: start = $80fc, size = $100;
}
SEGMENTS { CODE: load = ROM; RODATA: load = ROM; }
END
cat > ports.s <<'END'
        .import __VIA_START__, table
        .export port_a, table_page
port_a = __VIA_START__ + 1
table_page = >table
END
cat > main.s <<'END'
        .import __RAM_START__, __RAM_SIZE__, port_a, table_page
        .export table, direction
direction = port_a + 2
top = __RAM_START__ + __RAM_SIZE__
start:  lda #>top
loop:   sta direction
        bne loop
        .assert >loop = >*, warning, "the loop crosses a page"
        .assert start >= $8000 .and start - table < 0, error, "not in the ROM"
        .rodata
table:  .word table - start, top / 3, (start | table) ^ port_a
        .byte <table_page, table > start, <(start - table)
END
for name in main ports; do $ASSEMBLE $name.s -o $name.o; done
$LINK -C rom.cfg main.o ports.o -o rom -Ln labels 2> warnings
test "$(od -An -v -tx1 rom | tr -d ' \n')" = a9088d0360d0fb0700aa02fee18101f9
grep 'main.s.8.*the loop crosses a page' warnings
grep -x 'al 006003 .direction' labels
! grep formula labels || exit 1

fails() { ! $LINK "${@:2}" -o wrong 2> errors && grep -i "$1" errors || exit 1; }
sed 's/$80fc/$1000/' rom.cfg > low.cfg
fails 'main.s.9.*not in the ROM' -C low.cfg main.o ports.o
printf '.import table\n.export port_a\nport_a = table + 1\n' > again.s
printf '.import a2\n.export a1\na1 = a2\n.word a1\n' > a1.s
printf '.import a1\n.export a2\na2 = a1\n' > a2.s
for name in again a1 a2; do $ASSEMBLE $name.s -o $name.o; done
fails 'duplicate\|defined twice\|more than once' -C rom.cfg main.o ports.o again.o
fails circular -C rom.cfg a1.o a2.o
