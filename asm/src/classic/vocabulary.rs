//! What an editor has to know of a grammar.

use super::Grammar;
use crate::vocabulary::Vocabulary;

impl Grammar {
    pub(crate) fn vocabulary(&self) -> Vocabulary {
        let spelling = &self.spelling;
        let marks = |bytes: &[u8]| bytes.iter().copied().map(char::from).collect::<String>();
        let operators = self.infixes.iter().map(|it| it.0).chain(self.prefixes.iter().map(|it| it.0));
        Vocabulary {
            line_comments: vec![";".to_owned()],
            name_starts: marks(spelling.name_starts) + &marks(spelling.local_mark.as_slice()),
            name_marks: marks(spelling.name_marks),
            number_prefixes: spelling
                .number_prefixes
                .iter()
                .map(|&(it, base)| (it.to_owned(), base))
                .collect(),
            has_escapes: spelling.has_escapes,
            directives: words(self.directives.iter().map(|directive| directive.0)),
            has_optional_dots: self.has_optional_dots,
            operators: words(operators),
            ..Vocabulary::default()
        }
    }
}

/// Those of the space-separated spellings that are not marks.
fn words<'a>(lists: impl Iterator<Item = &'a str>) -> Vec<String> {
    let spellings = lists.flat_map(|list| list.split(' '));
    spellings.filter(|spelling| spelling.contains(char::is_alphabetic)).map(str::to_owned).collect()
}
