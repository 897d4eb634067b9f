//! A text as an editor holds it, and places in it as an editor counts them.

use s1_source::{Location, Span};

/// A place between two characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    /// Counted from 0.
    pub line: u32,
    /// Counted from 0 in UTF-16 code units, as the Language Server Protocol and JavaScript do.
    pub column: u32,
}

impl Position {
    /// The place at this line and column.
    pub fn new(line: u32, column: u32) -> Position {
        Position { line, column }
    }
}

/// The text from one place up to another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Range {
    /// Before its first character.
    pub start: Position,
    /// After its last character.
    pub end: Position,
}

/// A string whose lines end in LF.
#[derive(Debug)]
pub(crate) struct Text {
    string: String,
    line_starts: Vec<usize>,
}

impl Text {
    pub(crate) fn new(mut string: String) -> Text {
        if string.contains('\r') {
            string = string.replace("\r\n", "\n").replace('\r', "\n");
        }
        let after_line_ends = memchr::memchr_iter(b'\n', string.as_bytes()).map(|at| at + 1);
        Text { line_starts: std::iter::once(0).chain(after_line_ends).collect(), string }
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.string
    }

    pub(crate) fn slice(&self, span: Span) -> &str {
        &self.string[span.start()..span.end()]
    }

    /// The line, counted from 0, that holds the byte at `offset`.
    pub(crate) fn line_of(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset) - 1
    }

    /// A line without its end. Past the last one it is the end of the text.
    pub(crate) fn line_span(&self, line: usize) -> Span {
        let start = self.line_starts.get(line).copied().unwrap_or(self.string.len());
        Span::new(
            start,
            self.line_starts.get(line.saturating_add(1)).map_or(self.string.len(), |next| next - 1),
        )
    }

    pub(crate) fn line(&self, line: usize) -> &str {
        self.slice(self.line_span(line))
    }

    /// A column past the end of its line means that end.
    pub(crate) fn offset(&self, position: Position) -> usize {
        self.offset_by(position.line as usize, position.column as usize, char::len_utf16)
    }

    /// The text that a diagnostic's place stands for. Its lines and columns count from 1, and in characters.
    pub(crate) fn span_of(&self, place: &Location) -> Span {
        let offset = |line: usize, column: usize| self.offset_by(line.saturating_sub(1), column - 1, |_| 1);
        Span::new(offset(place.line(), place.column()), offset(place.end_line(), place.end_column()))
    }

    fn offset_by(&self, line: usize, column: usize, width: fn(char) -> usize) -> usize {
        let span = self.line_span(line);
        let mut passed = 0;
        for (at, character) in self.slice(span).char_indices() {
            passed += width(character);
            if passed > column {
                return span.start() + at;
            }
        }
        span.end()
    }

    pub(crate) fn position(&self, offset: usize) -> Position {
        let line = self.line_of(offset);
        Position::new(line as u32, utf16_length(&self.string[self.line_starts[line]..offset]))
    }

    pub(crate) fn range(&self, span: Span) -> Range {
        Range { start: self.position(span.start()), end: self.position(span.end()) }
    }

    /// The ranges of `spans`, which are in order. It takes one pass, however long the lines are.
    pub(crate) fn ranges(&self, spans: impl Iterator<Item = Span>) -> impl Iterator<Item = Range> {
        let (mut offset, mut position) = (0, Position::default());
        let mut advance_to = move |next: usize| {
            for part in self.string[offset..next].split_inclusive('\n') {
                position = if part.ends_with('\n') {
                    Position::new(position.line + 1, 0)
                } else {
                    Position::new(position.line, position.column + utf16_length(part))
                };
            }
            offset = next;
            position
        };
        spans.map(move |span| Range { start: advance_to(span.start()), end: advance_to(span.end()) })
    }

    /// The text with each span replaced. The spans are in order.
    pub(crate) fn with_replaced(&self, spans: impl IntoIterator<Item = Span>, replacement: &str) -> Text {
        let (mut string, mut copied) = (String::with_capacity(self.string.len()), 0);
        for span in spans {
            string.extend([&self.string[copied..span.start()], replacement]);
            copied = span.end();
        }
        Text::new(string + &self.string[copied..])
    }
}

fn utf16_length(text: &str) -> u32 {
    (if text.is_ascii() { text.len() } else { text.encode_utf16().count() }) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_utf16_units() {
        let text = Text::new("a\r\nў😀b\rc".to_owned());
        let b = text.as_str().find('b').unwrap();
        assert_eq!(text.position(b), Position::new(1, 3));
        assert_eq!(text.offset(Position::new(1, 3)), b);
        assert_eq!(text.line(2), "c");
    }

    #[test]
    fn places_outside_the_text_or_inside_a_character_move_back() {
        let text = Text::new("😀\nab".to_owned());
        assert_eq!(text.offset(Position::new(0, 1)), 0);
        assert_eq!(text.offset(Position::new(0, 99)), 4);
        assert_eq!(text.offset(Position::new(u32::MAX, u32::MAX)), 7);
    }

    #[test]
    fn ranges_in_one_pass_are_those_found_one_by_one() {
        let text = Text::new("ў a\n\n😀 b c\n".to_owned());
        let spans = [Span::new(0, 2), Span::new(3, 10), Span::new(11, 12), Span::new(13, 15)];
        assert_eq!(text.ranges(spans.into_iter()).collect::<Vec<_>>(), spans.map(|span| text.range(span)));
    }
}
