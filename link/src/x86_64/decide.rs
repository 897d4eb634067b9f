//! Chooses what to do with a relocation, from its type, its target and the kind of output.

use super::kinds::Field;
use super::rewrite::Rewrite;
use crate::elf::{self, Relocation};
use crate::program::Shape;
use crate::relocate::Problem;
use crate::relocate::traits::Traits;

/// What the writer puts in the field. `S` is the target, `A` the addend and `P` the field's own address.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    Skip,
    /// What the object's table says, for a target that is not x86-64.
    Recipe,
    /// S + A.
    Absolute,
    /// S + A, to which the loader adds the load address.
    Rebased,
    /// Nothing: the loader looks the symbol up.
    Imported,
    /// S + A - P.
    Relative,
    /// The target's PLT entry + A - P.
    PltRelative,
    /// S + A - the GOT's base.
    FromGot,
    /// The target's PLT entry + A - the GOT's base.
    PltFromGot,
    /// The GOT's base + A - P.
    GotBaseRelative,
    /// The target's word of the GOT + A - P.
    GotRelative,
    /// The target's word of the GOT + A - the GOT's base.
    GotFromGot,
    /// The target's size + A.
    Size,
    /// S + A - the thread pointer.
    ThreadOffset,
    /// S + A - the start of the module's thread-local block.
    ModuleOffset,
    /// The word of the GOT that holds the target's thread offset + A - P.
    ThreadOffsetSlot,
    /// The argument for `__tls_get_addr` that names the target + A - P.
    GeneralSlot,
    /// The argument for `__tls_get_addr` that names this module + A - P.
    ModuleSlot,
    /// The target's TLS descriptor + A - P.
    DescriptorSlot,
    /// The instruction is replaced by a more direct one.
    Rewrite(Rewrite),
}

impl Action {
    /// Whether it removes a call to `__tls_get_addr`, whose relocation comes next.
    pub(crate) fn swallows_call(self) -> bool {
        matches!(self, Action::Rewrite(rewrite) if rewrite.swallows_call())
    }
}

bitflags::bitflags! {
    /// What the linker must make for a symbol.
    #[derive(Clone, Copy, Default)]
    pub(crate) struct Needs: u16 {
        const GOT = 1;
        const PLT = 1 << 1;
        /// Its PLT entry is its address.
        const CANONICAL = 1 << 2;
        const COPY = 1 << 3;
        const THREAD_OFFSET = 1 << 4;
        const GENERAL = 1 << 5;
        const MODULE = 1 << 6;
        const DESCRIPTOR = 1 << 7;
        const DYNAMIC_SYMBOL = 1 << 8;
        const GOT_BASE = 1 << 9;
    }
}

/// What is the same for a run of relocations.
pub(crate) struct Surroundings<'s> {
    pub(crate) code: &'s [u8],
    pub(crate) shape: Shape,
    pub(crate) is_writable: bool,
    pub(crate) may_relax: bool,
}

type Decision = Result<(Action, Needs), Problem>;

fn plain(action: Action) -> Decision {
    Ok((action, Needs::empty()))
}

#[inline]
pub(crate) fn decide(
    relocation: &Relocation,
    offset: usize,
    target: Traits,
    around: &Surroundings,
) -> Decision {
    let kind = relocation.kind;
    if offset > around.code.len() || Field::of(kind).size() > around.code.len() - offset {
        return Err(Problem::OutsideSection);
    }
    let is_preemptible = target.contains(Traits::PREEMPTIBLE);
    let (action, needs) = match kind {
        elf::R_X86_64_NONE => return plain(Action::Skip),
        elf::R_X86_64_SIZE32 | elf::R_X86_64_SIZE64 => return plain(Action::Size),
        elf::R_X86_64_PLT32 if is_preemptible => (Action::PltRelative, Needs::PLT),
        elf::R_X86_64_PLT32
        | elf::R_X86_64_PC8
        | elf::R_X86_64_PC16
        | elf::R_X86_64_PC32
        | elf::R_X86_64_PC64 => (Action::Relative, by_distance(target, around.shape)?),
        elf::R_X86_64_64 => pointer(target, around)?,
        elf::R_X86_64_8 | elf::R_X86_64_16 | elf::R_X86_64_32 | elf::R_X86_64_32S => {
            (Action::Absolute, by_address(target, around.shape)?)
        }
        elf::R_X86_64_GOTPCREL | elf::R_X86_64_GOTPCRELX | elf::R_X86_64_REX_GOTPCRELX => {
            let is_near =
                around.may_relax && !target.intersects(Traits::PREEMPTIBLE | Traits::ABSOLUTE | Traits::FAR);
            match is_near.then(|| Rewrite::of_got_load(relocation, offset, around.code)).flatten() {
                Some(rewrite) => (Action::Rewrite(rewrite), Needs::empty()),
                None => (Action::GotRelative, Needs::GOT),
            }
        }
        elf::R_X86_64_GOTPCREL64 => (Action::GotRelative, Needs::GOT),
        elf::R_X86_64_GOT32 | elf::R_X86_64_GOT64 | elf::R_X86_64_GOTPLT64 => {
            (Action::GotFromGot, Needs::GOT | Needs::GOT_BASE)
        }
        elf::R_X86_64_GOTPC32 | elf::R_X86_64_GOTPC64 => (Action::GotBaseRelative, Needs::GOT_BASE),
        elf::R_X86_64_PLTOFF64 if is_preemptible => (Action::PltFromGot, Needs::PLT | Needs::GOT_BASE),
        elf::R_X86_64_PLTOFF64 | elf::R_X86_64_GOTOFF64 => {
            (Action::FromGot, by_distance(target, around.shape)? | Needs::GOT_BASE)
        }
        _ => return thread_local(kind, offset, target, around),
    };
    if target.contains(Traits::TLS) {
        return Err(Problem::TlsMismatch);
    }
    Ok((action, if target.contains(Traits::IFUNC) { needs | Needs::PLT | Needs::CANONICAL } else { needs }))
}

/// What it takes for a program to hold something that the loader would otherwise place.
fn adopt(target: Traits, shape: Shape) -> Result<Needs, Problem> {
    if shape.is_shared() {
        Err(Problem::NotPositionIndependent)
    } else if !target.contains(Traits::IMPORTED) {
        if shape.is_movable() { Err(Problem::NotPositionIndependent) } else { Ok(Needs::empty()) }
    } else if target.contains(Traits::FUNCTION) {
        Ok(Needs::PLT | Needs::CANONICAL)
    } else if target.contains(Traits::UNCOPYABLE) {
        Err(Problem::CannotCopy)
    } else {
        Ok(Needs::COPY)
    }
}

/// What it takes for the distance to the target to be known now.
#[inline]
fn by_distance(target: Traits, shape: Shape) -> Result<Needs, Problem> {
    if target.contains(Traits::PREEMPTIBLE) {
        adopt(target, shape)
    } else if shape.is_movable() && target.contains(Traits::ABSOLUTE) && !target.contains(Traits::UNDEFINED) {
        // A weak reference that stays undefined is let through: code tests for it by way of the GOT.
        Err(Problem::FixedTarget)
    } else {
        Ok(Needs::empty())
    }
}

/// What it takes for the target's address to be known now.
fn by_address(target: Traits, shape: Shape) -> Result<Needs, Problem> {
    match (target.contains(Traits::PREEMPTIBLE), shape.is_movable()) {
        (true, false) => adopt(target, shape),
        (false, false) => Ok(Needs::empty()),
        (false, true) if target.contains(Traits::ABSOLUTE) => Ok(Needs::empty()),
        (_, true) => Err(Problem::NotPositionIndependent),
    }
}

/// A whole pointer is the one thing that the loader can patch.
fn pointer(target: Traits, around: &Surroundings) -> Decision {
    if target.contains(Traits::PREEMPTIBLE) && (around.is_writable || around.shape.is_movable()) {
        Ok((Action::Imported, Needs::DYNAMIC_SYMBOL))
    } else if around.shape.is_movable() && !target.contains(Traits::ABSOLUTE) {
        plain(Action::Rebased)
    } else {
        Ok((Action::Absolute, by_address(target, around.shape)?))
    }
}

/// Thread-local variables.
///
/// In general, code asks `__tls_get_addr`, or a descriptor, for a variable's address. But a program and the
/// libraries that it starts with have their variables at fixed offsets from the thread pointer. So in a
/// program, the call becomes a load of that offset from the GOT ("initial exec"), or, for the program's
/// own variables, the offset itself ("local exec").
fn thread_local(kind: u32, offset: usize, target: Traits, around: &Surroundings) -> Decision {
    let (code, is_program) = (around.code, !around.shape.is_shared());
    let is_own = is_program && !target.contains(Traits::PREEMPTIBLE);
    let relaxed_needs = if is_own { Needs::empty() } else { Needs::THREAD_OFFSET };
    let rewritten =
        |rewrite: Option<Rewrite>, needs| rewrite.map(|rewrite| (Action::Rewrite(rewrite), needs));
    let decision = match kind {
        elf::R_X86_64_TLSGD => is_program
            .then(|| rewritten(Rewrite::of_general_call(offset, code, is_own), relaxed_needs))
            .flatten()
            .or(Some((Action::GeneralSlot, Needs::GENERAL))),
        elf::R_X86_64_TLSLD if is_program => rewritten(Rewrite::of_module_call(offset, code), Needs::empty()),
        elf::R_X86_64_TLSLD => Some((Action::ModuleSlot, Needs::MODULE)),
        elf::R_X86_64_GOTTPOFF => is_own
            .then(|| rewritten(Rewrite::of_offset_load(offset, code), Needs::empty()))
            .flatten()
            .or(Some((Action::ThreadOffsetSlot, Needs::THREAD_OFFSET))),
        elf::R_X86_64_GOTPC32_TLSDESC if is_program => {
            rewritten(Rewrite::of_descriptor_load(offset, code, is_own), relaxed_needs)
        }
        elf::R_X86_64_GOTPC32_TLSDESC => Some((Action::DescriptorSlot, Needs::DESCRIPTOR)),
        elf::R_X86_64_TLSDESC_CALL if is_program => {
            rewritten(Rewrite::of_descriptor_call(offset, code), Needs::empty())
        }
        elf::R_X86_64_TLSDESC_CALL => Some((Action::Skip, Needs::empty())),
        // In a program, the code that found the module's block now finds the thread pointer.
        elf::R_X86_64_DTPOFF32 | elf::R_X86_64_DTPOFF64 => {
            Some((if is_program { Action::ThreadOffset } else { Action::ModuleOffset }, Needs::empty()))
        }
        elf::R_X86_64_TPOFF32 | elf::R_X86_64_TPOFF64
            if is_own || is_program && target.contains(Traits::UNDEFINED) =>
        {
            Some((Action::ThreadOffset, Needs::empty()))
        }
        elf::R_X86_64_TPOFF32 | elf::R_X86_64_TPOFF64 => return Err(Problem::NotPositionIndependent),
        _ => return Err(Problem::UnknownKind),
    };
    if !target.intersects(Traits::TLS | Traits::UNDEFINED) && kind != elf::R_X86_64_TLSLD {
        return Err(Problem::TlsMismatch);
    }
    decision.ok_or(Problem::UnknownTlsSequence)
}
