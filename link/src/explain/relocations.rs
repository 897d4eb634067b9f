//! Messages about relocations that cannot be done.

use rustc_hash::FxHashSet;
use s1_source::{Diagnostic, Diagnostics};

use super::lines;
use crate::abi::RelocationError;
use crate::demangle::symbol_name;
use crate::elf;
use crate::ids::{ObjectId, SymbolRef};
use crate::input::object::SymbolSection;
use crate::input::relocations::{RelocationFailure, Site};
use crate::messages::{errors_if_any, text};
use crate::program::Program;
use crate::settings::OutputKind;
use crate::symbols::{Flags, Origin};

/// Where a relocation is, for a message.
pub(crate) fn describe_site(program: &Program, id: ObjectId, site: Site) -> String {
    let object = &program.objects[id];
    let unit_bytes = program.machine.unit_bytes(object.header(site.section).flags as u32);
    lines::describe(program, site.section_of(id), site.relocation(object).offset / unit_bytes)
}

pub(crate) fn target_of(program: &Program, failure: &RelocationFailure) -> Option<SymbolRef> {
    let object = &program.objects[failure.object];
    object
        .target_of(&failure.site.relocation(object))
        .ok()
        .map(|index| object.symbol_ref(failure.object, index))
}

/// The label that an assembler has replaced by its section's symbol and an addend.
fn label_at(program: &Program, failure: &RelocationFailure) -> Option<SymbolRef> {
    let object = &program.objects[failure.object];
    let relocation = failure.site.relocation(object);
    let index = object.target_of(&relocation).ok()?;
    if !program.machine.addend_is_offset() || object.symbols[index].kind() != elf::STT_SECTION {
        return None;
    }
    let SymbolSection::Section(section) = object.symbol_section(index) else { return None };
    lines::enclosing_symbol(object, section, relocation.addend as u64)
        .map(|label| object.symbol_ref(failure.object, label))
}

/// Fails if there are any `faults`. Of those with one target in one object, the first is shown.
pub(crate) fn report(program: &Program, mut failures: Vec<RelocationFailure>) -> Result<(), Diagnostics> {
    failures.sort_by_key(|failure| (failure.object, failure.site.section, failure.site.relocation));
    let mut seen = FxHashSet::default();
    failures.retain(|failure| seen.insert((failure.object, target_of(program, failure))));
    errors_if_any(failures.iter().map(|failure| explain(program, failure)))
}

fn explain(program: &Program, failure: &RelocationFailure) -> Diagnostic {
    let object = &program.objects[failure.object];
    let Some(target) = target_of(program, failure) else {
        return object.name().damaged("a relocation refers to a symbol that it lacks");
    };
    let name = symbol_name(program.options, program.name_of(label_at(program, failure).unwrap_or(target)));
    let number = failure.site.relocation(object).kind;
    let type_name = program.machine.abi(failure.object).type_name(number);
    let kind = type_name.map_or_else(|| format!("number {number}"), String::from);
    let output = if program.config.kind == OutputKind::Pie {
        "a position-independent program"
    } else {
        "a shared library"
    };
    let error = |message: String| Diagnostic::error(message);
    let referent = if name.is_empty() { "a fixed address".to_owned() } else { format!("`{name}`") };
    let diagnostic = match failure.error {
        RelocationError::Undefined | RelocationError::NoSuchSymbol => {
            error(format!("undefined symbol `{name}`"))
        }
        RelocationError::OutsideSection => object.name().damaged("a relocation lies outside its section"),
        RelocationError::UnknownType => {
            object.name().error(format_args!("has a relocation of type {kind}, which s1ld cannot do there"))
        }
        RelocationError::Discarded => error(format!("`{name}` is used, but its section is discarded")),
        RelocationError::NotPositionIndependent => error(format!(
            "the reference to `{name}` ({kind}) cannot be used in {output}"
        ))
        .help(if program.config.is_shared() {
            "compile with `-fPIC`"
        } else {
            "compile with `-fPIE`, or link with `-no-pie`"
        }),
        RelocationError::FixedTarget => {
            error(format!("`{name}` has a fixed address, which {output} cannot reach by distance ({kind})"))
        }
        RelocationError::TlsMismatch => {
            error(format!("`{name}` is thread-local in one place and not in another ({kind})"))
        }
        RelocationError::UnknownTlsSequence => {
            error(format!("the code that reaches the thread-local `{name}` ({kind}) is not the ABI's"))
        }
        RelocationError::CannotCopy => {
            error(format!("the variable `{name}` cannot be copied from its library into the program"))
                .note("it is protected, or `-z nocopyreloc` was given")
                .help("compile with `-fPIC`")
        }
        RelocationError::ProtectedFunction => error(format!(
            "the program cannot fix the address of `{name}` ({kind}), which its library protects"
        ))
        .help("compile with `-fPIC`"),
        RelocationError::CrossReference => {
            error(format!("the script's `NOCROSSREFS` forbids this use of `{name}`"))
        }
        RelocationError::Condition => {
            error(format!("the address of {referent} does not meet the table's condition"))
        }
        RelocationError::NoPartner => {
            error(format!("{kind} needs `{name}` to be the label of its other half"))
        }
        RelocationError::CannotAlign => object.name().damaged("its code cannot be aligned as it asks"),
        RelocationError::OutOfRange { value, min, max } => {
            let what = if type_name.is_some() { format!(" ({kind})") } else { String::new() };
            let hexadecimal = format!("{}{:#x}", if value < 0 { "-" } else { "" }, value.unsigned_abs());
            error(format!("the reference to {referent}{what} is out of range"))
                .note(format!("its value is {value} ({hexadecimal}), and the field holds {min} to {max}"))
        }
        RelocationError::Misaligned { value, multiple } => {
            error(format!("the reference to {referent} is misaligned"))
                .note(format!("its value is {value}, and the field holds multiples of {multiple}"))
        }
    };
    let diagnostic =
        diagnostic.note(format!("used {}", describe_site(program, failure.object, failure.site)));
    match definer(program, target) {
        Some(file) => diagnostic.note(format!("`{name}` is defined in {file}")),
        None => diagnostic,
    }
}

fn definer(program: &Program, target: SymbolRef) -> Option<String> {
    let SymbolRef::Global(id) = target else { return None };
    let global = &program.symbols[id];
    match global.origin {
        Origin::Library(library) => Some(program.libraries[library].file.name.to_string()),
        Origin::Section(section) if !program.section(section).is_kept() => {
            let object = &program.objects[section.object];
            Some(format!("{}:({})", object.name(), text(object.section_name(section.index))))
        }
        Origin::Provided(_) if global.has(Flags::SCRIPTED) => Some("a script".to_owned()),
        _ => global.object().map(|object| program.objects[object].name().to_string()),
    }
}
