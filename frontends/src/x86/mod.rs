//! The x86-64 code generator: intermediate form to AT&T assembly for a position-independent executable.

mod allocate;
mod arithmetic;
mod calls;
mod divide;
mod emit;
mod function;
mod lifetimes;
mod names;
mod registers;
mod runtime;

use rustc_hash::FxHashMap;

use crate::ir::{Global, GlobalId, Module, StringId, Symbol};
use crate::text::{Listing, quoted};
use names::Names;

/// Numbers that do not fit in an instruction, kept in read-only data.
#[derive(Default)]
struct Literals {
    bits: Vec<i64>,
    positions: FxHashMap<i64, usize>,
}

impl Literals {
    fn label(&mut self, bits: i64) -> String {
        let position = *self.positions.entry(bits).or_insert(self.bits.len());
        if position == self.bits.len() {
            self.bits.push(bits);
        }
        format!(".Lnumber{position}")
    }
}

/// With `debug_file`, the output says which line of that file each instruction comes from.
pub(crate) fn generate(module: &Module, debug_file: Option<&str>) -> String {
    let routines = runtime::needed_by(module);
    let names = Names::new(module, &routines);
    let (mut out, mut literals) = (Listing::default(), Literals::default());
    if let Some(file) = debug_file {
        put!(out, ".file {}", quoted(file));
        put!(out, ".file 1 {}", quoted(file));
    }
    put!(out, ".text");
    for index in 0..module.functions.len() {
        function::generate(module, index, &names, &mut literals, debug_file.is_some(), &mut out);
    }
    for routine in routines {
        out.blank();
        out.verbatim(routine);
    }
    read_only_data(module, &names, &literals, &mut out);
    for (index, global) in module.globals.iter().enumerate() {
        writable_data(global, &names.of(Symbol::Global(GlobalId::new(index))), &mut out);
    }
    out.blank();
    put!(out, ".section .note.GNU-stack,\"\",@progbits");
    out.finish()
}

fn read_only_data(module: &Module, names: &Names, literals: &Literals, out: &mut Listing) {
    out.blank();
    put!(out, ".section .rodata");
    put!(out, ".p2align 3");
    for (position, bits) in literals.bits.iter().enumerate() {
        out.label(format_args!(".Lnumber{position}"));
        put!(out, ".quad {bits:#x}");
    }
    for (index, text) in module.strings.texts.iter().enumerate() {
        out.label(names.of(Symbol::String(StringId::new(index))));
        put!(out, ".string {}", quoted(text));
    }
}

fn writable_data(global: &Global, name: &str, out: &mut Listing) {
    let bytes = u64::from(global.cells) * 8;
    out.blank();
    put!(out, "{}", if global.last_cell == 0 { ".bss" } else { ".data" });
    put!(out, ".p2align 3");
    put!(out, ".globl {name}");
    put!(out, ".type {name}, @object");
    put!(out, ".size {name}, {bytes}");
    out.label(name);
    if global.last_cell == 0 {
        return put!(out, ".zero {bytes}");
    }
    if bytes > 8 {
        put!(out, ".zero {}", bytes - 8);
    }
    put!(out, ".quad {}", global.last_cell);
}
