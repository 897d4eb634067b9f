//! Instruction forms: a table's rows with every mode, family and pseudo-instruction worked out.

use rustc_hash::FxHashMap;
use s1_source::Span;

use crate::expansion::LateInstruction;
use crate::extension::Requirement;
use crate::formula::Source;
use crate::machine::{Machine, NameSetId};
use crate::recipe::{Recipe, Step, Term, needs_address};
use crate::semantics::Block;

const MAX_OUTLINES: usize = 16;

/// One element of an operand pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Piece {
    /// A word or punctuation, to be written as it is.
    Literal(String),
    /// A gap in the table's spelling, which is printed and never required.
    Space,
    /// The form's operand of this index.
    Operand(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum OperandKind {
    /// A register, or another name from a set.
    Name(NameSetId),
    /// An integer expression.
    Value,
    /// A number, stored as a double, or a label, stored as its address.
    Double,
    /// A label alone.
    Label,
    /// An expression that the machine computes at run time.
    Postfix,
}

#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Field {
    pub source: Source,
    pub recipe: Recipe,
    pub linkage: Linkage,
}

impl Field {
    pub(crate) fn new(source: Source, recipe: Recipe) -> Field {
        Field { source, recipe, linkage: Linkage::Fixed }
    }
}

/// What the linker can do with a field, under the standard ABI that a table states.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[doc(hidden)]
pub enum Linkage {
    /// No relocation fills these bits.
    #[default]
    Fixed,
    Relocatable,
    /// It may also rewrite the instruction.
    Relaxable,
}

/// A place in a pseudo-instruction's bytes where the code of a postfix operand goes.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct Splice {
    pub byte: usize,
    pub operand: usize,
}

#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Form {
    /// The mnemonic, as the table spells it.
    pub mnemonic: String,
    pub pattern: Vec<Piece>,
    /// Each operand's name, with its type if the table gives one, and its kind.
    pub operands: Vec<(String, OperandKind)>,
    /// The encoding with every field zero.
    pub bytes: Vec<u8>,
    /// The bits of `bytes` that identify the form. Empty for a pseudo-instruction.
    pub mask: Vec<u8>,
    pub fields: Vec<Field>,
    pub splices: Vec<Splice>,
    /// The instructions of a pseudo-instruction that has a `number` operand, and so has no bytes of its own.
    pub late: Vec<LateInstruction>,
    pub requirement: Requirement,
    /// Whether this is another spelling of some other form, which is the one that decoding gives.
    pub is_alias: bool,
    pub semantics: Option<Block>,
    /// The count of the row and its modes, if any of them gives one. The semantics may add to it.
    pub cycles: Option<u32>,
    /// Where the row's mnemonic is in the table.
    pub span: Span,
}

impl Form {
    pub fn is_pseudo(&self) -> bool {
        self.mask.is_empty()
    }

    /// Whether a mark of the pattern touches the mnemonic, as in `ld+`.
    pub fn extends_its_mnemonic(&self) -> bool {
        !self.mnemonic.is_empty() && matches!(self.pattern.first(), Some(Piece::Literal(_)))
    }

    /// The form as a line of assembly, with `operand` spelling each operand.
    pub fn spell(&self, mut operand: impl FnMut(usize) -> String) -> String {
        let mut text = self.mnemonic.clone();
        for piece in &self.pattern {
            match piece {
                Piece::Literal(literal) => text += literal,
                Piece::Space => text.push(' '),
                Piece::Operand(index) => {
                    let spelled = operand(*index);
                    // `+ {x}` also matches `- 4`, which reads better than `+ -4`.
                    match (text.trim_end().strip_suffix('+'), spelled.strip_prefix('-')) {
                        (Some(before), Some(size)) if self.operands[*index].1 == OperandKind::Value => {
                            text = format!("{before}-{}{size}", &text[before.len() + 1..])
                        }
                        _ => text += &spelled,
                    }
                }
            }
        }
        text
    }

    /// The form with its operands as placeholders, to show what a mnemonic accepts.
    pub fn outline(&self) -> String {
        self.spell(|index| match &self.operands[index].0 {
            number if number.starts_with(|c: char| c.is_ascii_digit()) => number.clone(),
            name => format!("{{{}}}", name.rsplit_once('.').map_or(name.as_str(), |(_, inner)| inner)),
        })
    }

    /// The form with these operands; `value` spells those that are not names.
    pub fn text(
        &self,
        machine: &Machine,
        operands: &[i64],
        mut value: impl FnMut(usize) -> String,
    ) -> String {
        self.spell(|index| match self.operands[index].1 {
            OperandKind::Name(set) => {
                machine.name_set(set).spell(operands[index]).unwrap_or("?".into()).into()
            }
            _ => value(index),
        })
    }

    /// Whether the operand of this index counts from the instruction, or the semantics may jump to it.
    pub fn is_target(&self, operand: usize) -> bool {
        let counts =
            |field: &Field| field.source == Source::Operand(operand) && needs_address(&field.recipe.steps);
        self.fields.iter().any(counts) || self.semantics.as_ref().is_some_and(|block| block.jumps_to(operand))
    }

    /// Whether one of its fields is the second half of a pair of relocations.
    pub fn has_pair(&self) -> bool {
        self.is_pseudo()
            && self.fields.iter().any(|field| field.recipe.steps.contains(&Step::Linker(Term::Partner)))
    }

    /// Whether the pattern has an expression in round brackets of its own.
    fn brackets_a_value(&self) -> bool {
        let pieces: Vec<&Piece> = self.pieces().collect();
        pieces.windows(3).any(|three| {
            matches!(three, [Piece::Literal(open), Piece::Operand(index), Piece::Literal(close)]
                if open == "(" && close == ")" && self.operands[*index].1 == OperandKind::Value)
        })
    }

    fn matches_like(&self, other: &Form) -> bool {
        self.pattern == other.pattern && self.operands.iter().zip(&other.operands).all(|(a, b)| a.1 == b.1)
    }

    /// The pattern without its gaps.
    pub fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.pattern.iter().filter(|piece| **piece != Piece::Space)
    }
}

/// What rules out most forms of a mnemonic before their patterns are matched.
pub(crate) struct Prefilter {
    /// How many words, marks and names the pattern has.
    pub(crate) literals: usize,
    /// The [`byte_set`] that a matching text has to include.
    pub(crate) required_bytes: u64,
    /// The index of the first form of the mnemonic that has the same pattern, and so matches the same text.
    pub(crate) like: usize,
}

/// A bit for each byte that the text holds, whatever its case. Some bytes share one.
pub(crate) fn byte_set(text: &[u8]) -> u64 {
    text.iter().fold(0, |set, byte| set | 1 << (byte.to_ascii_uppercase() % 64))
}

impl Prefilter {
    fn of(form: &Form, like: usize) -> Prefilter {
        let mut prefilter = Prefilter { literals: 0, required_bytes: 0, like };
        for piece in &form.pattern {
            match piece {
                // A `+` also matches a `-`.
                Piece::Literal(literal) if literal == "+" => prefilter.literals += 1,
                Piece::Literal(literal) => {
                    prefilter.literals += 1;
                    prefilter.required_bytes |= byte_set(literal.as_bytes());
                }
                Piece::Operand(index) if matches!(form.operands[*index].1, OperandKind::Name(_)) => {
                    prefilter.literals += 1
                }
                Piece::Operand(_) | Piece::Space => {}
            }
        }
        prefilter
    }
}

/// All the forms of a table.
#[derive(Default)]
#[doc(hidden)]
pub struct Forms {
    all: Vec<Form>,
    prefilters: Vec<Prefilter>,
    /// The indexes of each mnemonic's forms: the shortest first, then in the table's order.
    by_mnemonic: FxHashMap<Box<[u8]>, Vec<usize>>,
    case_sensitive: bool,
    /// Whether `(x)` is an addressing mode of some instruction.
    pub has_bracket_mode: bool,
}

impl Forms {
    pub(crate) fn new(case_sensitive: bool) -> Forms {
        Forms { case_sensitive, ..Forms::default() }
    }

    pub(crate) fn add(&mut self, form: Form) {
        let key =
            if self.case_sensitive { form.mnemonic.clone() } else { form.mnemonic.to_ascii_lowercase() };
        let is_open_ended = |form: &Form| !form.splices.is_empty() || !form.late.is_empty();
        let rank = |form: &Form| (is_open_ended(form), form.bytes.len(), form.span.start());
        let rivals = self.by_mnemonic.entry(key.into_bytes().into()).or_default();
        let twin = rivals.iter().find(|&&rival| self.all[rival].matches_like(&form));
        let like = twin.map_or(self.all.len(), |&twin| self.prefilters[twin].like);
        rivals.insert(rivals.partition_point(|&rival| rank(&self.all[rival]) <= rank(&form)), self.all.len());
        self.has_bracket_mode |= form.brackets_a_value();
        self.prefilters.push(Prefilter::of(&form, like));
        self.all.push(form);
    }

    pub(crate) fn all_mut(&mut self) -> &mut [Form] {
        &mut self.all
    }

    pub(crate) fn prefilter(&self, index: usize) -> &Prefilter {
        &self.prefilters[index]
    }

    pub fn all(&self) -> &[Form] {
        &self.all
    }

    /// The indexes of a mnemonic's forms, in the order in which they are tried.
    pub fn of(&self, mnemonic: &[u8]) -> &[usize] {
        let found = match self.by_mnemonic.get(mnemonic) {
            None if !self.case_sensitive => self.by_mnemonic.get(mnemonic.to_ascii_lowercase().as_slice()),
            found => found,
        };
        found.map_or(&[], Vec::as_slice)
    }

    pub fn mnemonics(&self) -> impl Iterator<Item = &str> {
        let named = self.all.iter().filter(|form| !form.is_alias && !form.mnemonic.is_empty());
        named.map(|form| form.mnemonic.as_str())
    }

    /// A note that shows what a mnemonic accepts.
    pub fn outlines(&self, mnemonic: &[u8]) -> String {
        let mut outlines: Vec<String> = Vec::new();
        for outline in self.of(mnemonic).iter().map(|&index| self.all[index].outline()) {
            if outlines.contains(&outline) {
                continue;
            }
            if outlines.len() == MAX_OUTLINES {
                outlines.push("...".to_owned());
                break;
            }
            outlines.push(outline);
        }
        format!("the forms are:\n{}", outlines.join("\n"))
    }
}
