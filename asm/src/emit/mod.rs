//! The last phase: debug information, the bytes and relocations of each section, the symbol table, and ELF.

mod contents;
mod dwarf;
mod elf;
mod formulas;
mod integer_fields;
mod listing;
mod stated_fields;
mod symbol_table;

use std::ops::Range;

pub(crate) use self::contents::{Contents, Relocation};
pub(crate) use self::elf::write_elf;
use self::formulas::Formulas;
pub use self::listing::{ListedSection, Listing};
use self::symbol_table::ElfSymbol;
use s1_source::Diagnostic;

use crate::build::Builder;
use crate::evaluate::{Addresses, Evaluator};
use crate::isa::InstructionSet;
use crate::layout::Layout;
use crate::report::Report;
use crate::setup::Setup;
use crate::unit::{Assertion, LineTable, ListedStatement, Recipes, Unit};

/// Everything that goes into the file.
pub(crate) struct Object {
    /// Its sections' bytes and fixups have moved to `contents`.
    pub(crate) unit: Unit,
    pub(crate) addresses: Addresses,
    /// By section id.
    pub(crate) contents: Vec<Contents>,
    /// The recipes that are left to the linker.
    pub(crate) relocation_recipes: Recipes,
    symbols: Vec<ElfSymbol>,
    /// Empty if it has none.
    formulas: String,
}

impl Object {
    /// Where in its section's contents a statement's bytes went.
    pub(crate) fn byte_range(&self, statement: &ListedStatement) -> Range<usize> {
        self.addresses.byte_offset(statement.start) as usize
            ..self.addresses.byte_offset(statement.end) as usize
    }
}

/// Takes the unit, so that the bytes of its sections are moved and not copied.
pub(crate) fn emit(
    setup: &Setup,
    isa: &dyn InstructionSet,
    unit: Unit,
    layout: Layout,
    report: &mut Report,
) -> Object {
    let mut builder = Builder::resume(setup, report, unit);
    dwarf::append(&mut builder, &layout.addresses);
    add_stack_note(&mut builder);
    // The rows are written now, and freeing them keeps the peak of memory down.
    let mut unit = Unit { lines: LineTable::default(), ..builder.unit };
    let unchecked = check_assertions(&setup.evaluator(&unit, &layout.addresses), report);

    let (mut contents, needs) = contents::of_all_sections(setup, isa, &mut unit, &layout, report);
    if let (Some(types), true) = (&setup.stated, needs.forbids_relaxation) {
        stated_fields::forbid_relaxation(types, &mut unit, &mut contents);
    }
    for symbol in needs.thread_locals {
        unit.symbols[symbol].kind = object::elf::STT_TLS;
    }
    let mut formulas = Formulas::default();
    if unit.takes_formulas {
        formulas = Formulas::new(setup.evaluator(&unit, &layout.addresses), &contents, &unchecked, report);
        formulas.add_symbols(&mut unit.symbols, &mut contents);
    }
    let evaluator = setup.evaluator(&unit, &layout.addresses);
    let symbols = symbol_table::build(setup, &evaluator, &contents, formulas.placeholder(), report);
    Object {
        unit,
        addresses: layout.addresses,
        contents,
        relocation_recipes: needs.recipes,
        symbols,
        formulas: formulas.text,
    }
}

fn add_stack_note(builder: &mut Builder) {
    if let Some(is_executable) = builder.setup.options.executable_stack {
        let note = builder.named_section(".note.GNU-stack", 0, 0);
        // A source that asks for an executable stack keeps it, as its trampolines would fault without.
        if is_executable {
            builder.unit.sections[note].flags |= u64::from(object::elf::SHF_EXECINSTR);
        }
    }
}

/// Gives those that are left to the linker.
fn check_assertions(evaluator: &Evaluator, report: &mut Report) -> Vec<Assertion> {
    let mut unchecked = Vec::new();
    for assertion in &evaluator.unit.assertions {
        let Assertion { condition, message, is_warning, may_go_unchecked, origin } = assertion;
        match evaluator.constant(*condition) {
            Ok(0) if *is_warning => report.add(*origin, Diagnostic::warning(message)),
            Ok(0) => report.error(*origin, format!("assertion failed: {message}")),
            Ok(_) => {}
            Err(_) if evaluator.unit.takes_formulas => unchecked.push(assertion.clone()),
            Err(error) if *may_go_unchecked => {
                report.add(*origin, Diagnostic::warning(format!("this is not checked, as {error}")));
            }
            Err(error) => {
                let error = Diagnostic::error(error.to_string());
                report.add(*origin, error.help("a linker script's `ASSERT` can check final addresses"));
            }
        }
    }
    unchecked
}
