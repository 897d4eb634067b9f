//! Tells calls and returns from other jumps. A table does not say which is which, but its semantics show it.

use s1_targets::engine::Form;
use s1_targets::engine::semantics::{Expr, Host, Place, Statement};

/// What an instruction may do, as far as calls go.
#[derive(Clone, Copy, Default)]
pub(crate) struct Linkage {
    /// It keeps an address near its own somewhere, as a call does.
    pub(crate) saves_address: bool,
    /// It takes `pc` from the machine and not from its operands, as a return does.
    pub(crate) jumps_indirectly: bool,
    pub(crate) jumps: bool,
}

/// What a value may be computed from.
#[derive(Clone, Copy, Default)]
struct Origins {
    own_address: bool,
    machine: bool,
}

impl Origins {
    const MACHINE: Origins = Origins { own_address: false, machine: true };

    fn and(self, other: Origins) -> Origins {
        Origins { own_address: self.own_address || other.own_address, machine: self.machine || other.machine }
    }
}

struct Survey<'a> {
    /// The number of the program counter in each set of registers.
    counters: &'a [Option<u32>],
    operands: &'a [i64],
    locals: Vec<Origins>,
    /// Where the variables of the innermost definition start.
    frame: usize,
    linkage: Linkage,
}

impl Linkage {
    pub(crate) fn of(form: &Form, operands: &[i64], counters: &[Option<u32>]) -> Linkage {
        let Some(block) = &form.semantics else { return Linkage::default() };
        let locals = vec![Origins::default(); block.locals];
        let mut survey = Survey { counters, operands, locals, frame: 0, linkage: Linkage::default() };
        survey.statements(&block.statements);
        survey.linkage
    }
}

impl Survey<'_> {
    fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            match statement {
                Statement::Assign(place, value) => {
                    let origins = self.origins(value);
                    self.assign(place, origins);
                }
                Statement::Push(_, value) => self.linkage.saves_address |= self.origins(value).own_address,
                Statement::If(_, then, otherwise) => {
                    self.statements(then);
                    self.statements(otherwise);
                }
                Statement::While(_, body) => self.statements(body),
                Statement::Defined(first, body) => self.defined(*first, |this| this.statements(body)),
                _ => {}
            }
        }
    }

    fn defined<T>(&mut self, first: usize, survey: impl FnOnce(&mut Self) -> T) -> T {
        self.frame += first;
        let result = survey(self);
        self.frame -= first;
        result
    }

    fn assign(&mut self, place: &Place, origins: Origins) {
        match place {
            Place::Local(local) => {
                self.locals[self.frame + local.0] = self.locals[self.frame + local.0].and(origins)
            }
            _ if self.is_program_counter(place) => {
                self.linkage.jumps = true;
                self.linkage.jumps_indirectly |= origins.machine;
            }
            _ => self.linkage.saves_address |= origins.own_address,
        }
    }

    fn is_program_counter(&self, place: &Place) -> bool {
        let Place::Register(set, number) = place else { return matches!(place, Place::Pc) };
        let number = match **number {
            Expr::Constant(number) => number,
            Expr::Operand(index) => self.operands[index],
            _ => return false,
        };
        self.counters[set.0].map(i64::from) == Some(number)
    }

    fn origins(&mut self, expression: &Expr) -> Origins {
        const OWN_ADDRESS: Origins = Origins { own_address: true, machine: false };
        match expression {
            Expr::Constant(_) | Expr::Operand(_) | Expr::Call(Host::IsBoard, _) => Origins::default(),
            Expr::Here | Expr::Next => OWN_ADDRESS,
            Expr::Read(Place::Local(local)) => self.locals[self.frame + local.0],
            Expr::Read(place) if self.is_program_counter(place) => OWN_ADDRESS,
            Expr::Read(_) | Expr::Pop(_) => Origins::MACHINE,
            Expr::Binary(_, a, b) | Expr::Select(_, a, b) => self.origins(a).and(self.origins(b)),
            Expr::Defined(first, body) => self.defined(*first, |this| this.origins(body)),
            Expr::With(local, value, body) => {
                self.locals[self.frame + local.0] = self.origins(value);
                self.origins(body)
            }
            Expr::Call(_, arguments) => {
                arguments.iter().fold(Origins::default(), |all, one| all.and(self.origins(one)))
            }
        }
    }
}
