//! GrumpyIR: typed s-expressions with arrays, function pointers and recursion.

mod ast;
mod habits;
mod lower;
mod parser;

use s1_source::SourceFile;

pub(crate) use self::parser::{KEYWORDS, token};
use crate::ir::Module;
use crate::syntax::{Report, Result};

pub(crate) fn compile(file: &SourceFile, module: Module, report: &mut Report) -> Result<Module> {
    lower::program(file, &parser::program(file, report)?, module, report)
}
