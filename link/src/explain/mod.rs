//! Turning what went wrong into messages. None of this runs in a link that succeeds, so none of it is fast.

pub(crate) mod conflicts;
mod demangle;
pub(crate) mod faults;
mod lines;
pub(crate) mod symbols;

use s1_source::{Diagnostic, Diagnostics, Severity};

pub(crate) use self::demangle::{demangle_cpp, symbol_name};
use crate::limits;
use crate::program::Program;
use crate::settings::Policy;

/// A name from an input, made safe to print.
pub(crate) fn text(bytes: &[u8]) -> String {
    let printable =
        |character: char| if character.is_control() { char::REPLACEMENT_CHARACTER } else { character };
    String::from_utf8_lossy(bytes).chars().map(printable).collect()
}

/// The first of `diagnostics`, and one that says how many more there are.
fn limited(diagnostics: impl IntoIterator<Item = Diagnostic>) -> Diagnostics {
    let mut diagnostics = diagnostics.into_iter();
    let mut shown: Diagnostics = diagnostics.by_ref().take(limits::ERRORS_SHOWN).collect();
    if let Some(next) = diagnostics.next() {
        shown.push(Diagnostic::error("there are more, which are not shown").with_severity(next.severity()));
    }
    shown
}

pub(crate) fn errors_if_any(errors: impl IntoIterator<Item = Diagnostic>) -> Result<(), Diagnostics> {
    let errors = limited(errors);
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

/// All the values, or else all the errors.
pub(crate) fn all_or_errors<T, E: Into<Diagnostics>>(
    results: impl IntoIterator<Item = Result<T, E>>,
) -> Result<Vec<T>, Diagnostics> {
    let mut errors = Vec::new();
    let values = results
        .into_iter()
        .filter_map(|result| result.map_err(|error| errors.extend(error.into())).ok())
        .collect();
    errors_if_any(errors).map(|()| values)
}

/// Drops `errors`, makes them warnings, or fails with them.
pub(crate) fn enforce(
    policy: Policy,
    errors: impl IntoIterator<Item = Diagnostic>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostics> {
    match policy {
        Policy::Allow => {}
        Policy::Warn => {
            warnings.extend(limited(errors.into_iter().map(|error| error.with_severity(Severity::Warning))))
        }
        Policy::Deny => errors_if_any(errors)?,
    }
    Ok(())
}

/// `--warn-execstack`: names the objects that make the stack executable.
pub(crate) fn check_stack(program: &Program, warnings: &mut Vec<Diagnostic>) {
    if program.options.layout.warn_executable_stack && program.has_executable_stack() {
        let asking = program.objects.iter().filter(|object| object.notes.executable_stack == Some(true));
        warnings.push(asking.fold(Diagnostic::warning("the stack is executable"), |warning, object| {
            warning.note(format!("`{}` asks for that", object.name()))
        }));
    }
}
