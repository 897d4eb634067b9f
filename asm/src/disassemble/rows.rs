//! Spells the instructions of a table that describes them in full, by running its recipes backwards.

use std::ops::Range;

use s1_targets::engine::{
    Decoded, Decoder, ExtensionSet, Form, OperandKind, Source, Step, Table, is_relative,
};
use s1_targets::{Recipe, Space};

use super::stated::StatedSpeller;
use super::{Binary, Labels, Relocation, SectionOffset, Speller, Spelling, Window};

const WORDS: [(&str, u32); 5] = [(".byte", 8), (".2byte", 16), (".4byte", 32), (".8byte", 64), (".unit", 1)];

pub(super) struct RowSpeller<'p> {
    binary: &'p Binary,
    table: &'p Table,
    decoder: Decoder<'p>,
    extensions: ExtensionSet,
    /// The forms that relocated bytes may be, each with the bits that are in none of its fields.
    relocatable: Vec<(&'p Form, Vec<u8>)>,
    stated: Option<StatedSpeller<'p>>,
}

impl Speller for RowSpeller<'_> {
    fn preamble(&self) -> Option<String> {
        let changes = self.table.extensions.changes_from_default(self.extensions);
        (!changes.is_empty()).then(|| format!(".extension {changes}"))
    }

    fn instruction(&self, at: Window, labels: &mut Labels, attempt: usize) -> Option<Spelling> {
        if let Some(alignment) = self.stated.as_ref().and_then(|stated| stated.alignment(at)) {
            return (attempt == 0).then_some(alignment);
        }
        if self.is_relocated(at) {
            let matches = |(form, fixed): &&(&Form, Vec<u8>)| {
                let mut bytes = at.bytes.iter().zip(fixed).zip(&form.bytes);
                at.bytes.len() >= fixed.len() && bytes.all(|((byte, fixed), wanted)| byte & fixed == *wanted)
            };
            let forms = self.relocatable.iter().filter(matches);
            return forms.filter_map(|(form, _)| self.relocated(form, at, labels)).nth(attempt);
        }
        let here = self.binary.address_of(at.place()).unwrap_or(at.place().offset);
        let mut readings = self
            .decoder
            .readings(at.bytes, here)
            .filter(|reading| reading.form.requirement.is_met_by(self.extensions))
            .filter(|reading| at.relocations(reading.form.bytes.len()).is_empty());
        let Decoded { form, operands } = readings.nth(attempt)?;
        let text = form.text(&self.table.machine, &operands, |index| {
            self.operand(form, index, operands[index], at, labels)
        });
        Some(Spelling { length: form.bytes.len(), text: text + &self.remark(form, &operands, at, labels) })
    }

    fn word(&self, at: Window, labels: &mut Labels, attempt: usize) -> Option<Spelling> {
        let ([relocation, others @ ..], 0) = (at.relocations(1), attempt) else { return None };
        let (target, section) = (&self.binary.target, &self.binary.sections[at.section]);
        let space = if !section.has(object::elf::SHF_ALLOC) {
            &Space::BYTES
        } else if section.is_code() {
            target.code_space()
        } else {
            target.data_space()
        };
        let whole = WORDS.iter().find_map(|&(directive, bits)| {
            let units = bits.div_ceil(space.unit_bits());
            let directive = if units == 1 && space.unit_bits() != bits { ".unit" } else { directive };
            let value = match others {
                [] => {
                    self.expression(relocation, &Recipe::data(space, target.endian(), units), at, labels)?
                }
                _ => self.stated.as_ref()?.difference(at, bits, labels)?,
            };
            let length = units as usize * section.unit_bytes;
            (length <= at.bytes.len()).then(|| Spelling { length, text: format!("{directive} {value}") })
        });
        let fits = |spelling: &Spelling| spelling.length <= at.bytes.len();
        whole.or_else(|| {
            (1..=64 / space.unit_bits())
                .find_map(|units| self.bit_fields(space, units, at, labels))
                .filter(fits)
        })
    }

    fn relocation(&self, relocation: &Relocation, at: Window, labels: &mut Labels) -> String {
        if let Some(text) = self.stated.as_ref().and_then(|stated| stated.directive(relocation, at, labels)) {
            return text;
        }
        let message = format!(
            "no instruction can express the relocation of `{}` here",
            labels.referent(relocation, 0, "")
        );
        format!(".error {}", super::labels::quoted(message.as_bytes()))
    }
}

impl<'p> RowSpeller<'p> {
    pub(super) fn new(binary: &'p Binary, extensions: ExtensionSet) -> RowSpeller<'p> {
        let table = binary.target.table();
        let is_relocatable = |form: &&Form| {
            form.splices.is_empty() && !form.bytes.is_empty() && form.requirement.is_met_by(extensions)
        };
        let with_fixed_bits = |form: &'p Form| {
            let mut fixed = vec![u8::MAX; form.bytes.len()];
            form.fields.iter().for_each(|field| field.recipe.clear(&mut fixed));
            (form, fixed)
        };
        let relocatable = table.forms.all().iter().filter(is_relocatable).map(with_fixed_bits).collect();
        let (decoder, stated) = (Decoder::new(table), StatedSpeller::new(binary));
        RowSpeller { binary, table, decoder, extensions, relocatable, stated }
    }

    /// Whether the instruction here has a relocation. A standard one may stand at its field, and not at its start.
    fn is_relocated(&self, at: Window) -> bool {
        let length = self.stated.as_ref().and_then(|_| self.decoder.decode(at.bytes, 0));
        !at.relocations(length.map_or(1, |decoded| decoded.form.bytes.len())).is_empty()
    }

    fn operand(&self, form: &Form, index: usize, value: i64, at: Window, labels: &mut Labels) -> String {
        let kind = form.operands[index].1;
        let is_near = counts_from_here(form, index);
        let target = match self.binary.sections[at.section].address {
            None => is_near.then_some(SectionOffset { offset: value, ..at.place() }),
            // The text gives sections no addresses, so a label can stand only for a distance within its own.
            Some(start) if self.binary.dialect().org_pads => {
                is_near.then_some(SectionOffset { offset: value.wrapping_sub(start), ..at.place() })
            }
            Some(_) if form.is_target(index) || kind == OperandKind::Label => {
                labels.find(value, true, at.section)
            }
            Some(_) => None,
        };
        match target {
            Some(place) => labels.place(place),
            None if kind == OperandKind::Double => {
                format!("{:?}", f64::from_bits(value as u64)).trim_end_matches(".0").to_owned()
            }
            None => number(self.table, value),
        }
    }

    /// `.bits` for a word of so many units, if each relocation at its start fills a run of its bits.
    fn bit_fields(&self, space: &Space, units: u32, at: Window, labels: &mut Labels) -> Option<Spelling> {
        let part = |bits: Range<u32>| Recipe::part_of_data(space, self.binary.target.endian(), units, bits);
        let mut end = units * space.unit_bits();
        let mut filled = Vec::new();
        for relocation in at.relocations(1) {
            let width = self.binary.recipe(relocation)?.width();
            let mut places = (0..=end.checked_sub(width)?).map(|low| low..low + width);
            filled.push(places.find_map(|bits| {
                Some((bits.clone(), self.expression(relocation, &part(bits), at, labels)?))
            })?);
        }
        filled.sort_by_key(|(bits, _)| std::cmp::Reverse(bits.start));
        let mut fields = Vec::new();
        for (bits, text) in filled.into_iter().chain([(0..0, String::new())]) {
            if bits.end < end {
                let constant = part(bits.end..end).recover(at.bytes, 0)?;
                fields.push(format!("{}:{}", number(self.table, constant), end - bits.end));
            }
            fields.extend((!bits.is_empty()).then(|| format!("{text}:{}", bits.len())));
            end = bits.start;
        }
        Some(Spelling {
            length: (units * space.unit_bytes()) as usize,
            text: format!(".bits {}", fields.join(", ")),
        })
    }

    /// The name of a target that the text cannot give as a label, after a tab.
    fn remark(&self, form: &Form, operands: &[i64], at: Window, labels: &Labels) -> String {
        let is_unnamed = |index: &usize| form.is_target(*index) && !counts_from_here(form, *index);
        let target = (0..operands.len()).find(is_unnamed).filter(|_| self.binary.dialect().org_pads);
        let name =
            target.and_then(|index| labels.symbol_at(labels.find(operands[index], true, at.section)?));
        name.map_or(String::new(), |name| format!("\t{name}"))
    }

    /// The bytes as this form, if each of their relocations fills one of its fields.
    fn relocated(&self, form: &Form, at: Window, labels: &mut Labels) -> Option<Spelling> {
        let is_value = |relocation: &&Relocation| !self.binary.is_marker(relocation);
        let mut relocations: Vec<&Relocation> =
            at.relocations(form.bytes.len()).iter().filter(is_value).collect();
        let (mut numbers, mut texts) = (vec![0; form.operands.len()], vec![None; form.operands.len()]);
        for field in &form.fields {
            let may_fill = |relocation: &Relocation| match &field.source {
                Source::Symbol(name) => self.binary.refers_to(relocation, name.as_bytes()),
                _ => true,
            };
            let mut candidates =
                relocations.iter().enumerate().filter(|(_, relocation)| may_fill(relocation));
            let filled = candidates.find_map(|(index, relocation)| {
                Some((index, self.expression(relocation, &field.recipe, at, labels)?))
            });
            let Some((index, text)) = filled else { continue };
            relocations.remove(index);
            if let Source::Operand(index) = field.source {
                texts[index].get_or_insert(text);
            }
        }
        let here = self.binary.address_of(at.place()).unwrap_or(at.place().offset);
        for field in &form.fields {
            if let Source::Operand(index) = field.source
                && texts[index].is_none()
            {
                numbers[index] = field.recipe.recover(at.bytes, here)?;
            }
        }
        let operand = |index: usize| {
            texts[index].take().unwrap_or_else(|| self.operand(form, index, numbers[index], at, labels))
        };
        relocations.is_empty().then(|| Spelling {
            length: form.bytes.len(),
            text: form.text(&self.table.machine, &numbers, operand),
        })
    }

    /// The expression that makes this relocation in a field with this recipe.
    fn expression(
        &self,
        relocation: &Relocation,
        field: &Recipe,
        at: Window,
        labels: &mut Labels,
    ) -> Option<String> {
        let Some(recipe) = self.binary.recipe(relocation) else {
            return self.stated.as_ref()?.expression(relocation, field, at, labels);
        };
        let mut steps = recipe.steps_before(field).filter(|_| relocation.offset == at.offset)?;
        let operators = &self.table.syntax.operators;
        for operator in operators
            .iter()
            .filter(|operator| steps.split_first() == Some((&Step::SubtractHere, &operator.steps)))
        {
            if let Some(place) =
                operator.partner.and_then(|partner| self.partner(relocation, &operators[partner].steps, at))
            {
                return Some(format!("{}({})", operator.spelling, labels.place(place)));
            }
        }
        let mut text = labels.referent(relocation, 0, "");
        while let Some((step, rest)) = steps.split_first() {
            let declared = operators.iter().find(|operator| {
                operator.partner.is_none() && !operator.steps.is_empty() && steps.starts_with(&operator.steps)
            });
            text = match (declared, *step) {
                (Some(operator), _) => format!("{}({text})", operator.spelling),
                (_, Step::Add(amount)) => format!("({text}) + {amount}"),
                (_, Step::Multiply(factor)) => format!("({text}) * {factor}"),
                (_, Step::Xor(bits)) => format!("({text}) ^ {bits}"),
                (_, Step::Negate) => format!("0 - ({text})"),
                (_, Step::SubtractHere) => format!("{text} - ."),
                (_, Step::ShiftRight(count)) => format!("({text}) >> {count}"),
                (_, Step::And(mask)) => format!("({text}) & {mask}"),
                _ => return None,
            };
            steps = declared.map_or(rest, |operator| &steps[operator.steps.len()..]);
        }
        Some(text)
    }

    /// The instruction whose relocation, made by `steps`, is the other half of this one.
    fn partner(&self, relocation: &Relocation, steps: &[Step], at: Window) -> Option<SectionOffset> {
        let place = |other: &Relocation| Window { offset: other.offset, ..at }.place();
        let is_partner = |other: &&Relocation| {
            other.symbol == relocation.symbol
                && relocation.addend.wrapping_sub(other.addend) == at.place().offset - place(other).offset
                && self.binary.recipe(other).is_some_and(|recipe| recipe.steps().starts_with(steps))
        };
        self.binary.sections[at.section].relocations.iter().find(is_partner).map(place)
    }
}

fn counts_from_here(form: &Form, operand: usize) -> bool {
    form.fields
        .iter()
        .any(|field| field.source == Source::Operand(operand) && is_relative(field.recipe.steps()))
}

/// Small numbers in decimal, and others in the table's own way of writing hexadecimal.
pub(super) fn number(table: &Table, value: i64) -> String {
    let (syntax, is_hexadecimal) = (&table.syntax, |(_, base): &&(String, u32)| *base == 16);
    match (
        syntax.number_prefixes.iter().find(is_hexadecimal),
        syntax.number_suffixes.iter().find(is_hexadecimal),
    ) {
        _ if value < 10 || syntax.names_are_words => value.to_string(),
        (Some((prefix, _)), _) => format!("{prefix}{value:x}"),
        (_, Some((suffix, _))) if value >> (value.ilog2() & !3) < 10 => format!("{value:x}{suffix}"),
        (_, Some((suffix, _))) => format!("0{value:x}{suffix}"),
        (None, None) => format!("{value:#x}"),
    }
}
