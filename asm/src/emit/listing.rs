//! The listing: each statement beside its line number, address, encoding and cycles.

use s1_targets::Endian;
use s1_targets::engine::{FormIndex, Table};

use super::contents::Relocation;
use super::{Object, elf};
use crate::setup::Setup;
use crate::unit::{Section, SectionId};

const CODE_COLUMN_WIDTH: usize = 23;
const BITS_COLUMN_WIDTH: usize = 35;
/// A statement that makes more rows than this is cut short.
const MAX_ROWS: usize = 8;

/// A listing whose addresses and bytes a link can still replace.
#[derive(Debug)]
#[doc(hidden)]
pub struct Listing {
    endian: Endian,
    sections: Vec<ListedSection>,
    lines: Vec<Line>,
}

/// The bytes of a section, as far as they are known.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct ListedSection {
    /// In the object's table of sections.
    pub index: usize,
    pub address: u64,
    pub is_code: bool,
    pub unit_bytes: usize,
    /// How many bits a unit has, if they are to be shown.
    pub(crate) shown_bits: Option<usize>,
    /// Empty if the section is not stored.
    pub bytes: Vec<u8>,
    /// For each byte, the bits that the linker has yet to fill in.
    pub pending: Vec<u8>,
}

#[derive(Debug)]
struct Line {
    number: usize,
    /// The number of includes and expansions around it.
    depth: usize,
    text: String,
    section: usize,
    bytes: std::ops::Range<usize>,
    cycles: Option<String>,
}

impl Listing {
    pub(crate) fn new(setup: &Setup, object: &Object) -> Listing {
        let (unit, sections) = (&object.unit, ListedSection::all(setup, object));
        let table = setup.target.table();
        let index = table.has_cycles().then(|| FormIndex::new(table));
        let shown =
            unit.statements.iter().filter(|statement| statement.depth == 0 || !statement.text.is_empty());
        let lines = shown.map(|statement| {
            let (section, bytes) =
                (unit.sections.section_of(statement.start).index(), object.byte_range(statement));
            let index = index.as_ref().filter(|_| statement.is_instruction);
            let cycles = index.and_then(|index| sections[section].cycles(table, index, bytes.clone()));
            Line {
                number: statement.line,
                depth: statement.depth,
                text: statement.text.clone(),
                section,
                bytes,
                cycles,
            }
        });
        let lines = lines.collect();
        Listing { endian: setup.target.endian(), sections, lines }
    }

    /// Gives the section that has this index in the object its final address and bytes.
    pub fn place_section(&mut self, index: usize, address: u64, bytes: Vec<u8>) {
        if let Some(section) = self.sections.iter_mut().find(|section| section.index == index) {
            section.place(address, bytes);
        }
    }

    pub fn render(&self) -> String {
        let mut out = String::new();
        for line in &self.lines {
            self.render_line(line, &mut out);
        }
        out
    }

    fn render_line(&self, line: &Line, out: &mut String) {
        let section = &self.sections[line.section];
        let unit_bytes = section.unit_bytes;
        let (width, digits) =
            section.shown_bits.map_or((CODE_COLUMN_WIDTH, 2 * unit_bytes), |bits| (BITS_COLUMN_WIDTH, bits));
        let units_per_row = ((width + 1) / (digits + 1)).max(1);
        let stored = if section.bytes.is_empty() { 0..0 } else { line.bytes.clone() };
        let units = stored.step_by(unit_bytes).take((MAX_ROWS + 1) * units_per_row);
        let units: Vec<String> = units.map(|start| section.shown_unit(start, self.endian)).collect();
        let mut rows = units.chunks(units_per_row).map(|row| row.join(" "));
        let address = section.address + (line.bytes.start / unit_bytes) as u64;
        let marks = format!("{:1}", "+".repeat(line.depth));
        let mut texts = line.text.split('\n');
        let (mut code, text) = (rows.next().unwrap_or_default(), texts.next().unwrap_or_default());
        if let Some(cycles) = &line.cycles {
            code = format!("{code} {cycles:>0$}", width.saturating_sub(code.len() + 1));
        }
        let first = format!("{:5} {address:04x}  {code:width$} {marks} {text}", line.number);
        out.extend([first.trim_end(), "\n"]);
        for (row, code) in (1..).zip(rows) {
            let code = if row == MAX_ROWS { "..." } else { &code };
            *out += &format!("      {:04x}  {code}\n", address + (row * units_per_row) as u64);
        }
        for (number, text) in (line.number + 1..).zip(texts) {
            *out += &format!("{number:5}       {:width$} {marks} {text}\n", "");
        }
    }
}

impl ListedSection {
    /// By section id.
    pub(crate) fn all(setup: &Setup, object: &Object) -> Vec<ListedSection> {
        let (unit, indexes) = (&object.unit, elf::section_indexes(object));
        let sections = unit.sections.ids().map(|id| ListedSection {
            index: if unit.sections[id].is_absolute { 0 } else { indexes[id.index()] as usize },
            address: unit.sections[id].address.unwrap_or(0) as u64,
            is_code: unit.sections[id].is_code(),
            unit_bytes: unit.sections[id].unit_bytes as usize,
            shown_bits: setup.options.listing_in_binary.then(|| unit_bits(setup, &unit.sections[id])),
            bytes: object.contents[id.index()].bytes.clone(),
            pending: pending_bits(setup, object, id),
        });
        sections.collect()
    }

    /// Takes the address and the bytes that a link has given it.
    pub fn place(&mut self, address: u64, bytes: Vec<u8>) {
        self.address = address;
        if bytes.len() == self.bytes.len() {
            self.bytes = bytes;
            self.pending.fill(0);
        }
    }

    /// What the instructions in these bytes take together: `[4]`, or `[4+]` if their semantics may add to that.
    fn cycles(&self, table: &Table, index: &FormIndex, mut bytes: std::ops::Range<usize>) -> Option<String> {
        let (mut count, mut may_be_more) = (None, false);
        while !bytes.is_empty() {
            let address = self.address.wrapping_add((bytes.start / self.unit_bytes) as u64);
            let (number, _) = index.instruction(table, self.bytes.get(bytes.clone())?, address as i64)?;
            let form = &table.forms.all()[number];
            *count.get_or_insert(0) += u64::from(form.cycles.unwrap_or(1));
            may_be_more |= form.semantics.as_ref().is_some_and(|block| block.uses.adds_cycles);
            bytes.start += form.bytes.len();
        }
        Some(format!("[{}{}]", count?, if may_be_more { "+" } else { "" }))
    }

    /// The unit at the byte offset `start`. A digit that the linker has yet to decide is a `?`.
    pub fn unit_in_hex(&self, start: usize, endian: Endian) -> String {
        self.digits(start, endian, 4)
    }

    fn shown_unit(&self, start: usize, endian: Endian) -> String {
        let Some(bits) = self.shown_bits else { return self.unit_in_hex(start, endian) };
        let mut digits = self.digits(start, endian, 1);
        digits.split_off(digits.len().saturating_sub(bits))
    }

    fn digits(&self, start: usize, endian: Endian, digit_bits: u8) -> String {
        let mut offsets: Vec<usize> = (start..self.bytes.len().min(start + self.unit_bytes)).collect();
        if endian == Endian::Little {
            offsets.reverse();
        }
        let mask = (1 << digit_bits) - 1;
        let digit = |offset: usize, shift: u8| match self.pending[offset] >> shift & mask {
            0 => char::from_digit((self.bytes[offset] >> shift & mask).into(), 16).unwrap_or('?'),
            _ => '?',
        };
        let shifts = (0..8).step_by(digit_bits.into()).rev();
        offsets.into_iter().flat_map(|offset| shifts.clone().map(move |shift| digit(offset, shift))).collect()
    }
}

fn unit_bits(setup: &Setup, section: &Section) -> usize {
    let space = if section.is_code() { setup.target.code_space() } else { setup.target.data_space() };
    if section.has(object::elf::SHF_ALLOC) { space.unit_bits() as usize } else { 8 }
}

fn pending_bits(setup: &Setup, object: &Object, section: SectionId) -> Vec<u8> {
    let contents = &object.contents[section.index()];
    let mut known = vec![u8::MAX; contents.bytes.len()];
    for &Relocation { offset, kind, .. } in &contents.relocations {
        let field = known.get_mut(offset as usize..).unwrap_or_default();
        if let Some(types) = setup.conventions.relocation_types {
            let size = types.get(kind).map_or(0, |known| usize::from(known.size)).min(field.len());
            field[..size].fill(0);
        } else if let Some(recipe) = setup.abi.recipe_of_type(kind, &object.relocation_recipes) {
            recipe.clear(field);
        } else if let Some(stated) = &setup.stated
            && let Some(meaning) = stated.abi.meaning(kind, object.unit.extensions)
        {
            meaning.effect.clear(field);
        }
    }
    known.into_iter().map(|bits| !bits).collect()
}
