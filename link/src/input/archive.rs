//! Archives: their members, and the index that says which member defines which symbol.

use std::path::Path;

use object::read::archive::ArchiveFile;
use rustc_hash::FxHashMap;
use s1_source::{Diagnostic, path_from_bytes};

use super::file::BITCODE_MAGIC;
use super::member::Contribution;
use super::object::SymbolSection;
use crate::elf;
use crate::files::store::{FileName, InputFile, Store};
use crate::interner::Key;
use crate::parallel::prelude::*;

pub(crate) fn is_archive(bytes: &[u8]) -> bool {
    bytes.starts_with(&object::archive::MAGIC) || is_thin(bytes)
}

pub(crate) fn is_thin(bytes: &[u8]) -> bool {
    bytes.starts_with(&object::archive::THIN_MAGIC)
}

fn open<'a>(archive: InputFile<'a>) -> Result<ArchiveFile<'a>, Diagnostic> {
    ArchiveFile::parse(archive.bytes).map_err(|error| damaged(archive, error))
}

fn damaged(archive: InputFile, error: object::Error) -> Diagnostic {
    archive.name.error("is a truncated or damaged archive").note(error.to_string().to_lowercase())
}

/// Every member of an archive that holds its members itself.
pub(crate) fn members<'a>(archive: InputFile<'a>) -> Result<Vec<InputFile<'a>>, Diagnostic> {
    open(archive)?.members().map(|member| member_file(archive, member)).collect()
}

pub(crate) fn first_member(archive: InputFile) -> Option<InputFile> {
    member_file(archive, ArchiveFile::parse(archive.bytes).ok()?.members().next()?).ok()
}

/// Whether its index lists no symbol, as that of picolibc's `libm.a`.
pub(crate) fn defines_nothing(archive: InputFile) -> bool {
    let index = ArchiveFile::parse(archive.bytes).ok().and_then(|file| file.symbols().ok()?);
    index.is_some_and(|mut symbols| symbols.next().is_none())
}

fn member_file<'a>(
    archive: InputFile<'a>,
    member: object::Result<object::read::archive::ArchiveMember<'a>>,
) -> Result<InputFile<'a>, Diagnostic> {
    let read = member.and_then(|member| Ok((member.name(), member.data(archive.bytes)?)));
    let (name, bytes) = read.map_err(|error| damaged(archive, error))?;
    Ok(InputFile { name: FileName { member: Some(name), ..archive.name }, bytes })
}

/// Every member of a thin archive, which holds only their paths.
pub(crate) fn thin_members<'a>(
    archive: InputFile<'a>,
    store: &'a Store,
) -> Result<Vec<InputFile<'a>>, Diagnostic> {
    let path = path_from_bytes(archive.name.path);
    let folder = path.parent().unwrap_or(Path::new(""));
    let load = |member: InputFile<'a>| {
        let context = |error: Diagnostic| error.note(format!("it is a member of `{}`", archive.name));
        let file = store.open(&folder.join(path_from_bytes(member.name.member.unwrap_or_default())));
        Ok(InputFile { bytes: file.map_err(context)?.bytes, ..member })
    };
    members(archive)?.into_iter().map(load).collect()
}

enum Members<'a> {
    /// Members are numbered by their offsets, and are not touched until they are wanted.
    Indexed(InputFile<'a>, ArchiveFile<'a>),
    /// Members are numbered by their positions here.
    Listed(Vec<InputFile<'a>>),
}

/// An archive from which members are taken as they are wanted.
pub(crate) struct Archive<'a> {
    members: Members<'a>,
    /// For each name in the index, the number of the member that defines it.
    pub(crate) definers: Vec<u64>,
}

impl<'a> Archive<'a> {
    /// The archive, and the names in its index.
    pub(crate) fn parse(archive: InputFile<'a>) -> Result<(Archive<'a>, Vec<Key<'a>>), Diagnostic> {
        match Archive::parse_index(archive)? {
            Some(indexed) => Ok(indexed),
            None => Archive::index(members(archive)?),
        }
    }

    fn parse_index(archive: InputFile<'a>) -> Result<Option<(Archive<'a>, Vec<Key<'a>>)>, Diagnostic> {
        let file = open(archive)?;
        let Some(index) = file.symbols().map_err(|error| damaged(archive, error))? else { return Ok(None) };
        let entries = index.map(|entry| {
            let entry = entry.map_err(|error| damaged(archive, error))?;
            let default_version =
                memchr::memchr(b'@', entry.name()).filter(|&at| entry.name()[at..].starts_with(b"@@"));
            Ok((entry.offset().0, Key::new(&entry.name()[..default_version.unwrap_or(entry.name().len())])))
        });
        let (definers, keys) = entries.collect::<Result<_, Diagnostic>>()?;
        Ok(Some((Archive { members: Members::Indexed(archive, file), definers }, keys)))
    }

    /// A thin archive, whose `members` have been opened. If it has an index that is used, as it may know the
    /// symbols of IR.
    pub(crate) fn parse_thin(
        archive: InputFile<'a>,
        members: Vec<InputFile<'a>>,
    ) -> Result<(Archive<'a>, Vec<Key<'a>>), Diagnostic> {
        let (indexed, keys) =
            Archive::parse_index(archive)?.unwrap_or_else(|| (Archive::listed(Vec::new()), Vec::new()));
        if keys.is_empty() {
            return Archive::index(members);
        }
        let positions: FxHashMap<_, u64> = members.iter().map(|member| member.name.member).zip(0..).collect();
        let position_of = |&offset| {
            let position = positions.get(&indexed.member(offset)?.name.member);
            position.copied().ok_or_else(|| archive.name.damaged("its index names a member that it lacks"))
        };
        let definers = indexed.definers.iter().map(position_of).collect::<Result<_, _>>()?;
        Ok((Archive { definers, ..Archive::listed(members) }, keys))
    }

    fn listed(members: Vec<InputFile<'a>>) -> Archive<'a> {
        Archive { members: Members::Listed(members), definers: Vec::new() }
    }

    /// Makes an index by reading every member that is an object.
    pub(crate) fn index(members: Vec<InputFile<'a>>) -> Result<(Archive<'a>, Vec<Key<'a>>), Diagnostic> {
        let has_code = |member: &InputFile| {
            member.bytes.starts_with(&elf::ELFMAG) || member.bytes.starts_with(BITCODE_MAGIC)
        };
        let objects = members.par_iter().enumerate().filter(|(_, member)| has_code(member));
        let parsed: Vec<_> = objects.map(|(number, &member)| (number, Contribution::read(member))).collect();
        let (mut definers, mut names) = (Vec::new(), Vec::new());
        for (number, result) in parsed {
            let (contribution, keys) = result?;
            let Some(object) = contribution.object().filter(|object| !object.notes.is_slim) else {
                let error = members[number]
                    .name
                    .error("holds only code for link-time optimisation, and its archive has no index");
                return Err(error.help("run `gcc-ranlib` or `llvm-ranlib` on the archive"));
            };
            let entries = (object.first_global..object.symbols.len()).zip(keys);
            names.extend(
                entries
                    .filter(|&(index, _)| object.symbol_section(index) != SymbolSection::Undefined)
                    .map(|(_, key)| key),
            );
            definers.resize(names.len(), number as u64);
        }
        Ok((Archive { definers, ..Archive::listed(members) }, names))
    }

    pub(crate) fn has_member(&self, test: impl Fn(FileName) -> bool) -> bool {
        match &self.members {
            Members::Indexed(archive, _) => {
                members(*archive).iter().flatten().any(|member| test(member.name))
            }
            Members::Listed(members) => members.iter().any(|member| test(member.name)),
        }
    }

    pub(crate) fn member(&self, number: u64) -> Result<InputFile<'a>, Diagnostic> {
        match &self.members {
            Members::Indexed(archive, file) => {
                member_file(*archive, file.member(object::read::archive::ArchiveOffset(number)))
            }
            Members::Listed(members) => Ok(members[number as usize]),
        }
    }
}
