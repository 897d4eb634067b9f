//! The files and expansions being read, and diagnostics placed in them.

use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;

use s1_source::{Diagnostic, Diagnostics, Location, Severity, SourceFile, Span};

use crate::limits;

/// Of a long chain of calls, this many at each end are shown.
const CALLS_SHOWN: usize = 4;

/// Where something was read: a byte of a file, or a line of an expansion.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Origin {
    frame: u32,
    at: u32,
}

/// Text made from the body of a macro or repeat. Its lines are those of the body.
#[derive(Clone)]
pub(crate) struct Expansion {
    /// Such as "the macro `push2`".
    pub(crate) what: Rc<str>,
    pub(crate) file: Rc<SourceFile>,
    /// The offset in the file of the body's first line.
    pub(crate) start: usize,
    pub(crate) is_repeat: bool,
}

/// One reading of a file or an expansion.
struct Frame {
    file: Rc<SourceFile>,
    expansion: Option<Expansion>,
    caller: Option<Origin>,
}

/// A preprocessor's `# 12 "file"`.
struct Marker {
    frame: u32,
    at: usize,
    /// `None` goes back to the real name and line.
    label: Option<(Rc<str>, usize)>,
    /// The end of the repeat that holds it, past which GNU's line table forgets it.
    repeat_end: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Inputs {
    frames: Vec<Frame>,
    /// The frames being read, each with the line that its caller had reached.
    active: Vec<(u32, Option<u32>)>,
    frame: u32,
    /// The line reached in the current frame, if that is an expansion.
    pub(super) line: Option<u32>,
    /// The start of the current statement.
    pub(crate) statement: Origin,
    markers: Vec<Marker>,
    expanded_bytes: usize,
    diagnostics: Vec<Diagnostic>,
    errors: usize,
    /// A limit was passed, so there is no use in going on.
    is_abandoned: bool,
    /// Reading stops until this many frames are active.
    pub(crate) unwinds_to: Option<usize>,
    pub(crate) included: Vec<PathBuf>,
}

impl Inputs {
    pub(super) fn enter(
        &mut self,
        file: Rc<SourceFile>,
        expansion: Option<Expansion>,
        caller: Option<Origin>,
    ) {
        self.active.push((self.frame, self.line));
        (self.frame, self.line) = (self.frames.len() as u32, expansion.is_some().then_some(0));
        self.frames.push(Frame { file, expansion, caller });
    }

    pub(super) fn leave(&mut self) {
        (self.frame, self.line) = self.active.pop().unwrap_or_default();
        if self.unwinds_to.is_some_and(|depth| depth >= self.depth()) && !self.is_abandoned {
            self.unwinds_to = None;
        }
    }

    pub(crate) fn depth(&self) -> usize {
        self.active.len()
    }

    pub(crate) fn is_expanding(&self) -> bool {
        self.line.is_some()
    }

    pub(crate) fn file(&self) -> &SourceFile {
        &self.frames[self.frame as usize].file
    }

    /// Refuses to nest more deeply, or to make `bytes` more of text, past the limits.
    pub(crate) fn make_room(&mut self, bytes: usize) -> Result<(), Diagnostic> {
        self.expanded_bytes = self.expanded_bytes.saturating_add(bytes);
        let limit = if self.depth() > limits::INPUT_DEPTH {
            format!("{} includes, macro calls and repeats inside one another", limits::INPUT_DEPTH)
        } else if self.expanded_bytes > limits::EXPANDED_BYTES {
            format!("{} MiB of text from macros, repeats and includes", limits::EXPANDED_BYTES >> 20)
        } else if self.frames.len() > limits::EXPANSIONS {
            format!("{} macro calls and includes", limits::EXPANSIONS)
        } else {
            return Ok(());
        };
        self.abandon();
        Err(Diagnostic::error(format!("this passes the limit of {limit}")))
    }

    pub(crate) fn abandon(&mut self) {
        (self.is_abandoned, self.unwinds_to) = (true, Some(0));
    }

    /// The origin of the byte at this offset of the text being read.
    #[inline]
    pub(crate) fn origin(&self, at: usize) -> Origin {
        Origin { frame: self.frame, at: self.line.unwrap_or(at as u32) }
    }

    /// Describes a body that starts at this origin.
    pub(crate) fn expansion(&self, what: String, is_repeat: bool, body: Origin) -> Expansion {
        Expansion {
            what: what.into(),
            file: self.frame_of(body).file.clone(),
            start: self.offset(body),
            is_repeat,
        }
    }

    pub(super) fn add_marker(&mut self, at: usize, label: Option<(Rc<str>, usize)>) {
        let place = self.markers.partition_point(|marker| marker.frame <= self.frame);
        self.markers.insert(place, Marker { frame: self.frame, at, label, repeat_end: None });
    }

    /// Notes that this part of the current file is the body of a repeat.
    pub(crate) fn enclose_markers(&mut self, body: Range<usize>) {
        let first =
            self.markers.partition_point(|marker| (marker.frame, marker.at) < (self.frame, body.start));
        let inside = self.markers[first..].iter_mut().take_while(|marker| marker.frame == self.frame);
        inside.for_each(|marker| marker.repeat_end = Some(body.end));
    }

    fn offset(&self, origin: Origin) -> usize {
        let frame = self.frame_of(origin);
        let Some(Expansion { start, .. }) = frame.expansion else { return origin.at as usize };
        let line = frame.file.line_start(frame.file.line_of(start) + origin.at as usize).max(start);
        frame.file.bytes().len() - frame.file.bytes()[line..].trim_ascii_start().len()
    }

    fn frame_of(&self, origin: Origin) -> &Frame {
        &self.frames[origin.frame as usize]
    }

    /// The markers up to an offset in the file of `origin`, the nearest first.
    fn markers_above(&self, origin: Origin, offset: usize) -> impl Iterator<Item = &Marker> {
        let end = self.markers.partition_point(|marker| (marker.frame, marker.at) <= (origin.frame, offset));
        self.markers[..end].iter().rev().take_while(move |marker| marker.frame == origin.frame)
    }

    /// The file and line that a marker makes of the line of this offset.
    fn relabelled<'m>(&self, marker: &'m Marker, offset: usize) -> Option<(&'m str, usize)> {
        let ((name, line), file) = (marker.label.as_ref()?, &self.frames[marker.frame as usize].file);
        Some((name, (line + file.line_of(offset)).saturating_sub(file.line_of(marker.at) + 1)))
    }

    /// The file and line to show a debugger. Inside a macro they are those of the outermost call.
    pub(crate) fn source_line(&self, origin: Origin) -> (&str, usize) {
        let chain = |origin| std::iter::successors(Some(origin), |&origin| self.frame_of(origin).caller);
        let is_in_macro =
            |&origin: &Origin| self.frame_of(origin).expansion.as_ref().is_some_and(|body| !body.is_repeat);
        let shown = chain(origin)
            .filter(is_in_macro)
            .last()
            .and_then(|inner| self.frame_of(inner).caller)
            .unwrap_or(origin);
        let (file, offset) = (&self.frame_of(shown).file, self.offset(shown));
        let in_file = chain(shown).find(|&origin| self.frame_of(origin).expansion.is_none()).unwrap_or(shown);
        self.markers_above(in_file, offset)
            .find(|marker| marker.repeat_end.is_none_or(|end| offset < end))
            .and_then(|marker| self.relabelled(marker, offset))
            .unwrap_or_else(|| (file.name(), file.line_of(offset)))
    }

    pub(crate) fn locate(&self, origin: Origin) -> Location {
        let (frame, start) = (self.frame_of(origin), self.offset(origin));
        let stops: &[u8] = if frame.expansion.is_some() { b"\n" } else { b"\n\t ,():" };
        let rest = frame.file.bytes().get(start..).unwrap_or_default();
        self.locate_text(origin, start..start + rest.iter().take_while(|byte| !stops.contains(byte)).count())
    }

    fn locate_text(&self, origin: Origin, text: Range<usize>) -> Location {
        let location = self.frame_of(origin).file.locate(Span::new(text.start, text.end));
        match self
            .markers_above(origin, text.start)
            .next()
            .and_then(|marker| self.relabelled(marker, text.start))
        {
            Some((name, line)) => location.relabel(name, line),
            None => location,
        }
    }

    pub(crate) fn report(&mut self, origin: Origin, diagnostic: Diagnostic) {
        self.report_text(origin, None, diagnostic);
    }

    /// Reports at `text` in the current file; an expansion's text is gone by the time it is shown.
    pub(super) fn report_text(&mut self, origin: Origin, text: Option<Range<usize>>, diagnostic: Diagnostic) {
        let is_error = diagnostic.severity() == Severity::Error;
        let kept = if is_error { self.errors } else { self.diagnostics.len() - self.errors };
        if kept >= limits::ERRORS {
            return;
        }
        let placed = match text.filter(|_| !self.is_expanding()) {
            _ if diagnostic.location().is_some() || self.frames.is_empty() => diagnostic,
            Some(text) => diagnostic.at(self.locate_text(origin, text)),
            None => diagnostic.at(self.locate(origin)),
        };
        self.diagnostics.push(self.with_calls(placed, origin));
        self.errors += usize::from(is_error);
        if self.errors == limits::ERRORS {
            self.diagnostics
                .push(Diagnostic::error(format!("stopped at the limit of {} errors", limits::ERRORS)));
            self.abandon();
        }
    }

    fn with_calls(&self, mut diagnostic: Diagnostic, origin: Origin) -> Diagnostic {
        let frame_of = |origin: Origin| self.frames.get(origin.frame as usize);
        let chain: Vec<&Frame> =
            std::iter::successors(frame_of(origin), |frame| frame_of(frame.caller?)).collect();
        for (depth, frame) in chain.iter().enumerate() {
            let Some(caller) =
                frame.caller.filter(|_| depth < CALLS_SHOWN || depth + CALLS_SHOWN + 1 >= chain.len())
            else {
                continue;
            };
            let text = match &frame.expansion {
                Some(Expansion { what, .. }) => format!("in {what}, used here"),
                None => "in the file included here".to_owned(),
            };
            diagnostic = diagnostic.related(text, self.locate(caller));
        }
        diagnostic
    }

    pub(crate) fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// All the diagnostics: each file's in the order of its lines.
    pub(crate) fn take_diagnostics(&mut self) -> Diagnostics {
        let mut files: Vec<String> = Vec::new();
        self.diagnostics.sort_by_cached_key(|diagnostic| {
            let Some(location) = diagnostic.location() else { return (usize::MAX, 0) };
            let known = files.iter().position(|file| file == location.file()).unwrap_or(files.len());
            files.extend((known == files.len()).then(|| location.file().to_owned()));
            (known, location.line())
        });
        self.diagnostics.dedup();
        self.diagnostics.drain(..).collect()
    }

    pub(crate) fn stop_if_abandoned(&mut self) -> Result<(), Diagnostics> {
        if self.is_abandoned { Err(self.take_diagnostics()) } else { Ok(()) }
    }

    pub(crate) fn stop_on_errors(&mut self) -> Result<(), Diagnostics> {
        if self.has_errors() { Err(self.take_diagnostics()) } else { Ok(()) }
    }
}
