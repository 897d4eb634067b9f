//! Splits assembly into tokens. It knows a dialect only by its vocabulary, and gives every word as unknown.

use s1_asm::survey::Vocabulary;
use s1_source::Span;

use crate::answers::Kind;
use crate::index::Token;

/// The tokens that start in `span` of `text`.
pub(super) fn tokens(vocabulary: &Vocabulary, text: &str, span: Span) -> Vec<Token> {
    let (mut tokens, mut at) = (Vec::<Token>::new(), span.start());
    while let Some(first) = text[at..span.end().max(at)].chars().next() {
        if first.is_whitespace() || first == '\u{feff}' {
            at += first.len_utf8();
            continue;
        }
        let follows_value = tokens.last().is_some_and(|last| {
            last.span.end() == at && (last.kind != Kind::Operator || text[..at].ends_with(')'))
        });
        let (kind, length) = Lexer { vocabulary, rest: &text[at..] }.token(first, follows_value);
        tokens.push(Token::new(kind, Span::new(at, at + length)));
        at += length;
    }
    tokens
}

struct Lexer<'a> {
    vocabulary: &'a Vocabulary,
    rest: &'a str,
}

impl Lexer<'_> {
    /// Right after a value, a mark such as `%` is an operator, and starts no number.
    fn token(&self, first: char, follows_value: bool) -> (Kind, usize) {
        let vocabulary = self.vocabulary;
        if let Some(length) = self.comment() {
            return (Kind::Comment, length);
        }
        if first == '"' || first == '\'' {
            return (Kind::String, self.string(first));
        }
        if vocabulary.names_are_words && first != ':' {
            return self.run_of_non_blanks();
        }
        if !follows_value && let Some(length) = self.prefixed_number() {
            return (Kind::Number, length);
        }
        let word =
            self.end_of(first.len_utf8(), |next| is_letter(next) || vocabulary.name_marks.contains(next));
        if first.is_ascii_digit() {
            (Kind::Number, word)
        } else if is_letter(first) || vocabulary.name_starts.contains(first) && word > 1 {
            // The Z80 has a register `af'`.
            (Kind::Unknown, word + usize::from(self.is_prime(word)))
        } else {
            (Kind::Operator, first.len_utf8())
        }
    }

    /// Where the characters from `start` on stop being `wanted`.
    fn end_of(&self, start: usize, wanted: impl Fn(char) -> bool) -> usize {
        self.rest[start..].find(|next| !wanted(next)).map_or(self.rest.len(), |length| start + length)
    }

    fn comment(&self) -> Option<usize> {
        if let Some((open, close)) = self.vocabulary.block_comment
            && let Some(inside) = self.rest.strip_prefix(open)
        {
            return Some(inside.find(close).map_or(self.rest.len(), |at| open.len() + at + close.len()));
        }
        let is_comment = self.vocabulary.line_comments.iter().any(|mark| self.rest.starts_with(mark));
        is_comment.then(|| self.end_of(0, |next| next != '\n'))
    }

    /// A string ends with its line at the latest. A character needs no closing quote.
    fn string(&self, quote: char) -> usize {
        let mut characters = self.rest.char_indices().skip(1);
        let mut end = self.rest.len();
        while let Some((at, character)) = characters.next() {
            match character {
                '\n' => {
                    end = at;
                    break;
                }
                '\\' if self.vocabulary.has_escapes && !self.rest[at + 1..].starts_with('\n') => {
                    characters.next();
                }
                _ if character == quote => return at + 1,
                _ => {}
            }
        }
        match self.rest[1..end].chars().next() {
            Some(only) if quote == '\'' => 1 + only.len_utf8(),
            _ => end,
        }
    }

    fn is_prime(&self, at: usize) -> bool {
        self.rest[at..].strip_prefix('\'').is_some_and(|after| !after.starts_with(is_letter))
    }

    fn prefixed_number(&self) -> Option<usize> {
        self.vocabulary.number_prefixes.iter().find_map(|(prefix, base)| {
            self.rest.get(..prefix.len()).filter(|start| start.eq_ignore_ascii_case(prefix))?;
            let end = self.end_of(prefix.len(), is_letter);
            let digits = &self.rest[prefix.len()..end];
            let is_digit = |digit: char| digit.is_digit(*base);
            (digits.starts_with(is_digit) && digits.chars().all(|it| is_digit(it) || it == '_'))
                .then_some(end)
        })
    }

    fn run_of_non_blanks(&self) -> (Kind, usize) {
        let starts_comment = |next| self.vocabulary.line_comments.iter().any(|mark| mark.chars().eq([next]));
        let run = &self.rest[..self.end_of(0, |next| !next.is_whitespace() && !starts_comment(next))];
        let word = run.strip_suffix(':').unwrap_or(run);
        let kind = match word {
            _ if word.bytes().all(|byte| byte.is_ascii_digit()) => Kind::Number,
            _ if word.bytes().all(|byte| byte.is_ascii_punctuation()) => Kind::Operator,
            _ => Kind::Unknown,
        };
        (kind, word.len())
    }
}

fn is_letter(character: char) -> bool {
    character.is_ascii_alphanumeric()
        || character == '_'
        || !character.is_ascii() && !character.is_whitespace()
}
