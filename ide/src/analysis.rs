//! All that is known of one file and those that it includes, for as long as none of them changes.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use s1_frontends::Language;
use s1_source::{Diagnostic, Diagnostics, SourceFile};
use s1_targets::{Lowering, Target};

use crate::answers::{Explanation, Problem};
use crate::assembly::Assembly;
use crate::files::{Files, View, extension_of, folder_of};
use crate::findings::Findings;
use crate::index::{Index, Site, Source};
use crate::settings::{self, Settings};
use crate::text::Text;
use crate::{languages, table};

/// With so many errors, a source that names no target is most likely not for the default one.
const ERRORS_OF_WRONG_TARGET: usize = 5;

/// What a file's name says that it holds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FileType {
    Table,
    Lowering,
    Settings,
    Program(Language),
    Assembly,
}

impl FileType {
    pub(crate) fn of(path: &Path) -> FileType {
        match extension_of(path).as_str() {
            _ if path.ends_with(settings::FILE_NAME) => FileType::Settings,
            "s1t" => FileType::Table,
            "s1l" => FileType::Lowering,
            _ => Language::of_path(path).map_or(FileType::Assembly, FileType::Program),
        }
    }
}

pub(crate) enum Subject {
    /// With what it loads as, unless it has errors.
    Table(Option<Target>),
    Assembly(Box<Assembly>),
    Program(Language),
    /// A file of which only the problems are known.
    Other,
}

/// A table in a file, as the sources that name it see it.
pub(crate) struct TableState {
    /// The last version that had no errors.
    pub(crate) target: Option<Target>,
    /// The first error of the present version.
    pub(crate) error: Option<Diagnostic>,
    pub(crate) dependencies: BTreeSet<PathBuf>,
}

pub(crate) struct Analysis {
    /// The first is the one that includes the others.
    pub(crate) sources: Vec<Source>,
    pub(crate) subject: Subject,
    pub(crate) diagnostics: Diagnostics,
    pub(crate) settings: Settings,
    /// The paths whose contents, or absence, it rests on.
    pub(crate) dependencies: BTreeSet<PathBuf>,
    view: Arc<View>,
    /// Diagnostics do not wait for it.
    index: OnceCell<Index>,
}

impl Analysis {
    pub(crate) fn new(
        files: &Files,
        path: &Path,
        find_table: &mut dyn FnMut(&Path) -> TableState,
    ) -> Analysis {
        let (file_type, beside) = (FileType::of(path), View::new(files, folder_of(path)));
        let has_settings = !matches!(file_type, FileType::Table | FileType::Lowering);
        let settings = if has_settings { Settings::of(&beside, path) } else { Settings::default() };
        let mut analysis = Analysis {
            sources: Vec::new(),
            subject: Subject::Other,
            diagnostics: settings.errors.clone(),
            dependencies: beside.dependencies(),
            view: Arc::new(View::new(files, settings.project.as_deref().unwrap_or(folder_of(path)))),
            settings,
            index: OnceCell::new(),
        };
        let text = analysis.view.text(path);
        let shown = text.clone().unwrap_or_else(|_| Arc::new(Text::new(String::new())));
        analysis.sources.push(Source { path: path.to_owned(), text: shown });
        match text {
            Ok(_) => analysis.check(file_type, find_table),
            Err(error) => analysis.diagnostics.push(error),
        }
        analysis.dependencies.extend(analysis.view.dependencies());
        analysis
    }

    fn check(&mut self, file_type: FileType, find_table: &mut dyn FnMut(&Path) -> TableState) {
        match file_type {
            FileType::Table => {
                let loaded = table::load(&self.view, &mut self.sources);
                self.subject = Subject::Table(loaded.map_err(|errors| self.diagnostics.extend(errors)).ok());
            }
            FileType::Lowering => {
                let file =
                    SourceFile::read_from(&*self.view, &self.sources[0].path).map_err(Diagnostics::from);
                self.diagnostics
                    .extend(file.and_then(|file| Lowering::load(&file)).err().unwrap_or_default());
            }
            FileType::Settings => {}
            FileType::Program(language) => {
                self.diagnostics.extend(languages::check(
                    language,
                    &self.settings,
                    &self.view,
                    &mut self.sources,
                ));
                self.subject = Subject::Program(language);
            }
            FileType::Assembly => self.assemble(find_table),
        }
    }

    fn assemble(&mut self, find_table: &mut dyn FnMut(&Path) -> TableState) {
        let Some(target) = self.target(find_table) else { return };
        let (assembly, mut diagnostics) =
            Assembly::new(&target, &self.settings, &self.view, &mut self.sources);
        let is_guess = self.settings.target.is_none() && self.settings.dialect.is_none();
        if is_guess && target.table().x86.is_some() && diagnostics.has_errors() {
            let help = "this is read as x86-64; name another CPU in a comment near the top, as in `; s1: target 6502`";
            let shown = diagnostics.into_iter().take(ERRORS_OF_WRONG_TARGET);
            diagnostics = shown.map(|diagnostic| diagnostic.help(help)).collect();
        }
        self.diagnostics.extend(diagnostics);
        self.subject = Subject::Assembly(Box::new(assembly));
    }

    /// The target that the settings name, or else the one that `s1as` would take.
    fn target(&mut self, find_table: &mut dyn FnMut(&Path) -> TableState) -> Option<Target> {
        let Some(name) = &self.settings.target else {
            let default = if extension_of(&self.sources[0].path) == "s1" { "s1mons" } else { "x86-64" };
            let usual = self.settings.dialect.and_then(|dialect| dialect.usual_target());
            // After a mistyped name, every line would be an error.
            return usual.or_else(|| Target::built_in(default)).filter(|_| self.settings.errors.is_empty());
        };
        if let Some(built_in) = name.to_str().and_then(Target::built_in) {
            return Some(built_in);
        }
        let TableState { target, error, dependencies } = find_table(name);
        self.dependencies.extend(dependencies);
        if let (Some(cause), Some(place)) = (error, self.settings.target_place.clone()) {
            self.diagnostics.push(match cause.location() {
                Some(location) => Diagnostic::error(format!("the table has an error: {}", cause.message()))
                    .at(place)
                    .related("it is here", location.clone()),
                None => cause.at(place),
            });
        }
        target
    }

    pub(crate) fn file_number(&self, path: &Path) -> Option<usize> {
        self.sources.iter().position(|source| source.path == path)
    }

    pub(crate) fn assembly(&self) -> Option<&Assembly> {
        match &self.subject {
            Subject::Assembly(assembly) => Some(assembly),
            _ => None,
        }
    }

    pub(crate) fn index(&self) -> &Index {
        self.index.get_or_init(|| match &self.subject {
            Subject::Table(target) => table::index(&self.sources, target.as_ref()),
            Subject::Assembly(assembly) => assembly.index(&self.sources),
            Subject::Program(language) => languages::index(*language, &self.sources),
            Subject::Other => Index::new(vec![Vec::new(); self.sources.len()]),
        })
    }

    pub(crate) fn problems(&self, file: usize) -> Vec<Problem> {
        let refine = |message: &str, site: Site| match self.assembly() {
            Some(assembly) => assembly.refine(message, &self.sources[site.file].text, site.span),
            None => site.span,
        };
        Findings { diagnostics: &self.diagnostics, sources: &self.sources, view: &self.view, refine: &refine }
            .problems(file)
    }

    /// What a line of assembly or of a table means in bits.
    pub(crate) fn explain(&self, file: usize, line: usize) -> Option<Explanation> {
        let text = &self.sources[file].text;
        match &self.subject {
            Subject::Table(target) => table::explain(target.as_ref()?, &self.sources[file], line),
            Subject::Assembly(assembly) => {
                assembly.explain(file, line, text, self.index().tokens_in(file, text.line_span(line)))
            }
            Subject::Program(_) | Subject::Other => None,
        }
    }
}
