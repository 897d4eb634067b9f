//! Messages about relocations that cannot be done.

use rustc_hash::{FxHashMap, FxHashSet};
use s1_source::{Diagnostic, Diagnostics};

use super::{enforce, errors_if_any, lines, symbol_name, symbols, text};
use crate::elf;
use crate::ids::{ObjectId, SymbolId};
use crate::options::OutputKind;
use crate::program::Program;
use crate::read::object::Home;
use crate::relocate::scan::Scans;
use crate::relocate::{Fault, Problem, Site, Target};
use crate::settings::Policy;
use crate::symbols::{Flags, Origin};
use crate::x86_64::kinds;

/// Where a relocation is, for a message.
pub(super) fn describe_site(program: &Program, id: ObjectId, site: Site) -> String {
    let object = &program.objects[id];
    let unit_bytes = program.machine.unit_bytes(object.header(site.section).flags as u32);
    lines::describe(program, site.section_of(id), site.relocation(object).offset / unit_bytes)
}

fn target_of(program: &Program, fault: &Fault) -> Option<Target> {
    let object = &program.objects[fault.object];
    object
        .target_of(&fault.site.relocation(object))
        .ok()
        .map(|index| Target::new(fault.object, object, index))
}

/// The label that an assembler has replaced by its section's symbol and an addend.
fn label_at(program: &Program, fault: &Fault) -> Option<Target> {
    let object = &program.objects[fault.object];
    let relocation = fault.site.relocation(object);
    let index = object.target_of(&relocation).ok()?;
    // On x86-64 an addend also allows for the rest of the instruction.
    if program.machine.is_x86_64() || object.symbols[index].kind() != elf::STT_SECTION {
        return None;
    }
    let Home::Section(section) = object.home(index) else { return None };
    lines::enclosing_symbol(object, section, relocation.addend as u64)
        .map(|label| Target::new(fault.object, object, label))
}

/// Reports what the scan found, as far as the options make it an error or a warning.
pub(crate) fn check_scans(
    program: &Program,
    scans: &Scans,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostics> {
    let mut uses: Vec<(SymbolId, Vec<Fault>)> = Vec::new();
    let (mut positions, mut others) = (FxHashMap::default(), Vec::new());
    for fault in scans.iter().flat_map(|scan| &scan.faults) {
        let (Problem::Undefined, Some(Target::Global(id))) = (fault.problem, target_of(program, fault))
        else {
            others.push(*fault);
            continue;
        };
        let position = *positions.entry(id).or_insert(uses.len());
        uses.resize_with(uses.len().max(position + 1), || (id, Vec::new()));
        uses[position].1.push(*fault);
    }
    // No loader can mend a reference to a hidden symbol, or to a version that no library has.
    let is_hopeless = |id| program.symbols[id].is_hidden() || program.symbols.name(id).contains(&b'@');
    let (hopeless, ordinary): (Vec<_>, Vec<_>) = uses.into_iter().partition(|&(id, _)| is_hopeless(id));
    let options = &program.options.symbols;
    let explain = |(id, uses): (SymbolId, Vec<Fault>)| symbols::undefined(program, id, &uses);
    enforce(
        options.softened(options.undefined.unwrap_or(Policy::Deny)),
        ordinary.into_iter().map(explain),
        warnings,
    )?;
    errors_if_any(hopeless.into_iter().map(explain))?;
    report(program, others)?;

    let in_code = scans.entries().filter_map(|(id, scan)| {
        let place = describe_site(program, id, scan.text_relocation?);
        let error = program.objects[id].name().error("needs the loader to patch a section that is read-only");
        Some(error.note(format!("the first such reference is {place}")).help("compile it with `-fPIC`"))
    });
    enforce(program.options.dynamic.text_relocations.unwrap_or(Policy::Warn), in_code, warnings)
}

/// Fails if there are any `faults`. Of those with one target in one object, the first is shown.
pub(crate) fn report(program: &Program, mut faults: Vec<Fault>) -> Result<(), Diagnostics> {
    faults.sort_by_key(|fault| (fault.object, fault.site.section, fault.site.relocation));
    let mut seen = FxHashSet::default();
    faults.retain(|fault| seen.insert((fault.object, target_of(program, fault))));
    errors_if_any(faults.iter().map(|fault| explain(program, fault)))
}

fn explain(program: &Program, fault: &Fault) -> Diagnostic {
    let object = &program.objects[fault.object];
    let Some(target) = target_of(program, fault) else {
        return object.name().damaged("a relocation refers to a symbol that it lacks");
    };
    let name = symbol_name(program.options, program.name_of(label_at(program, fault).unwrap_or(target)));
    let number = fault.site.relocation(object).kind;
    let kind = if program.machine.is_x86_64() { kinds::name(number) } else { format!("number {number}") };
    let output = if program.shape.kind == OutputKind::Pie {
        "a position-independent program"
    } else {
        "a shared library"
    };
    let error = |message: String| Diagnostic::error(message);
    let referent = if name.is_empty() { "a fixed address".to_owned() } else { format!("`{name}`") };
    let diagnostic = match fault.problem {
        Problem::Undefined | Problem::NoSuchSymbol => error(format!("undefined symbol `{name}`")),
        Problem::OutsideSection => object.name().damaged("a relocation lies outside its section"),
        Problem::UnknownKind => {
            object.name().error(format_args!("has a relocation of type {kind}, which s1ld cannot do there"))
        }
        Problem::Discarded => error(format!("`{name}` is used, but its section is discarded")),
        Problem::NotPositionIndependent => error(format!(
            "the reference to `{name}` ({kind}) cannot be used in {output}"
        ))
        .help(if program.shape.is_shared() {
            "compile with `-fPIC`"
        } else {
            "compile with `-fPIE`, or link with `-no-pie`"
        }),
        Problem::FixedTarget => {
            error(format!("`{name}` has a fixed address, which {output} cannot reach by distance ({kind})"))
        }
        Problem::TlsMismatch => {
            error(format!("`{name}` is thread-local in one place and not in another ({kind})"))
        }
        Problem::UnknownTlsSequence => {
            error(format!("the code that reaches the thread-local `{name}` ({kind}) is not the ABI's"))
        }
        Problem::CannotCopy => {
            error(format!("the variable `{name}` cannot be copied from its library into the program"))
                .note("it is protected, or `-z nocopyreloc` was given")
                .help("compile with `-fPIC`")
        }
        Problem::CrossReference => error(format!("the script's `NOCROSSREFS` forbids this use of `{name}`")),
        Problem::OutOfRange { value, min, max } => {
            let what = if program.machine.is_x86_64() { format!(" ({kind})") } else { String::new() };
            let hexadecimal = format!("{}{:#x}", if value < 0 { "-" } else { "" }, value.unsigned_abs());
            error(format!("the reference to {referent}{what} is out of range"))
                .note(format!("its value is {value} ({hexadecimal}), and the field holds {min} to {max}"))
        }
        Problem::Misaligned { value, multiple } => {
            error(format!("the reference to {referent} is misaligned"))
                .note(format!("its value is {value}, and the field holds multiples of {multiple}"))
        }
    };
    let diagnostic = diagnostic.note(format!("used {}", describe_site(program, fault.object, fault.site)));
    definer(program, target)
        .into_iter()
        .fold(diagnostic, |diagnostic, file| diagnostic.note(format!("`{name}` is defined in {file}")))
}

fn definer(program: &Program, target: Target) -> Option<String> {
    let Target::Global(id) = target else { return None };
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
