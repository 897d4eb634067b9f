//! Bear's built-in functions, in terms of the host's services.

use super::ast::Expression;
use super::lower::{Translator, Typed};
use super::types::{Plain, Type};
use crate::ir::{self, Comparison, Condition, Host, Value};
use crate::syntax::{Name, Result, SourceErrors};

#[derive(Clone, Copy)]
pub(super) enum Builtin {
    Print,
    Flush,
    Open,
    Read,
    Write,
    Close,
}

pub(super) const BUILTINS: [(&str, Builtin); 7] = [
    ("puts", Builtin::Print),
    ("putf", Builtin::Print),
    ("flush", Builtin::Flush),
    ("open", Builtin::Open),
    ("read", Builtin::Read),
    ("write", Builtin::Write),
    ("close", Builtin::Close),
];

impl Builtin {
    pub(super) fn named(name: &str) -> Option<Builtin> {
        BUILTINS.into_iter().find(|&(known, _)| known == name).map(|(_, builtin)| builtin)
    }

    pub(super) fn names<'a>() -> impl Iterator<Item = &'a str> {
        BUILTINS.into_iter().map(|(name, _)| name)
    }

    pub(super) fn result(self) -> Plain {
        match self {
            Builtin::Open => Plain::File,
            Builtin::Read | Builtin::Write => Plain::Int,
            Builtin::Print | Builtin::Flush | Builtin::Close => Plain::Void,
        }
    }

    fn argument_count(self) -> Option<usize> {
        match self {
            Builtin::Print => None,
            Builtin::Flush => Some(0),
            Builtin::Close => Some(1),
            Builtin::Open => Some(2),
            Builtin::Read | Builtin::Write => Some(3),
        }
    }
}

impl Translator<'_, '_> {
    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        name: Name,
        arguments: &[Expression],
    ) -> Result<Vec<Value>> {
        self.declared.file.check_argument_count(
            name,
            builtin.argument_count().unwrap_or(arguments.len()),
            arguments.len(),
        )?;
        match builtin {
            Builtin::Print => {
                let values =
                    arguments.iter().map(|argument| self.expression(argument)).collect::<Result<Vec<_>>>()?;
                for value in values {
                    self.print(value);
                }
            }
            Builtin::Flush => self.code.ask_host(Host::Flush, &[]),
            Builtin::Close => {
                let file = self.scalar(&arguments[0], Plain::File)?;
                self.code.ask_host(Host::Close, &[file]);
            }
            Builtin::Open => return self.open(&arguments[0], &arguments[1]),
            Builtin::Read => return Ok(vec![self.read_file(arguments)?]),
            Builtin::Write => return Ok(vec![self.write_file(arguments)?]),
        }
        Ok(Vec::new())
    }

    /// `string` as the host wants it: zeroed memory holds the empty string as a null pointer.
    pub(super) fn text(&mut self, string: Value) -> Value {
        let empty = self.code.string("");
        self.code.select(Comparison::with_zero(Condition::Equal, string), empty, string)
    }

    fn print(&mut self, value: Typed) {
        let (format, arguments) = match value.ty {
            Type::Plain(Plain::Int) => ("%ld\n", value.cells),
            Type::Plain(Plain::String) => ("%s\n", vec![self.text(value.cells[0])]),
            Type::Plain(Plain::Bool) => {
                let [yes, no] = ["true", "false"].map(|word| self.code.string(word));
                (
                    "%s\n",
                    vec![self.code.select(
                        Comparison::with_zero(Condition::NotEqual, value.cells[0]),
                        yes,
                        no,
                    )],
                )
            }
            Type::Plain(Plain::Buffer) => {
                ("%.*s\n", vec![self.code.array_length(ir::Type::I32, value.cells[0]), value.cells[0]])
            }
            Type::Plain(precision @ (Plain::Float | Plain::Double)) => {
                let arguments = [
                    self.code.convert(value.cells[0], ir::Type::F64),
                    Value::i32((precision == Plain::Float).into()),
                ];
                return self.code.ask_host(Host::PrintReal, &arguments);
            }
            other => ("<%s>\n", vec![self.code.string(&self.declared.describe(other).replace('`', ""))]),
        };
        let arguments = [vec![self.code.string(format)], arguments].concat();
        self.code.ask_host(Host::Print, &arguments);
    }

    fn open(&mut self, path: &Expression, mode: &Expression) -> Result<Vec<Value>> {
        let path = self.scalar(path, Plain::String)?;
        let mode = self.scalar(mode, Plain::Int)?;
        self.code.fail_if(
            Comparison::new(Condition::AboveOrEqual, mode, Value::i64(2)),
            "the mode is not READ or WRITE",
        );
        let path = self.text(path);
        let file = self.code.call_host(ir::Type::I32, Host::Open, &[path, mode]);
        self.code.fail_on_file_if(Comparison::with_zero(Condition::Less, file), "cannot open the file", path);
        Ok(vec![file, path])
    }

    /// Reads or writes `count` bytes of the `file`, which is its descriptor and its name.
    fn transfer(&mut self, service: Host, file: &[Value], bytes: Value, count: Value) -> Value {
        let name = self.text(file[1]);
        let result = self.code.call_host(ir::Type::I64, service, &[file[0], bytes, count]);
        let cause = if service == Host::Read { "cannot read the file" } else { "cannot write the file" };
        self.code.fail_on_file_if(Comparison::with_zero(Condition::Less, result), cause, name);
        result
    }

    fn byte_count(&mut self, count: &Expression) -> Result<Value> {
        let count = self.scalar(count, Plain::Int)?;
        self.code.fail_if(Comparison::with_zero(Condition::Less, count), "negative size");
        Ok(count)
    }

    fn read_file(&mut self, arguments: &[Expression]) -> Result<Value> {
        let file = self.typed(&arguments[0], Plain::File.into())?;
        let buffer = self.scalar(&arguments[1], Plain::Buffer)?;
        let wanted = self.byte_count(&arguments[2])?;
        let room = self.code.array_length(ir::Type::I64, buffer);
        let count = self.code.select(Comparison::new(Condition::Less, wanted, room), wanted, room);
        Ok(self.transfer(Host::Read, &file, buffer, count))
    }

    fn write_file(&mut self, arguments: &[Expression]) -> Result<Value> {
        let file = self.typed(&arguments[0], Plain::File.into())?;
        let data = self.expression(&arguments[1])?;
        let (bytes, length) = match data.ty {
            Type::Plain(Plain::Buffer) => {
                (data.cells[0], self.code.array_length(ir::Type::I64, data.cells[0]))
            }
            Type::Plain(Plain::String) => {
                let text = self.text(data.cells[0]);
                (text, self.code.call_host(ir::Type::I64, Host::TextLength, &[text]))
            }
            other => return Err(self.declared.mismatch("a string or a buffer", other, arguments[1].span)),
        };
        let count = self.byte_count(&arguments[2])?;
        self.code.fail_if(
            Comparison::new(Condition::Greater, count, length),
            "the count is more than the data holds",
        );
        self.transfer(Host::Write, &file, bytes, count);
        Ok(count)
    }
}
