//! Tests of the assembler and the disassembler that make their own inputs. Those that are one source file
//! each are in `tests/assembly`.

#[path = "../support/objects.rs"]
mod objects;
#[path = "../support/mod.rs"]
mod support;

mod command_line;
mod examples;
mod formulas;
mod generated;
mod limits;
mod mutations;
mod round_trips;
mod table_faults;
mod threads;
mod x86_instances;
mod x86_rows;

use s1_asm::{Options, assemble};
use s1_source::{Diagnostics, SourceFile};
use s1_targets::Target;

fn try_assemble(target: &Target, text: &str) -> Result<Vec<u8>, Diagnostics> {
    assemble(target, [SourceFile::new("test.s", text)], &Options::default()).map(|assembly| assembly.object)
}

#[track_caller]
fn object(target: &Target, text: &str) -> Vec<u8> {
    try_assemble(target, text).unwrap_or_else(|errors| panic!("{errors}"))
}

/// The flat image of a program.
#[track_caller]
fn image(target: &Target, text: &str) -> Vec<u8> {
    let mut options = s1_link::Options::new([s1_link::Input::memory("test.o", object(target, text))]);
    options.format = Some(s1_link::Format::Binary);
    s1_link::link(&options).unwrap_or_else(|errors| panic!("{errors}")).bytes
}

fn built_in(name: &str) -> Target {
    Target::built_in(name).unwrap()
}
