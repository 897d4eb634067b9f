//! Finds a directive by its name.

use super::{Reader, conditions};
use crate::directives;
use crate::isa::InstructionSet;
use crate::setup::Setup;
use crate::text::{Cursor, Fault, Parsed, WordMap};

pub(super) type ControlHandler = fn(&mut Reader, &mut Cursor) -> Parsed<()>;

/// What a directive is handed says what it can change.
#[derive(Clone, Copy)]
pub(super) enum Directive {
    /// Acts on the unit.
    Plain(directives::Handler),
    /// Decides which text is read next, or what a word means.
    Control(ControlHandler),
    /// Switches the table's extensions, by the index of the first such directive that has its name.
    Switch(usize),
    /// The instruction set's own, by the index of its name.
    InstructionSet(usize),
}

/// Space-separated names, and their handler.
const CONTROLS: &[(&str, ControlHandler)] = &[
    (".macro", |r, c| r.define_macro(c)),
    (".purgem", |r, c| r.purge_macros(c)),
    (".exitm", |r, _| r.exit_macro()),
    (".altmacro", |r, _| r.use_alternate_macros(true)),
    (".noaltmacro", |r, _| r.use_alternate_macros(false)),
    (".endm", |_, _| Err(Fault::new("there is no `.macro` to end"))),
    (".rept .rep", |r, c| r.rept(c)),
    (".irp .irep", |r, c| r.irp(c, false)),
    (".irpc .irepc", |r, c| r.irp(c, true)),
    (".endr", |_, _| Err(Fault::new("there is no `.rept`, `.irp` or `.irpc` to end"))),
    (".include", |r, c| r.include(c)),
    (".end", |r, _| r.end()),
];

/// The directives of one target, by their names in lower case.
pub(super) struct DirectiveTable<'a> {
    by_name: WordMap<Directive>,
    names: Vec<&'a str>,
}

impl<'a> DirectiveTable<'a> {
    pub(super) fn new(setup: &'a Setup<'a>, isa: &dyn InstructionSet) -> DirectiveTable<'a> {
        let mut table = DirectiveTable { by_name: WordMap::new(), names: Vec::new() };
        for (names, handler) in directives::all(setup) {
            table.add(names, Directive::Plain(handler));
        }
        for &(names, handler) in CONTROLS.iter().chain(conditions::DIRECTIVES) {
            table.add(names, Directive::Control(handler));
        }
        for (index, name) in isa.directive_names().iter().enumerate() {
            table.add(name, Directive::InstructionSet(index));
        }
        let extensions = &setup.table.extensions;
        if !extensions.is_empty() {
            table.add(".extension", Directive::Control(|r, c| directives::extension(r.sink.builder(), c)));
        }
        if setup.stated.is_some() && setup.dialect.pads_code_sections {
            table.add(".nopad", Directive::Control(|r, _| directives::no_pad(r.sink.builder())));
        }
        if setup.table.stated_abi.as_ref().is_some_and(|abi| abi.attributes.is_some()) {
            table.add(".attribute", Directive::Control(|r, c| directives::attribute(&mut r.parser(), c)));
        }
        for (index, (name, ..)) in extensions.directives.iter().enumerate().rev() {
            table.add(name, Directive::Switch(index));
        }
        // A table may swap two names, so all their meanings are found before any is added.
        let aliases = setup.table.syntax.directives.iter();
        let aliases: Vec<_> =
            aliases.map(|(name, standard)| (name, table.meaning(standard.as_deref()))).collect();
        for (name, directive) in aliases {
            table.add(name, directive);
        }
        table
    }

    /// What a table means by giving a directive another name, or by having it ignored.
    fn meaning(&self, standard_name: Option<&str>) -> Directive {
        let Some(name) = standard_name else { return Directive::Plain(directives::ignore) };
        self.find(name.as_bytes()).unwrap_or(Directive::Plain(|_, _| {
            Err(Fault::new("the table makes this another name for a directive that does not exist"))
        }))
    }

    fn add(&mut self, names: &'a str, directive: Directive) {
        for name in names.split(' ') {
            self.by_name.insert(name.as_bytes(), directive);
            self.names.push(name);
        }
    }

    pub(super) fn remove(&mut self, name: &[u8]) {
        self.by_name.remove(name);
    }

    #[inline(always)]
    pub(super) fn find(&self, name: &[u8]) -> Option<Directive> {
        self.by_name.get(name).or_else(|| self.find_in_any_case(name))
    }

    #[cold]
    fn find_in_any_case(&self, name: &[u8]) -> Option<Directive> {
        self.by_name.get(&name.to_ascii_lowercase())
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().copied()
    }
}
