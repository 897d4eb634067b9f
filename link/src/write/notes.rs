//! The notes that describe an ELF output.

use crate::abi::Properties;
use crate::elf;
use crate::options::Format;
use crate::program::Program;
use crate::settings::BuildId;
use crate::synthetic::Synthetic;

const SIGNATURE: &str = concat!("Linker: s1ld ", env!("CARGO_PKG_VERSION"), "\0");

/// Where in its note the build id starts.
pub(super) const BUILD_ID_OFFSET: u64 = 16;

/// The contents of each. A flat image is better off without them.
pub(crate) fn notes(program: &Program, properties: &Properties) -> Vec<(Synthetic, Vec<u8>)> {
    let mut notes = Vec::new();
    if program.config.format != Format::Elf {
        return notes;
    }
    if let Some(table) = program.machine.table_note() {
        notes.push((Synthetic::TargetNote, table.to_vec()));
    }
    notes.push((Synthetic::Attributes, program.attributes.clone()));
    if !program.machine.is_like_gnu() {
        return notes;
    }
    let encoding = program.machine.encoding;
    notes.push((Synthetic::GnuProperty, properties.note.clone()));
    if !program.config.is_relocatable() {
        notes.push((Synthetic::Comment, SIGNATURE.into()));
    }
    if let Some(style) = &program.options.build_id {
        let id = match style {
            // A hash is filled in when all else is written.
            BuildId::Hash(size) => vec![0; usize::from(*size).min(blake3::OUT_LEN)],
            BuildId::Fixed(bytes) => bytes.clone(),
        };
        notes.push((Synthetic::BuildId, encoding.note(b"GNU", elf::NT_GNU_BUILD_ID, &id)));
    }
    if let Some(json) = &program.options.layout.package_metadata {
        let json = [json.as_bytes(), b"\0"].concat();
        notes.push((Synthetic::Package, encoding.note(b"FDO", elf::NT_FDO_PACKAGING_METADATA, &json)));
    }
    notes
}
