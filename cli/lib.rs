//! The five programs. This library is their shared insides, not an interface.

#![doc(hidden)]

pub mod ld;
pub mod output;
pub mod report;
pub mod response_file;
