//! Names for symbols, and labels made for the other places that something refers to.

use std::collections::BTreeMap;

use object::elf;
use rustc_hash::FxHashSet;

use super::binary::{Binary, Placement, Relocation, SectionOffset, Symbol};

pub(super) struct Label {
    pub(super) name: String,
    /// An index into the binary's symbols, unless the label was made here.
    pub(super) symbol: Option<usize>,
}

pub(super) struct Labels<'p> {
    binary: &'p Binary,
    /// Each symbol's name as the text spells it; empty if it is left out.
    pub(super) names: Vec<String>,
    pub(super) by_place: BTreeMap<SectionOffset, Vec<Label>>,
    taken: FxHashSet<String>,
    /// The sections that have addresses, by whether they hold code and by their address.
    by_address: BTreeMap<(bool, i64), usize>,
}

/// A name in double quotes, with escapes for all that is not plain.
pub(super) fn quoted(name: &[u8]) -> String {
    let escaped = name.iter().map(|&byte| match byte {
        b'"' | b'\\' => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).to_string(),
        b'\n' => "\\n".to_owned(),
        _ => format!("\\{byte:03o}"),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

/// Whether another assembler made the symbol up: `$x` for the start of code, or a label that no source can spell.
fn is_internal(binary: &Binary, symbol: &Symbol) -> bool {
    let is_made_up = match &symbol.name[..] {
        [b'$', b'x' | b'd', ..] => true,
        [b'.', b'L', rest @ ..] => !rest.iter().all(u8::is_ascii_graphic),
        _ => false,
    };
    is_made_up && symbol.binding == elf::STB_LOCAL && binary.target.table().stated_abi.is_some()
}

impl<'p> Labels<'p> {
    pub(super) fn new(binary: &'p Binary) -> Labels<'p> {
        let addressed = binary.sections.iter().enumerate().filter(|(_, section)| section.size > 0);
        let by_address = addressed
            .filter_map(|(index, section)| Some(((section.is_code(), section.address?), index)))
            .collect();
        let mut labels = Labels {
            binary,
            names: vec![String::new(); binary.symbols.len()],
            by_place: BTreeMap::new(),
            taken: FxHashSet::default(),
            by_address,
        };
        // Global symbols come last in the table, and have the first claim to their names.
        for (index, symbol) in binary.symbols.iter().enumerate().rev() {
            let is_placed = matches!(symbol.placement, Placement::At(place) if labels.is_inside(place));
            let is_name =
                !symbol.name.is_empty() && symbol.kind != elf::STT_FILE && !is_internal(binary, symbol);
            if !is_name || binary.is_linked && !is_placed {
                continue;
            }
            let name = labels.unique(&symbol.name);
            if let Placement::At(place) = symbol.placement {
                labels
                    .by_place
                    .entry(place)
                    .or_default()
                    .push(Label { name: name.clone(), symbol: Some(index) });
            }
            labels.names[index] = name;
        }
        labels
    }

    fn is_inside(&self, place: SectionOffset) -> bool {
        (0..=self.binary.sections[place.section].size).contains(&place.offset)
    }

    fn unique(&mut self, name: &[u8]) -> String {
        let (mut spelling, mut number) = (self.spell(name), self.taken.len());
        while !self.taken.insert(spelling.clone()) {
            spelling = self.spell(&[name, format!(".{number}").as_bytes()].concat());
            number += 1;
        }
        spelling
    }

    fn spell(&self, name: &[u8]) -> String {
        let is_letter = |c: char| c.is_ascii_alphanumeric() || "_.".contains(c) || c.is_alphabetic();
        match str::from_utf8(name) {
            Ok(text) if self.binary.target.table().syntax.names_are_words => {
                text.replace(|c: char| c.is_whitespace() || c.is_control(), "_")
            }
            Ok(text) if text.chars().all(is_letter) && !name[0].is_ascii_digit() && text != "." => {
                text.to_owned()
            }
            _ => quoted(name),
        }
    }

    /// `name`, `name+4` or `name-4`.
    pub(super) fn with_offset(&self, name: &str, offset: i64) -> String {
        let gap = if self.binary.target.table().syntax.names_are_words { " " } else { "" };
        match offset {
            0 => name.to_owned(),
            _ => format!("{name}{gap}{}{gap}{}", if offset < 0 { '-' } else { '+' }, offset.unsigned_abs()),
        }
    }

    /// An expression for a place, by a label that needs no relocation of its own.
    pub(super) fn place(&mut self, wanted: SectionOffset) -> String {
        let section = &self.binary.sections[wanted.section];
        let place = SectionOffset { offset: wanted.offset.clamp(0, section.size), ..wanted };
        let is_local = |index: usize| {
            let symbol = &self.binary.symbols[index];
            section.address.is_some() || symbol.binding == elf::STB_LOCAL && symbol.kind != elf::STT_GNU_IFUNC
        };
        let known = self
            .by_place
            .get(&place)
            .and_then(|labels| labels.iter().find(|label| label.symbol.is_none_or(is_local)));
        let name = known.map(|label| label.name.clone()).unwrap_or_else(|| {
            let name = match section.address {
                Some(start) => format!(".L{:x}", start.wrapping_add(place.offset)),
                None => format!(".L{}_{:x}", place.section, place.offset),
            };
            let name = self.unique(name.as_bytes());
            self.by_place.entry(place).or_default().push(Label { name: name.clone(), symbol: None });
            name
        });
        self.with_offset(&name, wanted.offset.wrapping_sub(place.offset))
    }

    /// The place at an address, in code or in data. A section that holds `near` is tried first.
    pub(super) fn find(&self, address: i64, is_code: bool, near: usize) -> Option<SectionOffset> {
        let before = self
            .by_address
            .range((is_code, i64::MIN)..=(is_code, address))
            .next_back()
            .map(|(_, &index)| index);
        [near].into_iter().chain(before).find_map(|index| {
            let section = &self.binary.sections[index];
            let offset = address.wrapping_sub(section.address?);
            (section.is_code() == is_code && (0..section.size).contains(&offset))
                .then_some(SectionOffset { section: index, offset })
        })
    }

    /// The symbol at a place, for a remark.
    pub(super) fn symbol_at(&self, place: SectionOffset) -> Option<&str> {
        self.by_place
            .get(&place)?
            .iter()
            .find(|label| label.symbol.is_some())
            .map(|label| label.name.as_str())
    }

    /// An expression for a relocation's symbol and addend, plus `more`. `suffix` goes after the name.
    pub(super) fn referent(&mut self, relocation: &Relocation, more: i64, suffix: &str) -> String {
        let (name, addend) = (&self.names[relocation.symbol], relocation.addend.wrapping_add(more));
        match self.binary.symbols[relocation.symbol].placement {
            _ if !name.is_empty() => self.with_offset(&format!("{name}{suffix}"), addend),
            Placement::At(place) => {
                self.place(SectionOffset { offset: place.offset.wrapping_add(addend), ..place }) + suffix
            }
            _ => addend.to_string(),
        }
    }
}
