//! Options and inputs that are each fine but make no sense together.

use s1_source::Diagnostic;

use crate::options::{Format, OutputKind, Strip};
use crate::program::Program;

pub(crate) fn check(program: &Program) -> Result<(), Diagnostic> {
    let (shape, script, options) = (program.shape, program.script, program.options);
    let (is_x86_64, is_elf) = (program.machine.is_x86_64(), shape.format == Format::Elf);
    let is_relocatable = shape.kind == OutputKind::Relocatable;
    if !is_x86_64 && (shape.kind != OutputKind::Executable || options.keep_relocations) {
        let (flags, name) = ("`-pie`, `-shared`, `-r` and `--emit-relocs`", &program.machine.name);
        return Err(Diagnostic::error(format!(
            "{flags} are only for x86-64, and these objects are for {name}"
        )));
    }
    if let Some(name) = script.foreign_format.filter(|_| is_x86_64 && is_elf) {
        let error = name.place.error(format!("s1ld cannot write x86-64 code as `{name}`"));
        return Err(error.help("link it as `elf64-x86-64`, and convert that with `objcopy -O`"));
    }
    let conflicts = [
        (
            script.has_layout && !script.insertions.is_empty(),
            "`INSERT` adds to the usual layout, which a script has replaced",
        ),
        (
            !is_elf && (shape.is_dynamic || is_relocatable),
            "a flat image cannot be position-independent, relocatable or linked with shared libraries",
        ),
        (
            is_relocatable && (shape.is_dynamic || options.gc_sections),
            "`-r` cannot be combined with shared libraries or `--gc-sections`",
        ),
        (
            options.keep_relocations && (!is_elf || options.strip == Strip::All),
            "`--emit-relocs` needs a symbol table, which `-s` and flat images leave out",
        ),
    ];
    conflicts
        .into_iter()
        .find(|&(holds, _)| holds)
        .map_or(Ok(()), |(_, problem)| Err(Diagnostic::error(problem)))
}
