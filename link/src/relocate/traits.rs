//! What deciding a relocation needs to know of its target, packed small enough to stay in cache.

use rayon::prelude::*;

use super::Target;
use crate::ids::{IdVec, SectionIndex, SymbolId};
use crate::program::Program;
use crate::read::object::{Home, Object};
use crate::symbols::provided::{Marker, Provided};
use crate::symbols::{Flags, Global, Origin};
use crate::{elf, limits};

bitflags::bitflags! {
    #[derive(Clone, Copy)]
    pub(crate) struct Traits: u16 {
        /// The loader decides what it is.
        const PREEMPTIBLE = 1;
        /// A shared library among the inputs defines it.
        const IMPORTED = 1 << 1;
        /// Nothing defines it, so unless the loader finds it, it is zero.
        const UNDEFINED = 1 << 2;
        /// Nothing defines it, and the reference is not weak.
        const MISSING = 1 << 3;
        const DISCARDED = 1 << 4;
        /// Its value is the same wherever the output is loaded.
        const ABSOLUTE = 1 << 5;
        /// It may be more than 2 GiB away.
        const FAR = 1 << 6;
        const FUNCTION = 1 << 7;
        /// It is a function that the output defines by a resolver, so its address is its PLT entry.
        const IFUNC = 1 << 8;
        const TLS = 1 << 9;
        /// It is a library's variable that cannot be moved into the program.
        const UNCOPYABLE = 1 << 10;
    }
}

pub(crate) struct AllTraits(IdVec<SymbolId, Traits>);

impl AllTraits {
    pub(crate) fn new(program: &Program) -> AllTraits {
        let globals = program.symbols.globals.par_iter().with_min_len(4096);
        AllTraits(globals.map(|global| of_global(program, global)).collect::<Vec<_>>().into())
    }

    #[inline]
    pub(crate) fn of_entry(&self, object: &Object, index: usize) -> Traits {
        if let Some(id) = object.global(index) {
            return self.0[id];
        }
        match object.home(index) {
            Home::Section(section) => of_section(object, section) | of_kind(object.symbols[index].kind()),
            _ => Traits::ABSOLUTE,
        }
    }

    pub(crate) fn of(&self, program: &Program, target: Target) -> Traits {
        match target {
            Target::Global(id) => self.0[id],
            Target::Local(object, index) => self.of_entry(&program.objects[object], index as usize),
        }
    }
}

fn of_kind(kind: u8) -> Traits {
    match kind {
        elf::STT_FUNC => Traits::FUNCTION,
        elf::STT_GNU_IFUNC => Traits::FUNCTION | Traits::IFUNC,
        elf::STT_TLS => Traits::TLS,
        _ => Traits::empty(),
    }
}

fn of_section(object: &Object, index: SectionIndex) -> Traits {
    let (section, header) = (&object.sections[index], object.header(index));
    let mut traits = Traits::empty();
    traits.set(Traits::DISCARDED, !section.is_kept());
    traits.set(Traits::ABSOLUTE, !section.is_allocated);
    traits.set(Traits::TLS, header.has(elf::SHF_TLS));
    traits.set(Traits::FAR, header.has(elf::SHF_X86_64_LARGE));
    traits
}

fn of_global(program: &Program, global: &Global) -> Traits {
    let mut traits = of_kind(global.kind);
    traits |= match global.origin {
        Origin::Undefined if global.has(Flags::WANTED) => {
            Traits::UNDEFINED | Traits::ABSOLUTE | Traits::MISSING
        }
        Origin::Undefined => Traits::UNDEFINED | Traits::ABSOLUTE,
        Origin::Section(id) => of_section(&program.objects[id.object], id.index),
        Origin::Absolute(_) | Origin::Common(_) => Traits::ABSOLUTE,
        Origin::Library(id) => {
            let is_protected =
                program.libraries[id].symbols[global.index as usize].visibility() == elf::STV_PROTECTED;
            let is_stuck = is_protected
                || global.size > limits::SECTION_SIZE
                || program.options.dynamic.no_copy_relocations;
            if is_stuck { Traits::IMPORTED | Traits::UNCOPYABLE } else { Traits::IMPORTED }
        }
        Origin::Provided(id) => match program.provided[id] {
            Provided::Script { is_absolute: true, .. } => Traits::ABSOLUTE,
            Provided::Script { .. } | Provided::Marker(Marker::End) => Traits::FAR,
            Provided::Marker(_) => Traits::empty(),
        },
    };
    traits.set(Traits::PREEMPTIBLE, global.has(Flags::PREEMPTIBLE));
    if traits.intersects(Traits::PREEMPTIBLE | Traits::UNDEFINED) {
        traits.remove(Traits::IFUNC);
    }
    traits
}
