//! The checks that compare rows with each other.

use rustc_hash::FxHashSet;
use s1_source::{Diagnostic, Diagnostics, SourceFile};

use crate::form::{Field, Form, OperandKind};
use crate::formula::Source;
use crate::read_back::decode_as;
use crate::recipe::{Step, run_steps};
use crate::table::Table;

pub(crate) fn check(table: &Table, file: &SourceFile) -> Diagnostics {
    if let Some(rows) = &table.x86 {
        return rows.check();
    }
    let mut blamed = FxHashSet::default();
    let mut errors = Vec::new();
    let forms = table.forms.all();
    for (index, form) in forms.iter().enumerate() {
        let mut tried_earlier = table
            .forms
            .of(form.mnemonic.as_bytes())
            .iter()
            .take_while(|&&rival| rival != index)
            .map(|&rival| &forms[rival]);
        let error = if let Some(rival) = tried_earlier.find(|rival| hides(table, rival, form)) {
            Diagnostic::error(format!("`{}` can never be chosen", form.outline()))
                .related("this row takes all the same operands, and is no longer", file.locate(rival.span))
        } else if let Some(rival) = forms[..index].iter().find(|rival| clash(table, rival, form)) {
            Diagnostic::error(format!(
                "`{}` cannot be told from `{}` when decoding",
                form.outline(),
                rival.outline()
            ))
            .related("this row can have the same bits", file.locate(rival.span))
            .help("if it is another spelling of that instruction, put `alias` after its encoding")
        } else {
            continue;
        };
        if blamed.insert(form.span) {
            errors.push((form.span.start(), error.at(file.locate(form.span))));
        }
    }
    errors.sort_by_key(|(start, _)| *start);
    errors.into_iter().map(|(_, error)| error).collect()
}

/// Whether `first` takes every operand that `second` takes.
fn hides(table: &Table, first: &Form, second: &Form) -> bool {
    let takes_every_name = |field: &Field| {
        let Source::Operand(index) = field.source else { return false };
        let OperandKind::Name(set) = first.operands[index].1 else { return false };
        let set = table.machine.name_set(set);
        let mut values =
            set.members.iter().map(|&(_, number)| if set.is_list { 1 << number } else { number.into() });
        values.all(|value: i64| run_steps(&field.recipe.steps, value, 0).is_ok())
    };
    // Two forms of one pseudo-instruction are not the table's fault.
    !(first.is_pseudo() && first.span == second.span)
        && second.requirement.and(first.requirement) == Some(second.requirement)
        && first.pieces().eq(second.pieces())
        && first.operands.iter().zip(&second.operands).all(|(a, b)| a.1 == b.1)
        && first.fields.iter().all(|wide| {
            takes_every_name(wide) || second.fields.iter().any(|narrow| accepts_all_of(wide, narrow))
        })
}

fn accepts_all_of(wide: &Field, narrow: &Field) -> bool {
    let covers = |(a, b): (&Step, &Step)| match (a, b) {
        (Step::Check(least, most), Step::Check(min, max)) => least <= min && max <= most,
        _ => a == b,
    };
    wide.source == narrow.source
        && wide.recipe.steps.len() <= narrow.recipe.steps.len()
        && wide.recipe.steps.iter().zip(&narrow.recipe.steps).all(covers)
}

fn decodes(form: &Form) -> bool {
    !form.is_pseudo() && !form.is_alias
}

/// Whether some bytes are both forms, while neither is a special case of the other and no third row
/// claims those bytes.
fn clash(table: &Table, a: &Form, b: &Form) -> bool {
    let mut common = a.mask.iter().zip(&b.mask).zip(a.bytes.iter().zip(&b.bytes));
    let are_rivals = table.extensions.linked(a.requirement.with, b.requirement.with).is_err();
    let never_meet = are_rivals || a.requirement.and(b.requirement).is_none();
    if !decodes(a) || !decodes(b) || never_meet || common.any(|((p, q), (x, y))| (x ^ y) & p & q != 0) {
        return false;
    }
    let length = a.bytes.len().max(b.bytes.len());
    let at = |bytes: &[u8], index: usize| bytes.get(index).copied().unwrap_or(0);
    let refines = |special: &Form, general: &Form| {
        (0..length).all(|i| at(&general.mask, i) & !at(&special.mask, i) == 0)
            && (0..length).any(|i| at(&general.mask, i) != at(&special.mask, i))
    };
    if refines(a, b) || refines(b, a) {
        return false;
    }
    // Free bits are tried both ways, as a register number of all zeros or all ones may not exist.
    [0, 0xff].into_iter().any(|free: u8| {
        let byte = |i| at(&a.bytes, i) | at(&b.bytes, i) | free & !(at(&a.mask, i) | at(&b.mask, i));
        let both: Vec<u8> = (0..length).map(byte).collect();
        let reads = |form: &Form| decode_as(form, &table.machine, &both, 0).is_some();
        let settles = |third: &Form| decodes(third) && refines(third, a) && refines(third, b) && reads(third);
        reads(a) && reads(b) && !table.forms.all().iter().any(settles)
    })
}
