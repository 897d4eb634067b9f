//! The one statement of what a table's semantics mean.
//!
//! A [`Walker`] goes through the tree of an instruction in some [`Domain`]. On a real machine that runs the
//! instruction; in a recording, the same walk translates it.

mod bus;
mod calls;
mod domain;
mod places;
mod speculation;

use s1_targets::engine::semantics::{Binary, Block, Expr, Place, Statement, Term};
use s1_targets::engine::{Form, Table};

pub(crate) use domain::{Concrete, Domain, Values};

use crate::abort::{Abort, Flow, fault};
use crate::arithmetic::{Operator, mask};
use crate::model::{CYCLES, Cell, Model};
use crate::state::Notation;

/// How often a timer can run out during one instruction. It makes up any more after the next.
const MAX_EXPIRIES: usize = 64;

/// Without a limit, a mistake in a table would hang even a run that has a limit on its steps.
const MAX_ROUNDS: u32 = 1 << 24;

pub(crate) struct Walker<'a, D: Domain> {
    model: &'a Model,
    table: &'a Table,
    pub(crate) domain: D,
    pub(crate) pc: D::Value,
    here: u64,
    next: u64,
    operands: &'a [D::Value],
    /// The variables of the blocks that are running. Those of the innermost start at `frame`.
    locals: &'a mut Vec<Option<D::Value>>,
    frame: usize,
    /// While an arm of an `if` is carried out whether or not it is taken: whether it is.
    predicate: Option<D::Value>,
    /// How many of the board's mappings serve an access, and how many are serving one now.
    mappings: usize,
    nesting: u32,
    is_program: bool,
    /// Whether memory is reached as a debugger reaches it: through banks, but past devices and into ROM.
    pub(crate) is_probing: bool,
    /// The timer whose statements are running, and the cycle at which it ran out.
    expiry: Option<(Cell, D::Value)>,
    rounds: u32,
    pub(crate) max_rounds: u32,
}

impl<'a, D: Domain> Walker<'a, D> {
    /// A walker with `pc` at `address`. It borrows its list of variables, so that a step need not allocate.
    pub(crate) fn new(
        model: &'a Model,
        mut domain: D,
        address: u64,
        locals: &'a mut Vec<Option<D::Value>>,
    ) -> Self {
        locals.clear();
        Walker {
            model,
            table: model.table(),
            pc: domain.constant(address as i64),
            domain,
            here: address,
            next: address,
            operands: &[],
            locals,
            frame: 0,
            predicate: None,
            mappings: model.table().board.mappings.len(),
            nesting: 0,
            is_program: true,
            is_probing: false,
            expiry: None,
            rounds: 0,
            max_rounds: MAX_ROUNDS,
        }
    }

    /// Runs an instruction that ends before `next`, and then `on step` and the timers.
    pub(crate) fn instruction(&mut self, form: &Form, operands: &'a [D::Value], next: u64) -> Flow<()> {
        self.operands = operands;
        self.next = next;
        self.pc = self.domain.constant(next as i64);
        if self.model.counts_cycles {
            let count = self.domain.constant(form.cycles.unwrap_or(1).into());
            self.add_cycles(count)?;
        }
        let events = &self.table.events;
        self.blocks(form.semantics.as_slice())?;
        self.blocks(&events.step)?;
        for (timer, block) in &events.timers {
            self.expire(self.model.state_cell(*timer), block)?;
        }
        Ok(())
    }

    /// A timer's cell holds the cycle at which it runs out, or 0 while it is stopped.
    fn expire(&mut self, timer: Cell, block: &Block) -> Flow<()> {
        let now = self.domain.cell(CYCLES);
        for _ in 0..MAX_EXPIRIES {
            let due = self.domain.cell(timer);
            let last_cycle = self.with_constant(Operator::Add, due, -1);
            let has_run_out = self.domain.apply(Operator::Below, last_cycle, now);
            if !self.domain.decide(has_run_out) {
                break;
            }
            let stopped = self.domain.constant(0);
            self.domain.set_cell(timer, stopped)?;
            self.expiry = Some((timer, due));
            self.block(block)?;
            self.expiry = None;
        }
        Ok(())
    }

    /// Runs `on interrupt` for each line that asks for it.
    pub(crate) fn interrupts(&mut self) -> Flow<()> {
        for (line, block) in &self.table.events.interrupts {
            let request = self.domain.cell(self.model.state_cell(*line));
            if self.domain.decide(request) {
                self.block(block)?;
            }
        }
        Ok(())
    }

    /// Runs `on start` or `on end`. Like a device, they may use addresses at which a board has nothing.
    pub(crate) fn event(&mut self, blocks: &[Block]) -> Flow<()> {
        self.is_program = false;
        self.blocks(blocks)
    }

    fn blocks(&mut self, blocks: &[Block]) -> Flow<()> {
        blocks.iter().try_for_each(|block| self.block(block))
    }

    fn block(&mut self, block: &Block) -> Flow<()> {
        self.in_frame(block.locals, |this| this.statements(&block.statements))
    }

    pub(crate) fn term(&mut self, term: &Term) -> Flow<D::Value> {
        self.in_frame(term.locals, |this| this.expression(&term.expression))
    }

    fn in_frame<T>(&mut self, locals: usize, run: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.frame, self.locals.len());
        self.locals.resize(self.frame + locals, None);
        let result = run(self);
        self.locals.truncate(self.frame);
        self.frame = outer;
        result
    }

    /// A definition's variables lie within the frame of its caller.
    #[inline(always)]
    fn defined<T>(&mut self, first: usize, run: impl FnOnce(&mut Self) -> T) -> T {
        self.frame += first;
        let result = run(self);
        self.frame -= first;
        result
    }

    fn count_round(&mut self) -> Flow<()> {
        self.rounds += 1;
        if self.rounds > self.max_rounds {
            return fault(format!(
                "the table's `while` passes the limit of {MAX_ROUNDS} rounds in one instruction"
            ));
        }
        Ok(())
    }

    fn statements(&mut self, statements: &[Statement]) -> Flow<()> {
        statements.iter().try_for_each(|statement| self.statement(statement))
    }

    #[inline(always)]
    fn statement(&mut self, statement: &Statement) -> Flow<()> {
        match statement {
            Statement::Assign(place, value) => {
                let value = self.expression(value)?;
                self.write(place, value)
            }
            Statement::If(condition, then, otherwise) => self.conditional(condition, then, otherwise),
            Statement::While(condition, body) => loop {
                let condition = self.expression(condition)?;
                if !self.domain.decide(condition) {
                    return Ok(());
                }
                self.statements(body)?;
                self.count_round()?;
            },
            Statement::Push(stack, value) => {
                let value = self.expression(value)?;
                let value = self.low_bits(value, self.table.machine.stacks[stack.0].bits);
                self.domain.push(*stack, value)
            }
            Statement::Evaluate(value) => self.expression(value).map(drop),
            Statement::Write(text) => text.bytes().try_for_each(|byte| {
                let byte = self.domain.constant(byte.into());
                self.domain.put(Notation::Byte, byte)
            }),
            Statement::Defined(first, body) => self.defined(*first, |this| this.statements(body)),
            Statement::Fault(cause) => fault(cause),
            Statement::Halt(status) => {
                let status = self.expression(status)?;
                Err(Abort::Halt(self.domain.observe(status) as u8).into())
            }
        }
    }

    fn conditional(&mut self, condition: &Expr, then: &[Statement], otherwise: &[Statement]) -> Flow<()> {
        let condition = self.expression(condition)?;
        if !self.domain.is_known(condition) && speculation::suits_statements(then, otherwise) {
            self.predicated(Operator::NotEqual, condition, then)?;
            return self.predicated(Operator::Equal, condition, otherwise);
        }
        let arm = if self.domain.decide(condition) { then } else { otherwise };
        self.statements(arm)
    }

    /// Carries out statements so that they take effect only if `condition` compares so with zero.
    fn predicated(
        &mut self,
        comparison: Operator,
        condition: D::Value,
        statements: &[Statement],
    ) -> Flow<()> {
        let outer = self.predicate;
        let is_taken = self.with_constant(comparison, condition, 0);
        self.predicate =
            Some(outer.map_or(is_taken, |outer| self.domain.apply(Operator::And, outer, is_taken)));
        self.statements(statements)?;
        self.predicate = outer;
        Ok(())
    }

    /// The leaves of a tree are most of it, so they are dealt with here without a call.
    #[inline(always)]
    fn expression(&mut self, expression: &Expr) -> Flow<D::Value> {
        match expression {
            Expr::Constant(value) => Ok(self.domain.constant(*value)),
            Expr::Read(Place::Local(local)) => Ok(self.local(*local)),
            _ => self.compound(expression),
        }
    }

    fn compound(&mut self, expression: &Expr) -> Flow<D::Value> {
        match expression {
            Expr::Constant(value) => Ok(self.domain.constant(*value)),
            Expr::Operand(index) => Ok(self.operands[*index]),
            Expr::Here => Ok(self.domain.constant(self.here as i64)),
            Expr::Next => Ok(self.domain.constant(self.next as i64)),
            Expr::Read(place) => self.read(place),
            Expr::Binary(operator, left, right) => {
                let (left, right) = (self.expression(left)?, self.expression(right)?);
                self.binary(*operator, left, right)
            }
            Expr::Select(condition, then, otherwise) => {
                let condition = self.expression(condition)?;
                if !self.domain.is_known(condition) && speculation::suits_expressions(then, otherwise) {
                    let (then, otherwise) = (self.expression(then)?, self.expression(otherwise)?);
                    return Ok(self.domain.select(condition, then, otherwise));
                }
                let arm = if self.domain.decide(condition) { then } else { otherwise };
                self.expression(arm)
            }
            Expr::With(local, value, body) => {
                self.locals[self.frame + local.0] = Some(self.expression(value)?);
                self.expression(body)
            }
            Expr::Defined(first, body) => self.defined(*first, |this| this.expression(body)),
            Expr::Pop(stack) => self.domain.pop(*stack),
            Expr::Call(host, arguments) => self.call(*host, arguments),
        }
    }

    #[inline(always)]
    fn binary(&mut self, operator: Binary, left: D::Value, right: D::Value) -> Flow<D::Value> {
        let domain = &mut self.domain;
        Ok(match operator {
            Binary::Add => domain.apply(Operator::Add, left, right),
            Binary::Subtract => domain.apply(Operator::Subtract, left, right),
            Binary::Multiply => domain.apply(Operator::Multiply, left, right),
            Binary::Divide => self.divide(Operator::Divide, left, right)?,
            Binary::Remainder => self.divide(Operator::Remainder, left, right)?,
            Binary::And => domain.apply(Operator::And, left, right),
            Binary::Or => domain.apply(Operator::Or, left, right),
            Binary::Xor => domain.apply(Operator::Xor, left, right),
            Binary::ShiftLeft => domain.apply(Operator::ShiftLeft, left, right),
            Binary::ShiftRight => domain.apply(Operator::ShiftRight, left, right),
            Binary::Equal => domain.apply(Operator::Equal, left, right),
            Binary::NotEqual => domain.apply(Operator::NotEqual, left, right),
            Binary::Less => domain.apply(Operator::Less, left, right),
            Binary::LessOrEqual => domain.apply(Operator::LessOrEqual, left, right),
            Binary::Greater => domain.apply(Operator::Less, right, left),
            Binary::GreaterOrEqual => domain.apply(Operator::LessOrEqual, right, left),
        })
    }

    fn divide(&mut self, operator: Operator, dividend: D::Value, divisor: D::Value) -> Flow<D::Value> {
        if !self.domain.decide(divisor) {
            return fault("division by zero");
        }
        Ok(self.domain.apply(operator, dividend, divisor))
    }

    #[inline(always)]
    fn with_constant(&mut self, operator: Operator, value: D::Value, constant: i64) -> D::Value {
        let constant = self.domain.constant(constant);
        self.domain.apply(operator, value, constant)
    }

    fn low_bits(&mut self, value: D::Value, bits: u32) -> D::Value {
        if bits == i64::BITS { value } else { self.with_constant(Operator::And, value, mask(bits)) }
    }
}
