//! From a word as it is written to the forms that it can mean, worked out once for each word.

use s1_targets::engine::x86::{Bank, Class, Flag, Form, Mode, Rows};

use super::architecture::Architecture;
use super::instruction::MAX_OPERANDS;
use super::mode::X86Mode;
use crate::text::WordMap;

pub(super) type Classes = [Class; MAX_OPERANDS];

#[derive(Clone, Copy)]
pub(super) struct MnemonicId(u32);

/// The forms of one word, in the order in which they are tried.
pub(super) struct Mnemonic {
    pub(super) forms: Vec<Form>,
    /// Of each form's operands, kept apart so that passing over a form is cheap.
    pub(super) classes: Vec<Classes>,
    /// For each form, whether a later one takes the same operands with memory of another size.
    pub(super) has_rival: Vec<bool>,
    /// The operands are written with the destination last.
    pub(super) is_reversed: bool,
    pub(super) is_suffixed: bool,
    /// It has a form whose operands are a segment and an offset.
    pub(super) takes_far_pointer: bool,
}

/// What the meaning of a word depends on, besides the architecture.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Context {
    pub(super) code: Mode,
    is_intel: bool,
    has_intel_mnemonics: bool,
}

impl Context {
    pub(super) fn of(mode: &X86Mode) -> Context {
        Context { code: mode.code, is_intel: mode.is_intel(), has_intel_mnemonics: mode.has_intel_mnemonics }
    }

    fn has(self, form: &Form) -> bool {
        let is_x87 =
            form.mnemonic.starts_with('f') && form.slots.iter().all(|slot| slot.class == Bank::Float.class());
        !form.has(if self.is_intel || self.has_intel_mnemonics && is_x87 { Flag::Att } else { Flag::Intel })
    }
}

pub(super) struct Mnemonics<'a> {
    pub(super) rows: &'a Rows,
    architecture: Architecture<'a>,
    context: Context,
    by_word: WordMap<MnemonicId>,
    /// The words of the other contexts that the source has been in.
    set_aside: Vec<(Context, WordMap<MnemonicId>)>,
    all: Vec<Mnemonic>,
}

#[inline]
pub(super) fn all_meet(these: &Classes, those: &Classes) -> bool {
    // Without branches, so that it becomes one vector operation.
    these.iter().zip(those).fold(true, |all, (this, that)| all & this.meets(*that))
}

impl<'a> Mnemonics<'a> {
    pub(super) fn new(rows: &'a Rows, mode: &X86Mode) -> Mnemonics<'a> {
        Mnemonics {
            rows,
            architecture: Architecture::unrestricted(rows),
            context: Context::of(mode),
            by_word: WordMap::new(),
            set_aside: Vec::new(),
            all: Vec::new(),
        }
    }

    pub(super) fn architecture(&self) -> &Architecture<'a> {
        &self.architecture
    }

    pub(super) fn use_architecture(&mut self, architecture: Architecture<'a>) {
        self.architecture = architecture;
        if !self.all.is_empty() {
            self.by_word = WordMap::new();
            self.set_aside.clear();
            self.all.clear();
        }
    }

    pub(super) fn use_mode(&mut self, mode: &X86Mode) {
        let context = Context::of(mode);
        if context == self.context {
            return;
        }
        let known = self.set_aside.iter().position(|(other, _)| *other == context);
        let words = known.map_or_else(WordMap::new, |index| self.set_aside.swap_remove(index).1);
        self.set_aside.push((self.context, std::mem::replace(&mut self.by_word, words)));
        self.context = context;
    }

    #[inline]
    pub(super) fn find(&mut self, word: &[u8]) -> Option<MnemonicId> {
        self.by_word.get(word).or_else(|| self.add(word))
    }

    pub(super) fn get(&self, id: MnemonicId) -> &Mnemonic {
        &self.all[id.0 as usize]
    }

    #[cold]
    fn add(&mut self, word: &[u8]) -> Option<MnemonicId> {
        let id = MnemonicId(self.all.len() as u32);
        self.all.push(Mnemonic::new(word, self.rows, self.context, &self.architecture)?);
        self.by_word.insert(word, id);
        Some(id)
    }
}

impl Mnemonic {
    pub(super) fn new(
        word: &[u8],
        rows: &Rows,
        context: Context,
        architecture: &Architecture,
    ) -> Option<Mnemonic> {
        let (lower, is_intel) = (word.to_ascii_lowercase(), context.is_intel);
        let (&letter, stem) = lower.split_last()?;
        // Intel syntax has `d` for 32 bits, and no suffix that is not a size.
        let has_suffix = |form: &Form| match letter {
            b'd' if is_intel => {
                form.suffix == Some(b'l') && (form.operand_size == 4 || form.address_size == 4)
            }
            _ if is_intel => {
                form.suffix == Some(letter) && letter != b'l' && form.operand_size + form.address_size != 0
            }
            _ => form.suffix == Some(letter),
        };
        let (of_word, of_stem) = (rows.named(&lower, context.code), rows.named(stem, context.code));
        let bare = of_word.iter().filter(|form| !(is_intel && form.has(Flag::Suffixed)));
        let forms = bare.chain(of_stem.iter().filter(|form| has_suffix(form)));
        let forms: Vec<Form> =
            forms.filter(|form| context.has(form) && architecture.missing(form).is_none()).cloned().collect();
        if forms.is_empty() {
            return None;
        }
        let classes_of = |form: &Form| {
            std::array::from_fn(|at| form.slots.get(at).map_or(Class::ABSENT, |slot| slot.class))
        };
        let classes: Vec<Classes> = forms.iter().map(classes_of).collect();
        let are_rivals = |first: usize, later: usize| {
            let is_afterthought = forms[later].has(Flag::Alias) && !forms[first].has(Flag::Alias);
            !is_afterthought
                && all_meet(&classes[first], &classes[later])
                && differ_in_memory(&forms[first], &forms[later])
        };
        let has_rival = |at: usize| {
            !forms[at].has(Flag::Default64) && (at + 1..forms.len()).any(|later| are_rivals(at, later))
        };
        let has_rival = (0..forms.len()).map(has_rival).collect();
        let is_reversed = !is_intel && !forms.iter().any(|form| form.has(Flag::Ordered));
        let is_suffixed = forms[0].mnemonic.len() < word.len();
        let takes_far_pointer = forms.iter().any(|form| form.has(Flag::Far) && form.slots.len() == 2);
        Some(Mnemonic { forms, classes, has_rival, is_reversed, is_suffixed, takes_far_pointer })
    }
}

pub(super) fn differ_in_memory(one: &Form, other: &Form) -> bool {
    one.memory_size().zip(other.memory_size()).is_some_and(|(this, that)| this != that)
}
