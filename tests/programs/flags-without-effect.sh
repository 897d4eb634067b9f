# A flag that changes nothing gets a warning, and the work is still done.
warns() { flag=$1; shift; "$@" 2> messages > /dev/null; grep -q -- "^warning: \`$flag\` has no effect" messages; }
quiet() { "$@" 2> messages > /dev/null; [ ! -s messages ]; }
echo brk > a.s
echo 'print 1;' > a.baabnq
echo '% 1' > a.gir
echo 'main() \\\\ вышпурнуць 0 нарэшце ////' > a.blr
warns -msyntax s1as -t 6502 -msyntax=intel --fatal-warnings a.s
warns -g s1as -t 6502 -g -f bin a.s
warns --gap-fill s1as -t 6502 --gap-fill 0xff a.s
quiet s1as -t 6502 -W --gap-fill 0xff a.s
quiet s1as -t 6502 --threads 2 a.s
quiet s1as -t 6502 -g -L a.s
warns -l s1cc -c a.gir -lm -o gir.o
warns -I s1cc a.gir -I .
warns -g s1cc a.blr -g
warns -t s1cc a.blr --emit tree -t x86-64
warns -t s1cc gir.o -t rv32i
warns --lowering s1cc a.gir -t x86-64 --lowering absent.s1l
warns --numbers s1run -t 6502 a.s --numbers int
warns -x s1run a.o -x bear
quiet s1cc a.baabnq -I . -g -t x86-64 -lm
quiet s1cc a.blr -g -t x86-64 --numbers double
