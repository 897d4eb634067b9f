//! Baabnq's tokens, and the words of its strings.

use nom::branch::alt;
use nom::bytes::complete::{is_not, take_till, take_while_m_n, take_while1};
use nom::character::complete::{anychar, char};
use nom::combinator::value;
use nom::multi::many0_count;
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::syntax::Kind;
use crate::syntax::lexing::{self, Lexed};

/// What hides a closing quote depends on the keyword before the string, so the lexer remembers it.
pub(crate) fn lexer<'a>() -> impl FnMut(&'a str) -> Lexed<'a> {
    let mut previous = "";
    move |input| {
        let string = |input| string_after(previous, input);
        let marks = lexing::mark("; ( ) ~ << >> <- -> == != = < > + - | & ^");
        let (rest, kind) =
            alt((lexing::blanks, lexing::line_comment("\""), word, string, marks)).parse(input)?;
        if kind != Kind::Blank {
            previous = &input[..input.len() - rest.len()];
        }
        Ok((rest, kind))
    }
}

fn word(input: &str) -> Lexed<'_> {
    let (rest, word) = take_while1(|c| !";()'\"+-|&^<>=!~".contains(c) && !lexing::is_deceptive(c))(input)?;
    Ok((rest, if is_number(word) { Kind::Number } else { Kind::Word }))
}

pub(super) fn is_number(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

fn string_after<'a>(keyword: &str, input: &'a str) -> Lexed<'a> {
    let piece = |input: &'a str| -> IResult<&str, ()> {
        match keyword {
            "asm" => {
                value((), alt((is_not("'\""), preceded(char('"'), take_till(|c| c == '\n'))))).parse(input)
            }
            "use" => value((), is_not("'")).parse(input),
            _ => alt((value((), is_not("'\\")), value((), (char('\\'), anychar)))).parse(input),
        }
    };
    let closed = value(Kind::String, (char('\''), many0_count(piece), char('\'')));
    alt((closed, value(lexing::UNCLOSED_STRING, char('\'')))).parse(input)
}

/// One word for each escape, and for each UTF-8 byte of the rest.
pub(super) fn string_words(literal: &str) -> Vec<u16> {
    let mut rest = &literal[1..literal.len() - 1];
    let mut words = Vec::new();
    while let Some(c) = rest.chars().next() {
        if let Ok((after, word)) = escape(rest) {
            words.push(word);
            rest = after;
        } else {
            words.extend(
                rest[..c.len_utf8()].bytes().map(|byte| u16::from(if byte == b'\n' { b' ' } else { byte })),
            );
            rest = &rest[c.len_utf8()..];
        }
    }
    words
}

fn escape(input: &str) -> IResult<&str, u16> {
    let digits = |least, most, radix| {
        take_while_m_n(least, most, move |c: char| c.is_digit(radix))
            .map_res(move |digits| u16::from_str_radix(digits, radix))
    };
    let letter = anychar.map_opt(|c| Some(b"\n\t\r\x07\x08\x0c\x0b\\'\""["ntrabfv\\'\"".find(c)?].into()));
    let coded =
        alt((preceded(char('x'), digits(2, 2, 16)), preceded(char('u'), digits(4, 4, 16)), digits(1, 3, 8)));
    preceded(char('\\'), alt((coded, letter))).parse(input)
}
