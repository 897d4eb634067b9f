//! Compilers from five small languages to assembly text.
//!
//! Baabnq compiles to S1mons, and Bellang to Processor. Bellang, Balbismo, BearVM IR and GrumpyIR compile to
//! x86-64 through one intermediate form and one code generator.
//!
//! ```
//! use s1_frontends::{Language, Machine, Options, compile};
//! use s1_source::SourceFile;
//!
//! let file = SourceFile::new("answer.balbismo", "int main() { return 6 * 7; }");
//! let compiled = compile(&file, Language::Balbismo, &Options::default())?;
//! assert_eq!(compiled.machine, Some(Machine::X86_64));
//! assert!(compiled.text.contains("$42, %rax"));
//! # Ok::<(), s1_source::Diagnostics>(())
//! ```

#[macro_use]
mod text;

mod baabnq;
mod balbismo;
mod bear;
mod bellang;
mod grumpy;
mod ir;
mod opt;
mod options;
mod syntax;
mod x86;

use s1_source::{Diagnostic, Diagnostics, SourceFile};

pub use options::{Emit, Files, Language, Machine, Numbers, Options};
use syntax::Report;

/// Room for the deepest nesting that the parsers allow, whatever stack the caller has. Only what is used
/// is ever touched.
const STACK_BYTES: usize = 128 << 20;

/// What [`compile`] made.
#[derive(Debug)]
#[non_exhaustive]
pub struct Compiled {
    /// What [`Options::emit`] asked for.
    pub text: String,
    /// The machine, if the text is assembly.
    pub machine: Option<Machine>,
    /// If the text is a tree, the contents of the `.dep` file that belongs beside it.
    pub tree_externals: Option<String>,
    /// With [`Options::debug_lines`] for S1mons, whose text has no directives: the `.file` and `.loc` directives
    /// for a lowering to write, each with the address of the instruction that it precedes.
    #[doc(hidden)]
    pub debug_directives: Vec<(u64, String)>,
    /// What is suspect in the program.
    pub warnings: Diagnostics,
}

impl Compiled {
    fn new(text: String, machine: Option<Machine>) -> Compiled {
        Compiled {
            text,
            machine,
            tree_externals: None,
            debug_directives: Vec::new(),
            warnings: Diagnostics::new(),
        }
    }
}

/// What a front end hands back.
enum Product {
    Module(ir::Module),
    Finished(Compiled),
}

/// Compiles `file`. On failure, the diagnostics hold the warnings too.
pub fn compile(file: &SourceFile, language: Language, options: &Options) -> Result<Compiled, Diagnostics> {
    options.check(language)?;
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, || run(file, language, options));
        let thread =
            thread.map_err(|error| Diagnostic::error(format!("cannot start the compiler: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn run(file: &SourceFile, language: Language, options: &Options) -> Result<Compiled, Diagnostics> {
    let converted = file
        .text()
        .is_err()
        .then(|| bellang::from_windows_1251(file).unwrap_or_else(|| syntax::as_utf8(file)));
    let (file, mut report) = (converted.as_ref().unwrap_or(file), Report::default());
    let product = match language {
        Language::Baabnq => baabnq::compile(file, options, &mut report),
        Language::Bellang | Language::BellangTree => bellang::compile(file, language, options, &mut report),
        Language::Balbismo => balbismo::compile(file, &mut report).map(Product::Module),
        Language::Bear => bear::compile(file, &mut report).map(Product::Module),
        Language::Grumpy => grumpy::compile(file, &mut report).map(Product::Module),
    };
    let mut diagnostics = report.into_diagnostics();
    let compiled = match product {
        Err(error) => {
            diagnostics.push(error);
            return Err(diagnostics);
        }
        Ok(_) if diagnostics.has_errors() => return Err(diagnostics),
        Ok(Product::Module(mut module)) => {
            opt::optimize(&mut module, options.debug_lines);
            Compiled::new(
                x86::generate(&module, options.debug_lines.then(|| file.name())),
                Some(Machine::X86_64),
            )
        }
        Ok(Product::Finished(compiled)) => compiled,
    };
    Ok(Compiled { warnings: diagnostics, ..compiled })
}
