//! Options that have no effect on this output, of which the user should know.

use s1_source::Diagnostic;

use crate::elf;
use crate::options::Format;
use crate::program::Program;
use crate::settings::Symbolic;

pub(crate) fn warn(program: &Program, warnings: &mut Vec<Diagnostic>) {
    let (options, config) = (program.options, program.config);
    let (layout, dynamic) = (&options.layout, &options.dynamic);
    let mut report = |reason: &str, flags: &[(bool, &str)]| {
        for (_, flag) in flags.iter().filter(|(is_given, _)| *is_given) {
            warnings.push(Diagnostic::warning(format!("`{flag}` has no effect, as {reason}")));
        }
    };
    if config.format == Format::Elf {
        let of_images = [
            (options.pad_to.is_some(), "--pad-to"),
            (options.chips.lanes.is_some(), "--lanes"),
            (options.chips.size.is_some(), "--chip-size"),
        ];
        report("the output is not a flat image", &of_images);
    } else {
        let of_elf = [
            (options.debug_compression.is_some(), "--compress-debug-sections"),
            (options.retained_symbols.is_some(), "--retain-symbols-file"),
            (layout.package_metadata.is_some() && program.machine.is_hosted(), "--package-metadata"),
        ];
        report("the output is a flat image", &of_elf);
    }
    // A compiler passes many of these to every link, so on a system that knows them they go without remark.
    if program.machine.is_hosted() {
        return;
    }
    let of_system = [
        (options.build_id.is_some() && !program.machine.is_like_gnu(), "--build-id"),
        (layout.package_metadata.is_some() && !program.machine.is_like_gnu(), "--package-metadata"),
        (layout.base.is_some() && !program.script.has_layout, "-Ttext-segment"),
        (layout.executable_stack == Some(true), "-z execstack"),
        (layout.stack_size.is_some(), "-z stack-size"),
        (layout.x86_features != 0 || layout.ibt_plt || layout.missing_protection.is_some(), "-z ibt"),
        (layout.x86_levels != 0, "-z x86-64-v2"),
        (options.soname.is_some(), "-soname"),
        (dynamic.interpreter.is_some(), "-dynamic-linker"),
        (!dynamic.run_paths.is_empty(), "-rpath"),
        (dynamic.export_all, "--export-dynamic"),
        (!dynamic.dynamic_lists.is_empty(), "--dynamic-list"),
        (!dynamic.version_scripts.is_empty(), "--version-script"),
        (dynamic.symbolic != Symbolic::None, "-Bsymbolic"),
        (dynamic.flags & elf::DF_1_NOW != 0, "-z now"),
        (dynamic.pack_relocations, "-z pack-relative-relocs"),
    ];
    report(&format!("no operating system loads a program for {}", program.machine.name()), &of_system);
}
