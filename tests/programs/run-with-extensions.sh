# s1run takes the flags that choose a table's extensions.
printf 'call done\ndone: sleep\n' > a.s
refuses call s1run -t avr a.s
s1run -t avr -mmcu=atmega328p a.s
refuses -mmcu=z80 s1run -t avr -mmcu=z80 a.s
