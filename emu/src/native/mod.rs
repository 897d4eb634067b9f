//! Compiles superblocks to machine code, on the hosts for which there is a compiler.

#[cfg(all(target_arch = "x86_64", unix))]
mod x86_64;
#[cfg(all(target_arch = "x86_64", unix))]
pub(crate) use x86_64::Jit;

#[cfg(not(all(target_arch = "x86_64", unix)))]
mod absent;
#[cfg(not(all(target_arch = "x86_64", unix)))]
pub(crate) use absent::Jit;
