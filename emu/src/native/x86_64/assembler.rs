//! Encodes the few x86-64 instructions that compiled superblocks need. All are in every such processor.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Register(pub(super) u8);

pub(super) const RAX: Register = Register(0);
pub(super) const RCX: Register = Register(1);
pub(super) const RDX: Register = Register(2);
pub(super) const RBX: Register = Register(3);
pub(super) const RBP: Register = Register(5);
pub(super) const RSI: Register = Register(6);
pub(super) const RDI: Register = Register(7);
pub(super) const R8: Register = Register(8);
pub(super) const R9: Register = Register(9);
pub(super) const R10: Register = Register(10);
pub(super) const R11: Register = Register(11);
pub(super) const R12: Register = Register(12);
pub(super) const R13: Register = Register(13);
pub(super) const R14: Register = Register(14);
pub(super) const R15: Register = Register(15);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Register(Register),
    /// An index comes with the logarithm of its scale.
    Memory {
        base: Register,
        index: Option<(Register, u32)>,
        displacement: i32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Size {
    Byte,
    Word,
    Long,
    Quad,
}

impl Size {
    pub(super) fn of_bytes(bytes: u8) -> Size {
        match bytes {
            1 => Size::Byte,
            2 => Size::Word,
            4 => Size::Long,
            _ => Size::Quad,
        }
    }
}

/// Each of these has the number that selects it within its group of opcodes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Alu {
    Add = 0,
    Or = 1,
    SubtractWithBorrow = 3,
    And = 4,
    Subtract = 5,
    Xor = 6,
    Compare = 7,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shift {
    Left = 4,
    Right = 5,
    RightSigned = 7,
}

/// These work on `rdx` and `rax`.
#[derive(Clone, Copy)]
pub(super) enum Wide {
    Multiply = 4,
    MultiplySigned = 5,
    Divide = 6,
    DivideSigned = 7,
}

#[derive(Clone, Copy)]
pub(super) enum Condition {
    Below = 2,
    AboveOrEqual = 3,
    Equal = 4,
    NotEqual = 5,
    BelowOrEqual = 6,
    Above = 7,
    Less = 12,
    GreaterOrEqual = 13,
    LessOrEqual = 14,
    Greater = 15,
}

/// Scalar operations on doubles, by their opcodes.
#[derive(Clone, Copy)]
pub(super) enum Float {
    SquareRoot = 0x51,
    Add = 0x58,
    Multiply = 0x59,
    Subtract = 0x5c,
    Divide = 0x5e,
}

/// The place of a jump's distance, which is filled in later.
#[derive(Clone, Copy)]
pub(super) struct Jump(usize);

impl Jump {
    /// `target` counts from the start of `bytes`.
    pub(super) fn aim(self, bytes: &mut [u8], target: isize) {
        let distance = (target - (self.0 + 4) as isize) as i32;
        bytes[self.0..][..4].copy_from_slice(&distance.to_le_bytes());
    }
}

#[derive(Default)]
pub(super) struct Assembler {
    pub(super) bytes: Vec<u8>,
    /// What `rcx` was loaded from, unless an instruction has named it since other than as an address.
    in_rcx: Option<Operand>,
}

impl Assembler {
    /// An opcode with its prefixes and its ModRM operands.
    fn encode(&mut self, size: Size, opcode: &[u8], register: u8, operand: Operand) {
        let (base, index) = match operand {
            Operand::Register(register) => (register.0, 0),
            Operand::Memory { base, index, .. } => (base.0, index.map_or(0, |(index, _)| index.0)),
        };
        if register == RCX.0 || operand == Operand::Register(RCX) {
            self.in_rcx = None;
        }
        if size == Size::Word {
            self.bytes.push(0x66);
        }
        let rex = u8::from(size == Size::Quad) << 3 | (register >> 3) << 2 | (index >> 3) << 1 | base >> 3;
        // Without the prefix, the numbers of `sil` and its neighbours would mean `dh` and its own.
        if rex != 0 || size == Size::Byte {
            self.bytes.push(0x40 | rex);
        }
        self.bytes.extend(opcode);
        let register = (register & 7) << 3;
        let Operand::Memory { index, displacement, .. } = operand else {
            return self.bytes.push(0xc0 | register | base & 7);
        };
        let (mode, length) = match i8::try_from(displacement) {
            Ok(0) if base & 7 != RBP.0 => (0x00, 0),
            Ok(_) => (0x40, 1),
            Err(_) => (0x80, 4),
        };
        match index {
            Some((index, scale)) => {
                self.bytes.extend([mode | register | 4, (scale as u8) << 6 | (index.0 & 7) << 3 | base & 7])
            }
            None if base == R12.0 => self.bytes.extend([mode | register | 4, 0x24]),
            None => self.bytes.push(mode | register | base & 7),
        }
        self.bytes.extend(&displacement.to_le_bytes()[..length]);
    }

    /// An opcode that holds the number of its register.
    fn encode_short(&mut self, size: Size, opcode: &[u8], register: Register) {
        self.in_rcx.take_if(|_| register == RCX);
        let rex = u8::from(size == Size::Quad) << 3 | register.0 >> 3;
        self.bytes.extend((rex != 0).then_some(0x40 | rex));
        self.bytes.extend(opcode);
        *self.bytes.last_mut().expect("an opcode has a byte") |= register.0 & 7;
    }

    fn immediate(&mut self, size: Size, value: i32) {
        let length = match size {
            Size::Byte => 1,
            Size::Word => 2,
            Size::Long | Size::Quad => 4,
        };
        self.bytes.extend(&value.to_le_bytes()[..length]);
    }

    pub(super) fn load(&mut self, to: Register, from: Operand) {
        if from != Operand::Register(to) {
            self.encode(Size::Quad, &[0x8b], to.0, from);
        }
    }

    /// Loads `rcx` from memory that never changes, unless it has that value already.
    pub(super) fn load_rcx(&mut self, from: Operand) {
        if self.in_rcx != Some(from) {
            self.load(RCX, from);
            self.in_rcx = Some(from);
        }
    }

    /// Whatever is jumped to follows a jump, or is where one [lands](Assembler::land).
    fn forget_rcx(&mut self) {
        self.in_rcx = None;
    }

    /// Leaves the flags alone.
    pub(super) fn load_constant(&mut self, to: Register, value: i64) {
        if let Ok(value) = u32::try_from(value) {
            self.encode_short(Size::Long, &[0xb8], to);
            self.bytes.extend(value.to_le_bytes());
        } else if let Ok(value) = i32::try_from(value) {
            self.store_constant(Size::Quad, Operand::Register(to), value);
        } else {
            self.encode_short(Size::Quad, &[0xb8], to);
            self.bytes.extend(value.to_le_bytes());
        }
    }

    pub(super) fn set_all_bits(&mut self, register: Register) {
        self.alu_constant(Alu::Or, Size::Quad, Operand::Register(register), -1);
    }

    pub(super) fn zero_extend(&mut self, size: Size, to: Register, from: Operand) {
        match size {
            Size::Byte => self.encode(Size::Byte, &[0x0f, 0xb6], to.0, from),
            Size::Word => self.encode(Size::Long, &[0x0f, 0xb7], to.0, from),
            Size::Long => self.encode(Size::Long, &[0x8b], to.0, from),
            Size::Quad => self.load(to, from),
        }
    }

    pub(super) fn sign_extend(&mut self, size: Size, to: Register, from: Operand) {
        match size {
            Size::Byte => self.encode(Size::Quad, &[0x0f, 0xbe], to.0, from),
            Size::Word => self.encode(Size::Quad, &[0x0f, 0xbf], to.0, from),
            Size::Long => self.encode(Size::Quad, &[0x63], to.0, from),
            Size::Quad => self.load(to, from),
        }
    }

    pub(super) fn store(&mut self, to: Operand, from: Register) {
        self.store_part(Size::Quad, to, from);
    }

    pub(super) fn store_part(&mut self, size: Size, to: Operand, from: Register) {
        self.encode(size, &[if size == Size::Byte { 0x88 } else { 0x89 }], from.0, to);
    }

    pub(super) fn store_constant(&mut self, size: Size, to: Operand, value: i32) {
        self.encode(size, &[if size == Size::Byte { 0xc6 } else { 0xc7 }], 0, to);
        self.immediate(size, value);
    }

    pub(super) fn address(&mut self, to: Register, of: Operand) {
        self.sum(Size::Quad, to, of);
    }

    /// `lea`, as an addition that keeps its operands.
    pub(super) fn sum(&mut self, size: Size, to: Register, of: Operand) {
        self.encode(size, &[0x8d], to.0, of);
    }

    pub(super) fn alu(&mut self, alu: Alu, size: Size, register: Register, operand: Operand) {
        self.encode(size, &[(alu as u8) << 3 | 3], register.0, operand);
    }

    pub(super) fn alu_constant(&mut self, alu: Alu, size: Size, operand: Operand, value: i32) {
        let (opcode, immediate) = match size {
            Size::Byte => (0x80, Size::Byte),
            _ if i8::try_from(value).is_ok() => (0x83, Size::Byte),
            _ => (0x81, size),
        };
        self.encode(size, &[opcode], alu as u8, operand);
        self.immediate(immediate, value);
    }

    pub(super) fn multiply(&mut self, size: Size, register: Register, operand: Operand) {
        self.encode(size, &[0x0f, 0xaf], register.0, operand);
    }

    pub(super) fn negate(&mut self, size: Size, register: Register) {
        self.encode(size, &[0xf7], 3, Operand::Register(register));
    }

    pub(super) fn wide(&mut self, wide: Wide, operand: Register) {
        self.encode(Size::Quad, &[0xf7], wide as u8, Operand::Register(operand));
    }

    /// `cqo`.
    pub(super) fn extend_sign_to_rdx(&mut self) {
        self.bytes.extend([0x48, 0x99]);
    }

    /// With no count, it is in `cl`.
    pub(super) fn shift(&mut self, shift: Shift, size: Size, register: Register, count: Option<u8>) {
        self.encode(
            size,
            &[if count.is_some() { 0xc1 } else { 0xd3 }],
            shift as u8,
            Operand::Register(register),
        );
        self.bytes.extend(count);
    }

    pub(super) fn swap_bytes(&mut self, register: Register) {
        self.encode_short(Size::Quad, &[0x0f, 0xc8], register);
    }

    pub(super) fn set_if(&mut self, condition: Condition, register: Register) {
        self.encode(Size::Byte, &[0x0f, 0x90 | condition as u8], 0, Operand::Register(register));
    }

    pub(super) fn load_if(&mut self, condition: Condition, to: Register, from: Operand) {
        self.encode(Size::Quad, &[0x0f, 0x40 | condition as u8], to.0, from);
    }

    fn encode_sse(&mut self, prefix: u8, size: Size, opcode: u8, register: u8, operand: Operand) {
        self.bytes.push(prefix);
        self.encode(size, &[0x0f, opcode], register, operand);
    }

    pub(super) fn load_xmm(&mut self, xmm: u8, from: Operand) {
        self.encode_sse(0x66, Size::Quad, 0x6e, xmm, from);
    }

    pub(super) fn take_xmm0(&mut self, to: Register) {
        self.encode_sse(0x66, Size::Quad, 0x7e, 0, Operand::Register(to));
    }

    /// Works on `xmm0` with the register of this number.
    pub(super) fn float(&mut self, float: Float, xmm: u8) {
        self.encode_sse(0xf2, Size::Long, float as u8, 0, Operand::Register(Register(xmm)));
    }

    /// Sets all the bits of `xmm0` if it is less than `xmm1`, or else if it is equal; and otherwise none.
    pub(super) fn compare_floats(&mut self, is_less: bool) {
        self.encode_sse(0xf2, Size::Long, 0xc2, 0, Operand::Register(Register(1)));
        self.bytes.push(is_less.into());
    }

    pub(super) fn integer_to_xmm0(&mut self, from: Operand) {
        self.encode_sse(0xf2, Size::Quad, 0x2a, 0, from);
    }

    pub(super) fn truncate_xmm0(&mut self, to: Register) {
        self.encode_sse(0xf2, Size::Quad, 0x2c, to.0, Operand::Register(Register(0)));
    }

    pub(super) fn push(&mut self, register: Register) {
        self.encode_short(Size::Long, &[0x50], register);
    }

    pub(super) fn pop(&mut self, register: Register) {
        self.encode_short(Size::Long, &[0x58], register);
    }

    /// With no condition, it always jumps.
    pub(super) fn jump(&mut self, condition: Option<Condition>) -> Jump {
        match condition {
            Some(condition) => self.bytes.extend([0x0f, 0x80 | condition as u8]),
            None => {
                self.forget_rcx();
                self.bytes.push(0xe9);
            }
        }
        self.bytes.extend([0; 4]);
        Jump(self.bytes.len() - 4)
    }

    /// Makes the jump come here.
    pub(super) fn land(&mut self, jump: Jump) {
        self.forget_rcx();
        let here = self.bytes.len() as isize;
        jump.aim(&mut self.bytes, here);
    }

    pub(super) fn jump_to(&mut self, address: Operand) {
        self.forget_rcx();
        self.encode(Size::Long, &[0xff], 4, address);
    }

    pub(super) fn call(&mut self, address: Register) {
        self.forget_rcx();
        self.encode(Size::Long, &[0xff], 2, Operand::Register(address));
    }

    pub(super) fn return_(&mut self) {
        self.bytes.push(0xc3);
    }
}
