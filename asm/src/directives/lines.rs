//! `.file` and `.loc`, with which a compiler describes its own source.

use std::ops::Range;

use crate::build::Builder;
use crate::parse::Parser;
use crate::text::{Cursor, Fault, Parsed, lossy};
use crate::unit::{Assertion, Definition, FileSymbol, LineFile, Operator, Row, RowFlags, Value, ViewId};

const MAX_FILE_NUMBER: i64 = 1 << 20;

/// `.file "NAME"` for the symbol table, or `.file NUMBER ["FOLDER"] "NAME" [md5 SUM]` for the line table.
pub(super) fn file(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    if cursor.peek() == b'"' {
        let mut name = cursor.string()?;
        name.truncate(memchr::memchr(0, &name).unwrap_or(name.len()));
        let symbols = &mut parser.builder().unit.symbols;
        symbols.files.push(FileSymbol { name, place: symbols.ids().len() });
        return Ok(());
    }
    let number = parser.constant_in(cursor, 0, MAX_FILE_NUMBER)? as usize;
    let first = cursor.string()?;
    let second = if cursor.peek() == b'"' { Some(cursor.string()?) } else { None };
    let mut file = match &second {
        Some(name) if number == 0 => LineFile::at(name),
        Some(name) => LineFile { folder: first.clone(), name: name.clone(), md5: None },
        None => LineFile::at(&first),
    };
    if cursor.eat_word("md5") {
        cursor.peek();
        file.md5 = Some(cursor.integer()?.ok_or_else(|| cursor.expected("a checksum"))?);
    }
    if file.name.contains(&0) || file.folder.contains(&0) {
        return Err(Fault::new("the name of a file cannot hold a zero byte"));
    }
    let builder = parser.builder();
    builder.stop_describing_source();
    let lines = &mut builder.unit.lines;
    if number == 0 && second.is_some() {
        lines.folder = Some(first);
    }
    lines.files.resize(lines.files.len().max(number + 1), None);
    let known = lines.files[number].get_or_insert_with(|| file.clone());
    if known.name != file.name {
        return Err(Fault::new(format!("file {number} is `{}` already", lossy(&known.name))));
    }
    Ok(())
}

/// What a `.loc` says. What it leaves out stays as in the one before.
pub(crate) struct Location {
    file: u32,
    /// Where that number is in the text.
    file_text: Range<u32>,
    line: u32,
    column: Option<u32>,
    discriminator: Option<u32>,
    isa: Option<u8>,
    is_statement: Option<bool>,
    flags: RowFlags,
    view: Option<View>,
}

enum View {
    /// `0`.
    First,
    /// `-0`.
    Reset,
    /// The symbol at this place in the text is defined as the row's view number.
    Symbol(Range<u32>),
}

/// `.loc FILE LINE [COLUMN] [OPTIONS]`.
pub(super) fn loc(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let location = read_location(parser, cursor)?;
    locate(parser.builder(), &location, cursor.text)
}

#[inline]
pub(crate) fn read_location(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<Location> {
    let (start, file) = (cursor.mark() as u32, number(parser, cursor)?);
    let file_text = start..start + cursor.text[start as usize..cursor.at].trim_ascii_end().len() as u32;
    let line = number(parser, cursor)?;
    let column = if cursor.peek().is_ascii_digit() { Some(number(parser, cursor)?) } else { None };
    let (discriminator, isa, is_statement, flags, view) = (None, None, None, RowFlags::empty(), None);
    let mut location =
        Location { file, file_text, line, column, discriminator, isa, is_statement, flags, view };
    while !cursor.at_end() {
        let start = cursor.at;
        match cursor.word() {
            b"view" => location.view = Some(read_view(parser, cursor)?),
            b"is_stmt" => location.is_statement = Some(parser.constant_in(cursor, 0, 1)? == 1),
            b"discriminator" => location.discriminator = Some(number(parser, cursor)?),
            b"isa" => location.isa = Some(parser.constant_in(cursor, 0, u8::MAX.into())? as u8),
            b"basic_block" => location.flags |= RowFlags::BASIC_BLOCK,
            b"prologue_end" => location.flags |= RowFlags::PROLOGUE_END,
            b"epilogue_begin" => location.flags |= RowFlags::EPILOGUE_BEGIN,
            _ => return Err(Cursor { at: start, ..*cursor }.expected("an option of `.loc`")),
        }
    }
    Ok(location)
}

/// Compilers write plain numbers with a blank and a word or a number after them, which no expression has.
#[inline(always)]
fn number(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<u32> {
    let mut after = *cursor;
    after.peek();
    if let Some(number) = after.plain_integer().and_then(|number| u32::try_from(number).ok())
        && matches!(after.peek(), b'\n' | b'0'..=b'9' | b'v' | b'i' | b'd')
    {
        *cursor = after;
        return Ok(number);
    }
    parser.constant_u32(cursor)
}

fn read_view(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<View> {
    let (start, first) = (cursor.mark() as u32, cursor.ahead(0));
    if first == b'-' || first.is_ascii_digit() {
        parser.constant_in(cursor, 0, 0)?;
        return Ok(if first == b'-' { View::Reset } else { View::First });
    }
    cursor.symbol_name()?;
    Ok(View::Symbol(start..cursor.at as u32))
}

/// Makes the location that of the next row. `text` is that from which it was read.
#[inline]
pub(crate) fn locate(builder: &mut Builder, location: &Location, text: &[u8]) -> Parsed<()> {
    if builder.next_row.is_pending {
        builder.add_row(builder.position());
    }
    let (lines, before) = (&builder.unit.lines, builder.next_row.row);
    if lines.describes_source || lines.files.get(location.file as usize).is_none_or(Option::is_none) {
        let blamed = location.file_text.start as usize..location.file_text.end as usize;
        return Err(Fault::at(blamed, format!("no `.file` has given the number {}", location.file)));
    }
    let mut row = Row {
        file: location.file,
        line: location.line,
        column: location.column.unwrap_or(before.column),
        discriminator: location.discriminator.unwrap_or(before.discriminator),
        isa: location.isa.unwrap_or(before.isa),
        is_statement: location.is_statement.unwrap_or(before.is_statement),
        flags: before.flags | location.flags,
        ..before
    };
    match &location.view {
        Some(View::First) => require_first_view(builder, &mut row)?,
        Some(View::Reset) => row.flags |= RowFlags::RESETS_VIEW,
        Some(View::Symbol(name)) => {
            row.view = Some(define_view(builder, name.start as usize..name.end as usize, text)?)
        }
        None => {}
    }
    builder.next_row.row = row;
    builder.next_row.is_pending = true;
    if location.view.is_some() {
        builder.add_row(builder.position());
    }
    Ok(())
}

#[inline]
fn define_view(builder: &mut Builder, place: Range<usize>, text: &[u8]) -> Parsed<ViewId> {
    let name = match text[place.start] {
        b'"' => Cursor { at: place.start, ..Cursor::new(text, &builder.setup.lexicon) }.symbol_name()?,
        _ => text[place.clone()].into(),
    };
    let symbol = builder.symbol(&name, place.start);
    builder.require_undefined(symbol, place.start)?;
    let view = builder.unit.lines.new_view();
    builder.unit.symbols[symbol].definition = Definition::View(view);
    Ok(view)
}

fn require_first_view(builder: &mut Builder, row: &mut Row) -> Parsed<()> {
    let view = builder.unit.lines.new_view();
    row.view = Some(view);
    let number = Value::symbol(builder.unit.symbols.unnamed(Definition::View(view)));
    let condition = builder.combine(Operator::Equal, number, Value::number(0)).map_err(Fault::new)?;
    let message = "`view 0` says that no row above has this address".to_owned();
    builder.unit.assertions.push(Assertion {
        condition,
        message,
        is_warning: false,
        may_go_unchecked: false,
        origin: builder.reading.statement,
    });
    Ok(())
}

/// `.loc_mark_labels 1` gives each label in code a row that starts a basic block.
pub(super) fn mark_labels(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let marks_labels = parser.constant_in(cursor, 0, 1)? == 1;
    parser.builder().next_row.marks_labels = marks_labels;
    Ok(())
}

/// `.line NUMBER` renumbers this line and those after it. The lines of a macro's body keep their numbers.
pub(super) fn line(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let (start, number) = (cursor.at, parser.constant_u32(cursor)?);
    let builder = parser.builder();
    if !builder.reading.is_expanding() {
        let origins = &mut builder.report.origins;
        let name = origins.source_line(builder.reading.statement).0.to_owned();
        origins.add_marker(builder.reading.input, start, Some((name, number as usize + 1)));
    }
    Ok(())
}
