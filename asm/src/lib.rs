//! The s1 assembler and disassembler.
