//! The x86-64 System V psABI.

mod relax;

use s1_targets::engine::x86::X86_64_RELOCATIONS;

use super::reference::{by_address, by_distance, can_bypass_got, finish_ordinary, pointer};
use super::tls::{self, TlsAccess};
use super::x86::plt::X86Plt;
use super::x86::{self, nops, opcodes, properties};
use super::{
    Abi, Action, Base, Context, Decision, DynamicTypes, Field, Formula, Needs, Relaxation, RelocationError,
    Rewrite, Slot, StandardAbi, SymbolTraits, System,
};
use crate::elf::{self, Encoding, Relocation};

pub(super) struct X86_64;

/// The outer fields of a ModRM byte for an operand that counts from the next instruction.
const RIP_RELATIVE: u8 = 0x05;

static SYSTEM: System = System {
    name: "x86-64",
    emulation: "elf_x86_64",
    format_name: "elf64-x86-64",
    encoding: Encoding::LITTLE_64,
    machine: elf::EM_X86_64,
    has_addends: true,
    page_size: 0x1000,
    executable_base: 0x40_0000,
    large_section_flag: elf::SHF_X86_64_LARGE,
    interpreter: "/lib64/ld-linux-x86-64.so.2",
    library_folders: &[
        "usr/local/lib/x86_64-linux-gnu",
        "lib/x86_64-linux-gnu",
        "usr/lib/x86_64-linux-gnu",
        "usr/local/lib64",
        "lib64",
        "usr/lib64",
        "usr/local/lib",
        "lib",
        "usr/lib",
    ],
    compiler_folders: &[("x86_64", "")],
    dynamic_types: DynamicTypes {
        relative: elf::R_X86_64_RELATIVE,
        irelative: elf::R_X86_64_IRELATIVE,
        glob_dat: elf::R_X86_64_GLOB_DAT,
        jump_slot: elf::R_X86_64_JUMP_SLOT,
        copy: elf::R_X86_64_COPY,
        tp_offset: elf::R_X86_64_TPOFF64,
        dtp_module: elf::R_X86_64_DTPMOD64,
        dtp_offset: elf::R_X86_64_DTPOFF64,
        tls_descriptor: elf::R_X86_64_TLSDESC,
    },
    plt: &X86Plt {
        encoding: Encoding::LITTLE_64,
        endbr: [0xf3, 0x0f, 0x1e, 0xfa],
        index_scale: 1,
        stack_register: gimli::X86_64::RSP.0 as u8,
        return_register: gimli::X86_64::RA.0 as u8,
        operand: |_, word, end| (RIP_RELATIVE, word.wrapping_sub(end)),
    },
    thread_pointer: x86::thread_pointer,
    fill_with_nops: nops::fill,
    combine_properties: properties::combine,
    missing_protections: properties::missing_protections,
};

impl StandardAbi for X86_64 {
    fn system(&self) -> &'static System {
        &SYSTEM
    }
}

#[inline]
fn field_of(kind: u32) -> Result<Field, RelocationError> {
    X86_64_RELOCATIONS.get(kind).map(Field::from).ok_or(RelocationError::UnknownType)
}

impl Abi for X86_64 {
    fn type_name(&self, kind: u32) -> Option<&'static str> {
        X86_64_RELOCATIONS.get(kind).map(|known| known.name)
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
        let slot = |slot, base| Action::Static(Formula::slot(slot, base));
        let decision = match kind {
            elf::R_X86_64_NONE => return Ok((Action::None, Needs::empty())),
            elf::R_X86_64_SIZE32 | elf::R_X86_64_SIZE64 => {
                return Ok((Action::Static(Formula::SIZE), Needs::empty()));
            }
            elf::R_X86_64_PLT32 if is_preemptible => (slot(Slot::Plt, Base::Place), Needs::PLT),
            // Older assemblers mark a branch as they do any other distance.
            elf::R_X86_64_PC32
                if target.contains(SymbolTraits::PROTECTED | SymbolTraits::FUNCTION)
                    && opcodes::is_branch(offset, code) =>
            {
                (slot(Slot::Plt, Base::Place), Needs::PLT)
            }
            elf::R_X86_64_PLT32
            | elf::R_X86_64_PC8
            | elf::R_X86_64_PC16
            | elf::R_X86_64_PC32
            | elf::R_X86_64_PC64 => by_distance(Formula::PC_RELATIVE, target, config)?,
            elf::R_X86_64_64 => pointer(target, context)?,
            elf::R_X86_64_8 | elf::R_X86_64_16 | elf::R_X86_64_32 | elf::R_X86_64_32S => {
                by_address(target, config)?
            }
            elf::R_X86_64_GOTPCREL | elf::R_X86_64_GOTPCRELX | elf::R_X86_64_REX_GOTPCRELX
                if can_bypass_got(target, context) && relax::got_load(relocation, offset, code).is_some() =>
            {
                (Action::Relax(Relaxation::GotToDirect), Needs::empty())
            }
            elf::R_X86_64_GOTPCREL
            | elf::R_X86_64_GOTPCRELX
            | elf::R_X86_64_REX_GOTPCRELX
            | elf::R_X86_64_GOTPCREL64 => (slot(Slot::Got, Base::Place), Needs::GOT),
            elf::R_X86_64_GOT32 | elf::R_X86_64_GOT64 | elf::R_X86_64_GOTPLT64 => {
                (slot(Slot::Got, Base::Got), Needs::GOT | Needs::GOT_BASE)
            }
            elf::R_X86_64_GOTPC32 | elf::R_X86_64_GOTPC64 => {
                (Action::Static(Formula::GOT_PC), Needs::GOT_BASE)
            }
            elf::R_X86_64_PLTOFF64 if is_preemptible => {
                (slot(Slot::Plt, Base::Got), Needs::PLT | Needs::GOT_BASE)
            }
            elf::R_X86_64_PLTOFF64 | elf::R_X86_64_GOTOFF64 => {
                let (action, needs) = by_distance(Formula::GOT_OFFSET, target, config)?;
                (action, needs | Needs::GOT_BASE)
            }
            _ => {
                let access = tls_access(kind).ok_or(RelocationError::UnknownType)?;
                let can_relax = |relaxation| self.relax(relaxation, relocation, offset, code).is_some();
                return tls::decide(access, Base::Place, target, config, can_relax);
            }
        };
        finish_ordinary(decision, target)
    }

    fn unallocated_formula(&self, kind: u32) -> Result<Option<Formula>, RelocationError> {
        Ok(Some(match kind {
            elf::R_X86_64_32 | elf::R_X86_64_64 | elf::R_X86_64_32S | elf::R_X86_64_16 | elf::R_X86_64_8 => {
                Formula::ABSOLUTE
            }
            elf::R_X86_64_NONE => return Ok(None),
            elf::R_X86_64_DTPOFF32 | elf::R_X86_64_DTPOFF64 => Formula::DTP_OFFSET,
            elf::R_X86_64_GOTOFF64 => Formula::GOT_OFFSET,
            elf::R_X86_64_PC32 | elf::R_X86_64_PC64 | elf::R_X86_64_PLT32 => Formula::PC_RELATIVE,
            elf::R_X86_64_SIZE32 | elf::R_X86_64_SIZE64 => Formula::SIZE,
            _ => return Err(RelocationError::UnknownType),
        }))
    }

    fn store(&self, kind: u32, value: u64, _: u64, out: &mut [u8]) -> Result<(), RelocationError> {
        field_of(kind)?.write(value, out)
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

fn tls_access(kind: u32) -> Option<TlsAccess> {
    Some(match kind {
        elf::R_X86_64_TLSGD => TlsAccess::GeneralDynamic,
        elf::R_X86_64_TLSLD => TlsAccess::LocalDynamic,
        elf::R_X86_64_DTPOFF32 | elf::R_X86_64_DTPOFF64 => TlsAccess::BlockOffset,
        elf::R_X86_64_GOTTPOFF => TlsAccess::InitialExec,
        elf::R_X86_64_TPOFF32 | elf::R_X86_64_TPOFF64 => TlsAccess::LocalExec,
        elf::R_X86_64_GOTPC32_TLSDESC => TlsAccess::Descriptor,
        elf::R_X86_64_TLSDESC_CALL => TlsAccess::DescriptorCall,
        _ => return None,
    })
}
