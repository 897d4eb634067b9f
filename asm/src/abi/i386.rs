//! The System V psABI for i386, whose relocations keep their addends in the fields that they fill.

use object::elf::*;
use s1_targets::engine::x86::I386_RELOCATIONS;

use super::{Abi, Conventions, GOT_SYMBOL, IntegerReference};
use crate::evaluate::Evaluated;
use crate::unit::{Modifier, ModifierKind};

const DWARF_ESP: u8 = 4;
const DWARF_RETURN_ADDRESS: u8 = 8;

const MODIFIERS: [(ModifierKind, u32); 14] = [
    (ModifierKind::Plt, R_386_PLT32),
    (ModifierKind::Size, R_386_SIZE32),
    (ModifierKind::Got, R_386_GOT32),
    (ModifierKind::GotOff, R_386_GOTOFF),
    (ModifierKind::TlsGd, R_386_TLS_GD),
    (ModifierKind::TlsLdm, R_386_TLS_LDM),
    (ModifierKind::DtpOff, R_386_TLS_LDO_32),
    (ModifierKind::GotTpOff, R_386_TLS_IE_32),
    (ModifierKind::GotNtpOff, R_386_TLS_GOTIE),
    (ModifierKind::IndNtpOff, R_386_TLS_IE),
    (ModifierKind::TpOff, R_386_TLS_LE_32),
    (ModifierKind::NtpOff, R_386_TLS_LE),
    (ModifierKind::TlsDesc, R_386_TLS_GOTDESC),
    (ModifierKind::TlsCall, R_386_TLS_DESC_CALL),
];

pub(super) struct I386 {
    /// Whether loads from the GOT get the relocation that lets a linker relax them.
    pub(super) relaxes_got: bool,
}

fn describe(&(kind, _): &(ModifierKind, u32)) -> Modifier {
    let sizes = if kind == ModifierKind::TlsCall { 0 } else { 4 };
    Modifier { kind, sizes, is_pc_relative: kind == ModifierKind::Plt }
}

impl Abi for I386 {
    fn conventions(&self) -> Conventions {
        Conventions {
            has_integer_data: true,
            relocation_types: Some(&I386_RELOCATIONS),
            has_implicit_addends: true,
            has_commons: true,
            large_common_index: None,
            unwinding: Some(super::pushed_return(DWARF_ESP, DWARF_RETURN_ADDRESS, 4)),
        }
    }

    fn modifier(&self, name: &[u8]) -> Option<Modifier> {
        MODIFIERS.iter().find(|(kind, _)| kind.name().as_bytes().eq_ignore_ascii_case(name)).map(describe)
    }

    fn modifier_of_type(&self, relocation_type: u32) -> Option<Modifier> {
        let wanted = if relocation_type == R_386_GOT32X { R_386_GOT32 } else { relocation_type };
        MODIFIERS.iter().find(|&&(_, known)| known == wanted).map(describe)
    }

    fn counts_from_field(&self, relocation_type: u32) -> bool {
        matches!(relocation_type, R_386_PC8 | R_386_PC16 | R_386_PC32)
    }

    fn integer_relocation(&self, reference: &IntegerReference) -> Evaluated<u32> {
        let IntegerReference { field, symbol, is_pc_relative, .. } = *reference;
        if let Some(modifier) = field.modifier {
            return self.modified_relocation(modifier, reference);
        }
        Ok(match (field.bytes, is_pc_relative) {
            (4, _) if symbol == Some(GOT_SYMBOL) => R_386_GOTPC,
            (1, false) => R_386_8,
            (2, false) => R_386_16,
            (4, false) => R_386_32,
            (1, true) => R_386_PC8,
            (2, true) => R_386_PC16,
            (4, true) => R_386_PC32,
            _ => return Err("a 32-bit object has no relocation for a field of 64 bits".into()),
        })
    }
}

impl I386 {
    fn modified_relocation(&self, modifier: Modifier, reference: &IntegerReference) -> Evaluated<u32> {
        let IntegerReference { field, symbol, is_pc_relative, .. } = *reference;
        let fits = field.bytes == modifier.sizes && (modifier.is_pc_relative || !is_pc_relative);
        match (modifier.kind, MODIFIERS.iter().find(|(kind, _)| *kind == modifier.kind)) {
            (ModifierKind::Got, _) if fits && field.usage.is_relaxable() && self.relaxes_got => {
                Ok(R_386_GOT32X)
            }
            (ModifierKind::Plt, _) if fits && symbol.is_none() && is_pc_relative => Ok(R_386_PC32),
            (ModifierKind::Plt, _) if symbol.is_none() => {
                Err("a local symbol has no entry in the PLT".into())
            }
            (_, Some(&(_, relocation_type))) if fits => Ok(relocation_type),
            _ => Err(super::misfit(modifier, field)),
        }
    }
}
