//! The words that mean something in an operand: registers, and the keywords of Intel syntax.

use rustc_hash::FxHashMap;
use s1_targets::engine::x86::{Bank, Register};

use super::State;
use crate::assembler::Assembler;
use crate::names::packed;
use crate::read::{Cursor, Fault, Read, lossy};
use crate::symbols::Definition;
use crate::value::Operator;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Word {
    Register(Register),
    /// `DWORD` and its like, in bytes.
    Size(u8),
    Operator(Operator),
    Offset,
    Flat,
    Short,
}

const KEYWORDS: [(&str, Word); 26] = [
    ("byte", Word::Size(1)),
    ("word", Word::Size(2)),
    ("dword", Word::Size(4)),
    ("fword", Word::Size(6)),
    ("qword", Word::Size(8)),
    ("mmword", Word::Size(8)),
    ("tbyte", Word::Size(10)),
    ("oword", Word::Size(16)),
    ("xmmword", Word::Size(16)),
    ("ymmword", Word::Size(32)),
    ("zmmword", Word::Size(64)),
    ("offset", Word::Offset),
    ("flat", Word::Flat),
    ("short", Word::Short),
    ("and", Word::Operator(Operator::And)),
    ("or", Word::Operator(Operator::Or)),
    ("xor", Word::Operator(Operator::Xor)),
    ("mod", Word::Operator(Operator::Remainder)),
    ("shl", Word::Operator(Operator::ShiftLeft)),
    ("shr", Word::Operator(Operator::ShiftRight)),
    ("eq", Word::Operator(Operator::Equal)),
    ("ne", Word::Operator(Operator::NotEqual)),
    ("lt", Word::Operator(Operator::Less)),
    ("le", Word::Operator(Operator::LessOrEqual)),
    ("gt", Word::Operator(Operator::Greater)),
    ("ge", Word::Operator(Operator::GreaterOrEqual)),
];

/// Keyed by the word's bytes in lower case, which fit a number.
#[derive(Default)]
pub(super) struct Words(FxHashMap<u64, Word>);

#[inline(always)]
fn key(word: &[u8]) -> u64 {
    packed(word).map_or(0, |bytes| bytes | u64::from_ne_bytes([b' '; 8]))
}

impl Words {
    pub(super) fn new() -> Words {
        let mut words = FxHashMap::with_capacity_and_hasher(800, Default::default());
        words.extend(
            Register::all().map(|register| (key(register.to_string().as_bytes()), Word::Register(register))),
        );
        words.extend(KEYWORDS.map(|(name, word)| (key(name.as_bytes()), word)));
        Words(words)
    }

    #[inline(always)]
    pub(super) fn find(&self, word: &[u8]) -> Option<Word> {
        self.0.get(&key(word)).copied()
    }
}

impl State<'_> {
    /// Takes the register that comes next, if one does under its own name.
    #[inline]
    pub(crate) fn register(&self, cursor: &mut Cursor) -> Option<Register> {
        let has_sigil = cursor.peek() == b'%';
        if !has_sigil && !self.has_bare_registers {
            return None;
        }
        let mut after = Cursor { at: cursor.at + usize::from(has_sigil), ..*cursor };
        let Some(Word::Register(mut register)) = self.words.find(after.word()) else { return None };
        if register.bank == Bank::Float && after.eat(b'(') {
            register.number = after.peek().checked_sub(b'0').filter(|&number| number < 8)?;
            after.at += 1;
            after.expect(b')').ok()?;
        }
        cursor.at = after.at;
        Some(register)
    }

    /// Takes `%rsp == %rsp` or its like with `!=`, which is how macros look at their arguments.
    pub(crate) fn compare_registers(&self, cursor: &mut Cursor) -> Option<bool> {
        let mut after = *cursor;
        let left = self.register(&mut after)?;
        let wants_equal = match (after.peek(), after.ahead(1)) {
            (b'=', b'=') => true,
            (b'!', b'=') | (b'<', b'>') => false,
            _ => return None,
        };
        after.at += 2;
        let right = self.register(&mut after)?;
        let is_whole =
            after.at_end() || matches!(after.rest(), [b')', ..] | [b'&', b'&', ..] | [b'|', b'|', ..]);
        is_whole.then(|| cursor.at = after.at)?;
        Some((left == right) == wants_equal)
    }

    /// Whether the `*` that comes next is followed by a register, as in `[4*rax]`.
    pub(crate) fn is_scale_ahead(&self, cursor: &Cursor) -> bool {
        self.is_intel() && self.register(&mut Cursor { at: cursor.at + 1, ..*cursor }).is_some()
    }

    /// The operator such as `shl` that comes next, and its length.
    #[inline]
    pub(crate) fn word_operator(&self, cursor: &Cursor) -> Option<(Operator, usize)> {
        let word = self.is_intel().then(|| { *cursor }.word())?;
        if let Word::Operator(operator) = self.words.find(word)? {
            Some((operator, word.len()))
        } else {
            None
        }
    }

    /// What a word comes to in an expression in Intel syntax, if it cannot be a symbol there.
    #[inline(always)]
    pub(crate) fn reserved_value(&self, name: &[u8]) -> Option<Result<i64, String>> {
        match self.is_intel().then(|| self.words.find(name))?? {
            Word::Size(bytes) => Some(Ok(bytes.into())),
            Word::Register(_) if !self.has_bare_registers => None,
            _ => Some(Err(format!("`{}` cannot be part of an expression in Intel syntax", lossy(name)))),
        }
    }
}

impl Assembler<'_> {
    /// Takes the register that comes next, by its name or by a symbol that stands for it.
    #[inline]
    pub(super) fn x86_register(&self, cursor: &mut Cursor) -> Read<Option<Register>> {
        match self.x86.register(cursor) {
            None if self.x86.has_aliases || cursor.ahead(0) == b'%' => self.aliased_register(cursor),
            found => Ok(found),
        }
    }

    #[cold]
    fn aliased_register(&self, cursor: &mut Cursor) -> Read<Option<Register>> {
        let (start, mut after) = (cursor.at, *cursor);
        let has_sigil = after.eat(b'%');
        let name = after.word();
        match self.symbols.find(name).map(|id| self.symbols[id].definition) {
            Some(Definition::Register(register)) if !has_sigil => {
                *cursor = after;
                Ok(Some(register))
            }
            _ if has_sigil => {
                let near =
                    s1_source::nearest(&lossy(name), Register::all().map(|register| register.to_string()));
                let fault = Fault::at(start..after.at, format!("unknown register `%{}`", lossy(name)));
                Err(fault.map(|error| error.suggest(near.map(|name| format!("%{name}")))))
            }
            _ => Ok(None),
        }
    }

    /// The register on the right of an assignment, if that is what is there.
    pub(crate) fn register_alias(&mut self, cursor: &mut Cursor) -> Read<Option<Register>> {
        let register = if self.is_x86() { self.x86_register(cursor)? } else { None };
        if register.is_some() {
            self.x86.has_aliases = true;
            self.recent.stop();
        }
        Ok(register)
    }

    /// A register in a `.cfi` directive, where the `%` may be left out.
    pub(crate) fn x86_dwarf_register(&mut self, cursor: &mut Cursor) -> Read<Option<u32>> {
        let (start, was_bare) = (cursor.mark(), std::mem::replace(&mut self.x86.has_bare_registers, true));
        let register = self.x86_register(cursor);
        self.x86.has_bare_registers = was_bare;
        let unnumbered = || Fault::at(start..cursor.at, "this register has no number in DWARF");
        register?.map(|register| register.dwarf_number().ok_or_else(unnumbered)).transpose()
    }
}
