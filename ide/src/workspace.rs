//! The texts that are being edited, and the analyses of them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use s1_source::{Diagnostic, FileSystem, Span};
use s1_targets::Target;

use crate::analysis::{Analysis, FileType, Subject, TableState};
use crate::answers::{Completions, Explanation, Highlight, Hover, LineCode, OutlineItem, Problem};
use crate::files::{Files, tidy};
use crate::text::{Position, Range, Text};
use crate::{completion, highlighting, hover, outline, project};

/// How many files may include each other in a chain, on the way up to the one that is assembled.
const MAX_INCLUDERS: usize = 16;

/// The files of a project, some of which are being edited.
///
/// Paths are absolute. A file's extension says what it holds: `.s1t` is a table, the languages have their own, and
/// anything else is assembly for the target that its [`Settings`](crate::Settings) name. A file that another one
/// includes is analysed as a part of that. Work is done when a question needs it, and kept until a file changes.
pub struct Workspace {
    pub(crate) files: Files,
    /// By the file that includes the others.
    analyses: BTreeMap<PathBuf, Rc<Analysis>>,
    /// For each file, what [`includers_of`](Workspace::includers_of) has found.
    includers: BTreeMap<PathBuf, Vec<PathBuf>>,
    /// The last version of each table that had no errors, which serves its sources while it is being edited.
    last_good_tables: BTreeMap<PathBuf, Target>,
}

/// A file as a part of an analysis.
#[derive(Clone)]
pub(crate) struct Document {
    pub(crate) analysis: Rc<Analysis>,
    pub(crate) file: usize,
}

impl Document {
    pub(crate) fn text(&self) -> &Text {
        &self.analysis.sources[self.file].text
    }
}

impl Workspace {
    /// A workspace that finds in `saved` each file that is not being edited.
    pub fn new(saved: Arc<dyn FileSystem>) -> Workspace {
        Workspace::with_files(Files { saved, edited: BTreeMap::new() })
    }

    pub(crate) fn with_files(files: Files) -> Workspace {
        Workspace {
            files,
            analyses: BTreeMap::new(),
            includers: BTreeMap::new(),
            last_good_tables: BTreeMap::new(),
        }
    }

    /// Starts to edit a file, or replaces all its text.
    pub fn set_text(&mut self, path: &Path, text: impl Into<String>) {
        let path = tidy(path);
        if self.files.edited.insert(path.clone(), Arc::new(Text::new(text.into()))).is_none() {
            self.includers.clear();
        }
        self.forget_users_of(&path);
    }

    /// Replaces a part of a file that is being edited. For any other file it does nothing.
    pub fn replace(&mut self, path: &Path, range: Range, replacement: &str) {
        let path = tidy(path);
        if let Some(text) = self.files.edited.get_mut(&path) {
            let span = Span::new(text.offset(range.start), text.offset(range.end));
            *text = Arc::new(text.with_replaced([span], replacement));
            self.forget_users_of(&path);
        }
    }

    /// Ends the editing of a file, so that its saved text counts again.
    pub fn close(&mut self, path: &Path) {
        self.files.edited.remove(&tidy(path));
        self.reload();
    }

    /// Notes that saved files may have changed.
    pub fn reload(&mut self) {
        self.analyses.clear();
        self.includers.clear();
    }

    fn forget_users_of(&mut self, path: &Path) {
        self.analyses.retain(|_, analysis| !analysis.dependencies.contains(path));
    }

    /// The errors and warnings of a file.
    pub fn problems(&mut self, path: &Path) -> Vec<Problem> {
        let Document { analysis, file } = self.document(path);
        analysis.problems(file)
    }

    /// The colours of a file, in order.
    pub fn highlights(&mut self, path: &Path) -> Vec<Highlight> {
        let Document { analysis, file } = self.document(path);
        highlighting::highlights(&analysis, file)
    }

    /// The definitions in a file, in order.
    pub fn outline(&mut self, path: &Path) -> Vec<OutlineItem> {
        let Document { analysis, file } = self.document(path);
        outline::outline(&analysis, file)
    }

    /// The words that could be typed at a place.
    pub fn completions(&mut self, path: &Path, position: Position) -> Completions {
        let document = self.document(path);
        completion::complete(&document.analysis, document.file, document.text().offset(position))
    }

    /// What there is to say about the word at a place.
    pub fn hover(&mut self, path: &Path, position: Position) -> Option<Hover> {
        let document = self.document(path);
        hover::hover(&document.analysis, document.file, document.text().offset(position))
    }

    /// What a line of assembly or of a table means in bits. Lines count from 0.
    pub fn explain(&mut self, path: &Path, line: u32) -> Option<Explanation> {
        let Document { analysis, file } = self.document(path);
        analysis.explain(file, line as usize)
    }

    /// The addresses and bytes of the lines of assembly that have any, in order. A macro call that puts bytes in
    /// several places comes once for each.
    pub fn code(&mut self, path: &Path) -> Vec<LineCode> {
        let Document { analysis, file } = self.document(path);
        analysis.assembly().map(|assembly| assembly.code(file)).unwrap_or_default()
    }

    /// The relocatable object of a file of assembly, unless it or its table has errors.
    pub fn object(&mut self, path: &Path) -> Option<Vec<u8>> {
        let analysis = self.document(path).analysis;
        analysis.assembly()?.object().filter(|_| !analysis.diagnostics.has_errors()).map(<[u8]>::to_vec)
    }

    /// What a table loads as, or what a file of assembly is for.
    pub fn target(&mut self, path: &Path) -> Option<Target> {
        match &self.document(path).analysis.subject {
            Subject::Table(target) => target.clone(),
            Subject::Assembly(assembly) => Some(assembly.target.clone()),
            Subject::Program(_) | Subject::Other => None,
        }
    }

    /// The place after the last character of a line.
    pub fn end_of_line(&mut self, path: &Path, line: u32) -> Position {
        let document = self.document(path);
        document.text().position(document.text().line_span(line as usize).end())
    }

    /// The file as a part of the outermost one that includes it.
    pub(crate) fn document(&mut self, path: &Path) -> Document {
        let path = tidy(path);
        // A table that others build on is still a CPU of its own.
        if FileType::of(&path) == FileType::Table && !self.analysis(&path).diagnostics.has_errors() {
            return Document { analysis: self.analysis(&path), file: 0 };
        }
        for root in self.includers_of(&path) {
            let analysis = self.analysis(&root);
            if let Some(file) = analysis.file_number(&path) {
                return Document { analysis, file };
            }
        }
        Document { analysis: self.analysis(&path), file: 0 }
    }

    /// The files that seem to include this one, the outermost first.
    pub(crate) fn includers_of(&mut self, path: &Path) -> Vec<PathBuf> {
        if let Some(known) = self.includers.get(path) {
            return known.clone();
        }
        let (mut found, mut searched) = (vec![path.to_owned()], 0);
        while searched < found.len().min(MAX_INCLUDERS) {
            let mut more = project::likely_includers(&self.files, &found[searched]);
            more.retain(|includer| !found.contains(includer));
            // They are reversed in the end, and of those on one level the first is to stay first.
            found.extend(more.into_iter().take(MAX_INCLUDERS).rev());
            searched += 1;
        }
        let includers: Vec<PathBuf> = found.into_iter().skip(1).rev().collect();
        self.includers.insert(path.to_owned(), includers.clone());
        includers
    }

    /// The analysis in which `root` is the file that includes the others.
    pub(crate) fn analysis(&mut self, root: &Path) -> Rc<Analysis> {
        if let Some(known) = self.analyses.get(root) {
            return known.clone();
        }
        let analysis =
            Rc::new(Analysis::new(&self.files.clone(), root, &mut |table| self.table_state(table)));
        if let Subject::Table(Some(target)) = &analysis.subject {
            self.last_good_tables.insert(root.to_owned(), target.clone());
        }
        self.analyses.insert(root.to_owned(), analysis.clone());
        analysis
    }

    fn table_state(&mut self, path: &Path) -> TableState {
        if FileType::of(path) != FileType::Table {
            let error = Diagnostic::error("the name of a table ends in `.s1t`");
            return TableState { target: None, error: Some(error), dependencies: Default::default() };
        }
        let analysis = self.analysis(path);
        TableState {
            target: self.last_good_tables.get(path).cloned(),
            error: analysis.diagnostics.first().cloned(),
            dependencies: analysis.dependencies.clone(),
        }
    }
}
