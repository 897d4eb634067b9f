//! What the linker knows of each machine, behind one interface.
//!
//! An [`Abi`] says what relocations mean. One whose programs an operating system loads also has a [`System`],
//! with the facts about pages, libraries, the GOT and the PLT. No other module names a machine.
//!
//! Position-independent code reaches what is in its own module by distance. What another module may define it
//! reaches through an entry of the GOT, which the loader fills, and it calls that through a PLT entry, which
//! jumps by such a word. A compiler must assume the worst; the linker knows better, and relaxes indirect forms
//! to direct ones wherever the target is fixed.
//!
//! A program that was compiled for one address assumes the opposite: that it defines everything. So a library's
//! variable is copied into the program (a copy relocation), and a library's function has the program's PLT
//! entry as its address in every module (a canonical PLT entry).

mod action;
mod field;
mod i386;
mod reference;
mod system;
mod table;
mod tls;
mod x86;
mod x86_64;

use s1_targets::ElfClass;
use s1_targets::engine::{STANDARD_TARGETS, StandardTarget};

pub(crate) use self::action::{
    Action, Base, Context, Decision, Formula, Needs, Relaxation, Rewrite, Slot, SymbolTraits, Term,
};
pub(crate) use self::field::{Field, RelocationError};
use self::i386::I386;
pub(crate) use self::system::{DynamicTypes, Plt, PltLayout, PltUnwindTable, Properties, System};
pub(crate) use self::table::{StandardTypes, TableAbi, formula_of, standard_types};
use self::x86_64::X86_64;
use crate::elf::{Encoding, Relocation};

/// The ABIs that an object selects by its ELF header alone. The first is the default.
pub(crate) const STANDARD_ABIS: [&dyn StandardAbi; 2] = [&X86_64, &I386];

/// The ABI of a file that has this header, if the linker has one.
pub(crate) fn standard_abi(encoding: Encoding, machine: u16) -> Option<&'static dyn StandardAbi> {
    STANDARD_ABIS.into_iter().find(|abi| (abi.system().encoding, abi.system().machine) == (encoding, machine))
}

/// What a link is for, as far as options and headers have told.
#[derive(Clone, Copy)]
pub(crate) struct Platform {
    /// Its folders are searched even for a table's machine, unless an option names that.
    pub(crate) abi: &'static dyn StandardAbi,
    /// The built-in table of a machine that has no operating system.
    pub(crate) table: Option<StandardTarget>,
}

impl Platform {
    pub(crate) const DEFAULT: Platform = Platform { abi: STANDARD_ABIS[0], table: None };

    /// The first standard target that passes the test.
    pub(crate) fn find(test: impl Fn(&StandardTarget) -> bool) -> Option<Platform> {
        let target = STANDARD_TARGETS.into_iter().find(test)?;
        Some(match standard_abi(encoding_of(&target), target.machine) {
            Some(abi) => Platform { abi, table: None },
            None => Platform { table: Some(target), ..Platform::DEFAULT },
        })
    }

    pub(crate) fn of_header(encoding: Encoding, machine: u16) -> Option<Platform> {
        Platform::find(|target| (encoding_of(target), target.machine) == (encoding, machine))
    }

    /// What the headers of its files say.
    pub(crate) fn identity(&self) -> (Encoding, u16) {
        let system = self.abi.system();
        self.table.map_or((system.encoding, system.machine), |table| (encoding_of(&table), table.machine))
    }
}

fn encoding_of(target: &StandardTarget) -> Encoding {
    Encoding { is_64: target.class == ElfClass::Elf64, is_big: false }
}

/// What relocations mean.
pub(crate) trait Abi: Sync {
    /// The name of a relocation type, if types have names.
    fn type_name(&self, kind: u32) -> Option<&str>;

    /// Decides a relocation of an allocated section, whose field is at `offset` of the context's code.
    fn decide(
        &self,
        relocation: &Relocation,
        offset: usize,
        target: SymbolTraits,
        context: &Context,
    ) -> Decision;

    /// The value of a relocation in a section that is not loaded, or `None` if it has no effect.
    fn unallocated_formula(&self, kind: u32) -> Result<Option<Formula>, RelocationError>;

    /// Puts `value` in the field at the start of `out`, which is at the address `place`.
    fn store(&self, kind: u32, value: u64, place: u64, out: &mut [u8]) -> Result<(), RelocationError>;

    /// The addend that is in the field at the start of `field`, where relocations have none of their own.
    fn implicit_addend(&self, _kind: u32, _field: &[u8]) -> i64 {
        0
    }

    /// The code that replaces the sequence around `offset`, if that is one which the ABI lets the linker relax.
    fn relax(&self, _: Relaxation, _: &Relocation, _offset: usize, _code: &[u8]) -> Option<Rewrite> {
        None
    }
}

/// A psABI: its relocation types have fixed numbers, and an operating system loads its programs.
pub(crate) trait StandardAbi: Abi {
    fn system(&self) -> &'static System;
}
