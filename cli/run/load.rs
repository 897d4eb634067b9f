//! From the files on the command line to a program.

use std::path::PathBuf;

use clap::Args;
use object::{Object, ObjectKind};
use s1_emu::Program;
use s1_frontends::LineTable;
use s1_source::Diagnostic;

use super::native;
use crate::cc::build::Build;
use crate::cc::sources::{SourceFlags, SourceKind};
use crate::image;
use crate::report::{self, Failure, IdleFlags};

#[derive(Args)]
pub(super) struct ProgramFlags {
    /// A linked file or flat image, or sources and objects to build first; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
    #[command(flatten)]
    sources: SourceFlags,
    /// The address at which a flat image is loaded and started [default: 0]
    #[arg(long, value_name = "ADDRESS", value_parser = image::address)]
    base: Option<u64>,
    /// Where the program starts, if not at its entry point or its base
    #[arg(long, value_name = "ADDRESS", value_parser = image::address)]
    pub(super) start: Option<u64>,
}

pub(super) enum Loaded {
    Emulated {
        program: Program,
        /// Whether it was written for another CPU.
        is_lowered: bool,
    },
    /// An x86-64 executable.
    Native(Vec<u8>),
}

impl ProgramFlags {
    /// Warnings go to standard error.
    pub(super) fn load(&self) -> Result<Loaded, Failure> {
        let mut build = Build::new(&self.sources, false)?;
        // Faults and the debugger show source lines, which a program for the real processor has no use for.
        build.debug = match &build.target {
            Some(target) => target.table().x86.is_none(),
            None => self.sources.kind_of(&self.files[0]) == Some(SourceKind::S1mons),
        };
        // With several files, code that follows the first would be taken for its last statement.
        if self.files.len() == 1 {
            build.lines = Some(LineTable::default());
        }
        let path = &self.files[0];
        let file = self.file_to_run(&mut build)?;
        self.warn_of_idle_flags(&build, &file);
        let mut start = self.start;
        let program = match (&build.target, image::is_elf(&file), self.base) {
            (Some(target), false, base) => {
                let flat = image::flat(path, file, target, base)?;
                start = start.or(flat.start);
                Program::from_image(target, &flat.bytes, flat.base)
            }
            (None, false, _) => {
                let error = Diagnostic::error(format!("`{}` is not a linked file", path.display()));
                return Err(error
                    .help("name a flat image's CPU with `-t`, or a source's language with `-x`")
                    .into());
            }
            (_, true, Some(_)) => return Err(Failure::usage("`--base` is only for a flat image")),
            _ if native::is_x86_64(&file) => return Ok(Loaded::Native(file)),
            (target, ..) => Program::from_elf_for(target.as_ref(), &file),
        };
        let mut program = program.map_err(|errors| image::blame(path, errors))?;
        if let Some(address) = start {
            program.start_at(address);
        }
        let mut lines = build.lines.unwrap_or_default();
        program.retain_labels(|label, address| !lines.take_label(label, address));
        for (address, file, line) in lines.rows() {
            program.add_line(address, file, line);
        }
        Ok(Loaded::Emulated { program, is_lowered: build.has_lowered })
    }

    /// The one file that was given, if it is ready to run; else what the files link to.
    fn file_to_run(&self, build: &mut Build) -> Result<Vec<u8>, Failure> {
        if let [path] = &self.files[..]
            && self.sources.kind_of(path).is_none()
            && path.extension().is_none_or(|extension| extension != "o")
            && let file = image::read(path)?
            && !object::File::parse(&file[..]).is_ok_and(|elf| elf.kind() == ObjectKind::Relocatable)
        {
            return Ok(file);
        }
        Ok(build.link(&self.files, s1_link::Options::new([]))?.bytes)
    }

    fn warn_of_idle_flags(&self, build: &Build, file: &[u8]) {
        let mut idle = IdleFlags::default();
        self.sources.find_idle(&self.files, build.has_lowered, &mut idle);
        let has_sources = self.files.iter().any(|path| self.sources.kind_of(path).is_some());
        let names_its_target = || {
            let elf = object::File::parse(file);
            native::is_x86_64(file)
                || elf.is_ok_and(|elf| elf.section_by_name(s1_targets::ObjectNote::SECTION).is_some())
        };
        let reason = format!("`{}` says what its target is", self.files[0].display());
        idle.add(self.sources.target.is_some() && !has_sources && names_its_target(), "-t", &reason);
        report::print(&idle.warnings);
    }
}
