//! Links straight into the file that will replace the output.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::Path;

use s1_link::{Options, Output, Report};

use crate::output::{self, Mode, Replacement};
use crate::report::Failure;

/// Writing costs less than mapping the file and taking a fault for each page, and a full disk is an error
/// rather than a signal.
struct FileOutput<'f>(&'f File);

impl Output for FileOutput<'_> {
    fn allocate(&mut self, size: u64) -> io::Result<()> {
        // ext4 flushes a file that replaces another unless it has its blocks, and that takes a fifth of a
        // link. Past a gigabyte the file may be mostly holes. Whatever makes this fail, writing will report.
        if size < 1 << 30 {
            let _ = rustix::fs::fallocate(self.0, rustix::fs::FallocateFlags::empty(), 0, size);
        }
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
    let replacement = Replacement::new(file, Mode::Executable).map_err(failure)?;
    let report = s1_link::link_into(options, &mut FileOutput(replacement.file()))?;
    approve(&report)?;
    if !report.is_executable {
        let mode = replacement.file().metadata().map_err(failure)?.permissions().mode();
        replacement.file().set_permissions(Permissions::from_mode(mode & !0o111)).map_err(failure)?;
    }
    replacement.finish().map_err(failure)
}
