# In the dialects zilog and oldstyle, the name of an included file needs no quotes.
mkdir 2d
printf ' db 1\n' > 2d/part-01.asm
printf 'A' > 0f.bin
printf ' org 0\n include ./2d/part-01.asm ; a comment\n incbin 2d/../0f.bin\n' > main.asm
for dialect in zilog oldstyle; do
  test "$(s1as --dialect $dialect -f bin main.asm -o - | od -An -tx1)" = ' 01 41'
done
