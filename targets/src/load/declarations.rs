//! The declarations that describe the machine.

use s1_source::nearest;

use super::expand::Mode;
use super::semantics::{self, Definition};
use super::{Loader, abi, board, declaration_keywords, extensions, formula, relocations};
use crate::formula::Formula;
use crate::machine::{ElfClass, Endian, Region, Space, SpaceId, Stack, State};
use crate::parts::Dialect;
use crate::tokens::{Cursor, Kind, NOT_A_COMMENT, Parsed};

pub(super) const KEYWORDS: [&str; 31] = [
    "target",
    "endian",
    "elf",
    "space",
    "region",
    "section",
    "word",
    "registers",
    "names",
    "list",
    "wired",
    "state",
    "stack",
    "type",
    "mode",
    "define",
    "on",
    "extern",
    "comment",
    "separator",
    "case",
    "label",
    "equate",
    "symbols",
    "number",
    "here",
    "undefined",
    "operator",
    "directive",
    "module",
    "dialect",
];

/// These declarations may come only once, as a second would undo the first.
const SINGLE_KEYWORDS: [&str; 7] = ["target", "endian", "word", "separator", "here", "module", "dialect"];

impl Loader<'_> {
    pub(super) fn declaration(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let looks_like_a_row = cursor.rest.iter().any(|token| token.is("=") || token.is("=>"));
        let whole = cursor.rest;
        let Some(keyword) = cursor.take() else { return Ok(()) };
        if SINGLE_KEYWORDS.contains(&&*keyword.text) {
            if let Some(first) = self.settings.iter().find(|first| first.text == keyword.text) {
                let error = cursor.error(format!("`{}` is declared twice", keyword.text));
                return Err(error.related("the first is here", self.file.locate(first.span)));
            }
            self.settings.push(keyword.clone());
        }
        match &*keyword.text {
            "target" => {
                self.table.name = cursor.run("the target's name")?;
                if cursor.peek().is_some() {
                    self.table.about = cursor.quoted()?.to_owned();
                }
            }
            "endian" => {
                self.table.machine.endian =
                    cursor.choose([("little", Endian::Little), ("big", Endian::Big)])?
            }
            "dialect" => self.dialect = Some(cursor.choose(Dialect::NAMED)?),
            "elf" => self.elf(cursor)?,
            "space" => self.space(cursor)?,
            "region" => self.region(cursor)?,
            "section" => {
                let name = cursor.name("a section's name")?.to_owned();
                cursor.expect(":")?;
                self.table.machine.short_sections.push((name, bits(cursor, 62)?));
            }
            "word" => self.table.machine.word_bits = bits(cursor, 1024)?,
            "registers" => self.name_set(cursor, true)?,
            "names" => self.name_set(cursor, false)?,
            "list" => self.list(cursor)?,
            "wired" => self.wired(cursor)?,
            "state" => self.state(cursor)?,
            "stack" => {
                let name = self.new_name(cursor)?;
                let (depth, bits) = cells(cursor)?;
                self.table.machine.stacks.push(Stack { name, depth, bits });
            }
            "type" => {
                let name = self.new_name(cursor)?;
                cursor.expect("=")?;
                let tokens = cursor.rest.to_vec();
                formula::parse_type(cursor, 0)?;
                self.types.push((name, tokens));
            }
            "mode" => self.modes.push(Mode::parse(cursor)?),
            "define" => self.define(cursor)?,
            "extern" => self.symbols.push(cursor.name("a symbol")?.to_owned()),
            "on" => self.event(cursor)?,
            "extension" => extensions::declare(&mut self.table.extensions, cursor)?,
            "flag" => extensions::flag(&mut self.table.extensions, cursor)?,
            "directive" if cursor.peek().is_some_and(|name| name.kind == Kind::Quoted) => {
                extensions::directive(&mut self.table.extensions, cursor)?
            }
            known if abi::KEYWORDS.contains(&known) => abi::declare(
                known,
                self.table.stated_abi.get_or_insert_default(),
                &self.table.extensions,
                cursor,
            )?,
            known if relocations::KEYWORDS.contains(&known) => {
                self.states_abi |= known == "relocation";
                self.deferred.push(whole.to_vec());
                cursor.until(&[]);
            }
            known if KEYWORDS.contains(&known) => self.syntax_declaration(known, cursor)?,
            known if board::KEYWORDS.contains(&known) => self.board_declaration(known, cursor)?,
            ";" | "#" => return Err(cursor.error_at(keyword.span, NOT_A_COMMENT)),
            unknown => {
                let error = cursor.error(format!("`{unknown}` is not a declaration"));
                return Err(match nearest(unknown, declaration_keywords()) {
                    None if looks_like_a_row => error.help("rows go below the line `instructions`"),
                    near => error.suggest(near),
                });
            }
        }
        Ok(())
    }

    pub(super) fn scope(&self) -> semantics::Scope<'_> {
        semantics::Scope { machine: &self.table.machine, definitions: &self.definitions, operands: &[] }
    }

    /// A name that no other declaration has taken.
    pub(super) fn new_name(&self, cursor: &mut Cursor) -> Parsed<String> {
        let name = cursor.name("a name")?;
        let is_a_type = self.types.iter().any(|(known, _)| known == name);
        if is_a_type || self.scope().declares(name) {
            return Err(cursor.error(format!("the name `{name}` is already taken")));
        }
        Ok(name.to_owned())
    }

    fn elf(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let elf = &mut self.table.machine.elf;
        loop {
            match cursor.one_of(&["machine", "class", "flags"])? {
                "machine" => elf.machine = cursor.number_in(0, u16::MAX.into())? as u16,
                "class" => elf.class = cursor.choose([("32", ElfClass::Elf32), ("64", ElfClass::Elf64)])?,
                _ => elf.flags = cursor.number_in(0, u32::MAX.into())? as u32,
            }
            if !cursor.eat(",") {
                return Ok(());
            }
        }
    }

    fn space(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let name = self.new_name(cursor)?;
        let (size, unit_bits) = cells(cursor)?;
        let id = SpaceId(self.table.machine.spaces.len());
        self.table.machine.spaces.push(Space { name, size, unit_bits });
        let mut more = cursor.eat("for");
        while more {
            let role = match cursor.one_of(&["code", "data"])? {
                "code" => &mut self.code_space,
                _ => &mut self.data_space,
            };
            if role.replace(id).is_some() {
                return Err(cursor.error("another space already has this role"));
            }
            more = cursor.eat(",");
        }
        Ok(())
    }

    pub(super) fn region(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let machine = &mut self.table.machine;
        let name = cursor.name("the region's name")?.to_owned();
        cursor.expect(":")?;
        let space_name = cursor.name("the name of a space")?;
        let space = machine.find_space(space_name).map(|id| machine.space(id).clone());
        let space =
            space.ok_or_else(|| cursor.error(format!("no space `{space_name}` is declared above")))?;
        let last_address = space.size as i64 - 1;
        let origin = cursor.number_in(0, last_address)?;
        cursor.expect("..")?;
        let length = (cursor.number_in(origin, last_address)? - origin + 1) as u64;
        let mut sections = Vec::new();
        if cursor.eat("=") {
            while cursor.peek().is_some() {
                sections.push(cursor.run("a section's name")?);
            }
        }
        machine.regions.push(Region { name, space, origin: origin as u64, length, sections });
        Ok(())
    }

    fn state(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let first = self.table.machine.states.len();
        loop {
            let name = self.new_name(cursor)?;
            self.table.machine.states.push(State { name, bits: 1, is_timer: false });
            if !cursor.eat(",") {
                break;
            }
        }
        cursor.expect(":")?;
        let bits = bits(cursor, 64)?;
        for state in &mut self.table.machine.states[first..] {
            state.bits = bits;
        }
        Ok(())
    }

    fn define(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let name = self.new_name(cursor)?;
        let mut body = cursor.clone();
        let (definition, term) = Definition::parse(name.clone(), cursor, &self.scope())?;
        self.definitions.push(definition);
        self.table.terms.extend(term.map(|term| (name.clone(), term)));
        if body.eat("=")
            && let Ok(Formula::Constant(value)) = formula::parse(&mut body, &|name| self.constant(name), &[])
            && body.finish().is_ok()
        {
            self.constants.push((name, value));
        }
        Ok(())
    }
}

/// `16 bits`.
pub(super) fn bits(cursor: &mut Cursor, max: i64) -> Parsed<u32> {
    let bits = cursor.number_in(1, max)? as u32;
    if cursor.eat("bits") || cursor.eat("bit") { Ok(bits) } else { Err(cursor.expected("`bits`")) }
}

/// `: 65536 x 16 bits`.
fn cells(cursor: &mut Cursor) -> Parsed<(u64, u32)> {
    cursor.expect(":")?;
    let count = cursor.number_in(1, i64::MAX)? as u64;
    cursor.expect("x")?;
    Ok((count, bits(cursor, 64)?))
}
