//! The s1 emulator, driven by the semantics in a CPU table.
