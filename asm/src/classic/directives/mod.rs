//! The directives of each dialect.

mod conditions;
mod data;
mod records;
mod segments;
mod settings;
mod symbols;

use self::conditions::Branch;
pub(super) use self::conditions::Condition;
pub(super) use self::segments::Segments;
pub(super) use self::settings::instruction_sets;
use super::TokenReader;
use super::expressions::AddressSize::Short;
use super::inputs::Lines;
use super::macros::Rounds;
use super::tokens::{Token, Tokens};
use crate::build::Assignment;
use crate::limits;
use crate::text::{Fault, Parsed};
use Action::*;

type Handler = fn(&mut TokenReader, &mut Tokens) -> Parsed<()>;
type Test = fn(&mut TokenReader, &mut Tokens) -> Parsed<bool>;

/// Space-separated names, and what they do.
pub(super) type Directive = (&'static str, Action);

#[derive(Clone, Copy)]
pub(super) enum Action {
    Run(Handler),
    /// The same, with names that `.define` must not replace.
    Verbatim(Handler),
    /// The same as `Run`, but a label before it gets the address that it moves to.
    Move(Handler),
    /// Gives a value to the name before it.
    Define(fn(&mut TokenReader, &str, &mut Tokens) -> Parsed<()>),
    If(Test),
    Branch(Branch),
    Macro,
    Repeat(fn(&mut TokenReader, &mut Tokens) -> Parsed<Rounds>),
    /// Ends a macro or a repeat.
    EndBody,
    Locals,
    /// Reads the lines after it in a way of its own.
    Block(fn(&mut TokenReader, &mut Tokens, &mut Lines) -> Parsed<()>),
    /// It is about listings or debuggers, and changes no byte.
    Ignore,
}

impl Action {
    pub(super) fn takes_label(self) -> bool {
        matches!(self, Define(_) | Macro)
    }
}

pub(super) const CA65: &[Directive] = &[
    // Symbols
    ("= :=", Define(|r, name, t| symbols::assign(r, name, t, Assignment::Once))),
    (".set", Define(|r, name, t| symbols::assign(r, name, t, Assignment::Variable))),
    (".import .global", Run(|r, t| symbols::share(r, t, None, true))),
    (".forceimport", Run(symbols::force_import)),
    (".importzp .globalzp", Run(|r, t| symbols::share(r, t, Some(Short), true))),
    (".export", Run(|r, t| symbols::share(r, t, None, false))),
    (".exportzp", Run(|r, t| symbols::share(r, t, Some(Short), false))),
    (".constructor", Run(|r, t| symbols::declare_routine(r, t, Some(0)))),
    (".destructor", Run(|r, t| symbols::declare_routine(r, t, Some(1)))),
    (".interruptor", Run(|r, t| symbols::declare_routine(r, t, Some(2)))),
    (".condes", Run(|r, t| symbols::declare_routine(r, t, None))),
    (".proc", Run(symbols::procedure)),
    (".scope", Run(symbols::scope)),
    (".endproc .endscope", Run(|r, _| r.close_scope().map(drop))),
    (".enum", Block(records::enumeration)),
    (".struct", Block(|r, t, lines| records::structure(r, t, lines, false))),
    (".union", Block(|r, t, lines| records::structure(r, t, lines, true))),
    // Data
    (".byte .byt", Run(|r, t| data::integers(r, t, 8))),
    (".word .addr", Run(|r, t| data::integers(r, t, 16))),
    (".faraddr", Run(|r, t| data::bytes_of_each(r, t, &[0, 1, 2]))),
    (".dword", Run(|r, t| data::integers(r, t, 32))),
    (".dbyt", Run(|r, t| data::bytes_of_each(r, t, &[1, 0]))),
    (".lobytes", Run(|r, t| data::bytes_of_each(r, t, &[0]))),
    (".hibytes", Run(|r, t| data::bytes_of_each(r, t, &[1]))),
    (".bankbytes", Run(|r, t| data::bytes_of_each(r, t, &[2]))),
    (".asciiz", Run(data::terminated_string)),
    (".res", Run(|r, t| data::reserve(r, t, 1))),
    (".tag", Run(|r, t| r.size_of(t).and_then(|size| r.leave_gap(size)))),
    (".incbin", Run(data::include_bytes)),
    (".charmap", Run(data::map_character)),
    // Places
    (".segment", Run(segments::named)),
    (".code", Run(|r, _| r.enter_segment("CODE", None))),
    (".rodata", Run(|r, _| r.enter_segment("RODATA", None))),
    (".data", Run(|r, _| r.enter_segment("DATA", None))),
    (".bss", Run(|r, _| r.enter_segment("BSS", None))),
    (".zeropage", Run(|r, _| r.enter_segment("ZEROPAGE", None))),
    (".pushseg", Run(segments::push)),
    (".popseg", Run(|r, _| r.builder().pop_section())),
    (".org", Run(segments::assume_address)),
    (".reloc", Run(segments::assume_no_address)),
    (".align", Run(segments::align)),
    // Conditions
    (".if", If(|r, t| Ok(r.constant(t)? != 0))),
    (".ifdef", If(|r, t| r.is_defined(t))),
    (".ifndef", If(|r, t| Ok(!r.is_defined(t)?))),
    (".ifref", If(|r, t| r.is_referenced(t))),
    (".ifnref", If(|r, t| Ok(!r.is_referenced(t)?))),
    (".ifblank", If(|_, t| Ok(t.take_all().is_empty()))),
    (".ifnblank", If(|_, t| Ok(!t.take_all().is_empty()))),
    (".ifconst", If(|r, t| Ok(r.expression(t)?.value.constant().is_some()))),
    (".ifnconst", If(|r, t| Ok(r.expression(t)?.value.constant().is_none()))),
    (".ifp02", If(|r, _| Ok(r.instruction_sets == instruction_sets("6502")))),
    (".ifpsc02", If(|r, _| Ok(r.instruction_sets == instruction_sets("65sc02")))),
    (".ifpc02", If(|r, _| Ok(r.instruction_sets == instruction_sets("65c02")))),
    (".ifp816", If(|r, _| Ok(r.instruction_sets == instruction_sets("65816")))),
    (".elseif", Action::Branch(Branch::ElseIf)),
    (".else", Action::Branch(Branch::Else)),
    (".endif", Action::Branch(Branch::End)),
    // Macros
    (".macro .mac", Macro),
    (".repeat", Repeat(counted)),
    (".endmacro .endmac .endrepeat .endrep", EndBody),
    (".exitmacro .exitmac", Run(|r, _| r.exit_macro())),
    (".local", Locals),
    (".define", Verbatim(|r, t| r.define_tokens(t))),
    (".undefine .undef .delmacro .delmac", Verbatim(|r, t| r.delete_macro(t))),
    (".macpack", Run(settings::macro_package)),
    (".include", Run(|r, t| r.include(t))),
    (".end", Run(end)),
    // Settings and messages
    (".setcpu", Run(|r, t| settings::choose_cpu(r, &t.text()?))),
    (".p02", Run(|r, _| settings::choose_cpu(r, b"6502"))),
    (".pc02", Run(|r, _| settings::choose_cpu(r, b"65C02"))),
    (".psc02", Run(|r, _| settings::choose_cpu(r, b"65SC02"))),
    (".p816", Run(|r, _| settings::choose_cpu(r, b"65816"))),
    (".smart", Run(|r, t| settings::switch(t).map(|is_on| r.follows_flags = is_on))),
    (".feature", Run(settings::features)),
    (".autoimport", Run(|r, t| settings::switch(t).map(|is_on| r.names.imports_undefined = is_on))),
    (".linecont", Run(|r, t| settings::switch(t).map(|is_on| r.continues_lines = is_on))),
    (".case", Run(settings::case)),
    (".localchar", Run(settings::local_mark)),
    (".assert", Run(settings::assert)),
    (".error .fatal", Run(settings::error)),
    (".warning", Run(settings::warning)),
    (".out", Run(settings::print)),
    (".debuginfo .dbg .fileopt .fopt .list .listbytes .pagelength .pagelen", Ignore),
];

pub(super) const OLDSTYLE: &[Directive] = &[
    ("= equ eq", Define(|r, name, t| symbols::assign(r, name, t, Assignment::Once))),
    ("set", Define(|r, name, t| symbols::assign(r, name, t, Assignment::Variable))),
    ("global extern xdef xref", Run(|r, t| symbols::share(r, t, None, false))),
    ("byte byt db dfb defb fcb fcc asc ascii text data defm", Run(|r, t| data::integers(r, t, 8))),
    ("word wor dw dfw defw fdb addr da", Run(|r, t| data::integers(r, t, 16))),
    ("asciiz string", Run(data::terminated_string)),
    ("blk blkb ds dsb dfs defs dc fill reserve rmb spc", Run(|r, t| data::reserve(r, t, 1))),
    ("blkw dsw", Run(|r, t| data::reserve(r, t, 2))),
    ("incbin binary", Run(data::include_bytes)),
    ("org", Move(|r, t| r.set_address(t))),
    ("rorg phase", Run(segments::assume_address)),
    ("rend dephase", Run(segments::assume_no_address)),
    ("dsect", Run(segments::enter_dummy)),
    ("dend", Run(segments::leave_dummy)),
    (
        "align",
        Move(|r, t| r.constant_in(t, 0, limits::ALIGNMENT_POWER.into()).map(|power| r.pad(power as u8))),
    ),
    ("even", Move(|r, t| t.expect_end().map(|()| r.pad(1)))),
    ("if ifne", If(|r, t| Ok(r.constant(t)? != 0))),
    ("ifeq", If(|r, t| Ok(r.constant(t)? == 0))),
    ("ifgt", If(|r, t| Ok(r.constant(t)? > 0))),
    ("ifge", If(|r, t| Ok(r.constant(t)? >= 0))),
    ("iflt", If(|r, t| Ok(r.constant(t)? < 0))),
    ("ifle", If(|r, t| Ok(r.constant(t)? <= 0))),
    ("ifdef ifd", If(|r, t| r.is_defined(t))),
    ("ifndef ifnd", If(|r, t| Ok(!r.is_defined(t)?))),
    ("ifblank", If(|_, t| Ok(t.take_all().is_empty()))),
    ("ifnblank", If(|_, t| Ok(!t.take_all().is_empty()))),
    ("else el", Action::Branch(Branch::Else)),
    ("endif ei fi", Action::Branch(Branch::End)),
    ("macro mac", Macro),
    ("rept repeat", Repeat(counted)),
    ("endm endmac endmacro endr endrep endrepeat", EndBody),
    ("exitmacro", Run(|r, _| r.exit_macro())),
    ("include", Run(|r, t| r.include(t))),
    ("end", Run(end)),
    ("assert", Run(settings::assert)),
    ("fail", Run(settings::error)),
    ("echo", Run(settings::print)),
    ("list nolist nam subttl ttl page", Ignore),
];

pub(super) const ZILOG: &[Directive] = &[
    ("equ", Define(|r, name, t| symbols::assign(r, name, t, Assignment::Once))),
    ("defl", Define(|r, name, t| symbols::assign(r, name, t, Assignment::Variable))),
    ("public", Run(|r, t| symbols::share(r, t, None, false))),
    ("proc", Run(|r, _| r.open_scope(None, true))),
    ("endp", Run(|r, _| r.close_scope().map(drop))),
    ("db defb defm", Run(|r, t| data::integers(r, t, 8))),
    ("dw defw", Run(|r, t| data::integers(r, t, 16))),
    ("ds defs", Run(|r, t| data::reserve(r, t, 1))),
    ("incbin", Run(data::include_bytes)),
    ("org", Move(|r, t| r.set_address(t))),
    ("if", If(|r, t| Ok(r.constant(t)? != 0))),
    ("else", Action::Branch(Branch::Else)),
    ("endif", Action::Branch(Branch::End)),
    ("macro", Macro),
    ("rept", Repeat(counted)),
    ("irp", Repeat(listed)),
    ("endm", EndBody),
    ("exitm", Run(|r, _| r.exit_macro())),
    ("local", Locals),
    ("include", Run(|r, t| r.include(t))),
    ("end", Run(end)),
    (".error", Run(settings::error)),
    (".warning", Run(settings::warning)),
];

impl TokenReader<'_> {
    pub(super) fn run(
        &mut self,
        action: Action,
        name: &Token,
        tokens: &mut Tokens,
        lines: &mut Lines,
    ) -> Parsed<()> {
        match action {
            Run(handler) | Verbatim(handler) | Move(handler) => handler(self, tokens),
            If(test) => self.open_condition(test, tokens),
            Action::Branch(branch) => self.branch(branch, tokens),
            Repeat(rounds) => {
                let rounds = rounds(self, tokens);
                self.repeat(lines, rounds)
            }
            Locals => self.declare_locals(tokens),
            Block(handler) => handler(self, tokens, lines),
            Ignore => {
                tokens.take_all();
                Ok(())
            }
            Define(_) | Macro | EndBody => {
                Err(Fault::new(format!("there is nothing here for `{name}` to end")))
            }
        }
    }
}

/// `COUNT, NAME, FIRST, STEP`, of which all but the count may be left out.
fn counted(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<Rounds> {
    let count = reader.constant_in(tokens, 0, limits::REPEATS)?;
    let name = if tokens.eat(",") { Some(tokens.name()?) } else { None };
    let first = if tokens.eat(",") { reader.constant(tokens)? } else { 0 };
    let step = if tokens.eat(",") { reader.constant(tokens)? } else { 1 };
    let values =
        (0..count).map(move |round| vec![Token::Number(first.wrapping_add(round.wrapping_mul(step)))]);
    Ok(Rounds { name, values: Box::new(values) })
}

/// `NAME, VALUES`.
fn listed(_: &mut TokenReader, tokens: &mut Tokens) -> Parsed<Rounds> {
    let (name, mut values) = (Some(tokens.name()?), Vec::new());
    while tokens.eat(",") {
        values.push(tokens.item().to_vec());
    }
    Ok(Rounds { name, values: Box::new(values.into_iter()) })
}

/// Leaves the rest of the source unread. An address to start at means nothing in an image.
fn end(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    if !tokens.is_empty() {
        reader.expression(tokens)?;
    }
    reader.conditions.clear();
    reader.inputs.unwinds_to = Some(0);
    Ok(())
}
