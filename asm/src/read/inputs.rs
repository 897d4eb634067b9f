//! The files and expansions being read, and the loop over the statements of each.

use std::sync::Arc;

use s1_source::SourceFile;

use super::Reader;
use super::line_cache::{Lookup, Vacancy};
use super::statements::Statement;
use crate::build::Surroundings;
use crate::origins::{Expansion, InputId, Origin, ReadPosition};
use crate::text::{Cursor, Fault, Parsed, lossy};
use crate::{directives, limits};

/// In a shorter file, remembering lines would cost more than it saves.
const CACHED_FILE_BYTES: usize = 1 << 16;

#[derive(Default)]
pub(super) struct InputStack {
    /// For each input being read, where its caller had got to.
    callers: Vec<ReadPosition>,
    /// The depth at each macro call and repeat that is under way.
    pub(super) expansion_depths: Vec<usize>,
    /// The counts of the repeats that are under way, multiplied.
    pub(super) rounds: Option<u64>,
    expanded_bytes: usize,
    /// Reading stops until the depth is this.
    pub(super) unwinds_to: Option<usize>,
}

impl InputStack {
    pub(super) fn depth(&self) -> usize {
        self.callers.len()
    }
}

impl Reader<'_> {
    fn enter(&mut self, input: InputId, line: Option<u32>) {
        let reading = &mut self.sink.builder().reading;
        self.inputs.callers.push(*reading);
        *reading = ReadPosition { input, line, ..*reading };
    }

    fn leave(&mut self) {
        let builder = self.sink.builder();
        builder.reading = self.inputs.callers.pop().unwrap_or_default();
        if self.inputs.unwinds_to.is_some_and(|depth| depth >= self.inputs.depth())
            && !builder.report.is_abandoned()
        {
            self.inputs.unwinds_to = None;
        }
    }

    /// Gives up the run, with an error that names a `limit`.
    pub(super) fn passes_limit(&mut self, limit: String) -> Fault {
        self.sink.builder().report.abandon();
        Fault::new(format!("this passes the limit of {limit}"))
    }

    /// Refuses to nest more deeply, or to make `bytes` more of text, past the limits.
    pub(super) fn make_room(&mut self, bytes: usize) -> Parsed<()> {
        self.inputs.expanded_bytes = self.inputs.expanded_bytes.saturating_add(bytes);
        let inputs = self.sink.builder().report.origins.input_count();
        match limits::passed_by_input(self.inputs.depth(), self.inputs.expanded_bytes, inputs) {
            Some(limit) => Err(self.passes_limit(limit)),
            None => Ok(()),
        }
    }

    pub(super) fn read_file(&mut self, file: SourceFile, caller: Option<Origin>) {
        let dialect = self.setup.dialect;
        let file = Arc::new(if dialect.lone_carriage_return_is_blank {
            file.with_lone_carriage_returns()
        } else {
            file
        });
        let cleaned = if dialect.no_break_space_is_blank {
            Cursor::new(file.bytes(), &self.setup.lexicon).without_no_break_spaces()
        } else {
            None
        };
        let input = self.sink.builder().report.origins.add_file(file.clone(), caller);
        self.enter(input, None);
        let mut cursor = Cursor::new(cleaned.as_deref().unwrap_or(file.bytes()), &self.setup.lexicon);
        if cursor.text.len() >= CACHED_FILE_BYTES && !self.setup.options.listing {
            self.cache.turn_on(&self.setup.table.syntax);
        }
        if self.can_read_ahead(cursor.text) {
            self.read_with_scout(&mut cursor);
        }
        self.read_lines(cursor, cursor.text.len());
        self.leave();
    }

    pub(super) fn include(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let known = self.sink.builder().unit.included.len();
        let path = directives::find_file(&mut self.parser(), cursor)?;
        let file = SourceFile::read_from(&*self.setup.options.files, &path)?;
        let is_repeated = self.sink.builder().unit.included.len() == known;
        self.make_room(if is_repeated { file.bytes().len().max(limits::FILE_OPENING_COST) } else { 0 })?;
        let caller = self.sink.builder().reading.statement;
        self.read_file(file, Some(caller));
        Ok(())
    }

    /// `.end` leaves the rest of a source unread.
    pub(super) fn end(&mut self) -> Parsed<()> {
        self.inputs.unwinds_to = Some(0);
        Ok(())
    }

    /// Reads what the current statement expands to: for each of the `rounds`, the text that `expand` appends.
    pub(super) fn read_expansion<T>(
        &mut self,
        expansion: &Expansion,
        rounds: impl IntoIterator<Item = T>,
        expand: impl Fn(&mut Self, T, &mut Vec<u8>),
    ) -> Parsed<()> {
        let builder = self.sink.builder();
        let input = builder.report.origins.add_expansion(expansion, builder.reading.statement);
        self.inputs.expansion_depths.push(self.inputs.depth());
        self.enter(input, Some(0));
        let (mut text, mut outcome) = (Vec::new(), Ok(()));
        for round in rounds {
            text.clear();
            expand(self, round, &mut text);
            outcome = self.make_room(text.len());
            if outcome.is_err() {
                break;
            }
            self.sink.builder().reading.line = Some(0);
            self.read_lines(Cursor::new(&text, &self.setup.lexicon), text.len());
            if self.inputs.unwinds_to.is_some() {
                break;
            }
        }
        self.leave();
        self.inputs.expansion_depths.pop();
        outcome
    }

    /// Reads the statements that start before `end`, and returns where the last of them ends.
    pub(super) fn read_lines(&mut self, mut cursor: Cursor, end: usize) -> usize {
        let text = cursor.text;
        while cursor.at < end && self.inputs.unwinds_to.is_none() {
            let start = cursor.at;
            match self.cache.look_up(cursor.rest(), self.sink.surroundings()) {
                Lookup::Hit { entry, line_length } => {
                    if entry.is_instruction {
                        self.sink.begin_statement(start);
                        self.sink.with_line_row(|sink| entry.append_to(sink.bytes()));
                    } else {
                        entry.append_to(self.sink.bytes());
                    }
                    cursor.at += line_length;
                }
                Lookup::Miss(vacancy) => self.read_and_cache(&vacancy, &mut cursor),
                Lookup::NotWorthKeeping if self.setup.options.listing => self.read_and_list(&mut cursor),
                Lookup::NotWorthKeeping => _ = self.read_statement(&mut cursor),
            }
            self.sink.pass_text(&text[start..cursor.at]);
        }
        cursor.at
    }

    /// Reads one statement to its end. After an error it goes on to the next line, and gives `None`.
    pub(super) fn read_statement(&mut self, cursor: &mut Cursor) -> Option<Statement> {
        let outcome = self.statement(cursor).and_then(|statement| {
            cursor.end_statement()?;
            Ok(statement)
        });
        let statement = outcome.map_err(|fault| self.recover(fault, cursor)).ok();
        if self.sink.surroundings().contains(Surroundings::RESERVING) {
            self.sink.builder().count_reserved_bytes(statement == Some(Statement::Instruction));
            self.stop_if_abandoned();
        }
        statement
    }

    #[inline(always)]
    fn read_and_cache(&mut self, vacancy: &Vacancy, cursor: &mut Cursor) {
        let line_end = cursor.at + vacancy.line_length;
        let (accesses, length) = (self.sink.accesses(), self.sink.bytes().len());
        let statement = self.read_statement(cursor);
        if self.sink.accesses() == accesses
            && cursor.at == line_end
            && let Some(statement @ (Statement::Instruction | Statement::Plain)) = statement
        {
            self.cache.insert(vacancy, &self.sink.bytes()[length..], statement == Statement::Instruction);
        }
    }

    #[cold]
    fn read_and_list(&mut self, cursor: &mut Cursor) {
        let (text_start, depth, builder) = (cursor.at, self.inputs.depth() - 1, self.sink.builder());
        let listed = builder.start_listing(builder.reading.origin(text_start), depth);
        self.read_statement(cursor);
        self.sink.builder().end_listing(listed, &cursor.text[text_start..cursor.at]);
        self.stop_if_abandoned();
    }

    #[cold]
    pub(super) fn recover(&mut self, fault: Fault, cursor: &mut Cursor) {
        let ((diagnostic, text), builder) = (fault.into_parts(), self.sink.builder());
        builder.report.add_at_text(builder.reading.statement, text, diagnostic);
        self.stop_if_abandoned();
        // An open comment would be searched to the end of the file again from every later line.
        if cursor.rest().starts_with(b"/*") && cursor.peek() == b'/' {
            cursor.at = cursor.text.len();
        }
        cursor.pass_line();
    }

    fn stop_if_abandoned(&mut self) {
        if self.sink.builder().report.is_abandoned() {
            self.inputs.unwinds_to = Some(0);
        }
    }

    /// Takes `# 12 "file"`, which a C preprocessor leaves, if that is what the line holds.
    pub(super) fn line_marker(&mut self, cursor: &mut Cursor) -> bool {
        let mut marker = Cursor { at: cursor.at + 1, ..*cursor };
        let Ok(line) = lossy(marker.word()).parse::<u32>() else { return false };
        let Ok(name) = marker.string() else { return false };
        let builder = self.sink.builder();
        // Those of a macro's body were taken when it was defined.
        if builder.reading.is_expanding() {
            return false;
        }
        let label = (!name.is_empty()).then(|| (lossy(&name).into_owned(), line as usize));
        builder.report.origins.add_marker(builder.reading.input, cursor.at, label);
        cursor.skip_line();
        true
    }
}
