//! Baabnq: untyped 16-bit statements, compiled straight to S1mons assembly.

mod ast;
mod code;
mod compiler;
mod expressions;
mod habits;
mod inline;
mod lexer;
mod parser;
mod statements;

use std::rc::Rc;

use s1_source::SourceFile;

pub(crate) use self::inline::instructions;
pub(crate) use self::lexer::lexer;
pub(crate) use self::parser::KEYWORDS;
use crate::compiled::{Compiled, Product};
use crate::options::{Machine, Options};
use crate::syntax::{Report, Result, as_utf8};

pub(crate) fn compile(file: &SourceFile, options: &Options, report: &mut Report) -> Result<Product> {
    // Errors about labels come at the very end, so every file is shared with the labels that it mentions.
    let file = Rc::new(as_utf8(file));
    let mut compiler = compiler::Compiler::new(file, options, report);
    compiler.current_file()?;
    compiler.code.report_undefined_labels(compiler.report)?;
    let mut compiled = Compiled::new(compiler.code.text(), Some(Machine::S1mons));
    compiled.lines = compiler.lines;
    Ok(Product::Finished(compiled))
}
