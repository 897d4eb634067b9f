//! Writes the text: declarations, then each section with its labels and items.

use std::ops::Range;

use object::elf;
use rustc_hash::FxHashSet;

use super::binary::{Placement, Section, SectionOffset};
use super::labels::quoted;
use super::{Disassembler, Kind, Window, rows};
use crate::build::{SECTION_FLAG_LETTERS, SECTION_TYPE_NAMES};

const REMARK_COLUMN: usize = 44;
const UNITS_PER_LINE: usize = 8;
const MIN_ZEROS: usize = 8;
const STRING_LENGTHS: Range<usize> = 4..64;

#[derive(Default)]
pub(super) struct Draft {
    pub(super) text: String,
    /// For each line, the instruction or word that it spells, if any.
    pub(super) items: Vec<Option<usize>>,
}

impl Draft {
    fn line(&mut self, text: &str) {
        self.text.extend([text, "\n"]);
        self.items.push(None);
    }

    fn directive(&mut self, text: String) {
        self.line(&format!("    {text}"));
    }
}

impl Disassembler<'_> {
    pub(super) fn render(&mut self) -> Draft {
        // A relocation that is spelled as a directive may need a label that lies before it.
        for item in self.items.iter().filter(|item| item.kind == Kind::Data) {
            let at = self.window(item.section, item.bytes.clone());
            for relocation in at.relocations(item.bytes.len()) {
                self.speller.relocation(relocation, at, &mut self.labels);
            }
        }
        let mut out = Draft::default();
        if let Some(preamble) = self.speller.preamble() {
            out.directive(preamble);
        }
        if self.would_be_padded() {
            out.directive(".nopad".to_owned());
        }
        self.declare_symbols(&mut out);
        let (mut items, mut opened) = ((0..self.items.len()).peekable(), FxHashSet::default());
        for (index, section) in self.binary.sections.iter().enumerate() {
            let is_repeat = !opened.insert((&section.name, &section.group));
            self.open_section(section, is_repeat.then_some(index), &mut out);
            while let Some(item) = items.next_if(|&item| self.items[item].section == index) {
                self.write_item(item, &mut out);
            }
            let stored = (section.bytes.len() / section.unit_bytes) as i64;
            for run in self.runs_between_labels(index, stored..section.size) {
                self.write_labels(index, run.start..run.start + 1, &mut out);
                out.directive(format!(".skip {}", run.end - run.start));
            }
            self.write_labels(index, section.size..i64::MAX, &mut out);
            self.write_labels_from(index, i64::MIN..0, section.size, &mut out);
        }
        out
    }

    /// Whether the assembler would add to the end of some section of code.
    fn would_be_padded(&self) -> bool {
        let table = self.binary.target.table();
        let least = table.padding.iter().map(|form| form.bytes.len() as u64).max().unwrap_or(1);
        let is_ragged =
            |section: &Section| !(section.size as u64).is_multiple_of(section.alignment.max(least));
        self.binary.dialect().pads_code_sections
            && table.stated_abi.is_some()
            && self.binary.sections.iter().any(|section| section.is_code() && is_ragged(section))
    }

    fn declare_symbols(&self, out: &mut Draft) {
        let (binary, dialect) = (self.binary, self.binary.dialect());
        for (symbol, name) in binary.symbols.iter().zip(&self.labels.names) {
            // Where names have to be declared, `.file` would lift that need.
            if symbol.kind == elf::STT_FILE && !binary.is_linked && dialect.undefined_is_external {
                out.directive(format!(".file {}", quoted(&symbol.name)));
            }
            // Without fixed addresses, a global name would bring relocations where the file has plain distances.
            if name.is_empty() || binary.is_linked && dialect.org_pads {
                continue;
            }
            let binding = match (symbol.binding, symbol.placement) {
                (elf::STB_WEAK, _) => Some(".weak"),
                (elf::STB_LOCAL, _) | (_, Placement::Common { .. }) => None,
                (_, Placement::Undefined) if !dialect.undefined_is_external => Some(".extern"),
                _ => Some(".global"),
            };
            let visibility = [None, Some(".internal"), Some(".hidden"), Some(".protected")]
                [usize::from(symbol.visibility & 3)];
            for directive in binding.into_iter().chain(visibility) {
                out.directive(format!("{directive} {name}"));
            }
            let kind = match symbol.kind {
                _ if symbol.binding == elf::STB_GNU_UNIQUE => Some("gnu_unique_object"),
                elf::STT_FUNC => Some("function"),
                elf::STT_OBJECT => Some("object"),
                elf::STT_TLS => Some("tls_object"),
                elf::STT_GNU_IFUNC => Some("gnu_indirect_function"),
                _ => None,
            };
            if let Some(kind) = kind {
                out.directive(format!(".type {name}, @{kind}"));
            }
            match symbol.placement {
                Placement::Common { alignment } => {
                    out.directive(format!(".comm {name}, {}, {alignment}", symbol.size))
                }
                _ if symbol.size != 0 => out.directive(format!(".size {name}, {}", symbol.size)),
                _ => {}
            }
            if let Placement::Absolute(value) = symbol.placement {
                out.directive(format!(".set {name}, {value}"));
            }
        }
    }

    fn open_section(&self, section: &Section, unique: Option<usize>, out: &mut Draft) {
        if !out.text.is_empty() {
            out.line("");
        }
        if !self.binary.dialect().org_pads
            && let Some(address) = section.address
        {
            let name = match section.kind {
                _ if section.is_code() => ".text",
                elf::SHT_NOBITS => ".bss",
                _ if section.has(elf::SHF_WRITE) => ".data",
                _ => ".rodata",
            };
            out.directive(name.to_owned());
            return out.directive(format!(".org {}", rows::number(self.binary.target.table(), address)));
        }
        let is_spelled = |flag: u32| {
            section.has(flag)
                && flag != elf::SHF_LINK_ORDER
                && (flag != elf::SHF_GROUP || section.group.is_some())
        };
        let letters: String = SECTION_FLAG_LETTERS
            .iter()
            .filter(|(_, flag)| is_spelled(*flag))
            .map(|&(letter, _)| char::from(letter))
            .collect();
        let known = SECTION_TYPE_NAMES.iter().find(|(_, kind)| {
            *kind == section.kind || self.binary.is_linked && section.kind != elf::SHT_NOBITS
        });
        let kind = known.map_or(section.kind.to_string(), |(name, _)| (*name).to_owned());
        let mut text = format!(".section {}, \"{letters}\", @{kind}", section_name(&section.name));
        if section.has(elf::SHF_MERGE) {
            text += &format!(", {}", section.entry_size);
        }
        if let Some((signature, is_comdat)) = &section.group {
            text += &format!(", {}{}", section_name(signature), if *is_comdat { ", comdat" } else { "" });
        }
        if let Some(number) = unique {
            text += &format!(", unique, {number}");
        }
        out.directive(text);
        if section.alignment > 1 {
            // With no fill, the assembler would leave padding for the linker to trim.
            let fill =
                if section.is_code() && self.binary.target.table().stated_abi.is_some() { ", 0" } else { "" };
            out.directive(format!(".balign {}{fill}", section.alignment));
        }
    }

    fn write_labels(&self, section: usize, offsets: Range<i64>, out: &mut Draft) {
        self.write_labels_from(section, offsets.clone(), offsets.start, out);
    }

    /// Defines the labels at these offsets, when the text has reached the offset `here`.
    fn write_labels_from(&self, section: usize, offsets: Range<i64>, here: i64, out: &mut Draft) {
        let [start, end] = [offsets.start, offsets.end].map(|offset| SectionOffset { section, offset });
        for (place, labels) in self.labels.by_place.range(start..end) {
            for name in labels.iter().map(|label| &label.name) {
                match &self.binary.target.table().syntax.label_keyword {
                    _ if place.offset != here => out.directive(format!(
                        ".set {name}, {}",
                        self.labels.with_offset(".", place.offset.wrapping_sub(here))
                    )),
                    Some(keyword) => out.line(&format!("{keyword} {name}")),
                    None => out.line(&format!("{name}:")),
                }
            }
        }
    }

    fn runs_between_labels(&self, section: usize, units: Range<i64>) -> Vec<Range<i64>> {
        let [start, end] = [units.start, units.end].map(|offset| SectionOffset { section, offset });
        let stops = self
            .labels
            .by_place
            .range(start..end.max(start))
            .map(|(place, _)| place.offset)
            .chain([units.end]);
        let runs = stops.scan(units.start, |start, stop| Some(std::mem::replace(start, stop)..stop));
        runs.filter(|run| !run.is_empty()).collect()
    }

    fn write_item(&mut self, index: usize, out: &mut Draft) {
        let item = &self.items[index];
        let (section, unit_bytes) = (item.section, self.binary.sections[item.section].unit_bytes);
        let units = (item.bytes.start / unit_bytes) as i64..(item.bytes.end / unit_bytes) as i64;
        if item.kind != Kind::Data {
            self.write_labels(section, units.clone(), out);
            self.write_code(&item.text, "", SectionOffset { section, offset: units.start }, out);
            out.items.pop();
            return out.items.push(Some(index));
        }
        let mut remark = item.text.clone();
        for run in self.runs_between_labels(section, units) {
            self.write_labels(section, run.start..run.start + 1, out);
            let mut at = self.window(section, run.start as usize * unit_bytes..run.end as usize * unit_bytes);
            while !at.bytes.is_empty() {
                let (length, text) = self.data(at);
                for relocation in at.relocations(length) {
                    out.directive(self.speller.relocation(relocation, at, &mut self.labels));
                }
                self.write_code(&text, &std::mem::take(&mut remark), at.place(), out);
                at = Window { offset: at.offset + length, bytes: &at.bytes[length..], ..at };
            }
        }
    }

    /// Writes a line, and its address as a comment. The text may bring a remark of its own after a tab.
    fn write_code(&self, text: &str, remark: &str, place: SectionOffset, out: &mut Draft) {
        let (text, own_remark) = text.split_once('\t').unwrap_or((text, ""));
        let address = self.binary.address_of(place).unwrap_or(place.offset);
        let comment = format!("{address:04x}  {}{own_remark}", remark.replace('\t', " "));
        out.line(&match self.binary.target.table().syntax.comments.first() {
            Some(mark) => format!("    {text:REMARK_COLUMN$} {mark} {}", comment.trim_end()),
            None => format!("    {text:REMARK_COLUMN$} /* {} */", comment.trim_end().replace("*/", "* /")),
        });
    }

    /// A directive for the first of these bytes, and how many it covers.
    fn data(&self, at: Window) -> (usize, String) {
        let (target, section) = (&self.binary.target, &self.binary.sections[at.section]);
        let unit_bytes = section.unit_bytes;
        let zeros = at.bytes.iter().take_while(|&&byte| byte == 0).count() / unit_bytes;
        if zeros >= MIN_ZEROS {
            return (zeros * unit_bytes, format!(".skip {zeros}"));
        }
        let unit_bits = if section.is_code() { target.code_space() } else { target.data_space() }.unit_bits();
        let is_narrow = unit_bits < 8 && section.has(elf::SHF_ALLOC);
        let letters = at
            .bytes
            .iter()
            .take(STRING_LENGTHS.end)
            .take_while(|byte| matches!(byte, b' '..=b'~' | b'\n'))
            .count();
        if letters >= STRING_LENGTHS.start && unit_bytes == 1 && !is_narrow {
            let is_terminated = at.bytes.get(letters) == Some(&0);
            let directive = if is_terminated { ".asciz" } else { ".ascii" };
            return (
                letters + usize::from(is_terminated),
                format!("{directive} {}", quoted(&at.bytes[..letters])),
            );
        }
        let number = |unit: &[u8]| rows::number(target.table(), target.endian().read(unit) as i64);
        let numbers: Vec<String> = at.bytes.chunks(unit_bytes).take(UNITS_PER_LINE).map(number).collect();
        (
            numbers.len() * unit_bytes,
            format!(
                "{} {}",
                if unit_bits == 8 || !section.has(elf::SHF_ALLOC) { ".byte" } else { ".unit" },
                numbers.join(", ")
            ),
        )
    }
}

fn section_name(name: &[u8]) -> String {
    let is_plain =
        !name.is_empty() && name.iter().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(byte));
    if is_plain { String::from_utf8_lossy(name).into_owned() } else { quoted(name) }
}
