//! The directives, which are the same on every target.

mod conditions;
mod data;
mod files;
mod floats;
mod macro_arguments;
mod macros;
mod messages;
mod padding;
mod repeats;
mod sections;
mod symbols;

use object::elf;
use s1_targets::engine::Table;

use crate::assembler::Assembler;
use crate::dwarf;
use crate::names::WordMap;
use crate::read::{Cursor, Fault, Read};
use crate::symbols::Binding;
use crate::x86;
pub(crate) use conditions::Condition;
use floats::Format;
pub(crate) use floats::parse_double;
pub(crate) use macros::Macros;
pub(crate) use sections::{FLAG_LETTERS, TYPE_NAMES};
pub(crate) use symbols::Assignment;

pub(crate) type Handler = fn(&mut Assembler, &mut Cursor) -> Read<()>;

/// Each directive under all its names, which blanks part.
pub(crate) type Listed = [(&'static str, Handler)];

const COMMON: &Listed = &[
    // Data
    (".byte .dc.b", |a, c| a.integers(c, 8)),
    (".2byte .short .hword .value .dc.w .dc", |a, c| a.integers(c, 16)),
    (".word", |a, c| a.integers(c, a.word_bits())),
    (".4byte .long .int .dc.l", |a, c| a.integers(c, 32)),
    (".8byte .quad", |a, c| a.integers(c, 64)),
    // One bit is rounded up to one unit.
    (".unit", |a, c| a.integers(c, if a.is_x86() { 8 } else { 1 })),
    (".dc.a", |a, c| a.integers(c, a.address_bits())),
    (".octa", |a, c| a.octas(c)),
    (".uleb128", |a, c| a.lebs(c, false)),
    (".sleb128", |a, c| a.lebs(c, true)),
    (".ascii", |a, c| a.strings(c, 8, false)),
    (".asciz .string .string8", |a, c| a.strings(c, 8, true)),
    (".string16", |a, c| a.strings(c, 16, true)),
    (".string32", |a, c| a.strings(c, 32, true)),
    (".string64", |a, c| a.strings(c, 64, true)),
    (".hfloat .float16", |a, c| a.floats(c, Format::HALF)),
    (".bfloat16", |a, c| a.floats(c, Format::BRAIN)),
    (".float .single .ffloat .dc.s", |a, c| a.floats(c, Format::SINGLE)),
    (".double .dfloat .dc.d", |a, c| a.floats(c, Format::DOUBLE)),
    (".tfloat .dc.x", |a, c| a.floats(c, Format::EXTENDED)),
    // Padding
    (".skip .space .zero .ds.b", |a, c| a.skip(c)),
    (".fill", |a, c| a.fill(c)),
    (".align .balign", |a, c| a.align(c, false, 8)),
    (".balignw", |a, c| a.align(c, false, 16)),
    (".balignl", |a, c| a.align(c, false, 32)),
    (".p2align", |a, c| a.align(c, true, 8)),
    (".p2alignw", |a, c| a.align(c, true, 16)),
    (".p2alignl", |a, c| a.align(c, true, 32)),
    (".org", |a, c| a.org(c)),
    // Sections
    (".text", |a, c| a.standard_section(c, ".text")),
    (".data", |a, c| a.standard_section(c, ".data")),
    (".bss", |a, c| a.standard_section(c, ".bss")),
    (".rodata", |a, c| a.standard_section(c, ".rodata")),
    (".section .sect", |a, c| a.section(c, false)),
    (".pushsection", |a, c| a.section(c, true)),
    (".popsection", |a, _| a.pop_section()),
    (".previous", |a, _| a.previous_section()),
    (".subsection", |a, c| a.subsection(c)),
    (".struct .offset", |a, c| a.record(c)),
    (".ident", |a, c| a.ident(c)),
    // Symbols
    (".global .globl .xdef", |a, c| a.bind(c, Binding::Global)),
    (".weak", |a, c| a.bind(c, Binding::Weak)),
    (".local", |a, c| a.bind(c, Binding::Local)),
    (".extern", |a, c| a.for_each_symbol(c, |symbol| symbol.is_external = true)),
    (".hidden", |a, c| a.for_each_symbol(c, |symbol| symbol.visibility = elf::STV_HIDDEN)),
    (".internal", |a, c| a.for_each_symbol(c, |symbol| symbol.visibility = elf::STV_INTERNAL)),
    (".protected", |a, c| a.for_each_symbol(c, |symbol| symbol.visibility = elf::STV_PROTECTED)),
    (".set .equ", |a, c| a.set(c, Assignment::Variable)),
    (".equiv", |a, c| a.set(c, Assignment::Once)),
    (".eqv", |a, c| a.set(c, Assignment::Lazy)),
    (".type", |a, c| a.symbol_type(c)),
    (".size", |a, c| a.symbol_size(c)),
    (".comm .common", |a, c| a.common(c, false)),
    (".lcomm", |a, c| a.local_common(c)),
    (".weakref", |a, c| a.weak_reference(c)),
    (".symver", |a, c| a.symbol_version(c)),
    // Macros, repeats and files
    (".macro", |a, c| a.define_macro(c)),
    (".purgem", |a, c| a.purge_macro(c)),
    (".exitm", |a, _| a.exit_macro()),
    (".altmacro", |a, _| a.use_alternate_macros(true)),
    (".noaltmacro", |a, _| a.use_alternate_macros(false)),
    (".endm", |_, _| Err(Fault::new("there is no `.macro` to end"))),
    (".rept .rep", |a, c| a.repeat(c)),
    (".irp", |a, c| a.repeat_for(c, false)),
    (".irpc", |a, c| a.repeat_for(c, true)),
    (".endr", |_, _| Err(Fault::new("there is no `.rept`, `.irp` or `.irpc` to end"))),
    (".include", |a, c| a.include(c)),
    (".incbin", |a, c| a.include_binary(c)),
    (".end", |a, _| a.end()),
    // Messages, and the layout of listings on paper
    (".error .err .abort", |a, c| a.user_error(c)),
    (".warning", |a, c| a.user_warning(c)),
    (".print", |a, c| a.print(c)),
    (".assert", |a, c| a.assert(c)),
    (".list .nolist .title .sbttl .psize .eject", ignore),
];

fn ignore(_: &mut Assembler, cursor: &mut Cursor) -> Read<()> {
    cursor.rest_of_statement();
    Ok(())
}

/// The directives of one target, by their names in lower case.
pub(crate) struct Directives<'a> {
    handlers: WordMap<Handler>,
    names: Vec<&'a str>,
}

impl<'a> Directives<'a> {
    pub(crate) fn new(table: &'a Table) -> Directives<'a> {
        let mut directives = Directives { handlers: WordMap::new(), names: Vec::new() };
        let of_x86 = if table.x86.is_some() { x86::DIRECTIVES } else { &[] };
        for (names, handler) in
            [COMMON, conditions::DIRECTIVES, of_x86].into_iter().chain(dwarf::DIRECTIVES).flatten()
        {
            names.split(' ').for_each(|name| directives.add(name, *handler));
        }
        let unknown: Handler =
            |_, _| Err(Fault::new("the table makes this another name for a directive that does not exist"));
        let meaning = |standard: &String| directives.find(standard.as_bytes()).unwrap_or(unknown);
        let declared = table.syntax.directives.iter();
        let declared: Vec<_> = declared
            .map(|(name, standard)| (name, standard.as_ref().map_or(ignore as Handler, meaning)))
            .collect();
        declared.into_iter().for_each(|(name, handler)| directives.add(name, handler));
        directives
    }

    fn add(&mut self, name: &'a str, handler: Handler) {
        self.handlers.insert(name.as_bytes(), handler);
        self.names.push(name);
    }

    #[inline(always)]
    pub(crate) fn find(&self, name: &[u8]) -> Option<Handler> {
        self.handlers.get(name).or_else(|| self.find_in_any_case(name))
    }

    #[cold]
    fn find_in_any_case(&self, name: &[u8]) -> Option<Handler> {
        self.handlers.get(&name.to_ascii_lowercase())
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().copied()
    }
}

impl Assembler<'_> {
    /// Reads a list that commas part, which may be empty.
    #[inline]
    pub(crate) fn list(
        &mut self,
        cursor: &mut Cursor,
        mut item: impl FnMut(&mut Self, &mut Cursor) -> Read<()>,
    ) -> Read<()> {
        let mut more = !cursor.at_end();
        while more {
            item(self, cursor)?;
            more = cursor.eat(b',');
        }
        Ok(())
    }
}
