//! The i386 System V psABI.
//!
//! It differs from x86-64's in two ways that matter here. Addends are in the fields that they relocate. And no
//! instruction counts from its own address, so position-independent code keeps the address of the GOT in a
//! register, and must have it in `%ebx` when it calls a PLT entry.

mod relax;

use s1_targets::engine::x86::I386_RELOCATIONS;

use super::reference::{by_address, by_distance, can_bypass_got, finish_ordinary, pointer};
use super::tls::{self, TlsAccess};
use super::x86::plt::X86Plt;
use super::x86::{self, nops, opcodes, properties};
use super::{
    Abi, Action, Base, Context, Decision, DynamicTypes, Field, Formula, Needs, Relaxation, RelocationError,
    Rewrite, Slot, StandardAbi, SymbolTraits, System,
};
use crate::elf::{self, Encoding, Relocation};

pub(super) struct I386;

const ENCODING: Encoding = Encoding { is_64: false, is_big: false };

/// The outer fields of a ModRM byte for an operand that is an address alone, and for one that adds `%ebx`.
const ABSOLUTE: u8 = 0x05;
const FROM_EBX: u8 = 0x83;

static SYSTEM: System = System {
    name: "i386",
    emulation: "elf_i386",
    format_name: "elf32-i386",
    encoding: ENCODING,
    machine: elf::EM_386,
    has_addends: false,
    page_size: 0x1000,
    executable_base: 0x804_8000,
    large_section_flag: 0,
    interpreter: "/lib/ld-linux.so.2",
    library_folders: &[
        "usr/local/lib/i386-linux-gnu",
        "lib/i386-linux-gnu",
        "usr/lib/i386-linux-gnu",
        "usr/local/lib32",
        "lib32",
        "usr/lib32",
        "usr/local/lib",
        "lib",
        "usr/lib",
    ],
    compiler_folders: &[("i686", ""), ("i586", ""), ("i386", ""), ("x86_64", "32")],
    dynamic_types: DynamicTypes {
        relative: elf::R_386_RELATIVE,
        irelative: elf::R_386_IRELATIVE,
        glob_dat: elf::R_386_GLOB_DAT,
        jump_slot: elf::R_386_JMP_SLOT,
        copy: elf::R_386_COPY,
        tp_offset: elf::R_386_TLS_TPOFF,
        dtp_module: elf::R_386_TLS_DTPMOD32,
        dtp_offset: elf::R_386_TLS_DTPOFF32,
        tls_descriptor: elf::R_386_TLS_DESC,
    },
    plt: &X86Plt {
        encoding: ENCODING,
        endbr: [0xf3, 0x0f, 0x1e, 0xfb],
        // The loader takes the offset of the entry's relocation.
        index_scale: <elf::Rel as elf::Record>::SIZE_32 as u32,
        stack_register: gimli::X86::ESP.0 as u8,
        return_register: gimli::X86::RA.0 as u8,
        operand: |layout, word, _| {
            if layout.is_pic { (FROM_EBX, word.wrapping_sub(layout.got_plt)) } else { (ABSOLUTE, word) }
        },
    },
    thread_pointer: x86::thread_pointer,
    fill_with_nops: nops::fill_for_any_processor,
    combine_properties: properties::combine,
    missing_protections: properties::missing_protections,
};

impl StandardAbi for I386 {
    fn system(&self) -> &'static System {
        &SYSTEM
    }
}

#[inline]
fn field_of(kind: u32) -> Result<Field, RelocationError> {
    I386_RELOCATIONS.get(kind).map(Field::from).ok_or(RelocationError::UnknownType)
}

impl Abi for I386 {
    fn type_name(&self, kind: u32) -> Option<&'static str> {
        I386_RELOCATIONS.get(kind).map(|known| known.name)
    }

    fn decide(
        &self,
        relocation: &Relocation,
        offset: usize,
        target: SymbolTraits,
        context: &Context,
    ) -> Decision {
        let (kind, code, config) = (relocation.kind, context.code, context.config);
        if offset > code.len() || usize::from(field_of(kind)?.size) > code.len() - offset {
            return Err(RelocationError::OutsideSection);
        }
        let is_preemptible = target.contains(SymbolTraits::PREEMPTIBLE);
        let through_plt = (Action::Static(Formula::slot(Slot::Plt, Base::Place)), Needs::PLT);
        if config.is_pic() && target.contains(SymbolTraits::IFUNC) {
            // Other modules cannot call this one's PLT, so a function's address is what its resolver returns.
            match kind {
                elf::R_386_32 => return Ok((Action::DynIrelative, Needs::empty())),
                elf::R_386_GOT32 | elf::R_386_GOT32X => return got_entry(offset, context),
                elf::R_386_PLT32 => return Ok(through_plt),
                elf::R_386_PC32 => return Err(RelocationError::NotPositionIndependent),
                _ => {}
            }
        }
        let decision = match kind {
            elf::R_386_NONE => return Ok((Action::None, Needs::empty())),
            elf::R_386_SIZE32 => return Ok((Action::Static(Formula::SIZE), Needs::empty())),
            elf::R_386_32 => pointer(target, context)?,
            elf::R_386_16 | elf::R_386_8 => by_address(target, config)?,
            elf::R_386_PLT32 if is_preemptible => through_plt,
            // Code that is not position-independent has not set `%ebx`, so the loader patches its calls.
            elf::R_386_PC32 if is_preemptible && config.is_pic() => {
                (Action::DynSymbolic, Needs::DYNAMIC_SYMBOL)
            }
            elf::R_386_PC32
                if target.contains(SymbolTraits::IMPORTED) && opcodes::is_branch(offset, code) =>
            {
                through_plt
            }
            elf::R_386_PLT32 | elf::R_386_PC32 | elf::R_386_PC16 | elf::R_386_PC8 => {
                by_distance(Formula::PC_RELATIVE, target, config)?
            }
            elf::R_386_GOTPC => (Action::Static(Formula::GOT_PC), Needs::GOT_BASE),
            elf::R_386_GOTOFF
                if config.is_pic() && is_preemptible && target.contains(SymbolTraits::FUNCTION) =>
            {
                return Err(RelocationError::NotPositionIndependent);
            }
            elf::R_386_GOTOFF => {
                let (action, needs) = by_distance(Formula::GOT_OFFSET, target, config)?;
                (action, needs | Needs::GOT_BASE)
            }
            elf::R_386_GOT32X
                if can_bypass_got(target, context)
                    && !(config.is_pic() && relax::has_no_base(offset, code))
                    && relax::got_load(relocation, offset, code).is_some() =>
            {
                (Action::Relax(Relaxation::GotToDirect), Needs::GOT_BASE)
            }
            elf::R_386_GOT32 | elf::R_386_GOT32X => got_entry(offset, context)?,
            _ => return self.decide_tls(relocation, offset, target, context),
        };
        finish_ordinary(decision, target)
    }

    fn unallocated_formula(&self, kind: u32) -> Result<Option<Formula>, RelocationError> {
        Ok(Some(match kind {
            elf::R_386_32 | elf::R_386_16 | elf::R_386_8 => Formula::ABSOLUTE,
            elf::R_386_NONE => return Ok(None),
            elf::R_386_TLS_LDO_32 => Formula::DTP_OFFSET,
            elf::R_386_GOTOFF => Formula::GOT_OFFSET,
            elf::R_386_GOTPC => Formula::GOT_PC,
            elf::R_386_PC32 | elf::R_386_PLT32 | elf::R_386_PC16 => Formula::PC_RELATIVE,
            elf::R_386_SIZE32 => Formula::SIZE,
            _ => return Err(RelocationError::UnknownType),
        }))
    }

    /// Addresses wrap at 4 GiB, so a field of four bytes holds any of them.
    fn store(&self, kind: u32, value: u64, _: u64, out: &mut [u8]) -> Result<(), RelocationError> {
        let value = if kind == elf::R_386_TLS_LE_32 { value.wrapping_neg() } else { value };
        field_of(kind)?.write(value as i32 as u64, out)
    }

    fn implicit_addend(&self, kind: u32, field: &[u8]) -> i64 {
        let addend = field_of(kind).map_or(0, |known| known.read(field));
        // Its value is negated as a whole.
        if kind == elf::R_386_TLS_LE_32 { -addend } else { addend }
    }

    fn relax(
        &self,
        relaxation: Relaxation,
        relocation: &Relocation,
        offset: usize,
        code: &[u8],
    ) -> Option<Rewrite> {
        relax::rewrite(relaxation, relocation, offset, code)
    }
}

/// A reference to a symbol's entry in the GOT: its offset, or if the instruction adds no register, its address.
fn got_entry(offset: usize, context: &Context) -> Decision {
    let is_address = !context.is_writable && relax::has_no_base(offset, context.code);
    if is_address && context.config.is_pic() {
        return Err(RelocationError::NotPositionIndependent);
    }
    let base = if is_address { Base::Zero } else { Base::Got };
    Ok((Action::Static(Formula::slot(Slot::Got, base)), Needs::GOT | Needs::GOT_BASE))
}

impl I386 {
    fn decide_tls(
        &self,
        relocation: &Relocation,
        offset: usize,
        target: SymbolTraits,
        context: &Context,
    ) -> Decision {
        let (access, base) = match relocation.kind {
            elf::R_386_TLS_GD => (TlsAccess::GeneralDynamic, Base::Got),
            elf::R_386_TLS_LDM => (TlsAccess::LocalDynamic, Base::Got),
            elf::R_386_TLS_LDO_32 => (TlsAccess::BlockOffset, Base::Got),
            elf::R_386_TLS_GOTIE => (TlsAccess::InitialExec, Base::Got),
            elf::R_386_TLS_IE => (TlsAccess::InitialExec, Base::Zero),
            elf::R_386_TLS_LE | elf::R_386_TLS_LE_32 => (TlsAccess::LocalExec, Base::Got),
            elf::R_386_TLS_GOTDESC => (TlsAccess::Descriptor, Base::Got),
            elf::R_386_TLS_DESC_CALL => (TlsAccess::DescriptorCall, Base::Got),
            _ => return Err(RelocationError::UnknownType),
        };
        let can_relax = |relaxation| self.relax(relaxation, relocation, offset, context.code).is_some();
        let (action, needs) = tls::decide(access, base, target, context.config, can_relax)?;
        if base == Base::Zero && context.config.is_pic() && needs.contains(Needs::TLS_IE) {
            return Err(RelocationError::NotPositionIndependent);
        }
        Ok((action, if needs.is_empty() { needs } else { needs | Needs::GOT_BASE }))
    }
}
