//! Options and inputs that are each fine but make no sense together.

use s1_source::{Diagnostic, Diagnostics};

use crate::messages::enforce;
use crate::options::{Format, Strip};
use crate::program::Program;

pub(crate) fn check(program: &Program) -> Result<(), Diagnostic> {
    let (config, script, options) = (program.config, program.script, program.options);
    let (machine, is_elf, is_relocatable) =
        (&program.machine, config.format == Format::Elf, config.is_relocatable());
    let needs_relocations = is_relocatable || options.emit_relocs;
    let cpu = machine.name();
    if config.is_pic() && !machine.is_hosted() {
        let error = Diagnostic::error(format!(
            "`-pie` and `-shared` are only for x86, and these objects are for {cpu}"
        ));
        return Err(error.note("there is no dynamic linking for the CPU of a table"));
    }
    if needs_relocations && !machine.has_standard_relocations() {
        let message = format!(
            "`-r` and `--emit-relocs` need standard relocations, and these objects for {cpu} have their own"
        );
        return Err(Diagnostic::error(message));
    }
    if let (Some(name), Some(own)) = (script.elf_format, machine.format_name())
        && is_elf
        && name.bytes != own.as_bytes()
    {
        let error = name.place.error(format!("s1ld cannot write {cpu} code as `{name}`"));
        return Err(error.help(format!("link it as `{own}`, and convert that with `objcopy -O`")));
    }
    if let (Some(name), Some(own)) = (&options.elf_format, machine.format_name())
        && name != own
    {
        return Err(Diagnostic::error(format!("s1ld cannot write {cpu} code as `{name}`")));
    }
    let has_roots = program.entry_name().is_some()
        || options.symbols.keep_exported
        || !script.wanted_symbols(options).is_empty();
    let conflicts = [
        (
            !is_elf && (config.is_dynamic || is_relocatable),
            "a flat image cannot be position-independent, relocatable or linked with shared libraries",
        ),
        (is_relocatable && config.is_dynamic, "`-r` cannot be combined with shared libraries"),
        (
            is_relocatable && options.gc_sections && !has_roots,
            "with `-r`, `--gc-sections` needs `-e`, `-u` or `--gc-keep-exported` to say what is used",
        ),
        (
            options.emit_relocs && (!is_elf || options.strip == Strip::All),
            "`--emit-relocs` needs a symbol table, which `-s` and flat images leave out",
        ),
    ];
    match conflicts.into_iter().find(|&(holds, _)| holds) {
        Some((_, problem)) => Err(Diagnostic::error(problem)),
        None => Ok(()),
    }
}

/// `--warn-execstack`: names the objects that make the stack executable.
pub(crate) fn check_stack(program: &Program, warnings: &mut Vec<Diagnostic>) {
    if !program.options.layout.warn_executable_stack || !program.has_executable_stack() {
        return;
    }
    let mut warning = Diagnostic::warning("the stack is executable");
    for object in program.objects.iter().filter(|object| object.notes.executable_stack == Some(true)) {
        warning = warning.note(format!("`{}` asks for that", object.name()));
    }
    warnings.push(warning);
}

/// `-z cet-report`: names the objects that keep the output from claiming IBT or shadow stacks.
pub(crate) fn check_protection(program: &Program, warnings: &mut Vec<Diagnostic>) -> Result<(), Diagnostics> {
    let options = &program.options.layout;
    let (Some(policy), Some(system)) = (options.missing_protection, program.machine.system()) else {
        return Ok(());
    };
    let mut complaints = Vec::new();
    for object in program.objects.iter() {
        let missing = (system.missing_protections)(object.notes.properties, system.encoding, options);
        if !missing.is_empty() {
            complaints.push(object.name().error(format_args!("is not built for {}", missing.join(" or "))));
        }
    }
    enforce(policy, complaints, warnings)
}
