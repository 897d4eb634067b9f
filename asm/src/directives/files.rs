//! Reading other files.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read as _, Seek, SeekFrom};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use s1_source::{SourceFile, describe_io_error};

use crate::assembler::Assembler;
use crate::read::{Cursor, Fault, Read};

impl Assembler<'_> {
    fn find_file(&mut self, cursor: &mut Cursor) -> Read<PathBuf> {
        let start = cursor.mark();
        let name = cursor.string()?;
        let name = Path::new(OsStr::from_bytes(&name));
        let beside = Path::new(self.inputs.file().name()).parent();
        let folders = [Path::new("")]
            .into_iter()
            .chain(self.options.include_folders.iter().map(PathBuf::as_path))
            .chain(beside);
        let path = folders.map(|folder| folder.join(name)).find(|path| path.is_file()).ok_or_else(|| {
            let fault = Fault::at(start..cursor.at, format!("cannot find the file `{}`", name.display()));
            fault.help("`-I FOLDER` adds a folder to look in")
        })?;
        if !self.inputs.included.contains(&path) {
            self.inputs.included.push(path.clone());
        }
        Ok(path)
    }

    pub(super) fn include(&mut self, cursor: &mut Cursor) -> Read<()> {
        let known = self.inputs.included.len();
        let file = SourceFile::read(self.find_file(cursor)?)?;
        // Opening a file costs as much as reading a page of it.
        let is_repeated = self.inputs.included.len() == known;
        self.inputs.make_room(if is_repeated { file.bytes().len().max(4096) } else { 0 })?;
        let caller = self.inputs.statement;
        self.read_file(Rc::new(file), Some(caller));
        self.inputs.statement = caller;
        Ok(())
    }

    /// `.incbin "FILE", SKIP, COUNT`, where both numbers count bytes of the file.
    pub(super) fn include_binary(&mut self, cursor: &mut Cursor) -> Read<()> {
        let path = self.find_file(cursor)?;
        let unreadable =
            |error| Fault::new(format!("cannot read `{}`: {}", path.display(), describe_io_error(&error)));
        let mut file = File::open(&path).map_err(unreadable)?;
        let size = file.metadata().map_err(unreadable)?.len() as i64;
        let skip = if cursor.eat(b',') { self.constant_in(cursor, 0, size)? } else { 0 };
        let count =
            if cursor.eat(b',') { self.constant_in(cursor, 0, size - skip)? } else { size - skip } as u64;
        let unit_bytes = self.sections.section().unit_bytes;
        if !count.is_multiple_of(unit_bytes) {
            return Err(Fault::new(format!(
                "{count} bytes are not a whole number of {unit_bytes}-byte units"
            )));
        }
        file.seek(SeekFrom::Start(skip as u64)).map_err(unreadable)?;
        file.take(count).read_to_end(self.room_for(count)?).map(drop).map_err(unreadable)
    }

    pub(super) fn end(&mut self) -> Read<()> {
        self.inputs.unwinds_to = Some(0);
        Ok(())
    }
}
