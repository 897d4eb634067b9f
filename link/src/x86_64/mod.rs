//! What the linker knows of the x86-64 System V ABI.
//!
//! Code that may be loaded anywhere reaches what is in its own module by distance. What another module may
//! define it reaches through a word of the GOT, which the loader fills, and it calls that through a PLT
//! entry, which jumps by such a word. A compiler must assume the worst; the linker knows better, and turns
//! indirect forms into direct ones of the same length wherever the target is fixed.
//!
//! A program that was compiled to be loaded at one address assumes the opposite: that it defines everything.
//! So a library's variable is copied into the program, and a library's function has the program's PLT entry
//! as its address in every module.

pub(crate) mod decide;
pub(crate) mod kinds;
pub(crate) mod linkage;
pub(crate) mod nops;
pub(crate) mod patch;
pub(crate) mod plt;
pub(crate) mod properties;
mod rewrite;
