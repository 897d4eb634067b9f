//! Compilers from five small languages to assembly text.
//!
//! Baabnq compiles to S1mons, and Bellang to Processor. Bellang, Balbismo, BearVM IR and GrumpyIR compile to
//! x86-64 or to LLVM IR through one intermediate form.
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
mod backend;
mod balbismo;
mod bear;
mod bellang;
mod compiled;
mod files;
mod grumpy;
mod ir;
mod lines;
mod opt;
mod options;
#[doc(hidden)]
pub mod survey;
mod syntax;

use std::rc::Rc;
use std::thread;

use s1_source::{Diagnostics, SourceFile};

use backend::{llvm, x86};
pub use compiled::Compiled;
use compiled::Product;
pub use files::{Files, SearchPath};
use ir::Module;
pub use lines::LineTable;
pub use options::{Emit, Language, Machine, Numbers, Options};
use syntax::{NestingLimit, Report};

/// The nesting for which any thread's stack has room: it takes less than 512 KiB, in an optimised build.
const ORDINARY_NESTING: usize = 100;
/// The deepest nesting, and the stack that it needs. Only the part of that stack which is used is ever touched.
const MAX_NESTING: usize = 5000;
const LARGE_STACK_BYTES: usize = 128 << 20;

/// Compiles `file`. On failure, the diagnostics hold the warnings too.
///
/// The work is done on the caller's stack. Only a program that nests more than 100 levels deep is compiled on
/// a thread with a larger one, and where no thread can be started, such a program is an error.
pub fn compile(file: &SourceFile, language: Language, options: &Options) -> Result<Compiled, Diagnostics> {
    options.check(language)?;
    let ordinary = Rc::new(NestingLimit::new(ORDINARY_NESTING));
    let outcome = run(file, language, options, Rc::clone(&ordinary));
    if !ordinary.was_passed() {
        return outcome;
    }
    let run_deep = || run(file, language, options, Rc::new(NestingLimit::new(MAX_NESTING)));
    thread::scope(|scope| {
        match thread::Builder::new().stack_size(LARGE_STACK_BYTES).spawn_scoped(scope, run_deep) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => outcome,
        }
    })
}

fn run(
    file: &SourceFile,
    language: Language,
    options: &Options,
    nesting: Rc<NestingLimit>,
) -> Result<Compiled, Diagnostics> {
    let converted = match file.text() {
        Ok(_) => None,
        Err(_) => Some(bellang::from_windows_1251(file).unwrap_or_else(|| syntax::as_utf8(file))),
    };
    let file = converted.as_ref().unwrap_or(file);
    let mut report = Report::new(nesting);
    let layout = if options.emit == Emit::Llvm { llvm::LAYOUT } else { x86::LAYOUT };
    let module = Module::new(layout, options.debug_lines && options.emit != Emit::Llvm);
    let product = match language {
        Language::Baabnq => baabnq::compile(file, options, &mut report),
        Language::Bellang | Language::BellangTree => {
            bellang::compile(file, language, options, module, &mut report)
        }
        Language::Balbismo => balbismo::compile(file, module, &mut report).map(Product::Module),
        Language::Bear => bear::compile(file, module, &mut report).map(Product::Module),
        Language::Grumpy => grumpy::compile(file, module, &mut report).map(Product::Module),
    };
    let mut diagnostics = report.into_diagnostics();
    let compiled = match product {
        Err(error) => {
            diagnostics.push(error);
            return Err(diagnostics);
        }
        Ok(_) if diagnostics.has_errors() => return Err(diagnostics),
        Ok(Product::Module(_)) if options.only_checks => Compiled::new(String::new(), None),
        Ok(Product::Module(module)) => generate(module, file.name(), options),
        Ok(Product::Finished(compiled)) => compiled,
    };
    Ok(Compiled { warnings: diagnostics, ..compiled })
}

/// Takes the intermediate form to the text that was asked for.
fn generate(mut module: Module, file: &str, options: &Options) -> Compiled {
    match options.emit {
        // LLVM has its own optimiser, and leaving ours out makes this a check on it.
        Emit::Llvm => {
            opt::remove_unreachable_code(&mut module);
            Compiled::new(llvm::generate(&module, file), None)
        }
        Emit::Ir => {
            opt::optimize(&mut module);
            Compiled::new(module.to_string(), None)
        }
        _ => {
            x86::legalize(&mut module);
            opt::optimize(&mut module);
            let folder = options.working_folder.map(|folder| folder.to_string_lossy());
            let source = x86::DebugSource { file, folder: folder.as_deref() };
            Compiled::new(x86::generate(&module, source), Some(Machine::X86_64))
        }
    }
}
