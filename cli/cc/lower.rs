//! Takes S1mons programs to another target: links them, and rewrites the code by a lowering.

use std::fmt::Write;

use s1_emu::Program;
use s1_source::Diagnostic;
use s1_targets::{Lowering, Target};

use super::build::{Author, Build, Unit};
use crate::report::Failure;

impl Build<'_> {
    pub(super) fn lower(&self, mut units: Vec<Unit>, target: &Target) -> Result<Unit, Failure> {
        let lowering = self.lowering(&units[0].target, target)?;
        let origin = units[0].path.clone();
        // Only the first unit's addresses survive the link.
        let mut directives = std::mem::take(&mut units[0].debug_directives).into_iter().peekable();
        let linked = s1_link::link(&s1_link::Options::new(self.objects(units)?))?;
        let program = Program::from_elf(&linked.bytes)?;
        let code = program.as_image().ok_or_else(|| {
            Diagnostic::error(format!("`{}` cannot be lowered to `{}`", origin.display(), target.name()))
                .note("a lowering takes only code that starts at address 0, and no data")
        })?;
        let mut labels = program.labels().peekable();
        let text = lowering.apply(code, |address, text| {
            while let Some((name, _)) = labels.next_if(|label| label.1 <= address) {
                let _ = writeln!(text, "/* {} */", name.replace("*/", "* /"));
            }
            while let Some((_, directive)) = directives.next_if(|directive| directive.0 <= address) {
                let _ = writeln!(text, "\t{directive}");
            }
        })?;
        Ok(Unit::generated(&origin, Author::Lowering, text, target.clone()))
    }

    fn lowering(&self, source: &Target, target: &Target) -> Result<Lowering, Failure> {
        let (from, to) = (source.name(), target.name());
        let table = self.flags.target.as_ref().filter(|table| table.is_file());
        let beside = table.map(|table| table.with_extension("s1l"));
        let lowering = match self.flags.lowering.as_ref().or(beside.as_ref().filter(|path| path.is_file())) {
            Some(path) => Lowering::load(&self.reader.source(path)?)?,
            None => Lowering::built_in(to).ok_or_else(|| {
                Diagnostic::error(format!("there is no lowering from `{from}` to `{to}`")).help(match &beside
                {
                    Some(path) => format!("write one as `{}`, or name one with `--lowering`", path.display()),
                    None => "name one with `--lowering`".to_owned(),
                })
            })?,
        };
        match (lowering.source().name(), lowering.target_name()) {
            found if found == (from, to) => Ok(lowering),
            (source, target) => Err(Diagnostic::error(format!(
                "the lowering is from `{source}` to `{target}`, not from `{from}` to `{to}`"
            ))
            .into()),
        }
    }
}
