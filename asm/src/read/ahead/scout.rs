//! The thread that runs ahead of the reader. It leaves out any line that it is not sure of.

use std::hash::BuildHasher;
use std::num::NonZeroU8;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender};

use rustc_hash::FxBuildHasher;
use s1_source::SourceFile;
use s1_targets::Target;

use super::steps::{Action, Batch, Data, Name};
use crate::options::Options;
use crate::read::Reader;
use crate::read::directive_table::Directive;
use crate::read::line_cache::{Lookup, Vacancy};
use crate::read::statements::Statement;
use crate::report::Report;
use crate::setup::Setup;
use crate::text::{Cursor, WordMap};
use crate::{directives, isa};

/// The text for a batch starts short, as the reader is waiting. It stays short enough for the processor's cache, and
/// for both threads to end at about the same time.
const FIRST_BATCH_BYTES: usize = 1 << 11;
const LARGEST_BATCH_BYTES: usize = 1 << 16;
const FEWEST_BATCHES: usize = 32;
/// With fewer than these still to finish, the reader may run out of work.
const BATCHES_IN_HAND: usize = 2;
/// After so many failures in a row, a mnemonic is tried only now and then.
const PATIENCE: u8 = 8;

/// What the scout does with a directive.
#[derive(Clone, Copy)]
enum Task {
    /// Assembles it, as it changes nothing unless it asks for the builder.
    Assemble,
    /// The same, unless it is about labels: a number of so many bits, or an unsigned LEB128 one.
    Measure(Option<NonZeroU8>),
    Locate,
    Control,
}

const TASKS: [(&str, Task); 6] = [
    (".byte .value .short .2byte .half .word .sleb128 .string .ascii .asciz", Task::Assemble),
    (".long .4byte", Task::Measure(NonZeroU8::new(32))),
    (".quad .8byte", Task::Measure(NonZeroU8::new(64))),
    (".uleb128", Task::Measure(None)),
    (".loc", Task::Locate),
    (".attribute .extension", Task::Control),
];

struct Scout<'a> {
    /// Its unit is thrown away.
    reader: Reader<'a>,
    tasks: WordMap<Task>,
    batch: Batch,
    /// By a hash of the mnemonic, the instructions since the last one that needed no symbol. The counts wrap around.
    failures: [u8; 256],
}

/// Sends batches until the text ends, or nobody takes them.
pub(super) fn run(
    target: &Target,
    options: &Options,
    text: &[u8],
    found: SyncSender<Batch>,
    finished: Receiver<Batch>,
) {
    let (setup, mut report) = (Setup::new(target, options), Report::default());
    let Ok(mut isa) = isa::select(&setup) else { return };
    report.origins.add_file(Arc::new(SourceFile::new("", "")), None);
    let mut scout = Scout::new(Reader::new(&setup, &mut *isa, &mut report));
    let mut cursor = Cursor::new(text, &setup.lexicon);
    let (mut length, mut unfinished) = (FIRST_BATCH_BYTES, 0);
    let mut spare = Vec::new();
    while cursor.at < text.len() {
        let end = text.len().min(cursor.at + length);
        while cursor.at < end {
            if scout.line(&mut cursor).is_none() {
                cursor.at = text.len();
            }
        }
        for batch in finished.try_iter() {
            unfinished -= 1;
            spare.push(batch);
        }
        if unfinished < BATCHES_IN_HAND {
            cursor.at = text.len().min(cursor.at + length);
            cursor.pass_line();
        }
        scout.batch.end = cursor.at;
        if found.send(std::mem::replace(&mut scout.batch, spare.pop().unwrap_or_default())).is_err() {
            return;
        }
        scout.batch.clear();
        unfinished += 1;
        length = (length * 2).min(text.len() / FEWEST_BATCHES).min(LARGEST_BATCH_BYTES);
    }
}

impl<'a> Scout<'a> {
    fn new(mut reader: Reader<'a>) -> Scout<'a> {
        let (mut tasks, renamed) = (WordMap::new(), &reader.setup.table.syntax.directives);
        let named = || TASKS.iter().flat_map(|&(names, task)| names.split(' ').map(move |name| (name, task)));
        let is_data = |name: &str| {
            named()
                .any(|(known, task)| known == name && matches!(task, Task::Assemble | Task::Measure(Some(_))))
        };
        for (name, task) in named() {
            match renamed.iter().rfind(|(known, _)| known.eq_ignore_ascii_case(name)) {
                None => tasks.insert(name.as_bytes(), task),
                Some((_, Some(standard))) if is_data(standard) => {
                    tasks.insert(name.as_bytes(), Task::Assemble)
                }
                Some(_) => {}
            }
        }
        reader.cache.turn_on(&reader.setup.table.syntax);
        let builder = reader.sink.builder();
        builder.stop_describing_source();
        Scout { reader, tasks, batch: Batch::default(), failures: [0; 256] }
    }

    /// Moves on by a line. `None` if what follows cannot be trusted.
    fn line(&mut self, cursor: &mut Cursor) -> Option<()> {
        let start = cursor.at;
        let vacancy = match self.reader.cache.look_up(cursor.rest(), self.reader.sink.surroundings()) {
            Lookup::Hit { entry, line_length } => {
                cursor.at += line_length;
                self.batch
                    .add_bytes([start, cursor.at], entry.is_instruction, |bytes| entry.append_to(bytes));
                return Some(());
            }
            Lookup::Miss(vacancy) => Some(vacancy),
            Lookup::NotWorthKeeping => None,
        };
        let mut after = *cursor;
        let (word_start, word) = (after.mark(), after.word());
        let action = match (word.first(), after.peek()) {
            (Some(b'0'..=b'9'), _) | (Some(_), b'=') => None,
            (Some(_), b':') => {
                after.at += 1;
                Name::new(word_start, word_start + word.len()).map(Action::Label)
            }
            (Some(b'.'), _) => match self.tasks.get(word) {
                Some(Task::Measure(bits)) if after.rest().starts_with(b".L") => {
                    data(bits, &mut after).map(Action::Data)
                }
                Some(Task::Assemble | Task::Measure(_)) => return self.assemble(vacancy, cursor),
                Some(Task::Locate) => self.location(&mut after),
                Some(Task::Control) => return self.control(word_start, cursor),
                None => match self.reader.directives.find(word) {
                    Some(Directive::InstructionSet(_) | Directive::Switch(_)) => {
                        return self.control(word_start, cursor);
                    }
                    _ => None,
                },
            },
            (None, _) if after.at_end() => return self.assemble(vacancy, cursor),
            (Some(_), _) if !names_local_label(after.rest()) => {
                return self.instruction(word, vacancy, cursor);
            }
            _ => None,
        };
        match action.filter(|_| after.end_statement().is_ok() && ends_line(after)) {
            Some(action) => {
                self.batch.add([start, after.at], word_start, action);
                cursor.at = after.at;
            }
            None => cursor.pass_line(),
        }
        Some(())
    }

    /// Calls and jumps always name a symbol, so the scout learns not to spend time on them.
    fn instruction(&mut self, mnemonic: &[u8], vacancy: Option<Vacancy>, cursor: &mut Cursor) -> Option<()> {
        let hash = usize::from(FxBuildHasher.hash_one(mnemonic) as u8);
        if self.failures[hash] < PATIENCE {
            self.assemble(vacancy, cursor)?;
        } else {
            cursor.pass_line();
        }
        let is_assembled = self.batch.steps.last().is_some_and(|step| step.end as usize == cursor.at);
        self.failures[hash] = if is_assembled { 0 } else { self.failures[hash].wrapping_add(1) };
        Some(())
    }

    fn assemble(&mut self, vacancy: Option<Vacancy>, cursor: &mut Cursor) -> Option<()> {
        let (reader, start, mut after) = (&mut self.reader, cursor.at, *cursor);
        reader.sink.bytes().clear();
        let accesses = reader.sink.accesses();
        let is_instruction = reader.read_statement(&mut after)? == Statement::Instruction;
        if reader.sink.accesses() != accesses || !ends_line(after) {
            reader.sink.builder().forget_contents();
            cursor.pass_line();
            return Some(());
        }
        cursor.at = after.at;
        if let Some(vacancy) = vacancy.filter(|vacancy| start + vacancy.line_length == after.at) {
            reader.cache.insert(&vacancy, reader.sink.bytes(), is_instruction);
        }
        self.batch.add_bytes([start, after.at], is_instruction, |bytes| {
            bytes.extend_from_slice(reader.sink.bytes())
        });
        Some(())
    }

    fn location(&mut self, cursor: &mut Cursor) -> Option<Action> {
        let accesses = self.reader.sink.accesses();
        let location = directives::read_location(&mut self.reader.parser(), cursor).ok()?;
        (self.reader.sink.accesses() == accesses).then(|| {
            self.batch.locations.push(location);
            Action::Locate(self.batch.locations.len() as u32 - 1)
        })
    }

    fn control(&mut self, word_start: usize, cursor: &mut Cursor) -> Option<()> {
        let start = cursor.at;
        self.reader.read_statement(cursor)?;
        self.batch.add([start, cursor.at], word_start, Action::Control);
        Some(())
    }
}

/// `.La`, `.La+1`, `.La-.Lb` or `.La-1-.Lb`. No instruction set reserves such a name.
#[inline(always)]
fn data(bits: Option<NonZeroU8>, cursor: &mut Cursor) -> Option<Data> {
    let label = |cursor: &mut Cursor| {
        let start = cursor.at;
        cursor.word().starts_with(b".L").then(|| Name::new(start, cursor.at))?
    };
    let (plus, mut addend, mut minus) = (label(cursor)?, 0, None);
    if let [sign @ (b'+' | b'-'), digit @ b'1'..=b'9', b'-' | b'\n', ..] = *cursor.rest() {
        addend = i16::from(digit - b'0') * if sign == b'-' { -1 } else { 1 };
        cursor.at += 2;
    }
    if cursor.rest().starts_with(b"-.L") {
        cursor.at += 1;
        minus = Some(label(cursor)?);
    }
    Some(Data { bits, plus, addend, minus })
}

fn names_local_label(operands: &[u8]) -> bool {
    memchr::memchr3(b'\n', b'#', b'.', operands).is_some_and(|at| operands[at..].starts_with(b".L"))
}

fn ends_line(cursor: Cursor) -> bool {
    cursor.text[..cursor.at].ends_with(b"\n")
}
