//! Compiles the operations of a superblock, one at a time.

use super::assembler::{Alu, Assembler, Condition, Jump, Operand, RAX, RCX, Register, Size};
use super::frame::{self, BASES, DISPATCH, FRAME, FUEL, LEAVE_BY_EXIT, LINKS, MAIN, PINNABLE, Pins};
use crate::arithmetic::Operator;
use crate::cache::{Cache, Superblock, Way};
use crate::operation::{Access, FIRST_CONSTANT, Kind, Operation, Slot};
use crate::state::{STORED, State};

/// Where the value of a slot is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Value {
    Place(Operand),
    Constant(i64),
}

impl Value {
    pub(super) fn register(self) -> Option<Register> {
        if let Value::Place(Operand::Register(register)) = self { Some(register) } else { None }
    }

    /// The value as the immediate of an instruction of this size.
    pub(super) fn immediate(self, size: Size) -> Option<i32> {
        let Value::Constant(value) = self else { return None };
        if size == Size::Quad { value.try_into().ok() } else { Some(value as i32) }
    }
}

/// Code that starts with its checked entry, and has yet to be given a place.
pub(super) struct Compiled {
    bytes: Vec<u8>,
    pub(super) direct_entry: usize,
    /// Each exit, and the code that returns to Rust by it.
    pub(super) tails: Vec<(usize, usize)>,
    /// The jumps into the prelude of the chunk, with where they go in it.
    departures: Vec<(Jump, usize)>,
}

impl Compiled {
    pub(super) fn placed_at(&self, offset: usize) -> Vec<u8> {
        let mut bytes = self.bytes.clone();
        for &(jump, target) in &self.departures {
            jump.aim(&mut bytes, target as isize - offset as isize);
        }
        bytes
    }
}

pub(super) struct Compiler<'a> {
    pub(super) code: Assembler,
    pins: &'a Pins,
    main_view: usize,
    state: &'a State,
    #[expect(clippy::vec_box, reason = "the code holds their addresses")]
    pub(super) kinds: &'a mut Vec<Box<Kind>>,
    /// The jumps to other operations, with their positions.
    jumps: Vec<(Jump, u32)>,
    departures: Vec<(Jump, usize)>,
    tails: Vec<(usize, usize)>,
}

/// The index register of an access with the logarithm of its scale, and the displacement.
type Offset = (Option<(Register, u32)>, i32);

impl<'a> Compiler<'a> {
    #[expect(clippy::vec_box, reason = "the code holds their addresses")]
    pub(super) fn new(
        pins: &'a Pins,
        main_view: usize,
        state: &'a State,
        kinds: &'a mut Vec<Box<Kind>>,
    ) -> Self {
        let code = Assembler::default();
        Compiler {
            code,
            pins,
            main_view,
            state,
            kinds,
            jumps: Vec::new(),
            departures: Vec::new(),
            tails: Vec::new(),
        }
    }

    pub(super) fn superblock(mut self, cache: &Cache, block: &Superblock) -> Compiled {
        self.compare(
            Operator::NotEqual,
            Value::Place(Operand::Register(RAX)),
            Value::Constant(block.start as i64),
        );
        self.depart(Some(Condition::NotEqual), 0);
        let direct_entry = self.code.bytes.len();
        let operations = &cache.operations[block.operations.clone()];
        let mut starts = Vec::with_capacity(operations.len());
        let mut rest = operations.iter().peekable();
        while let Some(operation) = rest.next() {
            starts.push(self.code.bytes.len());
            // The bottom of a loop needs only one branch.
            if let Some(back) = rest.next_if(|next| operation.kind == Kind::Spend && next.kind == Kind::Jump)
            {
                starts.push(self.code.bytes.len());
                self.spend(operation);
                self.jump(Some(Condition::GreaterOrEqual), back);
                self.jump(None, operation);
            } else {
                self.operation(cache, operation);
            }
        }
        let mut bytes = self.code.bytes;
        for (jump, position) in self.jumps {
            jump.aim(&mut bytes, starts[position as usize - block.operations.start] as isize);
        }
        Compiled { bytes, direct_entry, tails: self.tails, departures: self.departures }
    }

    fn operation(&mut self, cache: &Cache, operation: &Operation) {
        match operation.kind {
            Kind::Copy | Kind::Compute(_) | Kind::Select | Kind::Calculate(_) => self.compute(operation),
            Kind::Load(access) => {
                let offset = self.checked_offset(operation, access);
                let source = self.memory(access, offset);
                let work = self.value(operation.result).register().unwrap_or(RAX);
                self.code.zero_extend(Size::of_bytes(access.bytes), work, source);
                self.set(operation.result, work);
            }
            Kind::Store(access) => self.store(operation, access),
            Kind::Check(access) => _ = self.checked_offset(operation, access),
            Kind::JumpIf(comparison) => {
                let condition = self.compare(comparison, self.value(operation.a), self.value(operation.b));
                self.jump(Some(condition), operation);
            }
            Kind::Spend => {
                self.spend(operation);
                self.jump(Some(Condition::Less), operation);
            }
            Kind::Jump => self.jump(None, operation),
            Kind::Leave => {
                let exit = operation.number as usize;
                self.spend(operation);
                if cache.exits[exit].way != Way::Step {
                    let is_spent = self.code.jump(Some(Condition::Less));
                    self.code.jump_to(frame::slot(LINKS + exit));
                    self.code.land(is_spent);
                }
                self.tails.push((exit, self.code.bytes.len()));
                self.code.load_constant(RAX, exit as i64);
                self.depart(None, LEAVE_BY_EXIT);
            }
            Kind::LeaveFor => {
                self.load(RAX, self.value(operation.a));
                self.spend(operation);
                self.depart(Some(Condition::Less), 0);
                self.code.zero_extend(Size::Word, RCX, Operand::Register(RAX));
                let displacement = frame::displacement(DISPATCH);
                self.code.jump_to(Operand::Memory { base: FRAME, index: Some((RCX, 3)), displacement });
            }
        }
    }

    fn spend(&mut self, operation: &Operation) {
        self.code.alu_constant(Alu::Subtract, Size::Quad, Operand::Register(FUEL), operation.c.into());
    }

    fn jump(&mut self, condition: Option<Condition>, operation: &Operation) {
        self.jumps.push((self.code.jump(condition), operation.jump));
    }

    fn depart(&mut self, condition: Option<Condition>, target: usize) {
        self.departures.push((self.code.jump(condition), target));
    }

    pub(super) fn value(&self, slot: Slot) -> Value {
        match self.pins.iter().position(|&pinned| pinned == slot) {
            Some(index) => Value::Place(Operand::Register(PINNABLE[index])),
            None if slot >= FIRST_CONSTANT => Value::Constant(self.state.slots[usize::from(slot)]),
            None => Value::Place(frame::slot(slot.into())),
        }
    }

    pub(super) fn load(&mut self, to: Register, value: Value) {
        match value {
            Value::Place(place) => self.code.load(to, place),
            Value::Constant(value) => self.code.load_constant(to, value),
        }
    }

    /// The value in a register or in memory. A constant is put into `scratch`.
    pub(super) fn operand(&mut self, value: Value, scratch: Register) -> Operand {
        match value {
            Value::Place(place) => place,
            Value::Constant(_) => Operand::Register(self.in_register(value, scratch)),
        }
    }

    pub(super) fn in_register(&mut self, value: Value, scratch: Register) -> Register {
        value.register().unwrap_or_else(|| {
            self.load(scratch, value);
            scratch
        })
    }

    pub(super) fn set(&mut self, slot: Slot, from: Register) {
        match self.value(slot).register() {
            Some(register) => self.code.load(register, Operand::Register(from)),
            None => self.code.store(frame::slot(slot.into()), from),
        }
    }

    /// Computes the address of an access, which may take `rax`, and makes its checks.
    fn checked_offset(&mut self, operation: &Operation, access: Access) -> Offset {
        let memory = &self.state.memories[usize::from(access.area)];
        let units = access.bytes >> memory.unit_shift;
        let (index, address) = match (self.value(operation.a), self.value(operation.b), operation.number) {
            (Value::Constant(address @ 0..0x0800_0000), Value::Constant(0), -1) if !access.checks_bounds => {
                (None, address as i32)
            }
            (a, Value::Constant(0), -1) => (Some(self.in_register(a, RAX)), 0),
            (a, Value::Constant(offset @ 0..0x0800_0000), -1) if !access.checks_bounds => {
                (Some(self.in_register(a, RAX)), offset as i32)
            }
            (a, b, bits) => {
                self.compute_into(RAX, Operator::Add, a, b, bits);
                (Some(RAX), 0)
            }
        };
        if let Some(index) = index.filter(|_| access.checks_bounds) {
            let last = memory.windows[usize::from(access.window)].units - u64::from(units);
            let size = if access.is_narrow && last <= u32::MAX.into() { Size::Long } else { Size::Quad };
            self.alu(Alu::Compare, size, index, Value::Constant(last as i64));
            self.jump(Some(Condition::Above), operation);
        }
        if access.checks_marks {
            self.code.load_rcx(frame::slot(BASES + 2 * access.view() + 1));
            for first in (0..units).step_by(4) {
                let displacement = address + i32::from(first);
                let marks = Operand::Memory { base: RCX, index: index.map(|index| (index, 0)), displacement };
                let stored = i32::from_le_bytes([STORED; 4]);
                self.code.alu_constant(Alu::Compare, Size::of_bytes(units.min(4)), marks, stored);
                self.jump(Some(Condition::NotEqual), operation);
            }
        }
        (index.map(|index| (index, memory.unit_shift)), address << memory.unit_shift)
    }

    /// The operand of an access, which may take `rcx`.
    fn memory(&mut self, access: Access, (index, displacement): Offset) -> Operand {
        if access.view() == self.main_view {
            return Operand::Memory { base: MAIN, index, displacement };
        }
        self.code.load_rcx(frame::slot(BASES + 2 * access.view()));
        Operand::Memory { base: RCX, index, displacement }
    }

    fn store(&mut self, operation: &Operation, access: Access) {
        let offset = self.checked_offset(operation, access);
        let mut target = self.memory(access, offset);
        let (size, value) = (Size::of_bytes(access.bytes), self.value(operation.c));
        if let Some(immediate) = value.immediate(size) {
            return self.code.store_constant(size, target, immediate);
        }
        if value.register().is_none() && access.view() != self.main_view {
            self.code.address(RAX, target);
            target = Operand::Memory { base: RAX, index: None, displacement: 0 };
        }
        let value = self.in_register(value, RCX);
        self.code.store_part(size, target, value);
    }
}
