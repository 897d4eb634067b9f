# Paths, line ends and binary output on Windows. `tools/other-systems` runs this under Wine, in an empty folder.
trap 'echo "failed: $BASH_COMMAND" >&2' ERR
here=$(winepath -w .)
mkdir 'my lib' out

# Sources with CR LF, named with backslashes and a drive letter.
printf '.byte 10, 13, 26, 255\r\n' > 'my lib/bytes.inc'
printf '.include "bytes.inc"\r\n' > ў.s
s1as -t 6502 -I 'my lib\' -f bin "$here\\ў.s" -o 'out\a.bin'
[ "$(od -An -tx1 out/a.bin)" = ' 0a 0d 1a ff' ]

# No byte is translated, on the way out or on the way in.
s1as -t 6502 -I 'my lib' ў.s -o - | cat > out/a.o
s1ld out/a.o -f bin -o - | cmp - out/a.bin
printf 'next: lda $f004\r\n beq end\r\n sta $f001\r\n bne next\r\nend: sta $f005\r\n' > copy.s
cat out/a.bin | s1run -t 6502 copy.s | cmp - out/a.bin

# An output replaces an older one, but not an input, however that is spelled.
s1ld out/a.o -f ihex -o out/a.bin
grep -q '^:04' out/a.bin
s1as -t 6502 copy.s -o NUL
if s1as -t 6502 copy.s -o '.\COPY.S' 2> refusal; then false; fi
grep -q 'would overwrite' refusal
[ -z "$(find . -name '.s1-*')" ]

# x86-64 programs can be made, but not run.
printf '.globl _start\n_start: ret\n' > x86.s
s1as x86.s && s1ld x86.o
if s1run a.out 2> refusal; then false; fi
grep -q 'runs only on Linux' refusal

# The language server follows an include from a URI with a drive letter, as VS Code spells it.
printf 'SIZE = 1\r\n' > 'my lib/size.inc'
uri="file:///z%3A$PWD/main.s"
frame() { printf 'Content-Length: %d\r\n\r\n%s' "${#1}" "$1"; }
{
  frame '{"id":1,"method":"initialize"}'
  frame '{"method":"textDocument/didOpen","params":{"textDocument":{"uri":"'"$uri"'","languageId":"","version":1,
    "text":".include \"my lib/size.inc\"\r\n.byte SIZE\r\n"}}}'
  frame '{"id":2,"method":"textDocument/definition","params":{"textDocument":{"uri":"'"$uri"'"},
    "position":{"line":1,"character":7}}}'
  frame '{"id":3,"method":"shutdown"}'
} | s1ls > answers
grep -qF '"diagnostics":[]' answers
grep -qiF "file:///z:$PWD/my%20lib/size.inc" answers
