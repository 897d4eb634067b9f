//! Reading and writing a machine from outside. Memory is reached through banks, but past devices and into ROM.

use s1_source::{Diagnostic, nearest};
use s1_targets::Space;
use s1_targets::engine::semantics::{Expr, Place, Term};
use s1_targets::engine::{SpaceId, StackId};

use super::Machine;
use crate::abort::{Abort, Flow};
use crate::arithmetic::mask;
use crate::expression;
use crate::model::Cell;
use crate::step::Live;
use crate::walk::Walker;

/// A register, a flag or other state, or the cycles left on a timer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Register {
    /// The first name that the table gives it.
    pub name: String,
    /// How wide it is.
    pub bits: u32,
    /// What it holds.
    pub value: u64,
}

/// A stack that lies outside memory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stack {
    /// The name that the table gives it.
    pub name: String,
    /// What it holds, from the bottom up.
    pub values: Vec<u64>,
}

pub(super) fn refusal(abort: &Abort) -> Diagnostic {
    match abort {
        Abort::Fault(cause) => Diagnostic::error(cause),
        _ => Diagnostic::error("this cannot be worked out without changing the machine"),
    }
}

fn too_wide(value: u64, bits: u32, what: &str) -> Result<i64, Diagnostic> {
    if value as i64 & !mask(bits) != 0 {
        return Err(Diagnostic::error(format!("{value} does not fit {what}, which has {bits} bits")));
    }
    Ok(value as i64)
}

impl Machine {
    /// The registers, and then the state, in the table's order.
    pub fn registers(&self) -> Vec<Register> {
        let model = &self.engine.model;
        let register = |cell: Cell| {
            let (name, place) = model.named_place(cell)?;
            let value = self.engine.probe().walk(|walker| walker.read(&place)).ok()?;
            Some(Register { name, bits: model.cell_bits[cell], value: value as u64 })
        };
        model.named_cells().filter_map(register).collect()
    }

    /// The register or state of this name.
    pub fn register(&self, name: &str) -> Option<u64> {
        let (place, _) = self.engine.model.find_place(name)?;
        self.engine.probe().walk(|walker| walker.read(&place)).ok().map(|value| value as u64)
    }

    /// Sets the register or state of this name. A value that does not fit is an error.
    pub fn set_register(&mut self, name: &str, value: u64) -> Result<(), Diagnostic> {
        let Some((place, bits)) = self.engine.model.find_place(name) else {
            let names: Vec<String> = self.registers().into_iter().map(|register| register.name).collect();
            let error = Diagnostic::error(format!("there is no register or state `{name}`"));
            return Err(error.suggest(nearest(name, names.iter().map(String::as_str))));
        };
        let value = too_wide(value, bits, &format!("`{name}`"))?;
        self.change(|walker| walker.write(&place, value))
    }

    /// The table's address spaces.
    pub fn spaces(&self) -> &[Space] {
        &self.engine.model.table().machine.spaces
    }

    fn space(&self, name: &str) -> Result<SpaceId, Diagnostic> {
        self.engine.model.table().machine.find_space(name).ok_or_else(|| {
            let error = Diagnostic::error(format!("there is no space `{name}`"));
            error.suggest(nearest(name, self.spaces().iter().map(Space::name)))
        })
    }

    /// The unit at an address of the space of this name. No device notices.
    pub fn read(&self, space: &str, address: u64) -> Result<u64, Diagnostic> {
        let unit = self.engine.probe().unit(self.space(space)?, address);
        unit.map(|unit| unit as u64).map_err(|abort| refusal(&abort))
    }

    /// Sets a unit, even in ROM. No device notices. A value that does not fit is an error.
    pub fn write(&mut self, space: &str, address: u64, value: u64) -> Result<(), Diagnostic> {
        let id = self.space(space)?;
        let value = too_wide(value, self.spaces()[id.0].unit_bits(), &format!("a unit of `{space}`"))?;
        self.change(|walker| walker.write_memory(id, address as i64, 1, value))
    }

    /// What a space itself holds, whatever banks show in its place: each run of units that are not zero, with its
    /// first address.
    pub fn contents(&self, space: &str) -> Result<Vec<(u64, Vec<u64>)>, Diagnostic> {
        let memory = &self.engine.state.memories[self.space(space)?.0];
        let addresses = memory.occupied(0..memory.size);
        let values = |run: &[u64]| (run[0], run.iter().map(|&address| memory.unit(address) as u64).collect());
        Ok(addresses.chunk_by(|&a, &b| a + 1 == b).map(values).collect())
    }

    /// The table's stacks.
    pub fn stacks(&self) -> Vec<Stack> {
        let model = &self.engine.model;
        let stack = |(index, stack): (usize, &s1_targets::engine::Stack)| Stack {
            name: stack.name.clone(),
            values: self.engine.state.stack(model, StackId(index)).map(|value| value as u64).collect(),
        };
        model.table().machine.stacks.iter().enumerate().map(stack).collect()
    }

    /// The value of an expression of numbers, registers, state, memory and labels, such as `memory[count] + x`. It
    /// has the operators of a table's semantics.
    pub fn evaluate(&self, expression: &str) -> Result<i64, Diagnostic> {
        self.value_of(&self.parse(expression)?)
    }

    pub(crate) fn parse(&self, expression: &str) -> Result<Term, Diagnostic> {
        expression::parse(&self.engine.model, self.program(), expression)
    }

    pub(crate) fn value_of(&self, term: &Term) -> Result<i64, Diagnostic> {
        self.engine.probe().walk(|walker| walker.term(term)).map_err(|abort| refusal(&abort))
    }

    /// Carries out `PLACE = EXPRESSION`, where the place is a register, state, memory or `pc`. The value must fit,
    /// as a signed or an unsigned number.
    pub fn assign(&mut self, assignment: &str) -> Result<(), Diagnostic> {
        let model = &self.engine.model;
        let (mut place, value) = expression::parse_assignment(model, self.program(), assignment)?;
        let value = self.value_of(&value)?;
        if let Place::Register(_, index) | Place::Memory(_, index, _) = &mut place.place {
            **index =
                Expr::Constant(self.value_of(&Term { expression: (**index).clone(), locals: place.locals })?);
        }
        let bits = model.bits_of(&place.place);
        if bits < 64 && !(-1 << (bits - 1)..=mask(bits)).contains(&value) {
            return Err(Diagnostic::error(format!("{value} does not fit {bits} bits")));
        }
        if let Place::Pc = place.place {
            self.set_pc(value as u64);
            return Ok(());
        }
        self.change(|walker| walker.write(&place.place, value))
    }

    pub(super) fn change(
        &mut self,
        work: impl FnOnce(&mut Walker<Live>) -> Flow<()>,
    ) -> Result<(), Diagnostic> {
        self.stepped = None;
        let engine = &mut self.engine;
        // An instruction that was cut short may now write something else.
        engine.state.output.given = engine.state.output.position;
        let outcome = engine.stepper.walk(&engine.model, &mut engine.state, &[], |walker, _| {
            walker.is_probing = true;
            work(walker)
        });
        outcome.map_err(|abort| refusal(&abort))
    }
}
