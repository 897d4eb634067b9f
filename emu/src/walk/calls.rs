//! The functions that the semantics can call.

use s1_targets::engine::semantics::{Expr, Host, Ieee};

use super::{Domain, Walker};
use crate::abort::{Flow, fault};
use crate::arithmetic::Operator;
use crate::ieee::{Calculation, Format, Function, Rounding};
use crate::model::{CYCLES, IEEE_FLAGS};
use crate::state::Notation;

const MAX_ARGUMENTS: usize = 5;

impl<D: Domain> Walker<'_, D> {
    #[inline(never)]
    pub(super) fn call(&mut self, host: Host, expressions: &[Expr]) -> Flow<D::Value> {
        let zero = self.domain.constant(0);
        let mut arguments = [zero; MAX_ARGUMENTS];
        for (argument, expression) in arguments.iter_mut().zip(expressions) {
            *argument = self.expression(expression)?;
        }
        let [a, b, ..] = arguments;
        let operator = match host {
            Host::LessUnsigned => Operator::Below,
            Host::ShiftRightUnsigned => Operator::ShiftRightUnsigned,
            Host::MultiplyHigh => Operator::MultiplyHigh,
            Host::MultiplyHighUnsigned => Operator::MultiplyHighUnsigned,
            Host::FloatAdd => Operator::FloatAdd,
            Host::FloatSubtract => Operator::FloatSubtract,
            Host::FloatMultiply => Operator::FloatMultiply,
            Host::FloatDivide => Operator::FloatDivide,
            Host::FloatLess => Operator::FloatLess,
            Host::FloatEqual => Operator::FloatEqual,
            Host::Sine => Operator::Sine,
            Host::Cosine => Operator::Cosine,
            Host::SquareRoot => Operator::SquareRoot,
            Host::Power => Operator::Power,
            Host::ToFloat => Operator::ToFloat,
            Host::Truncate => Operator::Truncate,
            Host::Round => Operator::Round,
            Host::DivideUnsigned => return self.divide(Operator::DivideUnsigned, a, b),
            Host::RemainderUnsigned => return self.divide(Operator::RemainderUnsigned, a, b),
            Host::Cycles => return Ok(self.domain.cell(CYCLES)),
            Host::AddCycles => return self.add_cycles(a).map(|()| zero),
            Host::IsBoard => return Ok(self.domain.constant(self.table.is_board().into())),
            Host::Ieee(function) => return self.ieee(function, arguments),
            Host::IeeeFlags => {
                let raised = self.domain.cell(IEEE_FLAGS);
                return self.domain.set_cell(IEEE_FLAGS, zero).map(|()| raised);
            }
            Host::PutChar => return self.domain.put(Notation::Byte, a).map(|()| zero),
            Host::PutInt => return self.domain.put(Notation::Integer, a).map(|()| zero),
            Host::PutFloat => return self.domain.put(Notation::Float, a).map(|()| zero),
            Host::GetChar
            | Host::GetKey
            | Host::GetInt
            | Host::GetFloat
            | Host::Allocate(_)
            | Host::Release(_) => return self.domain.serve(host, &arguments),
        };
        Ok(self.domain.apply(operator, a, b))
    }

    fn ieee(
        &mut self,
        name: Ieee,
        [width, mut mode, mut a, b, c]: [D::Value; MAX_ARGUMENTS],
    ) -> Flow<D::Value> {
        let function = match name {
            Ieee::Add => Function::Add,
            Ieee::Subtract => Function::Subtract,
            Ieee::Multiply => Function::Multiply,
            Ieee::Divide => Function::Divide,
            Ieee::SquareRoot => Function::SquareRoot,
            Ieee::MultiplyAdd => Function::MultiplyAdd,
            Ieee::Convert => {
                // Its second width moves the other arguments along.
                let from = self.format(mode)?;
                (mode, a) = (a, b);
                Function::ConvertFrom(from)
            }
            Ieee::FromInteger => Function::FromInteger { is_signed: self.domain.decide(b) },
            Ieee::ToInteger => match self.domain.fix(b) {
                bits @ 1..=64 => Function::ToInteger { bits: bits as u8, is_signed: self.domain.decide(c) },
                bits => return fault(format!("an integer has 1 to 64 bits, not {bits}")),
            },
        };
        let mode = self.domain.fix(mode);
        let Some(&rounding) = usize::try_from(mode).ok().and_then(|mode| Rounding::ALL.get(mode)) else {
            return fault(format!("there is no rounding mode {mode}"));
        };
        let calculation = Calculation { function, format: self.format(width)?, rounding };
        let [result, raised] = self.domain.calculate(calculation, [a, b, c]);
        let earlier = self.domain.cell(IEEE_FLAGS);
        let raised = self.domain.apply(Operator::Or, earlier, raised);
        self.domain.set_cell(IEEE_FLAGS, raised)?;
        Ok(result)
    }

    fn format(&mut self, width: D::Value) -> Flow<Format> {
        let width = self.domain.fix(width);
        Format::of_width(width).map_or_else(|| fault(format!("a float has 32 or 64 bits, not {width}")), Ok)
    }
}
