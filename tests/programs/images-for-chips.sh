# An image is split by byte lane, into chips, or both, in any format.
bytes() { od -An -v -tx1 "$1" | tr -d ' \n'; }
printf '.org 0x8000\n.byte 0, 1, 2, 3, 4, 5\n.org 0x8008\n.byte 8, 9\n' > a.s
s1as -t 6502 -f bin a.s -o rom.bin --lanes 2 --gap-fill 0xff
test "$(bytes rom.bin) $(bytes rom-0.bin) $(bytes rom-1.bin)" = '000102030405ffff0809 000204ff08 010305ff09'
s1as -t 6502 a.s
s1ld -f bin a.o -o chip --chip-size 4
test "$(bytes chip-0) $(bytes chip-1) $(bytes chip-2)" = '00010203 04050000 0809'
s1ld -f ihex a.o -o both.hex --chip-size 4 --lanes 2
test "$(head -n 1 both-1-1.hex)" = ':0100000009F6'
test ! -e both-2-0.hex

refuses 'limit of 256 chips' s1ld -f bin a.o -o many.bin --lanes 1K
test ! -e many.bin
s1ld a.o --lanes 2 2>&1 | grep -q '`--lanes` has no effect'
