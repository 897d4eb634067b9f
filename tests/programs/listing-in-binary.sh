# A listing in binary shows as many bits as a unit has, and `?` for those that wait for the linker.
printf 'format 1\ntarget t\nspace m: 256 x 12 bits\ninstructions\njmp {t} = 0x5 t:8\n' > t.s1t
printf '.extern far\njmp 3\njmp far\n' | s1as -t t.s1t -o a.o -l a.lst --listing-in-binary
test "$(awk 'NR > 1 { print $3 }' a.lst | xargs)" = '010100000011 0101????????'
