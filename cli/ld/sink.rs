//! Links straight into the file that will replace the output.

use std::fs::Permissions;
use std::io;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::Path;

use s1_link::{Options, Output, Report};

use crate::output::{self, Mode, Replacement};
use crate::report::Failure;

type Approval<'a> = &'a (dyn Fn(&Report) -> Result<(), Failure> + Sync);

/// Writing costs less than mapping the file and taking a fault for each page, and a full disk is an error
/// rather than a signal.
struct FileOutput<'a> {
    replacement: Replacement,
    path: &'a Path,
    approve: Approval<'a>,
    outcome: Result<(), Failure>,
}

impl Output for FileOutput<'_> {
    fn allocate(&mut self, size: u64) -> io::Result<()> {
        self.replacement.reserve(size);
        self.replacement.file().set_len(size)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.replacement.file().write_all_at(bytes, offset)
    }

    fn finish(&mut self, report: &Report) {
        self.outcome = (self.approve)(report).and_then(|()| {
            self.replace(report).map_err(|error| Failure::writing(self.path.display(), &error))
        });
    }
}

impl FileOutput<'_> {
    fn replace(&mut self, report: &Report) -> io::Result<()> {
        let file = self.replacement.file();
        if !report.is_executable {
            file.set_permissions(Permissions::from_mode(file.metadata()?.permissions().mode() & !0o111))?;
        }
        self.replacement.finish()
    }
}

/// Links, and gives `path` the output if `approve` has nothing against it.
pub(super) fn link_to(options: &Options, path: &Path, approve: Approval) -> Result<(), Failure> {
    let Some(file) = output::replaceable_file(path) else {
        let linked = s1_link::link(options)?;
        approve(&linked.report)?;
        return output::write(path, &linked.bytes, Mode::Data);
    };
    let replacement =
        Replacement::new(file, Mode::Executable).map_err(|error| Failure::writing(path.display(), &error))?;
    let mut output = FileOutput { replacement, path, approve, outcome: Ok(()) };
    s1_link::link_into(options, &mut output)?;
    output.outcome
}
