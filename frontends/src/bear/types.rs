//! Bear's types, and what a program declares: its structs and the signatures of its functions.
//!
//! A value of any type is a list of machine values: none for `void`, one for most, and for a struct those
//! of its fields. In memory each takes one 8-byte cell.

use std::ops::Range;

use rustc_hash::FxHashMap;
use s1_source::{Diagnostic, SourceFile, Span};

use super::ast::{self, Program};
use super::builtins::Builtin;
use super::habits::HABITS;
use crate::ir::debug::{CELL_BYTES, Encoding, SourceField, SourceType, SourceTypes};
use crate::ir::{self, FunctionId, TypeId};
use crate::syntax::{Name, Result, SourceErrors};

/// The most machine values in one struct, counting those of the structs inside it.
const MAX_STRUCT_CELLS: usize = 1024;

/// What a reference, array or task may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Plain {
    Int,
    Float,
    Double,
    String,
    Bool,
    Void,
    File,
    Buffer,
    Arena,
    Struct(usize),
}

pub(super) const NAMED: [(&str, Plain); 6] = [
    ("int", Plain::Int),
    ("float", Plain::Float),
    ("double", Plain::Double),
    ("string", Plain::String),
    ("bool", Plain::Bool),
    ("void", Plain::Void),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Plain(Plain),
    Reference(Plain),
    Array(Plain),
    /// A task has run by the time `spawn` gives it, so it is just its result.
    Task(Plain),
}

impl From<Plain> for Type {
    fn from(plain: Plain) -> Type {
        Type::Plain(plain)
    }
}

pub(super) struct Field<'a> {
    pub(super) name: Name<'a>,
    pub(super) ty: Plain,
    pub(super) cells: Range<usize>,
}

pub(super) struct Struct<'a> {
    name: Name<'a>,
    pub(super) fields: Vec<Field<'a>>,
    cells: Vec<ir::Type>,
}

#[derive(Clone, Copy)]
pub(super) enum Callee {
    Function(FunctionId),
    Builtin(Builtin),
}

pub(super) struct Declarations<'a> {
    pub(super) file: &'a SourceFile,
    pub(super) functions: &'a [ast::Function<'a>],
    pub(super) structs: Vec<Struct<'a>>,
    /// For a debugger, the type of each struct.
    struct_types: Vec<TypeId>,
    type_names: FxHashMap<&'a str, Plain>,
    pub(super) function_ids: FxHashMap<&'a str, FunctionId>,
}

impl<'a> Declarations<'a> {
    pub(super) fn new(file: &'a SourceFile, program: &'a Program<'a>) -> Result<Declarations<'a>> {
        let functions = &program.functions[..];
        let type_names = NAMED.into_iter().collect();
        let mut declared = Declarations {
            file,
            functions,
            structs: Vec::new(),
            struct_types: Vec::new(),
            type_names,
            function_ids: FxHashMap::default(),
        };
        for definition in &program.structs {
            declared.add_struct(definition)?;
        }
        for (index, function) in functions.iter().enumerate() {
            if let Some(first) = declared.function_ids.insert(function.name.text, FunctionId::new(index)) {
                return Err(file.defined_twice(
                    "function",
                    function.name,
                    functions[first.index()].name.span,
                ));
            }
        }
        let main = *declared
            .function_ids
            .get("main")
            .ok_or_else(|| file.error(Span::default(), "the program has no `@main`"))?;
        let ast::Function { name, parameters, .. } = &functions[main.index()];
        if !parameters.is_empty()
            || !matches!(declared.result(Callee::Function(main))?, Plain::Int | Plain::Void)
        {
            return Err(file.error(name.span, "`@main` takes no parameters, and gives `int` or nothing"));
        }
        Ok(declared)
    }

    fn add_struct(&mut self, definition: &ast::Struct<'a>) -> Result<()> {
        let name = definition.name;
        let mut fields = Vec::<Field>::new();
        let mut cells = Vec::new();
        for &(field, ty) in &definition.fields {
            if let Some(first) = fields.iter().find(|earlier| earlier.name.text == field.text) {
                return Err(self.file.defined_twice("field", field, first.name.span));
            }
            let ty = self.named(ty)?;
            let start = cells.len();
            cells.extend(self.cells(ty.into()));
            fields.push(Field { name: field, ty, cells: start..cells.len() });
            if cells.len().max(fields.len()) > MAX_STRUCT_CELLS {
                return Err(self
                    .file
                    .error(field.span, format!("the struct passes the limit of {MAX_STRUCT_CELLS} fields")));
            }
        }
        match self.type_names.insert(name.text, Plain::Struct(self.structs.len())) {
            Some(Plain::Struct(first)) => {
                return Err(self.file.defined_twice("struct", name, self.structs[first].name.span));
            }
            Some(_) => return Err(self.file.error(name.span, format!("`{}` is a built-in type", name.text))),
            None => self.structs.push(Struct { name, fields, cells }),
        }
        Ok(())
    }

    pub(super) fn named(&self, name: Name) -> Result<Plain> {
        let found = self.type_names.get(name.text).copied();
        found.ok_or_else(|| HABITS.unknown(self.file, "type", name, self.type_names.keys().copied()))
    }

    pub(super) fn callee(&self, name: Name) -> Result<Callee> {
        let own = self.function_ids.get(name.text).copied().map(Callee::Function);
        own.or_else(|| Builtin::named(name.text).map(Callee::Builtin)).ok_or_else(|| {
            HABITS.unknown(
                self.file,
                "function",
                name,
                self.function_ids.keys().copied().chain(Builtin::names()),
            )
        })
    }

    pub(super) fn result(&self, callee: Callee) -> Result<Plain> {
        match callee {
            Callee::Function(id) => {
                self.functions[id.index()].result.map_or(Ok(Plain::Void), |ty| self.named(ty))
            }
            Callee::Builtin(builtin) => Ok(builtin.result()),
        }
    }

    pub(super) fn cells(&self, ty: Type) -> &[ir::Type] {
        match ty {
            Type::Plain(plain) | Type::Task(plain) => match plain {
                Plain::Void => &[],
                Plain::Float => &[ir::Type::F32],
                Plain::Double => &[ir::Type::F64],
                Plain::Struct(index) => &self.structs[index].cells,
                Plain::Int | Plain::Bool => &[ir::Type::I64],
                Plain::String | Plain::Buffer | Plain::Arena => &[ir::Type::Pointer],
                // A file carries its name, for the message if an operation on it fails.
                Plain::File => &[ir::Type::I32, ir::Type::Pointer],
            },
            Type::Reference(_) | Type::Array(_) => &[ir::Type::Pointer],
        }
    }

    /// Gives each struct the type by which a debugger shows it.
    pub(super) fn describe_structs(&mut self, types: &mut SourceTypes) {
        for index in 0..self.structs.len() {
            let Struct { name, fields, .. } = &self.structs[index];
            let describe = |field: &Field| SourceField {
                name: field.name.text.to_owned(),
                ty: self.source_type(field.ty.into(), types),
                offset: CELL_BYTES * field.cells.start as u32,
            };
            let fields = fields.iter().map(describe).collect();
            let bytes = self.bytes(Plain::Struct(index));
            self.struct_types.push(types.id_of(SourceType::Struct {
                name: name.text.to_owned(),
                bytes,
                fields,
            }));
        }
    }

    /// The type as a debugger shows it.
    pub(super) fn source_type(&self, ty: Type, types: &mut SourceTypes) -> TypeId {
        let (Type::Plain(plain) | Type::Task(plain) | Type::Reference(plain) | Type::Array(plain)) = ty;
        let character = |types: &mut SourceTypes| types.scalar("char", Encoding::Character, 1);
        let inner = match plain {
            Plain::Int => types.scalar("int", Encoding::Signed, 8),
            Plain::Bool => types.scalar("bool", Encoding::Boolean, 8),
            Plain::Float => types.scalar("float", Encoding::Float, 4),
            Plain::Double => types.scalar("double", Encoding::Float, 8),
            Plain::File => types.scalar("file", Encoding::Signed, 4),
            Plain::Arena => types.id_of(SourceType::Pointer(None)),
            Plain::Void => {
                types.id_of(SourceType::Struct { name: "void".to_owned(), bytes: 0, fields: Vec::new() })
            }
            Plain::Struct(index) => self.struct_types[index],
            Plain::String => {
                let character = character(types);
                types.id_of(SourceType::Pointer(Some(character)))
            }
            Plain::Buffer => {
                let character = character(types);
                types.checked_array(character, 1)
            }
        };
        match ty {
            Type::Plain(_) | Type::Task(_) => inner,
            Type::Reference(_) => types.id_of(SourceType::Pointer(Some(inner))),
            Type::Array(_) => types.checked_array(inner, self.bytes(plain)),
        }
    }

    /// The machine value that a function with this result gives: for a struct its address, and for nothing a zero.
    pub(super) fn returned(&self, result: Plain) -> ir::Type {
        match result {
            Plain::Struct(_) => ir::Type::Pointer,
            other => self.cells(other.into()).first().copied().unwrap_or(ir::Type::I64),
        }
    }

    pub(super) fn bytes(&self, ty: Plain) -> u32 {
        CELL_BYTES * self.cells(ty.into()).len() as u32
    }

    /// The field `name` of a value of type `owner`, which is written at `span`.
    pub(super) fn field(&self, owner: Type, span: Span, name: Name) -> Result<&Field<'a>> {
        let Type::Plain(Plain::Struct(index)) = owner else {
            return Err(self.mismatch("a struct value", owner, span));
        };
        let fields = &self.structs[index].fields;
        let found = fields.iter().find(|field| field.name.text == name.text);
        found.ok_or_else(|| self.file.unknown("field", name, fields.iter().map(|field| field.name.text)))
    }

    pub(super) fn referred_field(&self, reference: Type, span: Span, name: Name) -> Result<&Field<'a>> {
        match reference {
            Type::Reference(owner @ Plain::Struct(_)) => self.field(owner.into(), span, name),
            other => Err(self.mismatch("a reference to a struct", other, span)),
        }
    }

    pub(super) fn referent(&self, ty: Type, span: Span) -> Result<Plain> {
        if let Type::Reference(referent) = ty {
            Ok(referent)
        } else {
            Err(self.mismatch("a reference", ty, span))
        }
    }

    pub(super) fn element(&self, ty: Type, span: Span) -> Result<Plain> {
        if let Type::Array(element) = ty { Ok(element) } else { Err(self.mismatch("an array", ty, span)) }
    }

    pub(super) fn outcome(&self, ty: Type, span: Span) -> Result<Plain> {
        if let Type::Task(result) = ty { Ok(result) } else { Err(self.mismatch("a task", ty, span)) }
    }

    pub(super) fn mismatch(&self, wanted: &str, found: Type, span: Span) -> Diagnostic {
        self.file.error(span, format!("expected {wanted}, but this is {}", self.describe(found)))
    }

    pub(super) fn describe(&self, ty: Type) -> String {
        let (wrapper, plain) = match ty {
            Type::Plain(plain) => ("", plain),
            Type::Reference(plain) => ("a reference to ", plain),
            Type::Array(plain) => ("an array of ", plain),
            Type::Task(plain) => ("a task that gives ", plain),
        };
        let name = match plain {
            Plain::File => return format!("{wrapper}a file"),
            Plain::Buffer => return format!("{wrapper}a buffer"),
            Plain::Arena => return format!("{wrapper}an arena"),
            Plain::Struct(index) => self.structs[index].name.text,
            _ => NAMED.iter().find(|(_, named)| *named == plain).map_or("", |(name, _)| name),
        };
        format!("{wrapper}`{name}`")
    }
}
