//! The driver: the three phases in their order.

use std::path::PathBuf;
use std::sync::Arc;

use s1_source::{Diagnostic, Diagnostics, SourceFile};
use s1_targets::{Dialect, Target};

use crate::build::Builder;
use crate::classic::{self, Grammar};
use crate::customasm;
use crate::emit::{self, Listing, Object};
use crate::isa::InstructionSet;
use crate::options::Options;
use crate::report::Report;
use crate::setup::Setup;
use crate::unit::Unit;
use crate::{isa, layout, read};

/// What a successful run gives.
#[derive(Debug)]
#[non_exhaustive]
pub struct Assembly {
    /// The relocatable ELF object.
    pub object: Vec<u8>,
    /// The warnings, if there were any.
    pub warnings: Diagnostics,
    /// The files that `.include` and `.incbin` read.
    pub included: Vec<PathBuf>,
    /// Each line beside its address and bytes, if [`Options::listing`] is set. What the linker has yet to
    /// fill in shows as `?`.
    pub listing: Option<String>,
    /// The same, for a caller that goes on to link.
    #[doc(hidden)]
    pub relocatable_listing: Option<Listing>,
    /// What `.print` printed.
    pub printed: String,
}

/// Assembles the `sources`, one after another, into one object. On failure it gives all the errors and
/// warnings.
pub fn assemble(
    target: &Target,
    sources: impl IntoIterator<Item = SourceFile>,
    options: &Options,
) -> Result<Assembly, Diagnostics> {
    let setup = Setup::new(target, options);
    if setup.dialect_name() == Dialect::Customasm {
        return assemble_customasm(&setup, sources.into_iter().collect());
    }
    if options.whole_program && setup.dialect.org_pads {
        let message =
            "in the dialect `gnu` only the linker gives addresses, so no source can be a whole program";
        return Err(Diagnostic::error(message).into());
    }
    run_in_dialect(&setup, sources, finish)
}

/// What the phases leave behind, whether or not there were errors.
pub(crate) struct Outcome {
    /// `None` if a limit was passed.
    pub(crate) object: Option<Object>,
    pub(crate) report: Report,
}

impl Outcome {
    /// The object and the warnings, unless there were errors.
    fn into_result(self) -> Result<(Object, Diagnostics), Diagnostics> {
        match self.object {
            Some(object) if !self.report.has_errors() => Ok((object, self.report.into_diagnostics())),
            _ => Err(self.report.into_diagnostics()),
        }
    }
}

/// Runs the phases with the dialect's reader, and hands their outcome to `conclude`.
pub(crate) fn run_in_dialect<T>(
    setup: &Setup,
    sources: impl IntoIterator<Item = SourceFile>,
    conclude: fn(&Setup, Outcome) -> Result<T, Diagnostics>,
) -> Result<T, Diagnostics> {
    match Grammar::of(setup.dialect_name()) {
        Some(grammar) => {
            run_classic(setup, grammar, &sources.into_iter().map(Arc::new).collect::<Vec<_>>(), conclude)
        }
        None => conclude(setup, run_gnu_style(setup, sources)?),
    }
}

/// A classic source may name its CPU, and is then read again for that one.
fn run_classic<T>(
    setup: &Setup,
    grammar: &'static Grammar,
    sources: &[Arc<SourceFile>],
    conclude: fn(&Setup, Outcome) -> Result<T, Diagnostics>,
) -> Result<T, Diagnostics> {
    let (mut isa, mut report) = (isa::select(setup)?, Report::default());
    let unit = classic::read(setup, grammar, &mut *isa, sources, &mut report);
    let Some(name) = report.wanted_target else {
        return conclude(setup, run_later_phases(setup, &*isa, unit, report));
    };
    let target =
        Target::built_in(name).ok_or_else(|| Diagnostic::error(format!("`{name}` is not built in")))?;
    run_classic(&Setup::new(&target, setup.options), grammar, sources, conclude)
}

fn assemble_customasm(setup: &Setup, sources: Vec<SourceFile>) -> Result<Assembly, Diagnostics> {
    let options = setup.options;
    if options.listing || options.debug_lines {
        return Err(
            Diagnostic::error("the dialect `customasm` has no listing and no debug information").into()
        );
    }
    let name = sources.first().map_or("", SourceFile::name).to_owned();
    let image = customasm::assemble(sources, &*options.files, &options.include_folders, &options.defines)?;
    wrap_image(setup, &name, image)
}

/// Gives an object that holds the finished image of the source `name`, at the address 0.
pub(crate) fn wrap_image(
    setup: &Setup,
    name: &str,
    image: customasm::Image,
) -> Result<Assembly, Diagnostics> {
    let (isa, mut report) = (isa::select(setup)?, Report::default());
    report.origins.add_file(Arc::new(SourceFile::new(name, "")), None);
    let mut builder = Builder::new(setup, &mut report);
    builder
        .enter_section_at(0)
        .and_then(|()| builder.append_units(&image.bytes))
        .map_err(|fault| fault.into_parts().0)?;
    builder.finish();
    let unit = Unit { included: image.included, ..builder.unit };
    let mut assembly = finish(setup, run_later_phases(setup, &*isa, unit, report))?;
    if !image.bits.is_multiple_of(8) {
        assembly.warnings.push(Diagnostic::warning(format!(
            "the {} bits of the image are padded to whole bytes",
            image.bits
        )));
    }
    Ok(assembly)
}

/// The table that the rules of a program for customasm make, and a warning for each rule that it lacks.
#[doc(hidden)]
pub fn table_of_rules(source: SourceFile, options: &Options) -> Result<(String, Diagnostics), Diagnostics> {
    customasm::table_of(source, &*options.files, &options.include_folders, &options.defines)
}

fn finish(setup: &Setup, outcome: Outcome) -> Result<Assembly, Diagnostics> {
    let (mut object, warnings) = outcome.into_result()?;
    let listing = setup.options.listing.then(|| Listing::new(setup, &object));
    Ok(Assembly {
        warnings,
        listing: listing.as_ref().map(Listing::render),
        relocatable_listing: listing,
        included: std::mem::take(&mut object.unit.included),
        printed: std::mem::take(&mut object.unit.printed),
        object: emit::write_elf(setup, object)?,
    })
}

/// The object and the warnings. The phases go on after an error, to find the rest, unless a limit was passed.
pub(crate) fn run_phases(
    setup: &Setup,
    sources: impl IntoIterator<Item = SourceFile>,
) -> Result<(Object, Diagnostics), Diagnostics> {
    run_gnu_style(setup, sources)?.into_result()
}

fn run_gnu_style(
    setup: &Setup,
    sources: impl IntoIterator<Item = SourceFile>,
) -> Result<Outcome, Diagnostics> {
    let (mut isa, mut report) = (isa::select(setup)?, Report::default());
    let unit = read::read(setup, &mut *isa, sources, &mut report);
    Ok(run_later_phases(setup, &*isa, unit, report))
}

fn run_later_phases(setup: &Setup, isa: &dyn InstructionSet, mut unit: Unit, mut report: Report) -> Outcome {
    if report.is_abandoned() {
        return Outcome { object: None, report };
    }
    if setup.options.whole_program {
        layout::place_sections(setup, isa, &mut unit, &mut report);
    }
    let layout = layout::lay_out(setup, isa, &unit, &mut report);
    if report.is_abandoned() {
        return Outcome { object: None, report };
    }
    let object = emit::emit(setup, isa, unit, layout, &mut report);
    Outcome { object: Some(object), report }
}
