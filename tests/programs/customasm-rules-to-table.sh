# The table that is made from a program's rules gives the same bytes, and disassembles them.
cat > rules.asm <<'END'
SCRATCH = 0x80
#fn swapped(word) => word[7:0] @ word[15:8]
#subruledef register { a => 0`2, b => 1`2, sp => 3`2, pc => assert(false) }
#subruledef pointer { [hl] => 0b0, [hl+] => 0b1, [hli] => 0b1 }
#subruledef test { eq => 0x0, ne => 0x1 }
#subruledef source {
    #{k: i8}      => 0x0 @ k
    ({p: u8}), y  => 0x1 @ p
}
#ruledef {
    twice {r: register}              => asm { bump {r} } @ asm { bump {r} }
    bump {r: register}               => asm { add #1 } @ asm { st {r}, SCRATCH }
    add {s: source}                  => 0x1 @ s
    ld {r: register}, {p: pointer}   => 0b00100 @ p @ r
    st {r: register}, {p: u8}        => 0b001100 @ r @ p
    st {r: register}, {p: u16}       => 0b001101 @ r @ le(p)
    stbe {p}                         => 0x38 @ p`16
    far {p}                          => 0x39 @ swapped(p)
    mov {d: register}, {s: register} => d == s ? 0`0 : 0x4 @ d @ s
    j{t: test} {to}                  => {
        distance = (to - $) / 2
        assert(distance >= -2048)
        assert(distance < 2048)
        0x50 @ distance[3:0] @ t @ distance[11:4]
    }
    io {p: u16}                      => { assert(p >= 0xff00), 0x60 @ p`8 }
    high {p}                         => 0x61 @ (p >> 8)`8
    quick {k}                        => k < 16 ? 0x7 @ k`4 : 0x80 @ k`8
    text {s}                         => 0x90 @ utf8(s)
}
END
cat > body.s <<'END'
start:
    twice b
    add (5), y
    ld sp, [hli]
    st a, 0x1234
    stbe 0x1234
    far 0x1234
    mov a, a
    mov b, sp
    quick 3
    jne start
    io 0xff12
    high 0x1234
    quick 200
END
cat rules.asm body.s > all.asm
s1as --dialect customasm -f bin all.asm -o theirs.bin
s1as --dialect customasm --print-target rules.asm > rules.s1t 2> warnings
test "$(grep -c '^warning' warnings)" = 1
grep -q 'rules.asm:29:5' warnings
grep -q '^// `text {s}` is missing' rules.s1t
s1as -t rules.s1t -f bin body.s -o ours.bin
cmp theirs.bin ours.bin
s1dis -t rules.s1t ours.bin > again.s
for line in 'add (5), y' 'ld sp, \[hl+\]' 'stbe 0x1234\|stbe \$1234' 'jne .L0' 'io \$ff12'; do grep -q "$line" again.s; done

echo '#d8 1' > empty.asm
refuses 'no `#ruledef`' s1as --dialect customasm --print-target empty.asm
