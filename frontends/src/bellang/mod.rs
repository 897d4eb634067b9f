//! Bellang: a small C with Belarusian keywords, and the tree format that it shares with other languages.

mod ast;
mod check;
mod habits;
mod native;
mod number;
mod parser;
mod processor;
mod source;
mod tree;
mod variables;
mod words;

use s1_source::SourceFile;

pub(crate) use self::parser::token;
pub(crate) use self::words::keywords;
use crate::compiled::{Compiled, Product};
use crate::ir::Module;
use crate::options::{Emit, Language, Machine, Numbers, Options};
use crate::syntax::{Report, Result, SourceErrors};
use check::Checked;

pub(crate) fn compile(
    file: &SourceFile,
    language: Language,
    options: &Options,
    module: Module,
    report: &mut Report,
) -> Result<Product> {
    let program = match language {
        Language::BellangTree => tree::read(file, options.tree_externals, report)?,
        _ => parser::program(file, report)?,
    };
    let checked = check::program(file, &program, report)?;
    let document = |text| Product::Finished(Compiled::new(text, None));
    if report.has_errors() {
        return Ok(document(String::new()));
    }
    Ok(match options.emit {
        Emit::Tree => {
            let externals = program
                .externals
                .iter()
                .map(|external| format!("{} {}\n", external.name.text, external.parameters));
            let tree = Compiled::new(tree::Tree::of(&program).to_text(), None);
            Product::Finished(Compiled { tree_externals: Some(externals.collect()), ..tree })
        }
        Emit::Dot => document(tree::Tree::of(&program).to_dot()),
        Emit::Source => document(source::write(&checked)),
        Emit::Llvm | Emit::Ir => {
            Product::Module(native::lower(&checked, numbers(&checked, options.numbers)?, module)?)
        }
        Emit::Assembly => {
            let needs_c = !program.externals.is_empty()
                && (checked.external_call.is_some() || checked.embedded_call.is_none());
            let native = needs_c || options.numbers == Some(Numbers::Integers);
            if options.machine.map_or(native, |machine| machine == Machine::X86_64) {
                Product::Module(native::lower(&checked, numbers(&checked, options.numbers)?, module)?)
            } else {
                Product::Finished(processor::generate(&checked, options.labels_statements)?)
            }
        }
    })
}

/// Every Bellang program ends a statement somewhere, and that keyword shows the code page beyond doubt.
pub(crate) fn from_windows_1251(file: &SourceFile) -> Option<SourceFile> {
    let (text, _) = encoding_rs::WINDOWS_1251.decode_without_bom_handling(file.bytes());
    text.contains(words::END).then(|| SourceFile::new(file.name(), text))
}

/// Which numbers a native program computes with.
fn numbers(checked: &Checked, chosen: Option<Numbers>) -> Result<Numbers> {
    let file = checked.file;
    match (chosen, checked.embedded_call, checked.external_call) {
        (Some(Numbers::Integers), Some(embedded), _) => {
            Err(file.error(embedded, "embedded functions need doubles, but `--numbers int` was given"))
        }
        (Some(chosen), ..) => Ok(chosen),
        (None, Some(embedded), Some(external)) => Err(file
            .error(external.span, "the program calls both an external function and an embedded one")
            .related("the embedded function", file.locate(embedded))
            .help("with `--numbers double`, external functions take and return C's `double`")),
        (None, None, _) if !checked.program.externals.is_empty() => Ok(Numbers::Integers),
        (None, ..) => Ok(Numbers::Doubles),
    }
}
