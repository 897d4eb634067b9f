//! The modes of the processor, and what each makes of a form.

use super::{Bank, Flag, Form, Role, Scheme};

pub const OPERAND_SIZE_PREFIX: u8 = 0x66;
pub const ADDRESS_SIZE_PREFIX: u8 = 0x67;
const REX_PREFIXES: std::ops::Range<u8> = 0x40..0x50;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub enum Mode {
    Code16,
    /// 16-bit code in which calls, returns and pushes move 32 bits, as gcc expects.
    Code16Gcc,
    Code32,
    #[default]
    Code64,
}

impl Mode {
    pub fn is_64(self) -> bool {
        self == Mode::Code64
    }

    pub fn is_16(self) -> bool {
        matches!(self, Mode::Code16 | Mode::Code16Gcc)
    }

    pub fn bits(self) -> u8 {
        8 * self.address_bytes()
    }

    /// The size of an address without a prefix.
    pub fn address_bytes(self) -> u8 {
        match self {
            Mode::Code16 | Mode::Code16Gcc => 2,
            Mode::Code32 => 4,
            Mode::Code64 => 8,
        }
    }

    /// The size of an address after the prefix `67`.
    pub fn other_address_bytes(self) -> u8 {
        if self == Mode::Code32 { 2 } else { 4 }
    }

    /// The size of an operand without a prefix.
    pub fn operand_bytes(self) -> u8 {
        if self.is_16() { 2 } else { 4 }
    }
}

impl Form {
    /// The form with the prefixes that it needs in `mode`, if it exists there.
    pub(super) fn in_mode(mut self, mode: Mode) -> Option<Form> {
        if !self.exists_in(mode) {
            return None;
        }
        self.has_default_size = self.has_default_size_in(mode);
        if self.has(Flag::Prefix) {
            return Some(self);
        }
        if self.scheme == Scheme::Legacy && self.data_size != 0 && self.data_size != mode.operand_bytes() {
            self.prefixes.push(OPERAND_SIZE_PREFIX);
            self.has_size_prefix = true;
        }
        if self.address_size == mode.other_address_bytes() {
            self.prefixes.push(ADDRESS_SIZE_PREFIX);
        }
        for slot in self.slots.iter_mut().filter(|slot| slot.role == Role::Relative && slot.bytes == 0) {
            slot.bytes = if self.data_size == 0 { mode.operand_bytes() } else { self.data_size };
        }
        Some(self)
    }

    fn exists_in(&self, mode: Mode) -> bool {
        let has_address_size =
            [0, mode.address_bytes(), mode.other_address_bytes()].contains(&self.address_size);
        if !has_address_size && (mode.is_64() || !self.has(Flag::Prefix))
            || self.has(Flag::Only16) && !mode.is_16()
        {
            return false;
        }
        if mode.is_64() {
            return !self.has(Flag::Not64);
        }
        let needs_64_bit_register = self
            .slots
            .iter()
            .any(|slot| slot.class.meets(Bank::Qword.class()) && !slot.class.meets(Bank::Dword.class()));
        let needs_rex = self.scheme == Scheme::Legacy
            && (self.is_wide || self.has(Flag::Prefix) && REX_PREFIXES.contains(&self.opcode[0]));
        !(self.has(Flag::Only64) || self.operand_size == 8 || needs_64_bit_register || needs_rex)
    }

    fn has_default_size_in(&self, mode: Mode) -> bool {
        if self.has(Flag::AddressSized) {
            return self.address_size == mode.address_bytes();
        }
        let usual = if mode == Mode::Code16Gcc && self.has(Flag::Stack) { 4 } else { mode.operand_bytes() };
        self.data_size == 0 || self.data_size == usual
    }
}
