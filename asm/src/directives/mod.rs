//! The directives that act on the unit. Those that steer the reading, such as `.if` and `.macro`, are in `read`.

mod data;
mod extensions;
mod files;
mod frames;
mod lines;
mod messages;
mod packing;
mod padding;
mod relocations;
mod sections;
mod stabs;
mod symbols;

use object::elf;

pub(crate) use self::data::append_leb128;
pub(crate) use self::extensions::{attribute, declared as switch, extension, no_pad};
pub(crate) use self::files::{find_file, find_path, read_bytes};
pub(crate) use self::lines::{Location, locate, read_location};
pub(crate) use self::padding::org;
use self::symbols::Common;
pub(crate) use self::symbols::assign;
use crate::build::Assignment;
use crate::parse::Parser;
use crate::setup::Setup;
use crate::text::{Cursor, FloatFormat, Parsed};
use crate::unit::Binding;

pub(crate) type Handler = fn(&mut Parser, &mut Cursor) -> Parsed<()>;

/// Space-separated names, and their handler.
type Entry = (&'static str, Handler);

const COMMON: &[Entry] = &[
    // Data
    (".byte .dc.b", |p, c| data::integers(p, c, 8)),
    (".2byte .short .hword .value .dc.w .dc", |p, c| data::integers(p, c, 16)),
    (".word", data::words),
    (".4byte .long .int .dc.l", |p, c| data::integers(p, c, 32)),
    (".8byte .quad", |p, c| data::integers(p, c, 64)),
    (".unit", |p, c| data::integers(p, c, data::ONE_UNIT)),
    (".dc.a", |p, c| data::integers(p, c, 8 * u32::from(p.setup().address_bytes()))),
    (".octa", data::octas),
    (".uleb128", |p, c| data::leb128s(p, c, false)),
    (".sleb128", |p, c| data::leb128s(p, c, true)),
    (".ascii", |p, c| data::strings(p, c, 8, false)),
    (".asciz .string .string8", |p, c| data::strings(p, c, 8, true)),
    (".string16", |p, c| data::strings(p, c, 16, true)),
    (".string32", |p, c| data::strings(p, c, 32, true)),
    (".string64", |p, c| data::strings(p, c, 64, true)),
    (".hfloat .float16", |p, c| data::floats(p, c, FloatFormat::HALF)),
    (".bfloat16", |p, c| data::floats(p, c, FloatFormat::BFLOAT16)),
    (".float .single .ffloat .dc.s", |p, c| data::floats(p, c, FloatFormat::SINGLE)),
    (".double .dfloat .dc.d", |p, c| data::floats(p, c, FloatFormat::DOUBLE)),
    (".tfloat .dc.x", |p, c| data::floats(p, c, FloatFormat::EXTENDED)),
    (".incbin", files::incbin),
    // Padding
    (".skip .space .zero .ds.b .dcb.b", padding::skip),
    (".ds .ds.w .dcb .dcb.w", |p, c| padding::block(p, c, 16)),
    (".ds.l .ds.s .dcb.l", |p, c| padding::block(p, c, 32)),
    (".ds.d", |p, c| padding::block(p, c, 64)),
    (".fill", padding::fill),
    (".align .balign", |p, c| padding::balign(p, c, 8)),
    (".balignw", |p, c| padding::balign(p, c, 16)),
    (".balignl", |p, c| padding::balign(p, c, 32)),
    (".p2align", |p, c| padding::p2align(p, c, 8)),
    (".p2alignw", |p, c| padding::p2align(p, c, 16)),
    (".p2alignl", |p, c| padding::p2align(p, c, 32)),
    (".org", padding::org),
    // Sections
    (".text", |p, c| sections::standard(p, c, ".text")),
    (".data", |p, c| sections::standard(p, c, ".data")),
    (".bss", |p, c| sections::standard(p, c, ".bss")),
    (".rodata", |p, c| sections::standard(p, c, ".rodata")),
    (".section .sect", |p, c| sections::section(p, c, false)),
    (".pushsection", |p, c| sections::section(p, c, true)),
    (".popsection", |p, _| p.builder().pop_section()),
    (".previous", |p, _| p.builder().previous_section()),
    (".subsection", sections::subsection),
    (".struct .offset", sections::absolute),
    (".attach_to_group", sections::attach_to_group),
    (".ident", sections::ident),
    (".version", sections::version),
    // Symbols
    (".global .globl .xdef", |p, c| symbols::bind(p, c, Binding::Global)),
    (".weak", |p, c| symbols::bind(p, c, Binding::Weak)),
    (".local", |p, c| symbols::bind(p, c, Binding::Local)),
    (".extern", |p, c| symbols::change_each(p, c, |symbol| symbol.is_external = true)),
    (".hidden", |p, c| symbols::set_visibility(p, c, elf::STV_HIDDEN)),
    (".internal", |p, c| symbols::set_visibility(p, c, elf::STV_INTERNAL)),
    (".protected", |p, c| symbols::set_visibility(p, c, elf::STV_PROTECTED)),
    (".set .equ", |p, c| symbols::set(p, c, Assignment::Variable)),
    (".equiv", |p, c| symbols::set(p, c, Assignment::Once)),
    (".eqv", |p, c| symbols::set(p, c, Assignment::Lazy)),
    (".type", symbols::symbol_type),
    (".size", symbols::size),
    (".comm .common", |p, c| symbols::common(p, c, Common::Plain)),
    (".lcomm", symbols::local_common),
    (".weakref", symbols::weakref),
    (".symver", symbols::symver),
    // The line table
    (".file", lines::file),
    (".loc", lines::loc),
    (".loc_mark_labels", lines::mark_labels),
    (".line", lines::line),
    // Stabs. A function's bounds would be described only with `--gstabs`, for which s1as writes DWARF.
    (".stabs", stabs::with_text),
    (".stabn", |p, c| stabs::stab(p, c, b"", true)),
    (".stabd", |p, c| stabs::stab(p, c, b"", false)),
    (".func .endfunc", ignore),
    // Messages, and the layout of listings on paper
    (".error .err .abort", messages::error),
    (".warning", messages::warning),
    (".print", messages::print),
    (".assert", messages::assert),
    (".fail", messages::fail),
    (".psize", messages::page_size),
    (".list .nolist .title .sbttl .eject", ignore),
];

/// Those that GNU as lacks, whose names a source may therefore give to its macros.
pub(crate) const EXTENSIONS: [&str; 6] = [".assert", ".bits", ".float16", ".pack", ".rodata", ".unit"];

pub(crate) fn ignore(_: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    cursor.rest_of_statement();
    Ok(())
}

/// The directives that a target has.
pub(crate) fn all(setup: &Setup) -> Vec<Entry> {
    let mut all = [COMMON, frames::DIRECTIVES].concat();
    if setup.table.x86.is_none() {
        let packing: [Entry; 2] = [(".bits", packing::bits), (".pack", packing::pack)];
        // A table's own row of that name keeps its meaning.
        all.extend(packing.into_iter().filter(|(name, _)| setup.table.forms.of(name.as_bytes()).is_empty()));
    }
    if setup.conventions.relocation_types.is_some() || setup.stated.is_some() {
        all.push((".reloc", relocations::reloc));
    }
    if setup.conventions.relocation_types.is_some() {
        all.push((".slong", data::signed_longs));
    }
    if setup.conventions.has_commons {
        all.push((".tls_common", |p, c| symbols::common(p, c, Common::ThreadLocal)));
    }
    if setup.conventions.large_common_index.is_some() {
        all.push((".largecomm", |p, c| symbols::common(p, c, Common::Large)));
    }
    all
}
