ENTRY(helper)
MEMORY {
  rom (rx) : ORIGIN = 0x8000, LENGTH = 16K
  ram (rw!x) : org = 0x200, len = 1K - 2
}
NOCROSSREFS_TO(.bss .one)
REGION_ALIAS("code", rom)
PHDRS { text PT_LOAD FLAGS(5); data PT_LOAD AT(0x9000); }
SECTIONS {
  .text : ALIGN(16) { KEEP(*(SORT(.text*))) . = ALIGN(8); FILL(0x90) *(EXCLUDE_FILE(*x.o) .rodata*) } > code :text =0xff
  .data : { start = .; *(.data) SHORT(SIZEOF(.text)) QUAD(LOADADDR(.data) / 2) } > ram AT> rom :data
  .bss (NOLOAD) : SUBALIGN(4) { *(.bss COMMON) . += 4; } > ram
  OVERLAY 0x4000 : NOCROSSREFS AT(0xa000) { .one { BYTE(1) } :NONE .two { LONG(ADDR(.one) << 2) } }
  PROVIDE(top = DEFINED(start) ? ORIGIN(ram) + LENGTH(ram) : MAX(1, ~0 % 7));
  /DISCARD/ : { *(.note* .eh_frame) }
  ASSERT(start >= 0x200 && !0, "too low")
}
