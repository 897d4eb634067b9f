//! Balbismo: a small C with `int`, `float`, stack arrays, `printf` and `scanf`.

mod ast;
mod expressions;
mod formats;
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
