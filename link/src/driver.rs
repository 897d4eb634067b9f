//! The link, as a list of passes.

use s1_source::{Diagnostic, Diagnostics, SourceFile};

use crate::config::OutputConfig;
use crate::dynamic::Dynamic;
use crate::explain::{self, conflicts};
use crate::files::search::SearchPath;
use crate::files::store::Store;
use crate::input::object::Object;
use crate::layout::Layout;
use crate::machine::Machine;
use crate::options::{Format, Options};
use crate::output::{Output, Report};
use crate::program::Program;
use crate::read::dependencies::{self, Dependencies};
use crate::read::{self, Inputs};
use crate::relocate::check;
use crate::relocate::linkage::Linkage;
use crate::relocate::scan::{self, Scans};
use crate::relocate::traits::TraitTable;
use crate::script::{Script, formulas};
use crate::sections::eh_frame::EhFrames;
use crate::sections::merge::{self, Pools};
use crate::sections::{destination, edits, gc, prepare};
use crate::settings::{OutputKind, Policy};
use crate::symbols::resolve::Resolution;
use crate::symbols::selection::{Link, Selection};
use crate::synthetic::SyntheticParts;
use crate::write::image::{Image, Plan};
use crate::write::symtab::Symtab;
use crate::write::{entry, executable, flat, map, notes, placed, references};
use crate::{elf, exports, lto, parallel, provided, relax, tables};

pub(crate) fn link(options: &Options, output: &mut dyn Output) -> Result<Report, Diagnostics> {
    let store = Store::new(options.files.clone());
    let report = run_passes(options, &store, output)?;
    // Unmapping the inputs takes about as long as it takes the system to free the file that is replaced.
    parallel::in_place_scope(|scope| {
        scope.spawn(move |_| drop(store));
        output.finish(&report);
    });
    Ok(report)
}

fn run_passes(options: &Options, store: &Store, output: &mut dyn Output) -> Result<Report, Diagnostics> {
    let mut report = Report::default();

    // Which files take part, and what each symbol means.
    let Inputs { items, mut script, search, platform, table, kind, has_c_runtime, is_static } =
        read::read(options, store)?;
    let mut selection = Selection::new(Link { options, script: &script, kind, platform, store }, items)?;
    lto::compile(&mut selection, &search, is_static)?;
    let mut resolution = selection.finish();
    add_formulas(&mut script, &resolution.objects, store)?;
    let machine = Machine::of(
        &resolution.objects,
        &resolution.libraries,
        platform,
        table.as_ref(),
        options.emulation.as_deref(),
    )?;
    let attributes = match machine.target() {
        Some(target) => tables::merge_attributes(&mut resolution.objects, target)?,
        None => Vec::new(),
    };
    if kind != OutputKind::Relocatable || options.symbols.define_commons || script.defines_commons {
        resolution.allocate_commons(machine.unit_bytes(elf::SHF_ALLOC));
    }
    let is_dynamic = matches!(kind, OutputKind::Pie | OutputKind::Shared)
        || resolution.libraries.iter().any(|library| library.is_needed);
    let config = OutputConfig {
        kind,
        format: options.format.or(script.format).unwrap_or_default(),
        is_dynamic,
        has_loader: kind == OutputKind::Shared || is_dynamic && !options.dynamic.no_interpreter && !is_static,
        has_eh_frame_hdr: options.eh_frame_header || has_c_runtime,
    };
    let Resolution { objects, libraries, symbols, duplicates, mut warnings, .. } = resolution;
    let (provided, versions) = Default::default();
    let mut program = Program {
        options,
        script: &script,
        config,
        machine,
        objects,
        libraries,
        symbols,
        attributes,
        provided,
        versions,
    };

    // What does not depend on the kind of output.
    conflicts::check(&program)?;
    destination::apply_rules(&mut program);
    prepare::prepare(&mut program)?;
    explain::symbols::check_duplicates(&program, &duplicates, &mut warnings)?;
    explain::idle::warn(&program, &mut warnings);
    conflicts::check_stack(&program, &mut warnings);
    conflicts::check_protection(&program, &mut warnings)?;

    provided::define(&mut program);
    if !config.is_relocatable() {
        bind_symbols(&mut program, &search, store, &mut warnings)?;
    }
    explain::symbols::check_required(&program)?;
    let frames = select_sections(&mut program, &mut report)?;
    if config.is_relocatable() {
        write_object(&program, output, &mut report, &mut warnings)?;
    } else {
        relocate_and_write(&program, &frames, output, &mut report, &mut warnings)?;
    }

    report.listing.insert_str(0, &references::trace(&program));
    if options.reports.cross_references {
        *report.map.as_mut().unwrap_or(&mut report.listing) += &references::table(&program);
    }
    report.warnings = warnings.into_iter().collect();
    report.files_read = store.take_paths();
    report.script_output = script.output.clone();
    report.is_executable = config.format == Format::Elf && !config.is_relocatable();
    Ok(report)
}

fn add_formulas<'a>(
    script: &mut Script<'a>,
    objects: &[Object<'a>],
    store: &'a Store,
) -> Result<(), Diagnostic> {
    let file_of = |object: &Object| {
        let text = String::from_utf8_lossy(object.notes.formulas?);
        Some(store.keep_text(SourceFile::new(format!("{} (its formulas)", object.name()), text)))
    };
    formulas::add(script, &objects.iter().filter_map(file_of).collect::<Vec<_>>())
}

/// Decides which symbols the loader binds.
fn bind_symbols<'a>(
    program: &mut Program<'a>,
    search: &SearchPath,
    store: &'a Store,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostics> {
    let mut dependencies = Dependencies::default();
    let is_checked = program.undefined_in_libraries() != Policy::Allow;
    // A shared library exports all that it can, whatever else is loaded.
    if is_checked || !program.config.is_shared() {
        let needed = program.libraries.iter().filter(|library| library.is_needed);
        dependencies = dependencies::find(needed, &program.libraries, program.options, search, store);
    }
    exports::decide(program, &dependencies)?;
    explain::symbols::check_warning_sections(program, warnings);
    if is_checked {
        explain::libraries::check(program, dependencies, warnings)?;
    }
    Ok(())
}

/// Decides what becomes of each input section.
fn select_sections(program: &mut Program, report: &mut Report) -> Result<EhFrames, Diagnostics> {
    let mut frames = EhFrames::split(program)?;
    if program.options.gc_sections {
        let removed = gc::collect(program, &frames);
        if program.options.reports.removed_sections {
            report.listing += &map::removed_sections(program, &removed);
        }
    }
    frames.select(program);
    merge::mark(program);
    edits::mark(program);
    Ok(frames)
}

/// `-r` carries out no relocation, and so needs nothing made for one.
fn write_object(
    program: &Program,
    output: &mut dyn Output,
    report: &mut Report,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostics> {
    let plan = Plan {
        frames: &EhFrames::default(),
        pools: &Pools::default(),
        scans: &Scans::default(),
        linkage: &Linkage::default(),
        properties: &program.properties(),
        dynamic: &Dynamic::default(),
        symtab: &Symtab::default(),
    };
    lay_out_and_write(program, plan, output, report, warnings)
}

fn relocate_and_write(
    program: &Program,
    frames: &EhFrames,
    output: &mut dyn Output,
    report: &mut Report,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostics> {
    // What the relocations need, and so which synthetic sections there are and how large.
    let traits = TraitTable::new(program);
    let (scans, pools) = &parallel::join(|| scan::scan(program, frames, &traits), || Pools::merge(program));
    check::check_scans(program, scans, warnings)?;
    let linkage = &Linkage::allocate(program, scans, &traits);
    let dynamic = &Dynamic::plan(program, scans, linkage);
    let symtab = &Symtab::plan(program, |id| dynamic.symbols.index_of(id) != 0)?;
    let properties = &program.properties();
    lay_out_and_write(
        program,
        Plan { frames, pools, scans, linkage, properties, dynamic, symtab },
        output,
        report,
        warnings,
    )
}

fn lay_out_and_write(
    program: &Program,
    plan: Plan,
    output: &mut dyn Output,
    report: &mut Report,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostics> {
    // Where everything goes.
    let Plan { frames, pools, linkage, properties, dynamic, symtab, .. } = plan;
    let notes = notes::notes(program, properties);
    let mut parts = SyntheticParts::new(&program.machine);
    for (section, note) in &notes {
        parts.add_bytes(*section, note);
    }
    dynamic.add_parts(&mut parts);
    linkage.add_parts(&mut parts, program, properties, frames);
    frames.add_parts(&mut parts, program.config, linkage.plt_fde_count(program, properties, frames));
    symtab.add_parts(&mut parts, program);
    let edits = relax::relax(program, plan, &parts)?;
    let mut layout = Layout::new(program, frames, pools, &edits, parts)?;
    warnings.append(&mut layout.warnings);

    // The bytes.
    let image = Image::new(program, plan, &layout);
    let entry = entry::address(&image, warnings)?;
    match program.config.format {
        Format::Elf => executable::write(&image, entry, output)?,
        _ => report.chip_images = flat::write(&image, entry, output)?,
    }
    if program.options.map {
        report.map = Some(map::map(&image));
    }
    if program.options.reports.placed_sections {
        report.placed_sections = placed::sections(&image)?;
    }
    if program.options.reports.memory_usage {
        report.listing += &map::memory_usage(program, &layout);
    }
    Ok(())
}
