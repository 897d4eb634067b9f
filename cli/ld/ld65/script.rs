//! Turns a configuration into a linker script, which leaves its layout in symbols.
//!
//! The names of those symbols hold a blank, so that no source can have them.

use s1_targets::engine::{GAPS_PREFIX, is_always_present, section_of_segment};

use super::config::{Area, Config, Segment, Start};
use super::routines::{self, Entries};
use super::syntax::START_ADDRESS;

/// What ld65 gives `%S` if nothing else does.
const DEFAULT_START_ADDRESS: &str = "0x200";

pub(super) fn start_symbol(area: &Area) -> String {
    format!("{} start", area.name)
}

pub(super) fn size_symbol(area: &Area) -> String {
    format!("{} size", area.name)
}

pub(super) fn address_symbol(segment: &Segment, area: &Area) -> String {
    format!("{} in {}", segment.name, area.name)
}

pub(super) fn presence_symbol(segment: &Segment) -> String {
    format!("{} is present", segment.name)
}

/// `tables` has the entries of each of the configuration's tables of routines.
pub(super) fn write(config: &Config, start_address: Option<u64>, tables: &[Entries]) -> String {
    let start_address =
        start_address.map(|address| address.to_string()).or_else(|| config.start_address.clone());
    let mut lines =
        vec![format!("{START_ADDRESS} = {};", start_address.as_deref().unwrap_or(DEFAULT_START_ADDRESS))];
    lines.extend(config.symbols.iter().cloned());
    lines.extend(config.tables.iter().zip(tables).map(|(table, entries)| routines::symbols(table, entries)));
    lines.push("SECTIONS {".to_owned());
    lines.extend(config.segments.iter().map(presence));
    for index in 0..config.areas.len() {
        lay_out_area(config, index, tables, &mut lines);
    }
    for segment in &config.segments {
        let gaps = format!("{GAPS_PREFIX}{}", section_of_segment(&segment.name));
        lines.push(format!("\"{GAPS_PREFIX}{}\" 0 : {{ KEEP(*(\"{gaps}\")) }}", segment.name));
    }
    lines.push("}".to_owned());
    lines.join("\n")
}

/// A segment that some source names takes its place even if it is empty. Any other is passed over.
fn presence(segment: &Segment) -> String {
    let (name, is_usual) = (&segment.name, u8::from(is_always_present(&segment.name)));
    format!(
        "\"{}\" = {is_usual} || SIZEOF(\"{name}\") || SIZEOF(\"{GAPS_PREFIX}{name}\");",
        presence_symbol(segment)
    )
}

fn contents(config: &Config, segment: &Segment, tables: &[Entries]) -> String {
    let mut text = format!("KEEP(*(\"{}\"))", section_of_segment(&segment.name));
    let mut own: Vec<_> =
        config.tables.iter().zip(tables).filter(|(it, _)| it.segment == segment.name).collect();
    own.sort_by_key(|(table, _)| table.kind);
    for (table, entries) in own.into_iter().filter(|(_, entries)| entries.is_used) {
        text += &routines::contents(table, &entries.names);
    }
    text
}

fn lay_out_area(config: &Config, index: usize, tables: &[Entries], lines: &mut Vec<String>) {
    let area = &config.areas[index];
    let (start, size) = (format!("\"{}\"", start_symbol(area)), format!("\"{}\"", size_symbol(area)));
    let define = |name: &str, part: &str, value: &str| format!("\"__{name}_{part}__\" = ABSOLUTE({value});");
    lines.push(format!("{start} = ABSOLUTE({}); {size} = ABSOLUTE({});", area.start, area.size));
    let mut next = start.clone();
    for segment in config.segments_in(index) {
        let (name, address) = (&segment.name, format!("\"{}\"", address_symbol(segment, area)));
        let runs_here = segment.run == index;
        let value = match (&segment.start, &segment.load_alignment) {
            (Start::Address(address), _) if runs_here => address.clone(),
            (Start::Offset(offset), _) if runs_here => format!("{start} + ({offset})"),
            (Start::Aligned(alignment), _) if runs_here => format!("ALIGN({next}, {alignment})"),
            (_, Some(alignment)) if !runs_here => format!("ALIGN({next}, {alignment})"),
            _ => next.clone(),
        };
        lines.push(format!("{address} = ABSOLUTE(\"{}\" ? {value} : {next});", presence_symbol(segment)));
        let length = format!("SIZEOF(\"{name}\")");
        if runs_here {
            let (contents, fill) = (contents(config, segment, tables), segment.fill);
            lines.push(format!("\"{name}\" ({address}) : {{ {contents} }} =0x{fill:02x}"));
        }
        if segment.defines_symbols && runs_here {
            lines.extend([define(name, "RUN", &address), define(name, "SIZE", &length)]);
        }
        if segment.defines_symbols && segment.load == index {
            lines.push(define(name, "LOAD", &address));
        }
        next = format!("{address} + {length}");
    }
    if area.defines_symbols {
        let name = &area.name;
        lines.extend([
            define(name, "START", &start),
            define(name, "SIZE", &size),
            define(name, "LAST", &next),
        ]);
    }
}
