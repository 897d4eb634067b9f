//! One form that an instruction may take, and the values of its fields.

use s1_targets::FieldError;
use s1_targets::engine::{
    Field, Form, Knowledge, Linkage, OperandKind, Source, Step, Uncomputable, needs_address, run_steps,
};
use smallvec::SmallVec;

use crate::evaluate::{Evaluated, Evaluator};
use crate::unit::Value;

pub(super) struct Candidate<'a> {
    pub(super) form: &'a Form,
    pub(super) operands: SmallVec<[Value; 3]>,
    /// The instruction's own address, and the symbols, that fields are made from.
    pub(super) addresses: Vec<(&'a Source, Value)>,
}

/// Why a form does not take its operands. Most are never shown, as another form does.
pub(super) enum Refusal<'a> {
    Field(&'a Field, FieldError),
    Computation(Uncomputable<'a>),
}

impl<'a> Candidate<'a> {
    /// Whether it is sure to fit; an error if it is sure not to.
    pub(super) fn fits_so_far(&self) -> Result<bool, Refusal<'a>> {
        let mut is_sure = true;
        for field in &self.form.fields {
            let value = self.value_so_far(field).map_err(Refusal::Computation)?;
            let Some(number) = value.and_then(|value| known_number(value, field)) else {
                if field.recipe.steps().contains(&Step::Known(Knowledge::WhenRead)) {
                    return Err(Refusal::Computation(Uncomputable::Unknown(0)));
                }
                is_sure = false;
                continue;
            };
            run_steps(field.recipe.steps(), number, 0).map_err(|error| Refusal::Field(field, error))?;
        }
        Ok(is_sure)
    }

    /// Whether the two put the same values through the same checks, so that either fits if the other does.
    pub(super) fn fits_like(&self, other: &Candidate) -> bool {
        self.checks().eq(other.checks())
    }

    /// The fields that may refuse an operand. A name that has matched fits.
    fn checks(&self) -> impl Iterator<Item = (Option<Value>, Option<&Source>, &[Step])> {
        self.form.fields.iter().filter_map(|field| match field.source {
            Source::Operand(index) if matches!(self.form.operands[index].1, OperandKind::Name(_)) => None,
            Source::Operand(index) => Some((Some(self.operands[index]), None, field.recipe.steps())),
            _ => Some((None, Some(&field.source), field.recipe.steps())),
        })
    }

    /// Whether a field cannot be a fixup, which has only one unknown.
    pub(super) fn has_to_wait(&self) -> bool {
        self.form.fields.iter().any(|field| matches!(self.value_so_far(field), Ok(None)))
    }

    /// Whether each operand of those that the linker may have to fill in is in a field where it can.
    pub(super) fn is_linkable(&self, is_for_linker: impl Fn(usize) -> bool) -> bool {
        let is_fit = |index: usize| {
            let mut fields = self.form.fields.iter().filter(|field| field.source.uses(index)).peekable();
            fields.peek().is_some() && fields.all(|field| field.linkage != Linkage::Fixed)
        };
        (0..self.operands.len()).all(|index| !is_for_linker(index) || is_fit(index))
    }

    /// Whether the linker may shorten it, as it has an address in a field for which the ABI has that `linkage`.
    pub(super) fn may_shrink(&self, linkage: Linkage) -> bool {
        let is_open = |field: &Field| !matches!(self.value_so_far(field), Ok(Some(value)) if known_number(value, field).is_some());
        self.form.fields.iter().any(|field| field.linkage >= linkage && is_open(field))
    }

    /// Whether it is only for a target whose distance the assembler knows.
    pub(super) fn needs_known_target(&self) -> bool {
        self.form
            .fields
            .iter()
            .any(|field| field.recipe.steps().contains(&Step::Known(Knowledge::WhenLaidOut)))
    }

    pub(super) fn counts_from_page(&self) -> bool {
        let mut steps = self.form.fields.iter().flat_map(|field| field.recipe.steps());
        steps.any(|step| matches!(step, Step::SubtractPage(..)))
    }

    /// What the field is made from, once the layout is known.
    pub(super) fn value_of(&self, field: &Field, evaluator: &Evaluator) -> Evaluated<Value> {
        match self.value_with(field, &|index| evaluator.constant(self.operands[index]).ok()) {
            Ok(value) => Ok(value),
            Err(Uncomputable::Unknown(index)) => evaluator.constant(self.operands[index]).map(Value::number),
            Err(why) => Err(why.to_string().into()),
        }
    }

    /// What the field is made from; `None` for a computation that has to wait for the layout.
    pub(super) fn value_so_far<'f>(&self, field: &'f Field) -> Result<Option<Value>, Uncomputable<'f>> {
        match self.value_with(field, &|index| self.operands[index].constant()) {
            Err(Uncomputable::Unknown(_)) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    #[inline]
    fn value_with<'f>(
        &self,
        field: &'f Field,
        number: &dyn Fn(usize) -> Option<i64>,
    ) -> Result<Value, Uncomputable<'f>> {
        Ok(match &field.source {
            Source::Operand(index) => self.operands[*index],
            Source::Computed(computation) => Value::number(computation.evaluate(number)?),
            other => {
                let address = self.addresses.iter().find(|(source, _)| *source == other);
                address.map_or_else(Value::default, |&(_, value)| value)
            }
        })
    }

    pub(super) fn is_double(&self, field: &Field) -> bool {
        matches!(field.source, Source::Operand(index) if self.form.operands[index].1 == OperandKind::Double)
    }
}

/// The field's value, if it needs no address.
pub(super) fn known_number(value: Value, field: &Field) -> Option<i64> {
    if needs_address(field.recipe.steps()) { None } else { value.constant() }
}
