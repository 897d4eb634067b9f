//! What a table says of its instructions: their forms, the comments on their rows, and their bit fields.

use s1_source::Span;
use s1_targets::Target;
use s1_targets::engine::{BitRole, Decoded, Decoder, Form};

use crate::answers::{BitField, Encoding};

/// A macro may expand to any number.
const MAX_ENCODINGS: usize = 8;
const MAX_FORMS: usize = 24;
/// The longest suffix that AT&T syntax adds to a mnemonic, as in `movzbl`.
const MAX_SUFFIX: usize = 2;

/// Some stored units, of which the linker may have yet to fill in a few bits.
#[derive(Clone, Copy)]
pub(crate) struct Code<'a> {
    pub(crate) address: u64,
    pub(crate) bytes: &'a [u8],
    pub(crate) pending: &'a [u8],
}

pub(crate) fn mnemonics(target: &Target) -> Vec<&str> {
    let table = target.table();
    let mut names: Vec<&str> = match &table.x86 {
        Some(rows) => rows.mnemonics().collect(),
        None => {
            table.forms.all().iter().map(|form| form.mnemonic.as_str()).filter(|it| !it.is_empty()).collect()
        }
    };
    names.sort_unstable();
    names.dedup();
    names
}

fn forms_of<'t>(target: &'t Target, mnemonic: &str) -> impl Iterator<Item = &'t Form> {
    let forms = &target.table().forms;
    forms.of(mnemonic.as_bytes()).iter().map(|&index| &forms.all()[index])
}

/// Where in the table's text the rows of a mnemonic start, in order.
pub(crate) fn rows(target: &Target, mnemonic: &str) -> Vec<Span> {
    let mut spans: Vec<Span> = match &target.table().x86 {
        Some(rows) => {
            let word = mnemonic.to_ascii_lowercase();
            let stems = (0..=MAX_SUFFIX).filter_map(|cut| word.get(..word.len().checked_sub(cut)?));
            stems
                .map(|stem| rows.places(stem).collect())
                .find(|it: &Vec<_>| !it.is_empty())
                .unwrap_or_default()
        }
        None => forms_of(target, mnemonic).map(|form| form.span).collect(),
    };
    spans.sort_by_key(|span| span.start());
    spans.dedup();
    spans
}

/// The patterns that a mnemonic takes. For x86 they are the rows themselves.
pub(crate) fn outlines(target: &Target, mnemonic: &str) -> Vec<String> {
    let all: Vec<String> = if target.table().x86.is_some() {
        let text = |span: Span| target.text()[span.start()..span.end()].trim_end().to_owned();
        rows(target, mnemonic).into_iter().map(text).collect()
    } else {
        forms_of(target, mnemonic).map(Form::outline).collect()
    };
    let mut outlines = Vec::new();
    for outline in all {
        if outlines.len() == MAX_FORMS {
            outlines.push("…".to_owned());
            break;
        }
        if !outlines.contains(&outline) {
            outlines.push(outline);
        }
    }
    outlines
}

/// The comment at the end of the row that starts at `row` or, if it has none, the comment lines right above it.
pub(crate) fn comment_on(target: &Target, row: Span) -> String {
    let (before, after) = target.text().split_at(row.start());
    let line = after.lines().next().unwrap_or_default();
    let is_outside_quotes = |&(at, _): &(usize, &str)| line[..at].matches('"').count().is_multiple_of(2);
    if let Some((at, _)) = line.match_indices("//").find(is_outside_quotes) {
        return line[at + 2..].trim().to_owned();
    }
    let above = before.rsplit('\n').skip(1).map_while(|line| line.trim().strip_prefix("//"));
    let mut lines: Vec<&str> = above.map(str::trim).collect();
    lines.reverse();
    lines.join(" ")
}

/// The row that a line with this mnemonic has used for `code`.
pub(crate) fn row_for(target: &Target, mnemonic: &str, code: Option<Code>) -> Option<Span> {
    let used = code.and_then(|code| {
        let fits = |form: &&Form| form.bytes.len() == code.bytes.len();
        let read = reading(&Decoder::new(target.table()), mnemonic, code).map(|decoded| decoded.form);
        let read = read.filter(|form| fits(form) && form.mnemonic.eq_ignore_ascii_case(mnemonic));
        read.or_else(|| forms_of(target, mnemonic).filter(fits).find(|form| form.is_pseudo()))
    });
    used.map(|form| form.span).or_else(|| rows(target, mnemonic).first().copied())
}

/// The instruction at the start of `code`. Of several spellings, that with the `mnemonic` is preferred.
fn reading<'t>(decoder: &Decoder<'t>, mnemonic: &str, code: Code) -> Option<Decoded<'t>> {
    let is_as_written = |decoded: &Decoded| {
        decoded.form.mnemonic.eq_ignore_ascii_case(mnemonic) && decoded.form.bytes.len() == code.bytes.len()
    };
    let here = code.address as i64;
    decoder.readings(code.bytes, here).find(is_as_written).or_else(|| decoder.decode(code.bytes, here))
}

/// The instructions in `code`, without their hex, each with its size in bytes.
pub(crate) fn decode(target: &Target, mnemonic: &str, mut code: Code) -> Vec<(Encoding, usize)> {
    let (decoder, mut found) = (Decoder::new(target.table()), Vec::new());
    while found.len() < MAX_ENCODINGS
        && let Some(decoded) = reading(&decoder, mnemonic, code)
    {
        let size = decoded.form.bytes.len();
        // An alias takes as long as the form that it is another spelling of.
        let runs_as =
            decoder.decode(code.bytes, code.address as i64).filter(|other| other.form.bytes.len() == size);
        let cycles = runs_as.and_then(|other| cycles(other.form));
        found.push((Encoding { cycles, ..encoding(target, &decoded, code) }, size));
        let units = size as u64 / u64::from(target.code_space().unit_bytes());
        let address = code.address.wrapping_add(units);
        code = Code { address, bytes: &code.bytes[size..], pending: &code.pending[size..] };
    }
    found
}

fn encoding(target: &Target, Decoded { form, operands }: &Decoded, code: Code) -> Encoding {
    let mut words = bit_fields(target, form, code.bytes);
    let pending = bit_fields(target, form, code.pending);
    let mut unknown_operands = Vec::new();
    for (field, mask) in words.iter_mut().flatten().zip(pending.iter().flatten()) {
        if mask.bits.contains('1') {
            let bits = field.bits.chars().zip(mask.bits.chars());
            field.bits = bits.map(|(bit, mask)| if mask == '1' { '?' } else { bit }).collect();
            unknown_operands.extend(field.operand);
        }
    }
    let text = form.text(&target.table().machine, operands, |index| match operands[index] {
        _ if unknown_operands.contains(&index) => "?".to_owned(),
        small @ ..10 => small.to_string(),
        large => format!("{large:#x}"),
    });
    Encoding { text, words, ..Encoding::default() }
}

/// A form before it has operands. Their bits are the first letters of their names.
pub(crate) fn blank_encoding(target: &Target, form: &Form) -> Encoding {
    let mut words = bit_fields(target, form, &form.bytes);
    for field in words.iter_mut().flatten() {
        if let Some(letter) = field.label.chars().next() {
            let letter = if letter.is_alphabetic() { letter } else { '-' };
            field.bits = field.bits.chars().map(|_| letter).collect();
        }
    }
    Encoding { text: form.outline(), hex: String::new(), cycles: cycles(form), words }
}

fn cycles(form: &Form) -> Option<String> {
    let count = form.cycles?;
    let may_take_more = form.semantics.as_ref().is_some_and(|semantics| semantics.uses.adds_cycles);
    Some(format!(
        "{count} {}{}",
        if count == 1 { "cycle" } else { "cycles" },
        if may_take_more { " or more" } else { "" }
    ))
}

fn bit_fields(target: &Target, form: &Form, bytes: &[u8]) -> Vec<Vec<BitField>> {
    let words = form.bit_fields(&target.table().machine, bytes);
    let runs_of = |operand| {
        let holds_it = |role| matches!(role, BitRole::Operand { index, .. } if index == operand);
        words.iter().flatten().filter(|field| holds_it(field.role)).count()
    };
    let labelled = |field: &s1_targets::engine::BitField| {
        let (label, operand) = match field.role {
            BitRole::Fixed => (String::new(), None),
            BitRole::Ignored => ("_".to_owned(), None),
            BitRole::Operand { index, lowest } => {
                let name = operand_name(&form.operands[index].0);
                let label = match lowest + field.bits.len() as u32 - 1 {
                    _ if lowest == 0 && runs_of(index) == 1 => name.to_owned(),
                    highest if highest == lowest => format!("{name}[{lowest}]"),
                    highest => format!("{name}[{highest}:{lowest}]"),
                };
                (label, Some(index))
            }
        };
        BitField { label, operand, bits: field.bits.clone() }
    };
    words.iter().map(|word| word.iter().map(labelled).collect()).collect()
}

/// The `p` of `m.p:u8`, which is an operand of the mode `m`.
fn operand_name(declared: &str) -> &str {
    let name = declared.split(':').next().unwrap_or_default();
    name.rsplit('.').next().unwrap_or_default()
}
