//! Links straight into the file that will replace the output.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::Path;

use s1_link::{Options, Output, Report};

use crate::output::{self, Mode};
use crate::report::Failure;

/// Writing costs less than mapping the file and taking a fault for each page, and a full disk is an error
/// rather than a signal.
struct FileOutput<'f>(&'f File);

impl Output for FileOutput<'_> {
    fn allocate(&mut self, size: u64) -> io::Result<()> {
        self.0.set_len(size)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all_at(bytes, offset)
    }
}

/// Links, and gives `path` the output if `approve` has nothing against it.
pub(super) fn link_to(
    options: &Options,
    path: &Path,
    approve: impl FnOnce(&Report) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let Some(file) = output::replaceable_file(path) else {
        let linked = s1_link::link(options)?;
        approve(&linked.report)?;
        return output::write(path, &linked.bytes, Mode::Data);
    };
    let failure = |error: io::Error| Failure::writing(path.display(), &error);
    let temporary = output::temporary_beside(&file, Mode::Executable).map_err(failure)?;
    let report = s1_link::link_into(options, &mut FileOutput(temporary.as_file()))?;
    approve(&report)?;
    if !report.is_executable {
        let mode = temporary.as_file().metadata().map_err(failure)?.permissions().mode();
        temporary.as_file().set_permissions(Permissions::from_mode(mode & !0o111)).map_err(failure)?;
    }
    temporary.persist(file).map(drop).map_err(|failed| failure(failed.error))
}
