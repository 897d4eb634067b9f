//! A table, once it is read.

use s1_source::nearest;

use crate::abi::StatedAbi;
use crate::abi::riscv::{self, Architecture};
use crate::board::{Board, Device, Events};
use crate::extension::{ExtensionSet, Extensions};
use crate::form::{Form, Forms};
use crate::machine::Machine;
use crate::parts::{Abi, Dialect};
use crate::semantics::{Block, Term};
use crate::syntax::{Module, Syntax};
use crate::x86;

/// Everything that a table says.
#[derive(Default)]
#[doc(hidden)]
pub struct Table {
    pub name: String,
    pub about: String,
    pub machine: Machine,
    pub syntax: Syntax,
    pub dialect: Dialect,
    pub abi: Abi,
    pub stated_abi: Option<StatedAbi>,
    pub extensions: Extensions,
    /// The instructions that pad code, the longest first, if the table names any.
    pub padding: Vec<Form>,
    /// The rows, unless the table selects the x86 module.
    pub forms: Forms,
    /// The rows, if it does.
    pub x86: Option<x86::Rows>,
    pub events: Events,
    pub board: Board,
    /// The definitions that are expressions with no parameters, which a debugger can show.
    pub terms: Vec<(String, Term)>,
}

impl Table {
    /// Whether it says what surrounds its CPU.
    pub fn is_board(&self) -> bool {
        !self.board.mappings.is_empty() || !self.events.timers.is_empty()
    }

    /// Whether any row gives a count of cycles.
    pub fn has_cycles(&self) -> bool {
        self.forms.all().iter().any(|form| form.cycles.is_some())
    }

    /// All the statements that may run.
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        let Events { start, end, step, timers, interrupts } = &self.events;
        let rows = self.forms.all().iter().filter_map(|form| form.semantics.as_ref());
        let handlers = self.board.mappings.iter().filter_map(|mapping| match &mapping.device {
            Device::Reader(block) | Device::Writer(block) => Some(block),
            Device::Ram | Device::Rom | Device::Bank(..) => None,
        });
        let watchers = timers.iter().chain(interrupts).map(|(_, block)| block);
        rows.chain(start).chain(end).chain(step).chain(watchers).chain(handlers)
    }

    /// The extensions that are on after these flags of the assembler, or why one of them is wrong.
    pub fn extensions_after(&self, flags: &[String]) -> Result<ExtensionSet, String> {
        let (extensions, is_riscv) = (&self.extensions, matches!(self.syntax.module, Module::RiscV));
        let mut active = extensions.default;
        for flag in flags {
            let changed = match (extensions.flag(flag), flag.split_once('=')) {
                (Some(changes), _) => Ok(extensions.switched_all(active, changes)),
                (_, Some(("-mextension", list))) if !extensions.is_empty() => {
                    extensions.parse_changes(list).map(|changes| extensions.switched_all(active, &changes))
                }
                (_, Some(("-march", name))) if is_riscv => Architecture::parse(name)
                    .and_then(|it| it.select(extensions, active, self.machine.elf.class)),
                _ => Err(match nearest(flag, extensions.flag_names()) {
                    Some(near) => format!("`{}` has no such flag; did you mean `{near}`?", self.name),
                    None => format!("`{}` has no such flag", self.name),
                }),
            };
            active = changed.map_err(|why| format!("`{flag}`: {why}"))?;
        }
        Ok(if is_riscv { riscv::with_defaults(extensions, active, flags) } else { active })
    }

    /// The extensions with which the instructions of a file are read, and assemble to themselves again.
    ///
    /// What the ELF flags do not decide is on if a real instruction needs it, and off if it only rewrites others.
    pub fn extensions_for_decoding(&self, elf_flags: Option<u32>) -> ExtensionSet {
        let needed = |is_pseudo: bool| {
            let forms =
                self.forms.all().iter().filter(|form| form.is_pseudo() == is_pseudo && !form.is_alias);
            forms.fold(ExtensionSet::default(), |all, form| all | form.requirement.with)
        };
        let (extensions, real) = (&self.extensions, needed(false));
        let stated = elf_flags.and_then(|flags| extensions.of_elf_flags(flags));
        let open = real.without(extensions.decided(stated.is_some()));
        (stated.unwrap_or(extensions.default) | open).without(needed(true).without(real))
    }

    /// Appends `size` bytes of the instructions that `padding` names. What is too short for one is zeros.
    pub fn pad(&self, size: usize, out: &mut Vec<u8>) {
        let mut left = size;
        let mut runs = Vec::new();
        for form in &self.padding {
            runs.push(form.bytes.repeat(left / form.bytes.len()));
            left %= form.bytes.len();
        }
        // The short ones come first, so that the long ones are aligned.
        out.resize(out.len() + left, 0);
        out.extend(runs.into_iter().rev().flatten());
    }
}
