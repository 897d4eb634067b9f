//! The declarations of registers, names and lists.

use super::Loader;
use super::declarations::bits;
use crate::machine::NameSet;
use crate::matcher::is_word_byte;
use crate::tokens::{Cursor, Parsed, parse_number};

const MAX_NAMES: u32 = 4096;
const MAX_LIST_BITS: u32 = 32;

impl Loader<'_> {
    pub(super) fn name_set(&mut self, cursor: &mut Cursor, are_registers: bool) -> Parsed<()> {
        let mut set = NameSet { name: self.new_name(cursor)?, ..NameSet::default() };
        if are_registers {
            cursor.expect(":")?;
            set.register_bits = Some(bits(cursor, 64)?);
        }
        if cursor.eat("or") {
            cursor.expect("numbers")?;
            set.takes_numbers = true;
        }
        cursor.expect("=")?;
        let mut number = 0;
        while set.members.is_empty() || cursor.peek().is_some() {
            cursor.run("a name")?;
            let entry = String::from_utf8_lossy(&self.file.bytes()[cursor.last.start()..cursor.last.end()]);
            number = add_members(&mut set, &entry, number).map_err(|message| cursor.error(message))?;
        }
        self.table.machine.name_sets.push(set);
        Ok(())
    }

    pub(super) fn list(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        self.name_set(cursor, false)?;
        let Some(set) = self.table.machine.name_sets.last_mut().filter(|set| set.count() <= MAX_LIST_BITS)
        else {
            return Err(cursor.error(format!("a list's numbers must be below the limit of {MAX_LIST_BITS}")));
        };
        set.is_list = true;
        Ok(())
    }

    pub(super) fn wired(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let name = cursor.run("a register")?;
        let register = self.table.machine.find_register(&name);
        let (file, number) =
            register.ok_or_else(|| cursor.error(format!("no register `{name}` is declared above")))?;
        cursor.expect("=")?;
        self.table.machine.name_sets[file.0].wired.push((number, cursor.number()?));
        Ok(())
    }
}

/// Adds `name`, `name/other`, `name:7`, `r0..r7` or the gap `_`, and returns the next number.
fn add_members(set: &mut NameSet, entry: &str, mut number: u32) -> Result<u32, String> {
    let mut entry = entry;
    if let Some((names, given)) = entry.split_once(':') {
        let parsed = parse_number(given).and_then(|number| u32::try_from(number).ok());
        entry = names;
        number = parsed.ok_or_else(|| format!("`{given}` is not a number"))?;
    }
    let names: Box<dyn Iterator<Item = String>> = match entry.split_once("..") {
        Some((first, last)) => {
            Box::new(numbered_names(first, last).ok_or("a run of names is written like `r0..r7`")?)
        }
        None => Box::new(std::iter::once(entry.to_owned())),
    };
    for spellings in names {
        if number >= MAX_NAMES {
            return Err(format!("a set's numbers must be below the limit of {MAX_NAMES}"));
        }
        for name in spellings.split('/').filter(|name| *name != "_") {
            if name.is_empty() || name.ends_with(',') {
                return Err("names are separated by blanks, and the spellings of one name by `/`".to_owned());
            }
            let name = name.trim_matches('"');
            // The matcher takes any first byte as a sigil, and a prime at the end.
            if !name.strip_suffix('\'').unwrap_or(name).bytes().skip(1).all(is_word_byte) {
                return Err(format!("`{name}` cannot be a name; a run of names is written like `r0..r7`"));
            }
            if set.members.iter().any(|(known, _)| known == name) {
                return Err(format!("`{name}` is in this set twice"));
            }
            set.members.push((name.to_owned(), number));
        }
        number += 1;
    }
    Ok(number)
}

fn numbered_names(first: &str, last: &str) -> Option<impl Iterator<Item = String>> {
    let stem = first.trim_end_matches(|c: char| c.is_ascii_digit());
    let (from, to): (u32, u32) = (first[stem.len()..].parse().ok()?, last.strip_prefix(stem)?.parse().ok()?);
    (from <= to).then(|| (from..=to).map(move |number| format!("{stem}{number}")))
}
