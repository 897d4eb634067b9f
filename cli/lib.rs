//! The five programs. This library is their shared insides, not an interface.

#![doc(hidden)]

pub mod asm;
pub mod cc;
pub mod dis;
mod image;
pub mod ld;
pub mod make_rule;
#[cfg(target_os = "linux")]
pub mod memory;
pub mod output;
pub mod report;
pub mod response_file;
pub mod run;
pub mod target;
