# A table builds on a built-in one or a file, replaces parts of it, and is whole inside an object.
mkdir cpus
cat > cpus/base.s1t <<'END'
format 1
target base
space memory: 256 x 8 bits
define STATUS = 1
instructions
    stop = 0x00 do halt(STATUS)
    say  = 0x01 do put_text("base ")
END
cat > cpus/more.s1t <<'END'
format 1
target more
include "base.s1t"
define STATUS = 0
instructions
say   = 0x01 do put_text("more ")
twice => say; say
END
printf 'twice\nstop\n' > a.s
s1as -t cpus/more.s1t a.s --MD a.d
grep -q cpus/base.s1t a.d
s1as --print-target cpus/more.s1t > whole.s1t

sed -i 's/halt(STATUS)/halt(missing)/' cpus/base.s1t
refuses 'cpus/base.s1t:6:' s1as --check-target cpus/more.s1t
rm cpus/base.s1t
refuses 'cpus/more.s1t:3:' s1as --check-target cpus/more.s1t
test "$(s1run a.o)" = 'more more '
test "$(s1run -t whole.s1t a.s)" = 'more more '

printf 'format 1\ninclude "self.s1t"\ninstructions\n' > self.s1t
refuses 'include itself' s1as --check-target self.s1t

printf 'format 1\ntarget my6502\ninclude "6502"\ninstructions\nmul = 0x02 do a = a * x\nbad = 0xea\n' > my.s1t
refuses 'my.s1t:6:' s1as --check-target my.s1t
sed -i '$d' my.s1t
printf 'lda #6\nldx #7\nmul\nsta $f001\nbrk\n' > b.s
test "$(s1run -t my.s1t b.s)" = '*'
