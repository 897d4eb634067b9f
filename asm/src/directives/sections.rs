//! Opening and switching sections.

use object::elf::{
    self, SHF_ALLOC as A, SHF_EXECINSTR as X, SHF_TLS as T, SHF_WRITE as W, SHT_NOBITS, SHT_PROGBITS,
};

use crate::assembler::Assembler;
use crate::read::{Cursor, Fault, Read, lossy};
use crate::sections::{Position, Section, SectionId, SectionKey};
use crate::symbols::{Binding, Definition, SymbolId};

const LARGE: u32 = 0x1000_0000;
const RETAIN: u32 = elf::SHF_GNU_RETAIN;

/// The type and flags that a name brings with it. One that ends in `*` also stands for `NAME.anything`.
const KNOWN: [(&str, u32, u32); 28] = [
    (".text*", SHT_PROGBITS, A | X),
    (".data*", SHT_PROGBITS, A | W),
    (".rodata*", SHT_PROGBITS, A),
    (".bss*", SHT_NOBITS, A | W),
    (".tdata*", SHT_PROGBITS, A | W | T),
    (".tbss*", SHT_NOBITS, A | W | T),
    (".ldata*", SHT_PROGBITS, A | W | LARGE),
    (".lrodata*", SHT_PROGBITS, A | LARGE),
    (".lbss*", SHT_NOBITS, A | W | LARGE),
    (".init_array*", elf::SHT_INIT_ARRAY, A | W),
    (".fini_array*", elf::SHT_FINI_ARRAY, A | W),
    (".preinit_array*", elf::SHT_PREINIT_ARRAY, A | W),
    (".init", SHT_PROGBITS, A | X),
    (".fini", SHT_PROGBITS, A | X),
    (".plt", SHT_PROGBITS, A | X),
    (".got", SHT_PROGBITS, A | W),
    (".data1", SHT_PROGBITS, A | W),
    (".rodata1", SHT_PROGBITS, A),
    (".persistent.bss", SHT_NOBITS, A | W),
    (".persistent*", SHT_PROGBITS, A | W),
    (".noinit*", SHT_NOBITS, A | W),
    (".gnu.linkonce.b*", SHT_NOBITS, A | W),
    (".gnu.linkonce.lb*", SHT_NOBITS, A | W | LARGE),
    (".gnu.linkonce.n*", SHT_NOBITS, A | W),
    (".gnu.linkonce.p*", SHT_PROGBITS, A | W),
    (".gnu.lto_*", SHT_PROGBITS, elf::SHF_EXCLUDE),
    (".note.GNU-stack", SHT_PROGBITS, 0),
    (".note*", elf::SHT_NOTE, 0),
];

pub(crate) const FLAG_LETTERS: [(u8, u32); 11] = [
    (b'a', A),
    (b'w', W),
    (b'x', X),
    (b'e', elf::SHF_EXCLUDE),
    (b'o', elf::SHF_LINK_ORDER),
    (b'M', elf::SHF_MERGE),
    (b'S', elf::SHF_STRINGS),
    (b'G', elf::SHF_GROUP),
    (b'T', T),
    (b'R', RETAIN),
    (b'l', LARGE),
];

pub(crate) const TYPE_NAMES: [(&str, u32); 7] = [
    ("progbits", SHT_PROGBITS),
    ("nobits", SHT_NOBITS),
    ("note", elf::SHT_NOTE),
    ("init_array", elf::SHT_INIT_ARRAY),
    ("fini_array", elf::SHT_FINI_ARRAY),
    ("preinit_array", elf::SHT_PREINIT_ARRAY),
    ("unwind", elf::SHT_X86_64_UNWIND),
];

fn known_attributes(name: &[u8]) -> Option<(u32, u32)> {
    let matches = |pattern: &str| match pattern.strip_suffix('*') {
        Some(stem) => name
            .strip_prefix(stem.as_bytes())
            .is_some_and(|rest| stem.ends_with('_') || rest.first().is_none_or(|&byte| byte == b'.')),
        None => name == pattern.as_bytes(),
    };
    KNOWN.iter().find(|(pattern, ..)| matches(pattern)).map(|&(_, kind, flags)| (kind, flags))
}

/// What a `.section` directive says; a type of 0 is one that it leaves unsaid.
#[derive(Default)]
struct Request {
    section: Section,
    has_flags: bool,
}

impl Assembler<'_> {
    pub(crate) fn open_standard_sections(&mut self) {
        let names: &[&str] = if self.is_x86() { &[".text", ".data", ".bss"] } else { &[".text"] };
        let sections: Vec<SectionId> = names.iter().map(|name| self.named_section(name, 0, 0)).collect();
        self.enter_section(sections[0], 0);
        self.sections.previous = None;
    }

    /// The section of this name, made with these flags and entry size if it is new.
    pub(crate) fn named_section(&mut self, name: &str, flags: u32, entry_size: u64) -> SectionId {
        let key = SectionKey { name: name.into(), ..SectionKey::default() };
        self.sections.find(&key).unwrap_or_else(|| {
            let section = Section { key, flags: flags.into(), entry_size, ..Section::default() };
            self.create_section(Request { section, has_flags: true })
        })
    }

    fn create_section(&mut self, Request { mut section, has_flags }: Request) -> SectionId {
        let name = &section.key.name;
        let is_for_tools = name.starts_with(b".debug") || name == b".comment";
        let (kind, flags) = match known_attributes(name) {
            Some(known) => known,
            // Nobody writes a section for a ROM in order to have it left out.
            None if !has_flags && !self.is_x86() && !is_for_tools => (SHT_PROGBITS, A),
            None => (SHT_PROGBITS, 0),
        };
        let is_array = matches!(kind, elf::SHT_INIT_ARRAY | elf::SHT_FINI_ARRAY | elf::SHT_PREINIT_ARRAY);
        if section.kind == 0 || is_array {
            section.kind = kind;
        }
        // Flags that go beyond those of the name replace them; a part of them is completed.
        let always_allowed = u64::from(elf::SHF_LINK_ORDER | elf::SHF_MASKOS | elf::SHF_MASKPROC);
        let suffix_allowed = if name[1.min(name.len())..].contains(&b'.') {
            u64::from(elf::SHF_MERGE | elf::SHF_STRINGS)
        } else {
            0
        };
        if section.flags & !(u64::from(flags) | always_allowed | suffix_allowed) == 0
            || section.key.group.is_some()
        {
            section.flags |= u64::from(flags);
        }
        if matches!(section.kind, elf::SHT_INIT_ARRAY | elf::SHT_FINI_ARRAY | elf::SHT_PREINIT_ARRAY) {
            section.entry_size = u64::from(self.address_bits() / 8);
        }
        self.add_section(section)
    }

    pub(super) fn add_section(&mut self, section: Section) -> SectionId {
        let space = if section.has(X) { self.target.code_space() } else { self.target.data_space() };
        let unit_bytes = if section.has(A) { space.unit_bytes().into() } else { 1 };
        self.sections.add(Section { unit_bytes, alignment: 1, origin: self.inputs.statement, ..section })
    }

    pub(super) fn enter_section(&mut self, section: SectionId, subsection: i64) {
        self.sections.previous = Some(self.sections.current());
        let stream = self.sections.subsection(section, subsection);
        self.sections.switch_to(stream);
    }

    /// Runs `emit` at the very end of a section, and comes back.
    pub(crate) fn append_to<T>(&mut self, section: SectionId, emit: impl FnOnce(&mut Self) -> T) -> T {
        let current = self.sections.current();
        let last = self.sections[section].streams.last().copied();
        let last = last.unwrap_or_else(|| self.sections.subsection(section, 0));
        self.sections.switch_to(last);
        let result = emit(self);
        self.sections.switch_to(current);
        result
    }

    pub(super) fn standard_section(&mut self, cursor: &mut Cursor, name: &str) -> Read<()> {
        let subsection = if cursor.at_end() { 0 } else { self.constant(cursor)? };
        let section = self.named_section(name, 0, 0);
        self.enter_section(section, subsection);
        Ok(())
    }

    pub(super) fn subsection(&mut self, cursor: &mut Cursor) -> Read<()> {
        let subsection = self.constant(cursor)?;
        self.enter_section(self.sections.section_id(), subsection);
        Ok(())
    }

    /// `.section NAME, "FLAGS", @TYPE, ENTRY_SIZE, LINKED_TO, GROUP, comdat, unique, ID`.
    pub(super) fn section(&mut self, cursor: &mut Cursor, is_push: bool) -> Read<()> {
        let mut request = Request::default();
        request.section.key.name = section_name(cursor)?;
        let mut subsection = 0;
        let mut more = cursor.eat(b',');
        if more && is_push && cursor.peek().is_ascii_digit() {
            subsection = self.constant(cursor)?;
            more = cursor.eat(b',');
        }
        if more {
            request.has_flags = true;
            self.section_attributes(cursor, &mut request.section)?;
        }
        let section = match self.sections.find(&request.section.key) {
            Some(known) => self.check_reopening(known, &request.section).map(|()| known)?,
            None => self.create_section(request),
        };
        if is_push {
            self.sections.stack.push((self.sections.current(), self.sections.previous));
        }
        self.enter_section(section, subsection);
        Ok(())
    }

    fn section_attributes(&mut self, cursor: &mut Cursor, section: &mut Section) -> Read<()> {
        let start = cursor.mark();
        for letter in cursor.string()? {
            match FLAG_LETTERS.iter().find(|(known, _)| *known == letter) {
                Some((_, flag)) => section.flags |= u64::from(*flag),
                None if letter == b'?' => {
                    (section.key.group, section.is_comdat) =
                        (self.sections.section().key.group, self.sections.section().is_comdat)
                }
                None => {
                    return Err(Fault::at(
                        start..cursor.at,
                        format!("unknown section flag `{}`", lossy(&[letter])),
                    ));
                }
            }
        }
        section.key.is_retained = section.has(RETAIN);
        let mut after_comma = *cursor;
        if after_comma.eat(b',') && matches!(after_comma.peek(), b'@' | b'%' | b'"') {
            *cursor = after_comma;
            section.kind = self.section_type(cursor)?;
        }
        if section.has(elf::SHF_MERGE) {
            cursor.expect(b',').map_err(|fault| fault.help("the flag `M` needs the size of an entry"))?;
            section.entry_size = self.constant_in(cursor, 0, u32::MAX.into())? as u64;
        }
        if section.has(elf::SHF_LINK_ORDER) && cursor.eat(b',') && !cursor.eat_word("0") {
            let start = cursor.mark();
            let name = cursor.symbol_name()?;
            section.key.linked_to = Some(self.section_symbol_or_label(&name, start));
        }
        if section.has(elf::SHF_GROUP) {
            cursor.expect(b',').map_err(|fault| fault.help("the flag `G` needs the name of the group"))?;
            let start = cursor.mark();
            let signature = self.symbol(&section_name(cursor)?, start);
            self.symbols[signature].is_external = true;
            section.key.group = Some(signature);
        }
        while cursor.eat(b',') {
            if cursor.eat_word("comdat") {
                section.is_comdat = true;
            } else if cursor.eat_word("unique") {
                cursor.expect(b',')?;
                section.key.unique = Some(self.constant_in(cursor, 0, u32::MAX.into())? as u32);
            } else {
                return Err(cursor.expected("`comdat` or `unique`"));
            }
        }
        section.flags |= u64::from(if section.key.group.is_some() { elf::SHF_GROUP } else { 0 });
        Ok(())
    }

    fn section_symbol_or_label(&mut self, name: &[u8], start: usize) -> SymbolId {
        let symbol = self.symbol(name, start);
        self.symbols[symbol].is_used = true;
        symbol
    }

    /// Lets the name of a section stand for its start, unless a symbol has that name.
    pub(crate) fn define_section_names(&mut self) {
        for id in self.sections.ids() {
            let Some(symbol) = self.symbols.find(&self.sections[id].key.name) else { continue };
            let about = &self.symbols[symbol];
            if !about.is_defined() && (about.is_used || about.binding != Binding::Unstated) {
                let stream = self.sections[id]
                    .streams
                    .first()
                    .copied()
                    .unwrap_or_else(|| self.sections.subsection(id, 0));
                let position = Position { stream, fragments: 0, offset: 0 };
                self.symbols[symbol].definition = Definition::Label(position);
                (self.symbols[symbol].is_private, self.symbols[symbol].binding) = (true, Binding::Local);
            }
        }
    }

    fn section_type(&mut self, cursor: &mut Cursor) -> Read<u32> {
        let start = cursor.mark();
        let name = if cursor.ahead(0) == b'"' {
            cursor.string()?
        } else {
            cursor.at += 1;
            if cursor.peek().is_ascii_digit() {
                return Ok(self.constant_in(cursor, 1, u32::MAX.into())? as u32);
            }
            cursor.word().to_vec()
        };
        let known = TYPE_NAMES.iter().find(|(known, _)| known.as_bytes() == name);
        known
            .map(|(_, kind)| *kind)
            .ok_or_else(|| Fault::at(start..cursor.at, format!("unknown section type `{}`", lossy(&name))))
    }

    fn check_reopening(&mut self, id: SectionId, asked: &Section) -> Read<()> {
        let known = &self.sections[id];
        let implied = known_attributes(&known.key.name);
        let flags = asked.flags | implied.map_or(0, |(_, flags)| u64::from(flags));
        let differs = asked.flags != 0 && flags != known.flags && asked.flags != known.flags
            || asked.has(elf::SHF_MERGE) && asked.entry_size != known.entry_size
            || asked.kind != 0
                && asked.kind != known.kind
                && implied.is_none_or(|(kind, _)| kind != known.kind);
        if !differs {
            return Ok(());
        }
        let message = format!("`{}` was first opened with another type or other flags", known.name());
        if implied.is_none() {
            return Err(Fault::new(message));
        }
        self.warn(format!("{message}, which it keeps"));
        Ok(())
    }

    pub(super) fn pop_section(&mut self) -> Read<()> {
        let (stream, previous) = self
            .sections
            .stack
            .pop()
            .ok_or_else(|| Fault::new("there is no `.pushsection` to go back to"))?;
        self.sections.switch_to(stream);
        self.sections.previous = previous;
        Ok(())
    }

    pub(super) fn previous_section(&mut self) -> Read<()> {
        let previous = self.sections.previous.replace(self.sections.current());
        self.sections.switch_to(previous.ok_or_else(|| Fault::new("there is no section before this one"))?);
        Ok(())
    }

    /// `.struct OFFSET`: the labels that follow number the fields of a record.
    pub(super) fn record(&mut self, cursor: &mut Cursor) -> Read<()> {
        let offset = if cursor.at_end() { 0 } else { self.constant_in(cursor, 0, u32::MAX.into())? };
        let key = SectionKey {
            name: b".struct".into(),
            unique: Some(self.sections.ids().len() as u32),
            ..SectionKey::default()
        };
        let section = self.add_section(Section {
            key,
            kind: SHT_NOBITS,
            flags: A.into(),
            is_record: true,
            ..Section::default()
        });
        self.enter_section(section, 0);
        self.sections.stream().reserved = offset as u64 * self.sections[section].unit_bytes;
        Ok(())
    }

    pub(super) fn ident(&mut self, cursor: &mut Cursor) -> Read<()> {
        let comment = self.named_section(".comment", 0, 0);
        let is_first = !self.sections[comment].has(elf::SHF_STRINGS) || self.sections.is_empty(comment);
        self.sections[comment].flags = u64::from(elf::SHF_MERGE | elf::SHF_STRINGS);
        self.sections[comment].entry_size = 1;
        self.append_to(comment, |assembler| {
            assembler.sections.stream().bytes.extend(is_first.then_some(0));
            assembler.strings(cursor, 8, true)
        })
    }

    pub(crate) fn add_stack_note(&mut self) {
        if let Some(is_executable) = self.options.executable_stack {
            let note = self.named_section(".note.GNU-stack", 0, 0);
            self.sections[note].flags = u64::from(if is_executable { X } else { 0 });
        }
    }
}

fn section_name(cursor: &mut Cursor) -> Read<Vec<u8>> {
    let name = if cursor.peek() == b'"' { cursor.string()? } else { cursor.run(b",;#").to_vec() };
    if name.is_empty() || name.contains(&0) { Err(cursor.expected("a name")) } else { Ok(name) }
}
