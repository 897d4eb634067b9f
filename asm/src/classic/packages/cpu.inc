; What `.cpu` is compared with: a bit for each instruction set, and for each CPU the sets that it has.
CPU_ISET_NONE = 1 << 0
CPU_ISET_6502 = 1 << 1
CPU_ISET_6502X = 1 << 2
CPU_ISET_65SC02 = 1 << 3
CPU_ISET_65C02 = 1 << 4
CPU_ISET_65816 = 1 << 5
CPU_ISET_SWEET16 = 1 << 6
CPU_ISET_HUC6280 = 1 << 7
CPU_ISET_4510 = 1 << 9

CPU_NONE = $001
CPU_6502 = $002
CPU_6502X = $006
CPU_65SC02 = $00a
CPU_65C02 = $01a
CPU_65816 = $02a
CPU_SWEET16 = $040
CPU_HUC6280 = $09a
CPU_4510 = $21a
