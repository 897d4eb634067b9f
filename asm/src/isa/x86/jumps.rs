//! Jumps that have a short form and a long one.

use object::elf;
use s1_targets::Endian;
use s1_targets::engine::x86::Form;

use super::encode::Encoded;
use super::instruction::Instruction;
use super::padding::NEAR_JUMP;
use crate::evaluate::{Evaluated, Evaluator};
use crate::integers;
use crate::isa::{CodeWriter, Pass, Relaxation};
use crate::unit::{Binding, Definition, IntegerField, Position, Range, SectionId, SymbolId, Usage, Value};

const SHORT_SIZE: u64 = 2;
const OUT_OF_REACH: &str = "the target is out of reach";
const TWO_BYTE_ESCAPE: u8 = 0x0f;

/// What comes before the field of the long form.
#[derive(Clone, Copy)]
enum LongOpcode {
    Plain(u8),
    /// After `0f`.
    Escaped(u8),
    /// The short jump with the opposite condition, over an unconditional one.
    SkipOver,
}

#[derive(Clone, Copy)]
pub(super) struct Jump {
    short_opcode: u8,
    long_opcode: LongOpcode,
    /// Of the long form, with `@PLT` if that was written.
    field: IntegerField,
    is_64_bit_code: bool,
}

/// Where a jump that needs no relocation lands.
struct Landing {
    offset: i64,
    /// Known if the target is a label, perhaps plus a number.
    label: Option<Position>,
}

impl Jump {
    pub(super) fn new(short: &Form, long: &Form, instruction: &Instruction) -> Encoded<Jump> {
        let (short_opcode, long_opcode) = match (short.map, &short.opcode[..], long.map, &long.opcode[..]) {
            (0, &[short], 0, &[long]) => (short, LongOpcode::Plain(long)),
            (0, &[short], 1, &[long]) => (short, LongOpcode::Escaped(long)),
            _ => return Err("the table's two forms of this branch are not a short jump and a near one"),
        };
        let modifier = instruction.operands[0].modifier;
        let field = IntegerField { modifier, ..instruction.branch_field(long.slots[0].bytes) };
        Ok(Jump { short_opcode, long_opcode, field, is_64_bit_code: instruction.mode.is_64() })
    }

    pub(super) fn is_conditional(self) -> bool {
        matches!(self.long_opcode, LongOpcode::Escaped(_))
    }

    /// Gives a conditional jump a long form that processors before the 80386 have.
    pub(super) fn skip_over_near_jump(&mut self) {
        self.long_opcode = LongOpcode::SkipOver;
    }

    fn long_size(self) -> u64 {
        let opcode_bytes = match self.long_opcode {
            LongOpcode::Plain(_) => 1,
            LongOpcode::Escaped(_) => 2,
            LongOpcode::SkipOver => 3,
        };
        opcode_bytes + u64::from(self.field.bytes)
    }

    /// Whether a jump to the symbol is sure to land on its definition in this file.
    #[inline]
    fn binds_locally(self, symbol: SymbolId, evaluator: &Evaluator) -> bool {
        let symbol = &evaluator.unit.symbols[symbol];
        let may_be_interposed =
            self.field.modifier.is_some() && symbol.is_global() && symbol.visibility == elf::STV_DEFAULT;
        symbol.binding != Binding::Weak && !may_be_interposed && !symbol.is_ifunc()
    }

    #[inline]
    fn landing(self, target: Value, section: SectionId, evaluator: &Evaluator) -> Option<Landing> {
        let symbols = &evaluator.unit.symbols;
        let mut symbol = target.plus?;
        let (home, offset) = match symbols.position(symbol) {
            Some((position, past)) if target.minus.is_none() => {
                let (home, offset) = evaluator.locate(position);
                (home, offset.wrapping_add(past).wrapping_add(target.addend))
            }
            _ => {
                let resolved = evaluator.evaluate(target).ok()?;
                symbol = resolved.plus?.symbol;
                resolved.address()?
            }
        };
        let label = symbols.position(symbol).map(|(position, _)| position);
        (home == section && self.binds_locally(symbol, evaluator)).then_some(Landing { offset, label })
    }

    #[inline]
    fn cached_landing(
        self,
        target: Value,
        state: &mut Relaxation,
        pass: &Pass,
        evaluator: &Evaluator,
    ) -> Option<Landing> {
        if let Some((fragments, offset)) = state.cached_target {
            let position = Position { subsection: pass.subsection, fragments, offset: offset.into() };
            return Some(Landing {
                offset: evaluator.addresses.byte_offset(position) as i64,
                label: Some(position),
            });
        }
        let landing = self.landing(target, pass.section, evaluator)?;
        if let Value { plus: Some(symbol), minus: None, addend: 0 } = target
            && let Definition::Label(position) = evaluator.unit.symbols[symbol].definition
            && position.subsection == pass.subsection
        {
            state.cached_target =
                u32::try_from(position.offset).ok().map(|offset| (position.fragments, offset));
            state.reach = i8::MAX as u8;
        }
        Some(landing)
    }

    pub(super) fn relax(
        self,
        target: Value,
        state: &mut Relaxation,
        pass: &Pass,
        evaluator: &Evaluator,
    ) -> u64 {
        let landing = self.cached_landing(target, state, pass, evaluator);
        if landing.is_some_and(|landing| !pass.may_grow || is_in_short_reach(landing, pass, evaluator)) {
            return SHORT_SIZE;
        }
        state.form = 1;
        state.is_final = true;
        self.long_size()
    }

    pub(super) fn write(
        self,
        target: Value,
        state: &Relaxation,
        evaluator: &Evaluator,
        out: &mut dyn CodeWriter,
    ) -> Evaluated<()> {
        let landing = self.landing(target, out.section(), evaluator);
        let bytes = out.bytes();
        let size = if state.form == 0 { SHORT_SIZE } else { self.long_size() };
        let distance = landing.map(|landing| landing.offset.wrapping_sub(bytes.len() as i64 + size as i64));
        if let (SHORT_SIZE, Some(distance)) = (size, distance) {
            bytes.extend([self.short_opcode, i8::try_from(distance).map_err(|_| OUT_OF_REACH)? as u8]);
            return Ok(());
        }
        match self.long_opcode {
            LongOpcode::Plain(opcode) => bytes.push(opcode),
            LongOpcode::Escaped(opcode) => bytes.extend([TWO_BYTE_ESCAPE, opcode]),
            LongOpcode::SkipOver => bytes.extend([self.short_opcode ^ 1, 1 + self.field.bytes, NEAR_JUMP]),
        }
        let (field_start, field_bytes) = (bytes.len(), self.field.bytes);
        integers::push(bytes, distance.unwrap_or(0), field_bytes, Endian::Little);
        if let Some(distance) = distance {
            let wraps = matches!(self.field.range, Range::PcRelative { wraps: true, .. });
            let fits = if wraps { integers::fits_either_way } else { integers::fits_signed };
            return if fits(distance, field_bytes) { Ok(()) } else { Err(OUT_OF_REACH.into()) };
        }
        let may_use_plt = self.is_64_bit_code && !evaluator.unit.symbols.is_local(target);
        let usage = if may_use_plt { Usage::Branch } else { Usage::Operand };
        out.fix_integer(field_start, target, IntegerField { usage, ..self.field })
    }
}

fn is_in_short_reach(Landing { mut offset, label }: Landing, pass: &Pass, evaluator: &Evaluator) -> bool {
    // A target ahead will move as this jump has, unless padding between them absorbs that.
    if let Some(label) = label
        && pass.stretch != 0
        && pass.is_before(label, &evaluator.unit.sections)
    {
        let is_unpadded =
            label.subsection == pass.subsection && label.fragments as usize <= pass.next_alignment;
        if pass.stretch < 0 || is_unpadded {
            offset = offset.wrapping_add(pass.stretch);
        } else if offset <= pass.offset as i64 {
            return true;
        }
    }
    i8::try_from(offset.wrapping_sub(pass.offset.wrapping_add(SHORT_SIZE) as i64)).is_ok()
}
