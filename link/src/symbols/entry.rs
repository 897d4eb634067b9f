//! Where the program starts.

use s1_source::{Diagnostic, Diagnostics};

use crate::elf;
use crate::explain;
use crate::image::Image;
use crate::machine::Space;
use crate::options::Format;
use crate::relocate::Target;
use crate::settings::Policy;

/// The symbol at which a program starts if nothing names another.
pub(crate) const USUAL_NAME: &[u8] = b"_start";

pub(crate) fn address(image: &Image, warnings: &mut Vec<Diagnostic>) -> Result<u64, Diagnostics> {
    let program = image.program;
    let name = program.entry_name().unwrap_or(USUAL_NAME);
    let symbol = program.symbols.find(name).and_then(|id| image.layout.definition(program, id));
    let number = || match std::str::from_utf8(name).ok()? {
        digits if digits.starts_with("0x") => u64::from_str_radix(&digits[2..], 16).ok(),
        digits => digits.parse().ok(),
    };
    // A table target's program is often one file, whose labels nobody has made global.
    let label = || {
        let mut locals =
            program.objects.entries().filter(|_| !program.machine.is_x86_64()).flat_map(|(id, object)| {
                (1..object.first_global).map(move |index| Target::Local(id, index as u32))
            });
        locals.find(|&target| program.name_of(target) == name).map(|target| image.definition_of(target))
    };
    if let Some(address) = symbol.map(|value| value.number).or_else(number).or_else(label) {
        return Ok(address);
    }
    let is_for_linux = program.machine.is_x86_64() && program.shape.format == Format::Elf;
    let policy = match (program.entry_name(), is_for_linux) {
        (_, true) if program.shape.is_shared() && program.options.entry.is_none() => return Ok(0),
        (None, false) => Policy::Allow,
        (Some(_), false) if program.options.entry.is_some() => Policy::Deny,
        _ => Policy::Warn,
    };
    explain::enforce(
        policy,
        std::iter::once_with(|| explain::symbols::missing_entry(program, name)),
        warnings,
    )?;
    let mut sections = image.layout.in_order().map(|(_, section)| section);
    Ok(sections
        .find(|section| section.has(elf::SHF_EXECINSTR) && section.space == Space::Code)
        .map_or(0, |first| first.address))
}
