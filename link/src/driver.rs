//! The link, as a list of passes.

use s1_source::{Diagnostic, Diagnostics};

use crate::dynamic::Dynamic;
use crate::explain::{self, text};
use crate::image::Image;
use crate::layout::Layout;
use crate::layout::tables::Pieces;
use crate::machine::Machine;
use crate::options::{Format, Options, OutputKind};
use crate::output::Output;
use crate::program::{Program, Shape};
use crate::read::store::Store;
use crate::read::{self, Inputs, dependencies};
use crate::relocate::scan;
use crate::relocate::traits::AllTraits;
use crate::sections::frames::Frames;
use crate::sections::merge::{self, Pools};
use crate::sections::{destination, garbage, prepare};
use crate::symbols::{entry, exports, provided, resolve, selection};
use crate::write::symbol_table::SymbolTable;
use crate::write::{executable, flat, map, own_tables, references, relocatable};
use crate::x86_64::linkage::Linkage;
use crate::x86_64::properties::{self, Properties};
use crate::{Report, elf};

pub(crate) fn link(options: &Options, output: &mut dyn Output) -> Result<Report, Diagnostics> {
    let store = Store::default();
    let report = run_passes(options, &store, output)?;
    // Unmapping the inputs takes about as long as it takes the system to free the file that is replaced.
    rayon::in_place_scope(|scope| {
        scope.spawn(move |_| drop(store));
        output.finish(&report);
    });
    Ok(report)
}

fn run_passes(options: &Options, store: &Store, output: &mut dyn Output) -> Result<Report, Diagnostics> {
    let mut report = Report::default();

    // Which files take part, and what each symbol means.
    let Inputs { items, script, search, kind, has_c_runtime, is_static } = read::read(options, store)?;
    let mut resolution = selection::resolve(items, options, &script, kind, store)?;
    let machine = Machine::of(&resolution.objects, &resolution.libraries)?;
    if kind != OutputKind::Relocatable || options.symbols.define_commons {
        resolution.allocate_commons(machine.unit_bytes(elf::SHF_ALLOC));
    }
    let is_dynamic = matches!(kind, OutputKind::Pie | OutputKind::Shared)
        || resolution.libraries.iter().any(|library| library.is_needed);
    let shape = Shape {
        kind,
        format: options.format.or(script.format).unwrap_or_default(),
        is_dynamic,
        has_loader: kind == OutputKind::Shared || is_dynamic && !options.dynamic.no_interpreter && !is_static,
        has_frame_index: options.eh_frame_header || has_c_runtime,
    };
    let resolve::Resolution { objects, libraries, symbols, duplicates, mut warnings, .. } = resolution;
    let mut program = Program {
        options,
        script: &script,
        shape,
        machine,
        objects,
        libraries,
        symbols,
        provided: Default::default(),
    };
    explain::conflicts::check(&program)?;
    destination::apply_rules(&mut program);
    prepare::prepare(&mut program)?;
    explain::symbols::check_duplicates(&program, &duplicates)?;
    explain::check_stack(&program, &mut warnings);
    properties::check_protection(&program, &mut warnings)?;

    if kind == OutputKind::Relocatable {
        relocatable::write(&program, output)?;
    } else {
        provided::define(&mut program);
        let needed = program.libraries.iter().filter(|library| library.is_needed);
        let (indirect, are_all_found) =
            dependencies::find(needed, &*program.libraries, options, &search, store);
        exports::decide(&mut program, &indirect)?;
        explain::symbols::check_required(&program)?;
        explain::symbols::check_discouraged(&program, &mut warnings);
        if are_all_found {
            explain::symbols::check_libraries(&program, &indirect, &mut warnings)?;
        }
        let frames = select_sections(&mut program, &mut report)?;
        lay_out_and_write(&program, &frames, output, &mut report, &mut warnings)?;
    }
    report.listing.insert_str(0, &references::trace(&program));
    if options.reports.cross_references {
        *report.map.as_mut().unwrap_or(&mut report.listing) += &references::table(&program);
    }
    let is_executable = shape.format == Format::Elf && kind != OutputKind::Relocatable;
    Ok(Report {
        warnings: warnings.into_iter().collect(),
        files_read: store.take_paths(),
        is_executable,
        ..report
    })
}

/// Decides what becomes of each input section.
fn select_sections(program: &mut Program, report: &mut Report) -> Result<Frames, Diagnostics> {
    let mut frames = Frames::split(program)?;
    if program.options.gc_sections {
        let removed = garbage::collect(program, &frames);
        let shown = removed.into_iter().filter(|_| program.options.reports.removed_sections);
        report.listing.extend(shown.map(|id| {
            let object = &program.objects[id.object];
            format!(
                "removed the unused section {}:({})\n",
                object.name(),
                text(object.section_name(id.index))
            )
        }));
    }
    frames.select(program);
    merge::mark(program);
    Ok(frames)
}

fn lay_out_and_write(
    program: &Program,
    frames: &Frames,
    output: &mut dyn Output,
    report: &mut Report,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostics> {
    // What the relocations need, and so which tables there are and how large.
    let traits = AllTraits::new(program);
    let (scans, pools) = rayon::join(|| scan::scan(program, frames, &traits), || Pools::merge(program));
    explain::faults::check_scans(program, &scans, warnings)?;
    let linkage = Linkage::allocate(program, &scans, &traits);
    let dynamic = Dynamic::plan(program, &scans, &linkage);
    let symbol_table = SymbolTable::plan(program, |id| dynamic.symbols.index_of(id) != 0)?;
    let properties = Properties::combine(program);
    let notes = own_tables::notes(program, &properties);

    // Where everything goes.
    let mut pieces = Pieces::default();
    notes.iter().for_each(|(table, note)| pieces.add_bytes(*table, note));
    dynamic.add_pieces(&mut pieces);
    own_tables::add_linkage(&mut pieces, program, &linkage, &properties);
    own_tables::add_frame_tables(&mut pieces, program, frames);
    symbol_table.add_pieces(&mut pieces, program);
    let mut layout = Layout::new(program, frames, &pools, pieces)?;
    warnings.append(&mut layout.warnings);

    // The bytes.
    let (pools, scans, linkage, properties) = (&pools, &scans, &linkage, &properties);
    let (dynamic, symbol_table, layout, addresses) = (&dynamic, &symbol_table, &layout, Default::default());
    let image = Image {
        program,
        frames,
        pools,
        scans,
        linkage,
        properties,
        dynamic,
        symbol_table,
        layout,
        addresses,
    }
    .with_addresses();
    let entry = entry::address(&image, warnings)?;
    match program.shape.format {
        Format::Elf => executable::write(&image, entry, output)?,
        _ => flat::write(&image, entry, output)?,
    }
    let reports = &program.options.reports;
    report.map = reports.map.then(|| map::map(&image));
    report.listing.extend(reports.memory_usage.then(|| map::memory_usage(program, layout)));
    Ok(())
}
