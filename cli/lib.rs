//! The six programs. This library is their shared insides, not an interface.

#![doc(hidden)]

pub mod asm;
pub mod cc;
pub mod dis;
mod flags;
pub mod framing;
pub mod image;
pub mod ld;
pub mod ls;
mod make_rule;
mod manual;
#[cfg(target_os = "linux")]
mod memory;
mod output;
pub mod report;
mod response_file;
pub mod run;
mod system;
mod target;
