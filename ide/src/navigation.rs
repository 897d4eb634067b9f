//! Definitions, references and renaming, across the files of a project.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use s1_source::{Severity, Span};

use crate::analysis::Analysis;
use crate::answers::{Kind, Location};
use crate::files::tidy;
use crate::index::{Site, Source, SymbolId, Token};
use crate::project::{self, Reach};
use crate::text::{Position, Range, Text};
use crate::workspace::{Document, Workspace};

/// A symbol as one analysis knows it.
struct Meaning {
    analysis: Rc<Analysis>,
    symbol: SymbolId,
}

impl Meaning {
    fn occurrences(&self) -> impl Iterator<Item = (&Source, &Token)> {
        self.analysis
            .index()
            .occurrences(self.symbol)
            .map(|(file, token)| (&self.analysis.sources[file], token))
    }

    fn definition(&self) -> Option<(&Path, Span)> {
        let Site { file, span } = self.analysis.index()[self.symbol].definition?;
        Some((&self.analysis.sources[file].path, span))
    }

    /// Whether both are defined by the same text, or a linker would take one for the other.
    fn is_same_as(&self, other: &Meaning) -> bool {
        let (own, others) = (&self.analysis.index()[self.symbol], &other.analysis.index()[other.symbol]);
        let target_name =
            |meaning: &Meaning| meaning.analysis.assembly().map(|it| it.target.name().to_owned());
        match (self.definition(), other.definition()) {
            _ if own.name != others.name => false,
            (Some(own), Some(others)) => own == others,
            _ => own.is_shared && others.is_shared && target_name(self) == target_name(other),
        }
    }
}

impl Workspace {
    /// Where the name at a place is defined. For a mnemonic that is its row, if the table is a file.
    pub fn definitions(&mut self, path: &Path, position: Position) -> Vec<Location> {
        let document = self.document(path);
        let Some(token) = token_at(&document, position) else { return Vec::new() };
        let Some(symbol) = token.symbol else {
            return self.table_definition(&document, token).into_iter().collect();
        };
        let own = Meaning { analysis: document.analysis, symbol };
        let meanings = if own.definition().is_some() { vec![own] } else { self.meanings(own, path) };
        locations(&meanings, |token| token.is_definition)
    }

    /// Every place that names what the name at a place does, with or without its definitions.
    pub fn references(&mut self, path: &Path, position: Position, with_definitions: bool) -> Vec<Location> {
        let document = self.document(path);
        let Some(symbol) = token_at(&document, position).and_then(|token| token.symbol) else {
            return Vec::new();
        };
        let meanings = self.meanings(Meaning { analysis: document.analysis, symbol }, path);
        locations(&meanings, |token| with_definitions || !token.is_definition)
    }

    /// The name at a place, if it is one that [`rename`](Workspace::rename) can change.
    ///
    /// # Errors
    ///
    /// Why it is not.
    pub fn renameable(&mut self, path: &Path, position: Position) -> Result<Range, String> {
        let document = self.document(path);
        let token = token_at(&document, position).filter(|token| token.symbol.is_some());
        let token = token.ok_or("only a name that the source defines can be renamed")?;
        match token.kind {
            Kind::Mnemonic | Kind::Register => {
                Err("programs use this name, and would not be changed".to_owned())
            }
            Kind::Label
                if document.text().slice(token.span).starts_with(|first: char| first.is_ascii_digit()) =>
            {
                Err("a numbered label has no name".to_owned())
            }
            _ => Ok(document.text().range(token.span)),
        }
    }

    /// The places at which to write `new_name` in order to rename the name at a place. It changes nothing itself.
    ///
    /// # Errors
    ///
    /// The renaming is tried on a copy, and refused if it would add an error, change what a name means, or change a byte.
    pub fn rename(
        &mut self,
        path: &Path,
        position: Position,
        new_name: &str,
    ) -> Result<Vec<Location>, String> {
        self.renameable(path, position)?;
        let document = self.document(path);
        let symbol =
            token_at(&document, position).and_then(|token| token.symbol).ok_or("there is no name here")?;
        let meanings = self.meanings(Meaning { analysis: document.analysis, symbol }, path);
        if meanings.iter().all(|meaning| meaning.definition().is_none()) {
            return Err("no file here defines this name".to_owned());
        }
        if meanings.iter().flat_map(Meaning::occurrences).any(|(source, _)| source.is_built_in()) {
            return Err("a built-in table has this name".to_owned());
        }
        let mut trial = self.renamed(&meanings, new_name);
        for meaning in &meanings {
            check_renaming(meaning, &trial.analysis(&meaning.analysis.sources[0].path), new_name)?;
        }
        Ok(locations(&meanings, |_| true))
    }

    /// The symbol in its own analysis, and in those of the other files near `path`.
    fn meanings(&mut self, own: Meaning, path: &Path) -> Vec<Meaning> {
        let symbol = &own.analysis.index()[own.symbol];
        if symbol.scope.is_some() {
            return vec![own];
        }
        let others = project::search(&self.files, path, Reach::Folder, |line| line.contains(&symbol.name));
        let mut analyses: Vec<_> = others.iter().map(|other| self.document(other).analysis).collect();
        // A file that includes the definition may use it only in others that it includes.
        let home = own.definition().map_or(path, |(home, _)| home);
        analyses.extend(self.includers_of(home).iter().map(|includer| self.analysis(includer)));
        let mut meanings = vec![own];
        for analysis in analyses {
            if meanings.iter().any(|known| Rc::ptr_eq(&known.analysis, &analysis)) {
                continue;
            }
            let mut candidates =
                analysis.index().symbols().map(|(symbol, _)| Meaning { analysis: analysis.clone(), symbol });
            let same = candidates.find(|candidate| meanings[0].is_same_as(candidate));
            meanings.extend(same);
        }
        meanings
    }

    /// A copy of the workspace in which the symbols have the new name.
    fn renamed(&self, meanings: &[Meaning], new_name: &str) -> Workspace {
        let mut edits: BTreeMap<&Path, (&Text, Vec<Span>)> = BTreeMap::new();
        for (source, token) in meanings.iter().flat_map(Meaning::occurrences) {
            edits.entry(&source.path).or_insert((&source.text, Vec::new())).1.push(token.span);
        }
        let mut files = self.files.clone();
        for (path, (text, mut spans)) in edits {
            // Several analyses may have the same file.
            spans.sort_by_key(|span| span.start());
            spans.dedup();
            files.edited.insert(path.to_owned(), Arc::new(text.with_replaced(spans, new_name)));
        }
        Workspace::with_files(files)
    }

    /// Where the table declares a mnemonic or a register that a source uses.
    fn table_definition(&mut self, document: &Document, token: Token) -> Option<Location> {
        let assembly = document.analysis.assembly()?;
        let table = self.analysis(document.analysis.settings.target.as_ref().filter(|path| path.has_root())?);
        let word = document.text().slice(token.span);
        if token.kind == Kind::Register {
            let mut symbols = table.index().symbols().map(|(_, symbol)| symbol);
            let site = symbols
                .find(|it| it.kind == Kind::Register && it.name.eq_ignore_ascii_case(word))?
                .definition?;
            return Some(&table.sources[site.file])
                .filter(|it| !it.is_built_in())
                .map(|it| it.locate(site.span));
        }
        let line = document.text().line_of(token.span.start());
        let row = assembly.row_for(word, document.file, line).filter(|_| token.kind == Kind::Mnemonic)?;
        let place = assembly.target.locate(row);
        let source = &table.sources[table.file_number(&tidy(Path::new(place.file())))?];
        (!source.is_built_in()).then(|| source.locate(source.text.span_of(&place)))
    }
}

fn token_at(document: &Document, position: Position) -> Option<Token> {
    document.analysis.index().token_at(document.file, document.text().offset(position)).copied()
}

/// The `wanted` occurrences, in order and each once.
fn locations(meanings: &[Meaning], wanted: impl Fn(&Token) -> bool) -> Vec<Location> {
    let occurrences = meanings
        .iter()
        .flat_map(Meaning::occurrences)
        .filter(|(source, token)| wanted(token) && !source.is_built_in());
    let unique: BTreeSet<Location> = occurrences.map(|(source, token)| source.locate(token.span)).collect();
    unique.into_iter().collect()
}

/// Compares an analysis with the same one `after` a renaming.
fn check_renaming(meaning: &Meaning, after: &Analysis, new_name: &str) -> Result<(), String> {
    let before = &*meaning.analysis;
    let errors = |analysis: &Analysis| -> Vec<String> {
        let errors =
            analysis.diagnostics.iter().filter(|diagnostic| diagnostic.severity() == Severity::Error);
        errors.map(|error| error.message().to_owned()).collect()
    };
    let (old_errors, new_errors) = (errors(before), errors(after));
    if new_errors.len() > old_errors.len()
        && let Some(error) = new_errors.iter().find(|error| !old_errors.contains(error)).or(new_errors.last())
    {
        return Err(format!("with the name `{new_name}` there would be an error: {error}"));
    }
    let has_same_bytes =
        before.assembly().zip(after.assembly()).is_none_or(|(old, new)| old.has_same_bytes_as(new));
    if !has_same_bytes || bindings(before) != bindings(after) {
        return Err(format!("`{new_name}` is no name here, or it already means something else"));
    }
    Ok(())
}

/// For each token, the number of the first one with the same symbol. No good renaming changes that.
fn bindings(analysis: &Analysis) -> Vec<Option<usize>> {
    let mut firsts = rustc_hash::FxHashMap::default();
    let tokens = analysis.index().tokens.iter().flatten().enumerate();
    tokens.map(|(number, token)| Some(*firsts.entry(token.symbol?).or_insert(number))).collect()
}
