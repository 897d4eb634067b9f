//! The `asm` statement. Its instructions are checked here, so that errors point into the Baabnq source.

use rustc_hash::FxHashMap;
use s1_source::{Span, describe_char};

use super::code::Operand;
use super::compiler::Compiler;
use super::{lexer, parser};
use crate::syntax::{Name, Result, SourceErrors, Token, lexing, nearest_keyword};

const WITH_OPERAND: &str = "lab set lDA lDR sAD sRD lPA lPR sAP sRP out inp got jm0 jmA jmG jmL jmS";
const WITHOUT_OPERAND: &str = "add sub lor and xor shg shs not clr ret pha pla brk putstr ahm fhm";
/// Misprints in the language's guide, which people copy.
const ALIASES: [(&str, &str); 6] =
    [("putchr", "putstr"), ("IDA", "lDA"), ("1DA", "lDA"), ("IDR", "lDR"), ("IPA", "lPA"), ("IPR", "lPR")];

fn mnemonics<'a>() -> impl Iterator<Item = &'a str> {
    WITH_OPERAND.split(' ').chain(WITHOUT_OPERAND.split(' '))
}

/// The words of each instruction in the string `literal`.
pub(crate) fn instructions(literal: Token<'_>) -> Vec<Vec<Name<'_>>> {
    let mut rest = &literal.text[1..literal.text.len() - 1];
    let mut instructions = vec![Vec::new()];
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' => rest.find('\n'),
            '(' => rest.find([')', ';', '"']).map(|at| at + usize::from(rest[at..].starts_with(')'))),
            _ if first == ';' || lexing::is_blank(first) => Some(first.len_utf8()),
            _ => rest.find(|c: char| c == ';' || c == '"' || lexing::is_blank(c)),
        };
        let text = &rest[..length.unwrap_or(rest.len())];
        let start = literal.span.end() - 1 - rest.len();
        if first == ';' {
            instructions.push(Vec::new());
        } else if first != '"'
            && !lexing::is_blank(first)
            && let Some(words) = instructions.last_mut()
        {
            words.push(Name { text, span: Span::new(start, start + text.len()) });
        }
        rest = &rest[text.len()..];
    }
    instructions
}

impl Compiler<'_> {
    pub(super) fn inline_assembly(&mut self, literal: Token) -> Result<()> {
        // No other statement may touch these, since the assembly can call one while it holds values in them.
        let mut temporaries = FxHashMap::default();
        for words in instructions(literal) {
            let outcome = self.instruction(&words, &mut temporaries);
            self.report.recover(outcome)?;
        }
        Ok(())
    }

    fn instruction<'a>(
        &mut self,
        words: &[Name<'a>],
        temporaries: &mut FxHashMap<&'a str, u16>,
    ) -> Result<()> {
        let (file, [written, operands @ ..]) = (self.code.file.clone(), words) else { return Ok(()) };
        for word in words {
            if let Some(c) = word.text.chars().find(|&c| lexing::is_deceptive(c) && !lexing::is_blank(c)) {
                return Err(file.error(word.span, format!("{} cannot stand here", describe_char(c))));
            }
        }
        let spellings = mnemonics().map(|mnemonic| (mnemonic, mnemonic)).chain(ALIASES);
        let found = spellings.into_iter().find(|(spelling, _)| spelling.eq_ignore_ascii_case(written.text));
        let (_, mnemonic) = found.ok_or_else(|| {
            file.unknown("instruction", *written, nearest_keyword(written.text, mnemonics()))
        })?;
        match (WITH_OPERAND.split(' ').any(|known| known == mnemonic), operands) {
            (false, []) => self.code.plain(mnemonic),
            (true, []) => return Err(file.error(written.span, format!("`{mnemonic}` needs an operand"))),
            (false, [extra, ..]) | (true, [_, extra, ..]) => {
                return Err(file
                    .error(extra.span, format!("`{mnemonic}` has no place for this operand"))
                    .help("`;` ends an instruction"));
            }
            (true, &[name]) if mnemonic == "lab" => {
                if lexer::is_number(name.text) || name.text.starts_with(['(', '-']) {
                    return Err(file.error(name.span, "expected a label"));
                }
                self.code.define(name, self.report);
            }
            (true, &[operand]) => {
                let operand = self.operand(operand, temporaries)?;
                self.code.emit(mnemonic, operand);
            }
        }
        Ok(())
    }

    fn operand<'a>(
        &mut self,
        operand: Name<'a>,
        temporaries: &mut FxHashMap<&'a str, u16>,
    ) -> Result<Operand> {
        Ok(if let Some(inside) = operand.text.strip_prefix('(') {
            let text = inside
                .strip_suffix(')')
                .ok_or_else(|| self.code.file.error(operand.span, "this `(` is never closed"))?;
            Operand::Address(self.variable(Name { text: text.trim(), ..operand })?)
        } else if operand.text.starts_with('-') {
            Operand::Address(*temporaries.entry(operand.text).or_insert_with(|| self.code.reserve(1)))
        } else if lexer::is_number(operand.text) {
            Operand::Word(parser::number(&self.code.file, operand)?)
        } else {
            Operand::Label(self.code.label(operand))
        })
    }
}
