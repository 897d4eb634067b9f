//! Archives: their members, and the index that says which member defines which symbol.

use std::path::Path;

use object::read::archive::ArchiveFile;
use rayon::prelude::*;
use s1_source::Diagnostic;

use super::object::{Home, Object};
use super::path_of;
use super::store::{FileName, Store};
use crate::interner::Key;

/// An input that has been found but not yet read.
#[derive(Clone, Copy)]
pub(crate) struct Blob<'a> {
    pub(crate) name: FileName<'a>,
    pub(crate) bytes: &'a [u8],
}

pub(crate) fn is_archive(bytes: &[u8]) -> bool {
    bytes.starts_with(&object::archive::MAGIC) || is_thin(bytes)
}

pub(crate) fn is_thin(bytes: &[u8]) -> bool {
    bytes.starts_with(&object::archive::THIN_MAGIC)
}

fn open<'a>(archive: Blob<'a>) -> Result<ArchiveFile<'a>, Diagnostic> {
    ArchiveFile::parse(archive.bytes).map_err(|error| damaged(archive, error))
}

fn damaged(archive: Blob, error: object::Error) -> Diagnostic {
    archive.name.error("is a truncated or damaged archive").note(error.to_string().to_lowercase())
}

/// Every member of an archive that holds its members itself.
pub(crate) fn members<'a>(archive: Blob<'a>) -> Result<Vec<Blob<'a>>, Diagnostic> {
    let blobs = open(archive)?.members().map(|member| member_blob(archive, member));
    blobs.collect()
}

pub(crate) fn first_member(archive: Blob) -> Option<Blob> {
    member_blob(archive, ArchiveFile::parse(archive.bytes).ok()?.members().next()?).ok()
}

fn member_blob<'a>(
    archive: Blob<'a>,
    member: object::Result<object::read::archive::ArchiveMember<'a>>,
) -> Result<Blob<'a>, Diagnostic> {
    let read = member.and_then(|member| Ok((member.name(), member.data(archive.bytes)?)));
    let (name, bytes) = read.map_err(|error| damaged(archive, error))?;
    Ok(Blob { name: FileName { member: Some(name), ..archive.name }, bytes })
}

/// Every member of a thin archive, which holds only their paths.
pub(crate) fn thin_members<'a>(archive: Blob<'a>, store: &'a Store) -> Result<Vec<Blob<'a>>, Diagnostic> {
    let path = path_of(archive.name.path);
    let folder = path.parent().unwrap_or(Path::new(""));
    let load = |member: Blob<'a>| {
        let bytes = store.open(&folder.join(path_of(member.name.member.unwrap_or_default())));
        let context = |error: Diagnostic| error.note(format!("it is a member of `{}`", archive.name));
        Ok(Blob { bytes: bytes.map_err(context)?, ..member })
    };
    members(archive)?.into_iter().map(load).collect()
}

enum Members<'a> {
    /// Members are numbered by their offsets, and are not touched until they are wanted.
    Indexed(Blob<'a>, ArchiveFile<'a>),
    /// Members are numbered by their positions here.
    Listed(Vec<Blob<'a>>),
}

/// An archive from which members are taken as they are wanted.
pub(crate) struct Archive<'a> {
    members: Members<'a>,
    /// For each name in the index, the number of the member that defines it.
    pub(crate) definers: Vec<u64>,
}

impl<'a> Archive<'a> {
    /// The archive, and the names in its index.
    pub(crate) fn parse(archive: Blob<'a>) -> Result<(Archive<'a>, Vec<Key<'a>>), Diagnostic> {
        let file = open(archive)?;
        let Some(index) = file.symbols().map_err(|error| damaged(archive, error))? else {
            return Archive::index(members(archive)?);
        };
        let entries = index.map(|entry| {
            let entry = entry.map_err(|error| damaged(archive, error))?;
            let default_version =
                memchr::memchr(b'@', entry.name()).filter(|&at| entry.name()[at..].starts_with(b"@@"));
            Ok((entry.offset().0, Key::new(&entry.name()[..default_version.unwrap_or(entry.name().len())])))
        });
        let (definers, keys) = entries.collect::<Result<_, Diagnostic>>()?;
        Ok((Archive { members: Members::Indexed(archive, file), definers }, keys))
    }

    /// Makes an index by reading every member that is an object.
    pub(crate) fn index(members: Vec<Blob<'a>>) -> Result<(Archive<'a>, Vec<Key<'a>>), Diagnostic> {
        let objects =
            members.par_iter().enumerate().filter(|(_, member)| member.bytes.starts_with(b"\x7fELF"));
        let parsed: Vec<_> =
            objects.map(|(number, member)| (number, Object::parse(member.name, member.bytes))).collect();
        let (mut definers, mut names) = (Vec::new(), Vec::new());
        for (number, result) in parsed {
            let (object, keys) = result?;
            let entries = (object.first_global..object.symbols.len()).zip(keys);
            names.extend(
                entries.filter(|&(index, _)| object.home(index) != Home::Undefined).map(|(_, key)| key),
            );
            definers.resize(names.len(), number as u64);
        }
        Ok((Archive { members: Members::Listed(members), definers }, names))
    }

    pub(crate) fn has_member(&self, test: impl Fn(FileName) -> bool) -> bool {
        match &self.members {
            Members::Indexed(archive, _) => {
                members(*archive).iter().flatten().any(|member| test(member.name))
            }
            Members::Listed(members) => members.iter().any(|member| test(member.name)),
        }
    }

    pub(crate) fn member(&self, number: u64) -> Result<Blob<'a>, Diagnostic> {
        match &self.members {
            Members::Indexed(archive, file) => {
                member_blob(*archive, file.member(object::read::archive::ArchiveOffset(number)))
            }
            Members::Listed(members) => Ok(members[number as usize]),
        }
    }
}
