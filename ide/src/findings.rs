//! From the libraries' diagnostics to the problems of one file.

use std::path::Path;

use s1_source::{Diagnostic, Remark, Span};

use crate::answers::{Location, Problem};
use crate::files::View;
use crate::index::{Site, Source};
use crate::text::{Position, Range};

/// The diagnostics of an analysis, and what it takes to place them.
pub(crate) struct Findings<'a> {
    pub(crate) diagnostics: &'a [Diagnostic],
    /// The first is the one that includes the others.
    pub(crate) sources: &'a [Source],
    pub(crate) view: &'a View,
    /// Makes the span of a diagnostic with this message more exact.
    pub(crate) refine: &'a dyn Fn(&str, Site) -> Span,
}

impl Findings<'_> {
    pub(crate) fn problems(&self, file: usize) -> Vec<Problem> {
        let mut problems = Vec::new();
        for diagnostic in self.diagnostics {
            self.add(diagnostic, file, &mut problems);
        }
        problems.dedup();
        problems
    }

    /// Shows a diagnostic where it is, and also at the call or include in this file that led to it.
    fn add(&self, diagnostic: &Diagnostic, file: usize, problems: &mut Vec<Problem>) {
        let text = &self.sources[file].text;
        let in_file = |location| self.site(location).filter(|site| site.file == file);
        let own = diagnostic.location().and_then(in_file);
        if let Some(site) = own {
            problems.push(self.problem(diagnostic, text.range((self.refine)(diagnostic.message(), site))));
        }
        let outermost_call = diagnostic.remarks().iter().rev().find_map(|remark| match remark {
            Remark::Related(how, location) if how.starts_with("in the ") => in_file(location),
            _ => None,
        });
        let span = match outermost_call {
            Some(call) if Some(call) != own => call.span,
            None if own.is_none() && file == 0 => text.line_span(0),
            _ => return,
        };
        let mut problem = self.problem(diagnostic, text.range(span));
        if let Some(location) = diagnostic.location() {
            let name = Path::new(location.file()).file_name().unwrap_or_default().display();
            problem.message = format!("{name}:{}: {}", location.line(), problem.message);
            problem.related.retain(|(_, place)| place.range != problem.range);
            problem.related.insert(0, ("the cause is here".to_owned(), self.location(location)));
        }
        problems.push(problem);
    }

    fn problem(&self, diagnostic: &Diagnostic, range: Range) -> Problem {
        let (mut message, mut related) = (diagnostic.message().to_owned(), Vec::new());
        for remark in diagnostic.remarks() {
            match remark {
                Remark::Note(note) => message.extend(["\nnote: ", note]),
                Remark::Help(help) => message.extend(["\nhelp: ", help]),
                Remark::Related(how, location) => related.push((how.clone(), self.location(location))),
                _ => {}
            }
        }
        Problem { range, severity: diagnostic.severity(), message, related }
    }

    fn site(&self, location: &s1_source::Location) -> Option<Site> {
        let path = self.view.absolute(location.file());
        let file = self.sources.iter().position(|source| source.path == path)?;
        Some(Site { file, span: self.sources[file].text.span_of(location) })
    }

    fn location(&self, location: &s1_source::Location) -> Location {
        if let Some(site) = self.site(location) {
            return self.sources[site.file].locate(site.span);
        }
        let start = Position::new(location.line().saturating_sub(1) as u32, location.column() as u32 - 1);
        Location { path: self.view.absolute(location.file()), range: Range { start, end: start } }
    }
}
