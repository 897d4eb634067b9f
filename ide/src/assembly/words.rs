//! The words that mean something in a source before it defines any.

use rustc_hash::FxHashSet;
use s1_asm::survey::Vocabulary;
use s1_targets::Target;
use s1_targets::engine::Piece;
use s1_targets::engine::x86::Register;

use crate::instructions;

/// Words in lower case.
struct WordSet(FxHashSet<String>);

impl WordSet {
    fn new<'a>(words: impl IntoIterator<Item = &'a str>) -> WordSet {
        WordSet(words.into_iter().map(str::to_ascii_lowercase).collect())
    }

    fn has(&self, word: &str) -> bool {
        self.0.contains(word)
            || word.contains(|letter: char| letter.is_ascii_uppercase())
                && self.0.contains(&word.to_ascii_lowercase())
    }
}

pub(super) struct Words {
    directives: WordSet,
    has_optional_dots: bool,
    mnemonics: WordSet,
    operators: WordSet,
    registers: WordSet,
}

impl Words {
    pub(super) fn new(target: &Target, vocabulary: &Vocabulary) -> Words {
        let registers = registers(target);
        Words {
            directives: WordSet::new(vocabulary.directives.iter().map(String::as_str)),
            has_optional_dots: vocabulary.has_optional_dots,
            mnemonics: WordSet::new(instructions::mnemonics(target)),
            operators: WordSet::new(vocabulary.operators.iter().map(|name| without_sigil(name))),
            registers: WordSet::new(registers.iter().map(|name| without_sigil(name))),
        }
    }

    pub(super) fn is_directive(&self, word: &str) -> bool {
        // In customasm, `#d` takes any width.
        let is_sized_data = word.strip_prefix("#d").is_some_and(|bits| bits.parse::<u32>().is_ok());
        self.directives.has(if self.has_optional_dots { word.trim_start_matches('.') } else { word })
            || is_sized_data && self.directives.has("#d")
    }

    pub(super) fn is_mnemonic(&self, word: &str) -> bool {
        self.mnemonics.has(word)
    }

    pub(super) fn is_operator(&self, word: &str) -> bool {
        self.operators.has(word)
    }

    /// Whether it is a register without its sigil, or another word of the table's patterns.
    pub(super) fn is_register(&self, word: &str) -> bool {
        self.registers.has(word)
    }
}

fn without_sigil(name: &str) -> &str {
    name.trim_start_matches(|mark: char| mark.is_ascii_punctuation() && mark != '.' && mark != '_')
}

/// The names that operands can have, as a source writes them.
pub(super) fn registers(target: &Target) -> Vec<String> {
    let table = target.table();
    if table.x86.is_some() {
        return Register::all().map(|register| format!("%{register}")).collect();
    }
    let members = table.machine.name_sets.iter().flat_map(|set| &set.members).map(|(name, _)| name);
    let literals = table.forms.all().iter().flat_map(|form| &form.pattern).filter_map(|piece| match piece {
        Piece::Literal(word) if word.starts_with(char::is_alphabetic) => Some(word),
        _ => None,
    });
    let mut seen = FxHashSet::default();
    members.chain(literals).filter(|name| !name.is_empty() && seen.insert(*name)).cloned().collect()
}

/// A directive's name in lower case and without its dot, which is much the same in all dialects.
pub(super) fn stem(directive: &str) -> String {
    directive.trim_start_matches(['.', '#']).to_ascii_lowercase()
}
