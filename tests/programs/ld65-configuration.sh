# s1ld -C lays out banks, copied data and fill as ld65 does. The tests with peers run this with ca65 and ld65 too.
: "${ASSEMBLE:=s1as --dialect ca65}" "${LINK:=s1ld}"
cat > rom.cfg <<'END'
SYMBOLS { __TOP__: type = weak, value = $0300; }
MEMORY {
    ZP:    start = $10, size = $f0, file = "";
    RAM:   start = $0200, size = __TOP__ - $0200, file = "", define = yes;
    ROM:   start = $8000 size = $24 fill = yes fillval = $ff; # commas are optional
    TILES: start = $8000, size = 16, file = "%O.chr";
}
SEGMENTS {
    ZEROPAGE: load = ZP, type = zp;
    CODE:     load = ROM, type = ro;
    DATA:     load = ROM, run = RAM, type = rw, define = yes;
    BSS:      load = RAM, type = bss, align = 16;
    ABSENT:   load = ROM, type = ro, optional = yes;
    VECTORS:  load = ROM, type = ro, start = $8020;
    TILES:    load = TILES, type = ro, offset = 2;
}
END
printf '# caf\351\n' >> rom.cfg
cat > main.s <<'END'
        .import __DATA_LOAD__, __DATA_RUN__, __DATA_SIZE__, __RAM_LAST__, work
        .importzp pointer
        .export start
start:  lda pointer
        sta buffer
        jsr work
        .res 2
        .word __DATA_LOAD__, __DATA_RUN__, __RAM_LAST__
        .byte <__DATA_SIZE__
        .bss
buffer: .res 4
        .segment "VECTORS"
        .addr start
END
cat > work.s <<'END'
        .export work
        .exportzp pointer
        .zeropage
pointer: .res 2
        .code
work:   inc counter
        rts
        .data
counter: .byte 7, 8
        .segment "TILES"
tile:   .word tile
END
$ASSEMBLE main.s -o main.o
$ASSEMBLE work.s -o work.o
$LINK -C rom.cfg main.o work.o -o rom -Ln labels
bytes() { od -An -v -tx1 "$1" | tr -d ' \n'; }
test "$(bytes rom)" = a5108d1002201180ffff15800002140202ee0002600708ffffffffffffffffff0080ffff
test "$(bytes rom.chr)" = 00000280
grep -x 'al 008011 .work' labels

sed 's/size = $24/size = $21/' rom.cfg > small.cfg
! $LINK -C small.cfg main.o work.o -o small 2> errors || exit 1
grep -i 'overflows' errors
grep -av VECTORS rom.cfg > partial.cfg
! $LINK -C partial.cfg main.o work.o -o partial 2> errors || exit 1
grep VECTORS errors

# A segment that no source names is passed over. One that is named takes its place, even if it is empty.
cat > empty.cfg <<'END'
MEMORY { ROM: start = 0, size = 12, fill = yes, fillval = $ff; TAIL: start = 12, size = 12; }
SEGMENTS {
    CODE:   load = ROM;
    ABSENT: load = ROM, align = 8, optional = yes;
    EMPTY:  load = ROM, align = 4;
    DATA:   load = ROM;
    BSS:    load = ROM, type = bss, fillval = $ee;
    RODATA: load = TAIL, offset = 2;
}
END
printf 'nop\n.segment "EMPTY"\n.data\n.byte 1\n.bss\n.res 2\n' > empty.s
$ASSEMBLE empty.s -o empty.o
$LINK -C empty.cfg empty.o -o empty
test "$(bytes empty)" = eaffffff01eeeeffffffffff0000
