//! The System V psABI for x86-64. Where it allows several relocations, this chooses as GNU as does.

use object::elf::*;
use s1_targets::engine::x86::X86_64_RELOCATIONS;

use super::{Abi, Conventions, GOT_SYMBOL, IntegerReference};
use crate::evaluate::Evaluated;
use crate::unit::{Modifier, ModifierKind, Range, Usage};

const SHN_X86_64_LCOMMON: u16 = 0xff02;
const DWARF_RSP: u8 = 7;
const DWARF_RETURN_ADDRESS: u8 = 16;

/// Each modifier, with its relocation in a field of 4 bytes and in one of 8.
const MODIFIERS: [(ModifierKind, u32, u32); 14] = [
    (ModifierKind::Plt, R_X86_64_PLT32, R_X86_64_NONE),
    (ModifierKind::Size, R_X86_64_SIZE32, R_X86_64_SIZE64),
    (ModifierKind::GotPcRel, R_X86_64_GOTPCREL, R_X86_64_GOTPCREL64),
    (ModifierKind::Got, R_X86_64_GOT32, R_X86_64_GOT64),
    (ModifierKind::GotOff, R_X86_64_NONE, R_X86_64_GOTOFF64),
    (ModifierKind::GotPlt, R_X86_64_NONE, R_X86_64_GOTPLT64),
    (ModifierKind::PltOff, R_X86_64_NONE, R_X86_64_PLTOFF64),
    (ModifierKind::TlsGd, R_X86_64_TLSGD, R_X86_64_NONE),
    (ModifierKind::TlsLd, R_X86_64_TLSLD, R_X86_64_NONE),
    (ModifierKind::GotTpOff, R_X86_64_GOTTPOFF, R_X86_64_NONE),
    (ModifierKind::TlsDesc, R_X86_64_GOTPC32_TLSDESC, R_X86_64_NONE),
    (ModifierKind::TlsCall, R_X86_64_NONE, R_X86_64_NONE),
    (ModifierKind::TpOff, R_X86_64_TPOFF32, R_X86_64_TPOFF64),
    (ModifierKind::DtpOff, R_X86_64_DTPOFF32, R_X86_64_DTPOFF64),
];

pub(super) struct X86_64 {
    /// Whether loads from the GOT get the relocations that let a linker relax them.
    pub(super) relaxes_got: bool,
}

fn describe(&(kind, narrow, wide): &(ModifierKind, u32, u32)) -> Modifier {
    use ModifierKind::*;
    let size_if_exists = |relocation: u32, size: u8| if relocation == R_X86_64_NONE { 0 } else { size };
    let is_pc_relative = matches!(kind, Plt | GotPcRel | TlsGd | TlsLd | GotTpOff | TlsDesc);
    Modifier { kind, sizes: size_if_exists(narrow, 4) | size_if_exists(wide, 8), is_pc_relative }
}

impl Abi for X86_64 {
    fn conventions(&self) -> Conventions {
        Conventions {
            has_integer_data: true,
            relocation_types: Some(&X86_64_RELOCATIONS),
            has_implicit_addends: false,
            has_commons: true,
            large_common_index: Some(SHN_X86_64_LCOMMON),
            unwinding: Some(super::pushed_return(DWARF_RSP, DWARF_RETURN_ADDRESS, 8)),
        }
    }

    fn modifier(&self, name: &[u8]) -> Option<Modifier> {
        MODIFIERS.iter().find(|(kind, ..)| kind.name().as_bytes().eq_ignore_ascii_case(name)).map(describe)
    }

    fn modifier_of_type(&self, relocation_type: u32) -> Option<Modifier> {
        let wanted = match relocation_type {
            R_X86_64_NONE => return None,
            R_X86_64_GOTPCRELX | R_X86_64_REX_GOTPCRELX => R_X86_64_GOTPCREL,
            other => other,
        };
        MODIFIERS.iter().find(|&&(_, narrow, wide)| narrow == wanted || wide == wanted).map(describe)
    }

    fn counts_from_field(&self, relocation_type: u32) -> bool {
        matches!(relocation_type, R_X86_64_PC8 | R_X86_64_PC16 | R_X86_64_PC32 | R_X86_64_PC64)
    }

    fn integer_relocation(&self, reference: &IntegerReference) -> Evaluated<u32> {
        let IntegerReference { field, symbol, is_pc_relative, has_addend } = *reference;
        if let Some(modifier) = field.modifier {
            return self.modified_relocation(modifier, reference);
        }
        if symbol == Some(GOT_SYMBOL) && field.bytes >= 4 {
            if !is_pc_relative && field.usage.is_displacement() {
                return Err("the address of the GOT has to count from a place".into());
            }
            return Ok(if field.bytes == 4 { R_X86_64_GOTPC32 } else { R_X86_64_GOTPC64 });
        }
        Ok(match (field.bytes, is_pc_relative) {
            (4, _) if field.usage == Usage::Branch && symbol.is_some() && !has_addend => R_X86_64_PLT32,
            (4, false) if field.range == Range::Signed => R_X86_64_32S,
            (1, false) => R_X86_64_8,
            (2, false) => R_X86_64_16,
            (4, false) => R_X86_64_32,
            (_, false) => R_X86_64_64,
            (1, true) => R_X86_64_PC8,
            (2, true) => R_X86_64_PC16,
            (4, true) => R_X86_64_PC32,
            (_, true) => R_X86_64_PC64,
        })
    }
}

impl X86_64 {
    fn modified_relocation(&self, modifier: Modifier, reference: &IntegerReference) -> Evaluated<u32> {
        let IntegerReference { field, symbol, is_pc_relative, .. } = *reference;
        let relaxes = self.relaxes_got && is_pc_relative;
        match (modifier.kind, field.usage) {
            (ModifierKind::GotPcRel, Usage::Relaxable) if relaxes => Ok(R_X86_64_GOTPCRELX),
            (ModifierKind::GotPcRel, Usage::RelaxableWithPrefix) if relaxes => Ok(R_X86_64_REX_GOTPCRELX),
            (ModifierKind::Plt, _) if symbol.is_none() && is_pc_relative && field.bytes == 4 => {
                Ok(R_X86_64_PC32)
            }
            (ModifierKind::Plt, _) if symbol.is_none() => {
                Err("a local symbol has no entry in the PLT".into())
            }
            (ModifierKind::TlsCall, _) if field.bytes == 0 => Ok(R_X86_64_TLSDESC_CALL),
            _ => {
                let fits = modifier.fits(field.bytes) && (modifier.is_pc_relative || !is_pc_relative);
                match MODIFIERS.iter().find(|(kind, ..)| *kind == modifier.kind) {
                    Some(&(_, narrow, wide)) if fits => Ok(if field.bytes == 4 { narrow } else { wide }),
                    _ => Err(super::misfit(modifier, field)),
                }
            }
        }
    }
}
