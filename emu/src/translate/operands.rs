//! The operands of an instruction that is being recorded.
//!
//! They are constants, unless the program keeps rewriting the instruction. Then the superblock reads them from memory
//! as it runs, and only guards the bits that say which instruction it is.

use s1_targets::engine::{Field, Form, OperandKind, Source, Step, Table};
use s1_targets::{Endian, Recipe};

use super::graph::Id;
use super::recorder::Recorder;
use crate::abort::Flow;
use crate::arithmetic::{Operator, mask};
use crate::fetch::Fetched;
use crate::walk::{Domain, Values, Walker};

pub(super) fn read(recorder: Recorder, fetched: &Fetched) -> Flow<Vec<Id>> {
    let model = recorder.around.model;
    let mut locals = Vec::new();
    let mut walker = Walker::new(model, recorder, fetched.address, &mut locals);
    walker.is_probing = true;
    let machine = &model.table().machine;
    let unit_bytes = machine.space(machine.code).unit_bytes() as usize;
    // The bytes that have to be read, by their position in the instruction.
    let mut volatile = Vec::new();
    for index in 0..fetched.bytes.len() / unit_bytes {
        let (space, address) = walker.locate(machine.code, model.after(fetched.address, index) as i64)?;
        let recorder = &mut walker.domain;
        if !recorder.around.cache.is_volatile(space.0, address as u64) {
            recorder.recording.new_code.push((space.0, address as u64));
            continue;
        }
        let address = recorder.constant(address);
        let unit = recorder.load(space, address, 1)?;
        for byte in 0..unit_bytes {
            let from_low_end = if machine.endian == Endian::Little { byte } else { unit_bytes - 1 - byte };
            volatile.push((index * unit_bytes + byte, bits_of(recorder, unit, 8 * from_low_end as u8, 8)));
        }
    }
    let mut recorder = walker.domain;
    let mut operands: Vec<Id> = fetched.operands.iter().map(|&operand| recorder.constant(operand)).collect();
    if !volatile.is_empty() {
        read_volatile(&mut recorder, fetched, &volatile, &mut operands);
    }
    Ok(operands)
}

fn bits_of(recorder: &mut Recorder, value: Id, lowest: u8, count: u8) -> Id {
    let graph = &mut recorder.recording.graph;
    let shifted = graph.apply_constant(Operator::ShiftRight, value, lowest.into());
    graph.apply_constant(Operator::And, shifted, mask(count.into()))
}

fn read_volatile(recorder: &mut Recorder, fetched: &Fetched, volatile: &[(usize, Id)], operands: &mut [Id]) {
    let table = recorder.around.model.table();
    let form = fetched.form(table);
    let mut bytes: Vec<Id> = fetched.bytes.iter().map(|&byte| recorder.constant(byte.into())).collect();
    // The bits that have to stay as they are: all but those of plain numbers.
    let mut kept = vec![u8::MAX; bytes.len()];
    let free_fields: Vec<_> =
        form.fields.iter().filter_map(|field| Some((free_operand(form, field)?, &field.recipe))).collect();
    for &(position, byte) in volatile {
        bytes[position] = byte;
        let slices = free_fields.iter().flat_map(|(_, recipe)| recipe.slices());
        for slice in slices.filter(|slice| usize::from(slice.byte) == position) {
            kept[position] &= !((mask(slice.width.into()) as u8) << slice.shift);
        }
    }
    if has_rival(table, fetched, &kept) {
        kept.fill(u8::MAX);
    }
    for &(position, byte) in volatile {
        let bits = recorder.recording.graph.apply_constant(Operator::And, byte, kept[position].into());
        recorder.fix(bits);
    }
    for (operand, recipe) in free_fields {
        operands[operand] = recover(recorder, recipe, &bytes, fetched.address as i64);
    }
}

/// The operand that a field holds, if nothing but the field's own recipe limits it.
fn free_operand(form: &Form, field: &Field) -> Option<usize> {
    let Source::Operand(operand) = field.source else { return None };
    let is_alone = |other: &Field| match other.source {
        Source::Computed(_) => false,
        _ => std::ptr::eq(other, field) || other.source != field.source,
    };
    let is_reversible = |step: &Step| !matches!(step, Step::Multiply(_));
    let is_free = !matches!(form.operands[operand].1, OperandKind::Name(_))
        && !field.recipe.slices().is_empty()
        && field.recipe.steps().iter().all(is_reversible)
        && form.fields.iter().all(is_alone);
    is_free.then_some(operand)
}

/// Whether a change to the bits that are not `kept` might give another form that decoding prefers.
fn has_rival(table: &Table, fetched: &Fetched, kept: &[u8]) -> bool {
    let fixed_bits = |form: &Form| form.mask.iter().map(|byte| byte.count_ones()).sum::<u32>();
    let own = fetched.form(table);
    let is_rival = |form: &Form| {
        let mut bytes = form.bytes.iter().zip(&form.mask).zip(fetched.bytes.iter().zip(kept));
        bytes.all(|((fixed, mask), (byte, kept))| (fixed ^ byte) & mask & kept == 0)
            && !(form.is_alias || form.is_pseudo() || std::ptr::eq(form, own))
            && fixed_bits(form) >= fixed_bits(own)
    };
    table.forms.all().iter().any(is_rival)
}

/// Does what [`Recipe::recover`] does, with a guard wherever that could refuse.
fn recover(recorder: &mut Recorder, recipe: &Recipe, bytes: &[Id], here: i64) -> Id {
    let mut value = Id::ZERO;
    let mut width = 0;
    for slice in recipe.slices() {
        let part = bits_of(recorder, bytes[usize::from(slice.byte)], slice.shift, slice.width);
        let part = recorder.recording.graph.apply_constant(Operator::ShiftLeft, part, slice.from.into());
        value = recorder.apply(Operator::Or, part, value);
        width = width.max(i64::from(slice.from + slice.width));
    }
    let graph = &mut recorder.recording.graph;
    if let Some(&Step::Check(_, max)) = recipe.steps().iter().rfind(|step| matches!(step, Step::Check(..))) {
        let shifted = graph.apply_constant(Operator::ShiftLeft, value, 64 - width);
        let extended = graph.apply_constant(Operator::ShiftRight, shifted, 64 - width);
        let fits = graph.apply_constant(Operator::LessOrEqual, value, max);
        value = if max == mask(width as u32 - 1) { extended } else { graph.select(fits, value, extended) };
    }
    for step in recipe.steps().iter().rev() {
        let graph = &mut recorder.recording.graph;
        match *step {
            Step::Add(amount) => value = graph.apply_constant(Operator::Subtract, value, amount),
            Step::Negate => value = graph.apply(Operator::Subtract, Id::ZERO, value),
            Step::Xor(bits) => value = graph.apply_constant(Operator::Xor, value, bits),
            Step::SubtractHere => value = graph.apply_constant(Operator::Add, value, here),
            Step::SubtractPage(ahead, bits) => {
                value = graph.apply_constant(Operator::Add, value, here.wrapping_add(ahead) & bits)
            }
            Step::Divide(divisor) => value = graph.apply_constant(Operator::Multiply, value, divisor),
            Step::Check(min, max) => {
                let is_low = graph.apply_constant(Operator::Less, value, min);
                let is_not_high = graph.apply_constant(Operator::LessOrEqual, value, max);
                recorder.decide(is_low);
                recorder.decide(is_not_high);
            }
            Step::Multiple(multiple) => {
                let rest = graph.apply_constant(Operator::Remainder, value, multiple);
                recorder.decide(rest);
            }
            _ => unreachable!("an instruction with such a step is not decoded, or not free"),
        }
    }
    value
}
