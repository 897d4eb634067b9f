//! Brings input sections into the one form that the later passes expect, and drops the unwanted ones.

use std::io::Read;

use s1_source::{Diagnostic, Diagnostics};

use super::destination::{self, Destination};
use crate::abi::Abi;
use crate::elf::{self, Relocation, in_family};
use crate::ids::{Id, SectionIndex};
use crate::input::object::{Object, Role, WARNING_SECTION};
use crate::limits;
use crate::messages::{all_or_errors, text};
use crate::options::Strip;
use crate::parallel::prelude::*;
use crate::program::Program;

/// How far sections that describe each other are followed. In a damaged object they may go round.
const LONGEST_CHAIN: usize = 32;

pub(crate) fn is_debug(name: &[u8]) -> bool {
    [".debug", ".zdebug", ".stab", ".gnu.debuglto_"].iter().any(|prefix| name.starts_with(prefix.as_bytes()))
}

pub(crate) fn prepare(program: &mut Program) -> Result<(), Diagnostics> {
    let is_final = !program.config.is_relocatable();
    let converts_constructors = is_final && program.machine.is_hosted();
    let strips_debug = program.options.strip >= Strip::Debug;
    let machine = &program.machine;
    let prepare_object = |object: &mut Object| {
        for index in object.sections.ids() {
            if !object.sections[index].is_kept() {
                continue;
            }
            if is_unwanted(object, index, is_final, strips_debug) {
                object.sections[index].role = Role::Discarded;
                continue;
            }
            let header = *object.header(index);
            if header.has(elf::SHF_COMPRESSED) {
                decompress(object, index)?;
            } else if !header.has(elf::SHF_ALLOC) && object.section_name(index).starts_with(b".zdebug") {
                let error = object.name().error("has debug sections in the old `.zdebug` form");
                return Err(error.help("compile it with `-gz=zlib`"));
            }
            if let Some(abi) = machine.standard_abi().filter(|abi| !abi.system().has_addends) {
                read_addends(object, index, abi);
            }
            if converts_constructors && header.has(elf::SHF_WRITE) && is_old_constructor_list(object, index) {
                reverse_pointers(object, index);
            }
        }
        Ok(())
    };
    all_or_errors(program.objects.par_iter_mut().map(prepare_object).collect::<Vec<_>>()).map(drop)
}

/// Gives each relocation the addend that is in its field, so that later passes need not know the difference.
fn read_addends(object: &mut Object, index: SectionIndex, abi: &dyn Abi) {
    let contents = object.contents(index);
    let with_addend = |relocation: &Relocation| {
        let field = contents.get(relocation.offset as usize..).unwrap_or_default();
        Relocation { addend: abi.implicit_addend(relocation.kind, field), ..*relocation }
    };
    let relocations: Vec<Relocation> = object.relocations(index).iter().map(with_addend).collect();
    object.replace_relocations(index, &relocations);
}

fn is_unwanted(object: &Object, index: SectionIndex, is_final: bool, strips_debug: bool) -> bool {
    let header = object.header(index);
    let describes_discarded = || {
        let next = |&index: &SectionIndex| described_section(object, index);
        let mut chain = std::iter::successors(next(&index), next).take(LONGEST_CHAIN);
        chain.any(|described| !object.sections[described].is_kept())
    };
    if header.has(elf::SHF_LINK_ORDER) && describes_discarded() || is_final && header.has(elf::SHF_EXCLUDE) {
        return true;
    }
    if header.has(elf::SHF_ALLOC) {
        return false;
    }
    let name = object.section_name(index);
    strips_debug && is_debug(name)
        || is_final && (name.starts_with(WARNING_SECTION) || name.starts_with(b".gnu.glibc-stub"))
}

fn decompress(object: &mut Object, index: SectionIndex) -> Result<(), Diagnostic> {
    let (file, name, encoding) = (object.name(), object.section_name(index), object.file.encoding);
    let damaged = || file.damaged(format_args!("its section `{}` cannot be decompressed", text(name)));
    // The header is three words: the method, in the first four bytes of one, the size and the alignment.
    let word = encoding.word_size();
    let (header, packed) = object.contents(index).split_at_checked(3 * word).ok_or_else(damaged)?;
    let [method, size, alignment] =
        [0..4, word..2 * word, 2 * word..3 * word].map(|field| encoding.number(&header[field]));
    if size > limits::FILE_SIZE || !alignment.max(1).is_power_of_two() || alignment > limits::ALIGNMENT {
        return Err(damaged());
    }
    let contents = match method as u32 {
        elf::ELFCOMPRESS_ZLIB => {
            miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(packed, size as usize).ok()
        }
        elf::ELFCOMPRESS_ZSTD => decompress_zstd(packed, size),
        _ => None,
    };
    let contents = contents.filter(|contents| contents.len() as u64 == size).ok_or_else(damaged)?;
    object.replace_contents(index, contents);
    let header = object.header_mut(index);
    header.alignment = alignment;
    header.flags &= !u64::from(elf::SHF_COMPRESSED);
    Ok(())
}

fn decompress_zstd(mut packed: &[u8], size: u64) -> Option<Vec<u8>> {
    let mut contents = Vec::new();
    while !packed.is_empty() && (contents.len() as u64) < size {
        let frame = ruzstd::decoding::StreamingDecoder::new(&mut packed).ok()?;
        frame.take(size - contents.len() as u64).read_to_end(&mut contents).ok()?;
    }
    Some(contents)
}

/// Whether this is a `.ctors` or `.dtors` section that joins the array that has replaced those lists.
fn is_old_constructor_list(object: &Object, index: SectionIndex) -> bool {
    let name = object.section_name(index);
    (in_family(name, ".ctors").is_some() || in_family(name, ".dtors").is_some())
        && object.sections[index].rule.is_none()
        && matches!(
            destination::by_own_name(object, index, name),
            Destination::Named(b".init_array" | b".fini_array", _)
        )
}

/// The arrays are run in the opposite direction to the old lists.
fn reverse_pointers(object: &mut Object, index: SectionIndex) {
    let word = object.file.encoding.word_size();
    let contents: Vec<u8> = object.contents(index).rchunks(word).flatten().copied().collect();
    let last = contents.len().wrapping_sub(word) as u64;
    let mirror =
        |relocation: &Relocation| Relocation { offset: last.wrapping_sub(relocation.offset), ..*relocation };
    let relocations: Vec<Relocation> = object.relocations(index).iter().rev().map(mirror).collect();
    object.replace_contents(index, contents);
    object.replace_relocations(index, &relocations);
}

/// The section that one with `SHF_LINK_ORDER` describes.
pub(crate) fn described_section(object: &Object, index: SectionIndex) -> Option<SectionIndex> {
    let header = object.header(index);
    let link = header.link as usize;
    (header.has(elf::SHF_LINK_ORDER) && (1..object.sections.len()).contains(&link))
        .then(|| SectionIndex::new(link))
}
