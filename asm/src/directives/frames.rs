//! The `.cfi_*` directives, each of which adds to the unwinding program of the procedure that is open.

use gimli::constants as dw;

use super::Entry;
use crate::parse::Parser;
use crate::text::{Cursor, Fault, Parsed};
use crate::unit::{EncodedPointer, Frame, FrameSections, Insertion};

/// The bits of a pointer's encoding that give its size, without its sign.
const POINTER_SIZE_MASK: u8 = 7;

pub(super) const DIRECTIVES: &[Entry] = &[
    (".cfi_sections", sections),
    (".cfi_startproc", start_procedure),
    (".cfi_endproc", end_procedure),
    (".cfi_def_cfa", |p, c| register_and_offset(p, c, Frame::def_cfa)),
    (".cfi_def_cfa_offset", |p, c| offset_alone(p, c, Frame::def_cfa_offset)),
    (".cfi_adjust_cfa_offset", |p, c| offset_alone(p, c, Frame::adjust_cfa_offset)),
    (".cfi_def_cfa_register", |p, c| {
        registers(p, c, |frame, r| frame.push(dw::DW_CFA_def_cfa_register, &[r]))
    }),
    (".cfi_offset", |p, c| register_and_offset(p, c, Frame::offset)),
    (".cfi_rel_offset", |p, c| register_and_offset(p, c, Frame::rel_offset)),
    (".cfi_val_offset", |p, c| register_and_offset(p, c, Frame::val_offset)),
    (".cfi_register", register_pair),
    (".cfi_restore", |p, c| registers(p, c, Frame::restore)),
    (".cfi_undefined", |p, c| registers(p, c, |frame, r| frame.push(dw::DW_CFA_undefined, &[r]))),
    (".cfi_same_value", |p, c| registers(p, c, |frame, r| frame.push(dw::DW_CFA_same_value, &[r]))),
    (".cfi_remember_state", |p, _| frame_here(p).map(Frame::remember_state)),
    (".cfi_restore_state", |p, _| frame_here(p)?.restore_state()),
    (".cfi_escape", escape),
    (".cfi_label", label),
    (".cfi_val_encoded_addr", encoded_address),
    (".cfi_return_column", return_column),
    (".cfi_signal_frame", signal_frame),
    (".cfi_personality", |p, c| pointer(p, c, |frame| &mut frame.traits.personality)),
    (".cfi_lsda", |p, c| pointer(p, c, |frame| &mut frame.lsda)),
];

/// The index of the frame that is open in the current subsection.
fn open_frame(parser: &mut Parser) -> Option<usize> {
    let builder = parser.builder();
    let (frames, here) = (&builder.unit.frames, builder.position().subsection);
    frames.open.iter().copied().find(|&index| frames.all[index].start.subsection == here)
}

fn frame<'f>(parser: &'f mut Parser) -> Parsed<&'f mut Frame> {
    let index = open_frame(parser)
        .ok_or_else(|| Fault::new("there is no `.cfi_startproc` before this in its section"))?;
    Ok(&mut parser.builder().unit.frames.all[index])
}

/// The open frame, with its program brought up to the current address.
fn frame_here<'f>(parser: &'f mut Parser) -> Parsed<&'f mut Frame> {
    let position = parser.builder().position();
    let frame = frame(parser)?;
    frame.advance_to(position);
    Ok(frame)
}

fn sections(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let frames = &mut parser.builder().unit.frames;
    let mut wanted = FrameSections { eh_frame: false, debug_frame: false };
    while !cursor.at_end() {
        if cursor.eat_word(".eh_frame") {
            wanted.eh_frame = true;
        } else if cursor.eat_word(".debug_frame") {
            wanted.debug_frame = true;
        } else {
            return Err(cursor.expected("`.eh_frame` or `.debug_frame`"));
        }
        cursor.eat(b',');
    }
    if wanted.eh_frame && frames.sections.is_some_and(|sections| !sections.eh_frame) {
        return Err(Fault::new("the choice of `.eh_frame` has to come before the first `.cfi_startproc`"));
    }
    frames.choice = wanted;
    Ok(())
}

fn start_procedure(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    if open_frame(parser).is_some() {
        return Err(Fault::new("the procedure before this one has no `.cfi_endproc`"));
    }
    let builder = parser.builder();
    let (start, origin) = (builder.position(), builder.reading.statement);
    let mut frame = Frame { start, end: start, origin, data_alignment: -1, ..Frame::default() };
    let is_simple = cursor.eat_word("simple");
    if let Some(entry) = builder.setup.conventions.unwinding {
        frame.data_alignment = entry.data_alignment;
        frame.traits.return_column = entry.return_address;
        match (is_simple, entry.frame_offset) {
            (true, _) => {}
            (_, 0) => frame.push(dw::DW_CFA_def_cfa_register, &[entry.stack_pointer.into()]),
            (_, offset) => frame.def_cfa(entry.stack_pointer.into(), offset)?,
        }
        if let Some(offset) = entry.return_offset.filter(|_| !is_simple) {
            frame.offset(entry.return_address.into(), offset)?;
        }
    }
    let frames = &mut builder.unit.frames;
    let sections = frames.sections.get_or_insert(frames.choice);
    sections.debug_frame |= frames.choice.debug_frame;
    frames.open.push(frames.all.len());
    frames.all.push(frame);
    Ok(())
}

fn end_procedure(parser: &mut Parser, _: &mut Cursor) -> Parsed<()> {
    let (position, index) = (parser.builder().position(), open_frame(parser));
    frame(parser)?.end = position;
    parser.builder().unit.frames.open.retain(|&open| Some(open) != index);
    Ok(())
}

/// A register by its name or by its number in DWARF.
fn register(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<u64> {
    let start = cursor.mark();
    let mut after = *cursor;
    after.eat(b'%');
    if let Some(number) = parser.mode.dwarf_only_register(after.word()) {
        *cursor = after;
        return Ok(number.into());
    }
    let named = match parser.mode.bare_register(cursor) {
        None => parser.register_alias(cursor)?,
        found => found,
    };
    let Some(register) = named else { return Ok(parser.constant_u32(cursor)?.into()) };
    let number = parser.mode.dwarf_number(register);
    number.map(u64::from).ok_or_else(|| Fault::at(start..cursor.at, "this register has no number in DWARF"))
}

fn registers(parser: &mut Parser, cursor: &mut Cursor, add: fn(&mut Frame, u64)) -> Parsed<()> {
    loop {
        let register = register(parser, cursor)?;
        add(frame_here(parser)?, register);
        if !cursor.eat(b',') {
            return Ok(());
        }
    }
}

fn register_pair(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let saved = register(parser, cursor)?;
    cursor.expect(b',')?;
    let holder = register(parser, cursor)?;
    frame_here(parser)?.push(dw::DW_CFA_register, &[saved, holder]);
    Ok(())
}

fn register_and_offset(
    parser: &mut Parser,
    cursor: &mut Cursor,
    add: fn(&mut Frame, u64, i64) -> Parsed<()>,
) -> Parsed<()> {
    let register = register(parser, cursor)?;
    cursor.expect(b',')?;
    let offset = parser.constant(cursor)?;
    add(frame_here(parser)?, register, offset)
}

fn offset_alone(
    parser: &mut Parser,
    cursor: &mut Cursor,
    add: fn(&mut Frame, i64) -> Parsed<()>,
) -> Parsed<()> {
    let offset = parser.constant(cursor)?;
    add(frame_here(parser)?, offset)
}

fn return_column(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let column =
        u8::try_from(register(parser, cursor)?).map_err(|_| Fault::new("the column has to be below 256"))?;
    frame(parser)?.traits.return_column = column;
    Ok(())
}

fn signal_frame(parser: &mut Parser, _: &mut Cursor) -> Parsed<()> {
    frame(parser)?.traits.is_signal_frame = true;
    Ok(())
}

fn escape(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    frame_here(parser)?.end_initial_instructions();
    cursor.list(|cursor| {
        let byte = parser.constant_in(cursor, -255, 255)? as u8;
        frame(parser)?.program.push(byte);
        Ok(())
    })
}

/// `ENCODING, ADDRESS`, which goes into the frame's `field`.
fn pointer(
    parser: &mut Parser,
    cursor: &mut Cursor,
    field: fn(&mut Frame) -> &mut Option<EncodedPointer>,
) -> Parsed<()> {
    let pointer = encoded_pointer(parser, cursor)?;
    *field(frame(parser)?) = pointer;
    Ok(())
}

/// `.cfi_label NAME` names this place in the unwinding program.
fn label(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let id = parser.undefined_symbol(cursor)?;
    frame_here(parser)?.insert(Insertion::Label(id));
    // It is defined only after the check for undefined symbols.
    parser.builder().unit.symbols[id].is_external = true;
    Ok(())
}

/// `.cfi_val_encoded_addr REGISTER, ENCODING, ADDRESS`: the register held that address.
fn encoded_address(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    const DW_OP_GNU_ENCODED_ADDR: u8 = 0xf1;
    let register = register(parser, cursor)?;
    cursor.expect(b',')?;
    let pointer = encoded_pointer(parser, cursor)?.ok_or_else(|| Fault::new("this needs an address"))?;
    let operation = match pointer.encoding {
        dw::DW_EH_PE_absptr => vec![dw::DW_OP_addr.0],
        encoding => vec![DW_OP_GNU_ENCODED_ADDR, encoding.0],
    };
    let frame = frame_here(parser)?;
    frame.end_initial_instructions();
    frame.push(dw::DW_CFA_val_expression, &[register, operation.len() as u64 + u64::from(pointer.bytes)]);
    frame.program.extend(operation);
    frame.insert(Insertion::Pointer(pointer));
    Ok(())
}

fn encoded_pointer(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<Option<EncodedPointer>> {
    let encoding = dw::DwEhPe(parser.constant_in(cursor, 0, 255)? as u8);
    if encoding == dw::DW_EH_PE_omit {
        return Ok(None);
    }
    let is_supported = matches!(encoding.application(), dw::DW_EH_PE_absptr | dw::DW_EH_PE_pcrel);
    let bytes = match dw::DwEhPe(encoding.0 & POINTER_SIZE_MASK) {
        dw::DW_EH_PE_absptr if is_supported => parser.setup().address_bytes(),
        dw::DW_EH_PE_udata2 if is_supported => 2,
        dw::DW_EH_PE_udata4 if is_supported => 4,
        dw::DW_EH_PE_udata8 if is_supported => 8,
        _ => return Err(Fault::new(format!("the pointer encoding {:#x} is not supported", encoding.0))),
    };
    cursor.expect(b',')?;
    let value = parser.expression(cursor)?;
    if value.minus.is_some() {
        return Err(Fault::new("this has to be an address"));
    }
    Ok(Some(EncodedPointer { encoding, bytes, value }))
}
