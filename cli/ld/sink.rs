//! Links straight into the file that will replace the output.

use std::io;
use std::path::Path;

use s1_link::{Options, Report};

use crate::output::{Kind, Output, Replacement};
use crate::report::Failure;
use crate::system;

/// Takes the linked output, and writes it with the link's other outputs.
type Finish<'a> = &'a (dyn Fn(&Report, Output) -> Result<(), Failure> + Sync);

/// Writing costs less than mapping the file and taking a fault for each page, and a full disk is an error
/// rather than a signal.
struct FileSink<'a> {
    /// The output and its file, until the link is finished.
    pending: Option<(Output, Replacement)>,
    path: &'a Path,
    finish: Finish<'a>,
    outcome: Result<(), Failure>,
}

impl FileSink<'_> {
    fn replacement(&self) -> &Replacement {
        &self.pending.as_ref().expect("the linker writes before it finishes").1
    }
}

impl s1_link::Output for FileSink<'_> {
    fn allocate(&mut self, size: u64) -> io::Result<()> {
        self.replacement().reserve(size);
        self.replacement().file().set_len(size)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        system::write_all_at(self.replacement().file(), bytes, offset)
    }

    fn finish(&mut self, report: &Report) {
        let (output, replacement) = self.pending.take().expect("a link finishes once");
        let permitted = if report.is_executable { Ok(()) } else { replacement.forbid_executing() };
        self.outcome = match permitted {
            Ok(()) => (self.finish)(report, output.filled(replacement)),
            Err(error) => Err(Failure::writing(self.path.display(), &error)),
        };
    }
}

/// Links, and hands the output for `path` to `finish`.
pub(super) fn link_to(options: &Options, path: &Path, finish: Finish) -> Result<(), Failure> {
    let output = Output::new(path, Kind::Executable, []);
    let Some(replacement) = output.open()? else {
        let linked = s1_link::link(options)?;
        return finish(&linked.report, Output::new(path, Kind::Binary, linked.bytes));
    };
    let mut sink = FileSink { pending: Some((output, replacement)), path, finish, outcome: Ok(()) };
    s1_link::link_into(options, &mut sink)?;
    sink.outcome
}
