//! A table and a program, as the files of a workspace, and what they build to.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use s1_frontends::{Compiled, Language, Machine};
use s1_ide::{Location, Problem, Workspace};
use s1_link::{Format, Input};
use s1_source::{Diagnostics, MemoryFiles, SourceFile};
use s1_targets::{Dialect, Target};

const TABLE: &str = "/cpu.s1t";
const SETTINGS: &str = "/s1.toml";
/// What a compiler has written. It has a folder of its own for the sake of its own settings.
const ASSEMBLY: &str = "/compiled/program.s";
const ASSEMBLY_SETTINGS: &str = "/compiled/s1.toml";

pub(crate) struct Project {
    pub(crate) workspace: Workspace,
    table: String,
    program: PathBuf,
    /// If the program is in one of the languages, and has no errors.
    pub(crate) compiled: Option<Compiled>,
}

impl Project {
    pub(crate) fn new() -> Project {
        let workspace = Workspace::new(Arc::new(MemoryFiles::new()));
        Project { workspace, table: String::new(), program: PathBuf::new(), compiled: None }
    }

    /// The `language` is the name of a dialect, an extension of one of the languages, or else assembly as the table has it.
    pub(crate) fn update(&mut self, table: &str, program: &str, language: &str) {
        if self.table != table || table.is_empty() {
            table.clone_into(&mut self.table);
            self.workspace.set_text(Path::new(TABLE), table);
        }
        let path = Path::new("/program").with_extension(language);
        let compiler = Language::of_path(&path);
        let path = if compiler.is_some() { path } else { path.with_extension("s") };
        if self.program != path {
            self.workspace.close(&std::mem::replace(&mut self.program, path));
        }
        let dialect = Dialect::NAMED.iter().find(|(name, _)| *name == language);
        let dialect = dialect.map(|(name, _)| format!("dialect = '{name}'")).unwrap_or_default();
        self.workspace.set_text(Path::new(SETTINGS), format!("target = '{TABLE}'\n{dialect}"));
        self.workspace.set_text(&self.program, program);
        self.compiled = compiler.and_then(|compiler| self.compile(compiler, program));
    }

    /// The table serves if it is of the compiler's machine. If not, the built-in one does.
    fn compile(&mut self, language: Language, program: &str) -> Option<Compiled> {
        let mut options = s1_frontends::Options::default();
        options.labels_statements = true;
        let file = SourceFile::new(self.program.display().to_string(), program);
        let compiled = s1_frontends::compile(&file, language, &options).ok()?;
        let name = compiled.machine.map(Machine::target_name)?;
        let table = self.workspace.target(Path::new(TABLE));
        let is_usable =
            table.zip(Target::built_in(name)).is_some_and(|(table, machine)| table.is_variant_of(&machine));
        let target = if is_usable { TABLE } else { name };
        self.workspace.set_text(Path::new(ASSEMBLY_SETTINGS), format!("target = '{target}'"));
        self.workspace.set_text(Path::new(ASSEMBLY), compiled.text.as_str());
        Some(compiled)
    }

    /// The file that an editor of the page shows.
    pub(crate) fn path(&self, pane: &str) -> PathBuf {
        match pane {
            "table" => TABLE.into(),
            "assembly" => ASSEMBLY.into(),
            _ => self.program.clone(),
        }
    }

    /// Without those that only say that the table has an error, which the page shows beside it.
    pub(crate) fn problems(&mut self, path: &Path) -> Vec<Problem> {
        let mut problems = self.workspace.problems(path);
        let is_elsewhere = |place: &Location| place.path == Path::new(TABLE) && path != Path::new(TABLE);
        problems.retain(|problem| !problem.related.iter().any(|(_, place)| is_elsewhere(place)));
        problems
    }

    /// The file that is assembled, unless a compiler has failed to write it.
    pub(crate) fn assembly(&self) -> Option<PathBuf> {
        match (&self.compiled, Language::of_path(&self.program)) {
            (Some(_), _) => Some(ASSEMBLY.into()),
            (None, Some(_)) => None,
            (None, None) => Some(self.program.clone()),
        }
    }

    pub(crate) fn target(&mut self) -> Option<Target> {
        self.workspace.target(&self.assembly()?)
    }

    pub(crate) fn object(&mut self) -> Result<Vec<u8>, String> {
        let object = self.assembly().and_then(|path| self.workspace.object(&path));
        object.ok_or_else(|| "there are errors to mend first".to_owned())
    }

    pub(crate) fn link(&mut self, format: Format) -> Result<Vec<u8>, String> {
        let mut options = s1_link::Options::new([Input::memory("program.o", self.object()?)]);
        options.files = Arc::new(MemoryFiles::new());
        options.format = Some(format);
        options.output_name = "program".to_owned();
        s1_link::link(&options).map(|linked| linked.bytes).map_err(|errors| first_message(&errors))
    }
}

pub(crate) fn first_message(errors: &Diagnostics) -> String {
    errors.first().map(|error| error.message().to_owned()).unwrap_or_default()
}
