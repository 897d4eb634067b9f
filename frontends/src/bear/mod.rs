//! BearVM IR: registers, labelled blocks, `phi`, structs, arenas, files and tasks.

mod ast;
mod builtins;
mod expressions;
mod habits;
mod infer;
mod lower;
mod parser;
mod types;

use s1_source::SourceFile;

pub(crate) use self::parser::token;
use crate::ir::Module;
use crate::syntax::{Report, Result};

/// The words of the language, with those of its built-in functions and types.
pub(crate) fn keywords() -> impl Iterator<Item = &'static str> {
    let words = parser::STATEMENTS.split(' ').chain(parser::OPERATIONS.split_ascii_whitespace());
    words.chain(builtins::BUILTINS.iter().map(|it| it.0)).chain(types::NAMED.iter().map(|it| it.0))
}

pub(crate) fn compile(file: &SourceFile, mut module: Module, report: &mut Report) -> Result<Module> {
    let program = parser::program(file, report)?;
    let mut declarations = types::Declarations::new(file, &program)?;

    if let Some(types) = &mut module.source_types {
        declarations.describe_structs(types);
    }
    let registers = infer::register_types(&declarations)?;
    for index in 0..program.functions.len() {
        report.recover(lower::function(&declarations, &registers, index, &mut module))?;
    }
    Ok(module)
}
