//! The colours of a file.

use s1_source::Span;

use crate::analysis::Analysis;
use crate::answers::{Highlight, Kind};

pub(crate) fn highlights(analysis: &Analysis, file: usize) -> Vec<Highlight> {
    let (text, mut pieces) = (&analysis.sources[file].text, Vec::new());
    for token in analysis.index().tokens[file].iter().filter(|token| token.kind != Kind::Unknown) {
        let mut start = token.span.start();
        for line in text.slice(token.span).split('\n') {
            if !line.is_empty() {
                pieces.push((Span::new(start, start + line.len()), token));
            }
            start += line.len() + 1;
        }
    }
    let ranges = text.ranges(pieces.iter().map(|&(span, _)| span));
    let paired = ranges.zip(pieces.iter().map(|&(_, token)| token));
    paired
        .map(|(range, token)| Highlight { range, kind: token.kind, is_definition: token.is_definition })
        .collect()
}
