//! The languages' own lexers, for an editor. They go on after a mistake, and keep the comments.

use s1_source::Span;

use crate::options::Language;
use crate::syntax::lexing::{self, Lexed};
use crate::syntax::{Kind, Token};
use crate::{baabnq, balbismo, bear, bellang, grumpy};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Comment,
    /// A name or a keyword, with its prefix if it has one.
    Word,
    Number,
    String,
    Mark,
    /// That of an instruction in Baabnq's `asm`.
    Mnemonic,
}

/// The words that mean something without being defined.
pub fn keywords(language: Language) -> Vec<&'static str> {
    match language {
        Language::Baabnq => baabnq::KEYWORDS.into(),
        Language::Bellang => bellang::keywords().collect(),
        Language::BellangTree => Vec::new(),
        Language::Balbismo => balbismo::KEYWORDS.into(),
        Language::Bear => bear::keywords().collect(),
        Language::Grumpy => [&grumpy::KEYWORDS[..], &["i32", "bool", "unit", "array", "print"]].concat(),
    }
}

/// All of `text` but its blanks, in order. A tree is not meant to be edited, and has none.
pub fn lexemes(language: Language, text: &str) -> Vec<(Class, Span)> {
    match language {
        Language::Baabnq => with_inline_assembly(text, split(text, baabnq::lexer())),
        Language::Bellang => split(text, bellang::token),
        Language::BellangTree => Vec::new(),
        Language::Balbismo => split(text, balbismo::token),
        Language::Bear => split(text, bear::token),
        Language::Grumpy => split(text, grumpy::token),
    }
}

fn split<'a>(text: &'a str, mut lexer: impl FnMut(&'a str) -> Lexed<'a>) -> Vec<(Class, Span)> {
    let (mut lexemes, mut start) = (Vec::new(), 0);
    while let Some(first) = text[start..].chars().next() {
        let lexed = lexer(&text[start..]).ok().map(|(rest, kind)| (text.len() - rest.len(), kind));
        let (mut end, kind) = lexed.unwrap_or((start + first.len_utf8(), Kind::Mark));
        let class = match kind {
            Kind::Blank if lexing::is_blank(first) => None,
            Kind::Blank => Some(Class::Comment),
            Kind::Word | Kind::Prefixed => Some(Class::Word),
            Kind::Number => Some(Class::Number),
            Kind::String => Some(Class::String),
            Kind::Wrong(_) if kind == lexing::UNCLOSED_COMMENT => {
                end = text.len();
                Some(Class::Comment)
            }
            Kind::Wrong(_) => {
                end = text[start..].find('\n').map_or(text.len(), |length| start + length);
                Some(Class::String)
            }
            Kind::Mark | Kind::End => Some(Class::Mark),
        };
        lexemes.extend(class.map(|class| (class, Span::new(start, end))));
        start = end;
    }
    lexemes
}

/// Replaces the string after each `asm` by the words of its instructions.
fn with_inline_assembly(text: &str, lexemes: Vec<(Class, Span)>) -> Vec<(Class, Span)> {
    let (mut all, mut previous) = (Vec::new(), "");
    for (class, span) in lexemes {
        let spelled = &text[span.start()..span.end()];
        if class == Class::String && previous == "asm" && spelled[1..].ends_with('\'') {
            for words in baabnq::instructions(Token { kind: Kind::String, text: spelled, span }) {
                let [mnemonic, operands @ ..] = &words[..] else { continue };
                all.push((Class::Mnemonic, mnemonic.span));
                for operand in operands {
                    add_operand(operand.text, operand.span, &mut all);
                }
            }
        } else {
            all.push((class, span));
        }
        if class != Class::Comment {
            previous = spelled;
        }
    }
    all
}

fn add_operand(text: &str, span: Span, all: &mut Vec<(Class, Span)>) {
    if let Some(inside) = text.strip_prefix('(') {
        let start = span.end() - inside.trim_start().len();
        let name = inside.trim_end_matches(')').trim();
        all.push((Class::Mark, Span::new(span.start(), span.start() + 1)));
        all.extend((!name.is_empty()).then(|| (Class::Word, Span::new(start, start + name.len()))));
    } else if text.starts_with('-') || text.bytes().all(|byte| byte.is_ascii_digit()) {
        all.push((Class::Number, span));
    } else {
        all.push((Class::Word, span));
    }
}
