//! The instruction sequences that the ABI lets the linker replace, and what it replaces them with.
//!
//! Each recogniser checks the bytes around a relocation, so carrying out its answer stays in bounds.

use s1_targets::engine::x86::NOPS;

use crate::elf::{self, Relocation};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rewrite {
    /// `mov x@GOTPCREL(%rip), %reg` to `lea x(%rip), %reg`.
    LoadToLea,
    /// `call *x@GOTPCREL(%rip)` to `addr32 call x`.
    DirectCall,
    /// `jmp *x@GOTPCREL(%rip)` to `nop; jmp x`.
    DirectJump,
    /// `mov x@gottpoff(%rip), %reg` or `lea x@tlsdesc(%rip), %reg` to `mov $x@tpoff, %reg`.
    LoadToImmediate,
    /// `add x@gottpoff(%rip), %reg` to `add $x@tpoff, %reg`.
    AddToImmediate,
    /// `lea x@tlsdesc(%rip), %reg` to `mov x@gottpoff(%rip), %reg`.
    DescriptorToLoad,
    /// `call *x@tlscall(%rax)` to nothing.
    DropDescriptorCall,
    /// A call of `__tls_get_addr` for a variable, to `mov %fs:0, %rax; lea x@tpoff(%rax), %rax`.
    GeneralToLocal,
    LargeGeneralToLocal,
    /// The same, to `mov %fs:0, %rax; add x@gottpoff(%rip), %rax`.
    GeneralToInitial,
    LargeGeneralToInitial,
    /// A call of `__tls_get_addr` for this module, to `mov %fs:0, %rax`.
    ModuleToLocal,
    IndirectModuleToLocal,
    LargeModuleToLocal,
}

/// What the four-byte field of the new instruction holds.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    /// The distance from the end of the field to the target.
    Distance,
    ThreadOffset,
    /// The distance from the end of the field to the word of the GOT that holds the thread offset.
    ThreadOffsetSlot,
}

const LEA_RDI: &[u8] = &[0x48, 0x8d, 0x3d];
const LOAD_THREAD_POINTER: &[u8] = &[0x64, 0x48, 0x8b, 0x04, 0x25, 0, 0, 0, 0];
const LEA_RAX: &[u8] = &[0x48, 0x8d, 0x80, 0, 0, 0, 0];
const ADD_RAX: &[u8] = &[0x48, 0x03, 0x05, 0, 0, 0, 0];

fn is_rip_relative(modrm: u8) -> bool {
    modrm & 0xc7 == 0x05
}

/// The opcode of a 64-bit instruction with a RIP-relative operand whose field is at `offset`.
fn wide_opcode(offset: usize, code: &[u8]) -> Option<u8> {
    match code[..offset] {
        [.., 0x48 | 0x4c, opcode, modrm] if is_rip_relative(modrm) => Some(opcode),
        _ => None,
    }
}

/// Whether the large code model's `movabs $f@PLTOFF, %rax; add %reg, %rax; call *%rax` starts `code`.
fn is_large_call(code: &[u8]) -> bool {
    matches!(code, [0x48, 0xb8, _, _, _, _, _, _, _, _, 0x48 | 0x4c, 0x01, _, 0xff, 0xd0, ..])
}

impl Rewrite {
    pub(super) fn of_got_load(relocation: &Relocation, offset: usize, code: &[u8]) -> Option<Rewrite> {
        match code[..offset] {
            // Any other addend reads only a part of the word.
            _ if relocation.addend != -4 => None,
            [.., 0x8b, modrm] if is_rip_relative(modrm) => Some(Rewrite::LoadToLea),
            [.., 0xff, 0x15] if relocation.kind == elf::R_X86_64_GOTPCRELX => Some(Rewrite::DirectCall),
            [.., 0xff, 0x25] if relocation.kind == elf::R_X86_64_GOTPCRELX => Some(Rewrite::DirectJump),
            _ => None,
        }
    }

    pub(super) fn of_offset_load(offset: usize, code: &[u8]) -> Option<Rewrite> {
        match wide_opcode(offset, code)? {
            0x8b => Some(Rewrite::LoadToImmediate),
            0x03 => Some(Rewrite::AddToImmediate),
            _ => None,
        }
    }

    pub(super) fn of_descriptor_load(offset: usize, code: &[u8], is_own: bool) -> Option<Rewrite> {
        let rewrite = if is_own { Rewrite::LoadToImmediate } else { Rewrite::DescriptorToLoad };
        (wide_opcode(offset, code)? == 0x8d).then_some(rewrite)
    }

    pub(super) fn of_descriptor_call(offset: usize, code: &[u8]) -> Option<Rewrite> {
        code[offset..].starts_with(&[0xff, 0x10]).then_some(Rewrite::DropDescriptorCall)
    }

    pub(super) fn of_general_call(offset: usize, code: &[u8], is_own: bool) -> Option<Rewrite> {
        let (before, after) = (code[..offset].strip_suffix(LEA_RDI)?, &code[offset + 4..]);
        let is_padded_call = matches!(
            after,
            [0x66, 0x66, 0x48, 0xe8, _, _, _, _, ..] | [0x66, 0x48, 0xff, 0x15, _, _, _, _, ..]
        );
        if is_padded_call && before.ends_with(&[0x66]) {
            return Some(if is_own { Rewrite::GeneralToLocal } else { Rewrite::GeneralToInitial });
        }
        is_large_call(after).then_some(if is_own {
            Rewrite::LargeGeneralToLocal
        } else {
            Rewrite::LargeGeneralToInitial
        })
    }

    pub(super) fn of_module_call(offset: usize, code: &[u8]) -> Option<Rewrite> {
        match &code[offset + 4..] {
            _ if !code[..offset].ends_with(LEA_RDI) => None,
            [0xe8, _, _, _, _, ..] => Some(Rewrite::ModuleToLocal),
            [0xff, 0x15, _, _, _, _, ..] => Some(Rewrite::IndirectModuleToLocal),
            after => is_large_call(after).then_some(Rewrite::LargeModuleToLocal),
        }
    }

    pub(super) fn swallows_call(self) -> bool {
        use Rewrite::*;
        matches!(self, GeneralToLocal | LargeGeneralToLocal | GeneralToInitial | LargeGeneralToInitial)
            || matches!(self, ModuleToLocal | IndirectModuleToLocal | LargeModuleToLocal)
    }

    /// How far past the old field the new code's field is, and what goes there, if it has one.
    pub(super) fn field(self) -> Option<(usize, Operand)> {
        use Rewrite::*;
        Some(match self {
            LoadToLea | DirectCall | DirectJump => (0, Operand::Distance),
            LoadToImmediate | AddToImmediate => (0, Operand::ThreadOffset),
            DescriptorToLoad => (0, Operand::ThreadOffsetSlot),
            GeneralToLocal => (8, Operand::ThreadOffset),
            GeneralToInitial => (8, Operand::ThreadOffsetSlot),
            LargeGeneralToLocal => (9, Operand::ThreadOffset),
            LargeGeneralToInitial => (9, Operand::ThreadOffsetSlot),
            DropDescriptorCall | ModuleToLocal | IndirectModuleToLocal | LargeModuleToLocal => return None,
        })
    }

    /// The relocation that the new code would have had in an object.
    pub(crate) fn relocation(self, old: &Relocation) -> Option<Relocation> {
        let (forward, operand) = self.field()?;
        let (kind, addend) = match operand {
            Operand::Distance => (elf::R_X86_64_PC32, old.addend),
            Operand::ThreadOffset => (elf::R_X86_64_TPOFF32, old.addend.wrapping_add(4)),
            Operand::ThreadOffsetSlot => (elf::R_X86_64_GOTTPOFF, old.addend),
        };
        Some(Relocation { offset: old.offset + forward as u64, kind, addend, ..*old })
    }

    /// Replaces the code around `offset`.
    pub(super) fn carry_out(self, offset: usize, code: &mut [u8]) {
        // With an immediate operand, the register moves to the other field of ModRM, and its high bit in REX.
        let to_immediate = |opcode, code: &[u8]| {
            [0x48 | code[offset - 3] >> 2 & 1, opcode, 0xc0 | code[offset - 1] >> 3 & 7]
        };
        let (back, parts): (usize, &[&[u8]]) = match self {
            Rewrite::LoadToLea => (2, &[&[0x8d]]),
            Rewrite::DirectCall => (2, &[&[0x67, 0xe8]]),
            Rewrite::DirectJump => (2, &[&[0x90, 0xe9]]),
            Rewrite::LoadToImmediate => (3, &[&to_immediate(0xc7, code)]),
            Rewrite::AddToImmediate => (3, &[&to_immediate(0x81, code)]),
            Rewrite::DescriptorToLoad => (2, &[&[0x8b]]),
            Rewrite::DropDescriptorCall => (0, &[NOPS[2]]),
            Rewrite::GeneralToLocal => (4, &[LOAD_THREAD_POINTER, LEA_RAX]),
            Rewrite::GeneralToInitial => (4, &[LOAD_THREAD_POINTER, ADD_RAX]),
            Rewrite::LargeGeneralToLocal => (3, &[LOAD_THREAD_POINTER, LEA_RAX, NOPS[6]]),
            Rewrite::LargeGeneralToInitial => (3, &[LOAD_THREAD_POINTER, ADD_RAX, NOPS[6]]),
            Rewrite::ModuleToLocal => (3, &[LOAD_THREAD_POINTER, NOPS[3]]),
            Rewrite::IndirectModuleToLocal => (3, &[LOAD_THREAD_POINTER, NOPS[4]]),
            Rewrite::LargeModuleToLocal => (3, &[LOAD_THREAD_POINTER, NOPS[3], NOPS[10]]),
        };
        let new = parts.iter().copied().flatten();
        code[offset - back..].iter_mut().zip(new).for_each(|(old, new)| *old = *new);
    }
}
