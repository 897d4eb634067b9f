//! The s1 linker.
