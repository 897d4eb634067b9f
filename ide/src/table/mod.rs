//! Tables.

mod lexer;
mod names;
pub(crate) mod words;

use std::path::Path;
use std::sync::Arc;

use s1_source::{Diagnostics, SourceFile, Span};
use s1_targets::Target;

use crate::answers::Explanation;
use crate::files::{View, tidy};
use crate::index::{Index, Source};
use crate::instructions;
use crate::text::Text;

/// How many of a row's forms are drawn.
const MAX_DRAWN: usize = 3;

/// Loads the first of the `sources`, and adds those that it includes.
pub(crate) fn load(view: &View, sources: &mut Vec<Source>) -> Result<Target, Diagnostics> {
    let mut read = 0;
    while let Some(Source { path, text }) = sources.get(read).cloned() {
        // The loader says nothing of its includes once there is an error.
        let names =
            text.as_str().lines().filter_map(|line| line.trim().strip_prefix("include")?.split('"').nth(1));
        for included in names.filter_map(|name| included(view, &path, name)) {
            if sources.iter().all(|known| known.path != included.path) {
                sources.push(included);
            }
        }
        read += 1;
    }
    Target::load_from(view, SourceFile::new(sources[0].path.display().to_string(), sources[0].text.as_str()))
}

/// A built-in table has its name in place of a path.
fn included(view: &View, includer: &Path, name: &str) -> Option<Source> {
    if let Some(built_in) = Target::built_in(name) {
        return Some(Source { path: name.into(), text: Arc::new(Text::new(built_in.text().to_owned())) });
    }
    let path = view.absolute(includer.with_file_name(name));
    Some(Source { text: view.text(&path).ok()?, path })
}

/// The `target` is what the table has loaded as, if it has.
pub(crate) fn index(sources: &[Source], target: Option<&Target>) -> Index {
    let sets = target.into_iter().flat_map(|target| &target.table().machine.name_sets);
    let registers: Vec<&str> = sets.flat_map(|set| &set.members).map(|(name, _)| name.as_str()).collect();
    names::index(sources, &registers)
}

/// Explains the row that holds this line of one of the target's files.
pub(crate) fn explain(target: &Target, Source { path, text }: &Source, line: usize) -> Option<Explanation> {
    let forms = target.table().forms.all();
    let mut rows: Vec<Span> = forms.iter().map(|form| form.span).collect();
    rows.dedup();
    let places = rows.into_iter().map(|row| (row, target.locate(row)));
    let above =
        places.filter(|(_, place)| place.line() <= line + 1 && tidy(Path::new(place.file())) == *path);
    let (row, first) = above.map(|(row, place)| (row, place.line() - 1)).max_by_key(|&(_, first)| first)?;
    let indent = |line: usize| text.line(line).len() - text.line(line).trim_start().len();
    if (first + 1..=line).any(|later| indent(later) <= indent(first)) {
        return None;
    }
    let of_row: Vec<_> = forms.iter().filter(|form| form.span == row).collect();
    let drawn = of_row.iter().filter(|form| !form.is_pseudo()).take(MAX_DRAWN);
    Some(Explanation {
        comment: instructions::comment_on(target, row),
        encodings: drawn.map(|form| instructions::blank_encoding(target, form)).collect(),
        forms: instructions::outlines(target, &of_row[0].mnemonic),
    })
}
