//! Where things were read: the files and expansions, and the way from an [`Origin`] back to a line of text.

use std::ops::Range;
use std::sync::Arc;

use s1_source::{Diagnostic, Location, SourceFile, Span};

/// Of a long chain of calls, this many at each end are shown.
const CALLS_SHOWN: usize = 4;

/// One reading of a file or of an expansion.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct InputId(u32);

/// A byte of a file, or a line of an expansion.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Origin {
    input: InputId,
    at: u32,
}

/// How far reading has got.
#[derive(Clone, Copy, Default)]
pub(crate) struct ReadPosition {
    pub(crate) input: InputId,
    /// The line reached, if the input is an expansion.
    pub(crate) line: Option<u32>,
    /// The start of the current statement.
    pub(crate) statement: Origin,
}

impl ReadPosition {
    /// The origin of the byte at this offset of the text being read.
    #[inline]
    pub(crate) fn origin(&self, offset: usize) -> Origin {
        Origin { input: self.input, at: self.line.unwrap_or(offset as u32) }
    }

    pub(crate) fn is_expanding(&self) -> bool {
        self.line.is_some()
    }
}

/// Text made from the body of a macro or repeat. Its lines are those of the body.
#[derive(Clone)]
pub(crate) struct Expansion {
    /// Such as "the macro `push2`".
    pub(crate) what: Arc<str>,
    file: Arc<SourceFile>,
    /// The offset in the file of the body's first line.
    start: usize,
    is_repeat: bool,
}

struct Input {
    file: Arc<SourceFile>,
    expansion: Option<Expansion>,
    caller: Option<Origin>,
}

/// A preprocessor's `# 12 "file"`.
struct LineMarker {
    input: InputId,
    offset: usize,
    /// `None` goes back to the real name and line.
    label: Option<(String, usize)>,
    /// The end of the repeat that holds it, past which GNU's line table forgets it.
    repeat_end: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Origins {
    inputs: Vec<Input>,
    /// In the order of their inputs, then of their offsets.
    markers: Vec<LineMarker>,
}

impl Origins {
    pub(crate) fn input_count(&self) -> usize {
        self.inputs.len()
    }

    pub(crate) fn add_file(&mut self, file: Arc<SourceFile>, caller: Option<Origin>) -> InputId {
        self.add(Input { file, expansion: None, caller })
    }

    pub(crate) fn add_expansion(&mut self, expansion: &Expansion, caller: Origin) -> InputId {
        self.add(Input {
            file: expansion.file.clone(),
            expansion: Some(expansion.clone()),
            caller: Some(caller),
        })
    }

    fn add(&mut self, input: Input) -> InputId {
        self.inputs.push(input);
        InputId(self.inputs.len() as u32 - 1)
    }

    fn input(&self, id: InputId) -> &Input {
        &self.inputs[id.0 as usize]
    }

    /// For an expansion, the file that holds its body.
    pub(crate) fn file(&self, input: InputId) -> &SourceFile {
        &self.input(input).file
    }

    /// Describes a body that starts at the origin `body`.
    pub(crate) fn expansion(&self, what: String, is_repeat: bool, body: Origin) -> Expansion {
        let file = self.input(body.input).file.clone();
        Expansion { what: what.into(), file, start: self.offset(body), is_repeat }
    }

    pub(crate) fn add_marker(&mut self, input: InputId, offset: usize, label: Option<(String, usize)>) {
        let index = self.markers.partition_point(|marker| marker.input <= input);
        self.markers.insert(index, LineMarker { input, offset, label, repeat_end: None });
    }

    /// Notes that this part of an input is the body of a repeat.
    pub(crate) fn enclose_markers(&mut self, input: InputId, body: Range<usize>) {
        let first =
            self.markers.partition_point(|marker| (marker.input, marker.offset) < (input, body.start));
        for marker in self.markers[first..].iter_mut().take_while(|marker| marker.input == input) {
            marker.repeat_end = Some(body.end);
        }
    }

    /// The offset of an origin in its file.
    fn offset(&self, origin: Origin) -> usize {
        let Input { file, expansion, .. } = self.input(origin.input);
        let Some(Expansion { start, .. }) = *expansion else { return origin.at as usize };
        let line_start = file.line_start(file.line_of(start) + origin.at as usize).max(start);
        file.bytes().len() - file.bytes()[line_start..].trim_ascii_start().len()
    }

    /// The markers of an input up to an offset, the nearest first.
    fn markers_above(&self, input: InputId, offset: usize) -> impl Iterator<Item = &LineMarker> {
        let end = self.markers.partition_point(|marker| (marker.input, marker.offset) <= (input, offset));
        self.markers[..end].iter().rev().take_while(move |marker| marker.input == input)
    }

    /// The file and line that a marker makes of the line of this offset.
    fn relabelled<'m>(&self, marker: &'m LineMarker, offset: usize) -> Option<(&'m str, usize)> {
        let (name, line) = marker.label.as_ref()?;
        let file = self.file(marker.input);
        Some((name, (line + file.line_of(offset)).saturating_sub(file.line_of(marker.offset) + 1)))
    }

    /// `origin`, then the call or include that led to it, and so on outwards.
    fn call_chain(&self, origin: Origin) -> impl Iterator<Item = Origin> {
        std::iter::successors(Some(origin), |origin| self.input(origin.input).caller)
    }

    /// The file and line to show a debugger. Inside a macro they are those of the outermost call.
    pub(crate) fn source_line(&self, origin: Origin) -> (&str, usize) {
        let expansion = |origin: &Origin| self.input(origin.input).expansion.as_ref();
        let outermost_macro = self
            .call_chain(origin)
            .filter(|origin| expansion(origin).is_some_and(|body| !body.is_repeat))
            .last();
        let shown = outermost_macro.and_then(|inner| self.input(inner.input).caller).unwrap_or(origin);
        let in_file = self.call_chain(shown).find(|origin| expansion(origin).is_none()).unwrap_or(shown);
        let (file, offset) = (self.file(shown.input), self.offset(shown));
        self.markers_above(in_file.input, offset)
            .find(|marker| marker.repeat_end.is_none_or(|end| offset < end))
            .and_then(|marker| self.relabelled(marker, offset))
            .unwrap_or_else(|| (file.name(), file.line_of(offset)))
    }

    /// The line at which an origin's text is written, which for an expansion is in the body. Markers do not count.
    pub(crate) fn written_line(&self, origin: Origin) -> (&SourceFile, usize) {
        let file = self.file(origin.input);
        (file, file.line_of(self.offset(origin)))
    }

    /// The origin itself or, in an expansion, the call or repeat in a file that led to it.
    pub(crate) fn outside_expansions(&self, origin: Origin) -> Origin {
        self.call_chain(origin).find(|outer| self.input(outer.input).expansion.is_none()).unwrap_or(origin)
    }

    /// Each file that was read, perhaps more than once.
    pub(crate) fn files(&self) -> impl Iterator<Item = &SourceFile> {
        self.inputs.iter().filter(|input| input.expansion.is_none()).map(|input| &*input.file)
    }

    /// The word at an origin or, in an expansion, its line.
    pub(crate) fn locate(&self, origin: Origin) -> Location {
        let (input, start) = (self.input(origin.input), self.offset(origin));
        let stops: &[u8] = if input.expansion.is_some() { b"\n" } else { b"\n\t ,():" };
        let rest = input.file.bytes().get(start..).unwrap_or_default();
        let length = rest.iter().take_while(|byte| !stops.contains(byte)).count();
        self.locate_text(origin.input, start..start + length)
    }

    fn locate_text(&self, input: InputId, text: Range<usize>) -> Location {
        let location = self.file(input).locate(Span::new(text.start, text.end));
        let marker = self.markers_above(input, text.start).next();
        match marker.and_then(|marker| self.relabelled(marker, text.start)) {
            Some((name, line)) => location.relabel(name, line),
            None => location,
        }
    }

    /// Places a diagnostic at `text` in the input of `origin`, or else at `origin`, and adds the calls that
    /// led there. An expansion's text is gone by the time that it is shown, so there only the line counts.
    pub(crate) fn place(
        &self,
        mut diagnostic: Diagnostic,
        origin: Origin,
        text: Option<Range<usize>>,
    ) -> Diagnostic {
        if self.inputs.is_empty() {
            return diagnostic;
        }
        if diagnostic.location().is_none() {
            diagnostic = diagnostic.at(match text {
                Some(text) if self.input(origin.input).expansion.is_none() => {
                    self.locate_text(origin.input, text)
                }
                _ => self.locate(origin),
            });
        }
        let chain: Vec<&Input> = self.call_chain(origin).map(|origin| self.input(origin.input)).collect();
        for (depth, input) in chain.iter().enumerate() {
            let is_shown = depth < CALLS_SHOWN || depth + CALLS_SHOWN + 1 >= chain.len();
            if is_shown && let Some(caller) = input.caller {
                let note = match &input.expansion {
                    Some(Expansion { what, .. }) => format!("in {what}, used here"),
                    None => "in the file included here".to_owned(),
                };
                diagnostic = diagnostic.related(note, self.locate(caller));
            }
        }
        diagnostic
    }
}
