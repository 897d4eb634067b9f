//! The `riscv` module: RISC-V's names for instruction sets, such as `rv32imac_zicsr` and `rv64i2p1_m2p0`.
//!
//! They come in `-march`, in `.attribute arch` and in objects. Which extensions exist is for the table to say.

use crate::extension::{ExtensionSet, Extensions};
use crate::machine::ElfClass;

/// The attribute that names the instruction set.
pub const ARCHITECTURE_TAG: u64 = 5;

/// The order in which a name lists the single letters, and the `z` extensions by their second.
const LETTER_ORDER: &str = "eigmafdqlcbkjtpvnh";

type Version = (u32, u32);

/// An instruction set: the width of its registers, and its extensions with the versions that were given.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Architecture {
    bits: u32,
    extensions: Vec<(String, Option<Version>)>,
}

impl Architecture {
    pub fn parse(name: &str) -> Result<Architecture, String> {
        let (bits, rest) = match name.split_at_checked(4) {
            Some(("rv32", rest)) if rest.starts_with(['i', 'e', 'g']) => (32, rest),
            Some(("rv64", rest)) if rest.starts_with(['i', 'g']) => (64, rest),
            _ => {
                return Err(format!(
                    "`{name}` does not start with `rv32` or `rv64` and a base such as `i` or `g`"
                ));
            }
        };
        if !rest.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_') {
            return Err(format!("`{name}` may hold only small letters, digits and `_`"));
        }
        let mut architecture = Architecture { bits, extensions: Vec::new() };
        for mut part in rest.split('_') {
            while !part.is_empty() {
                let is_long = part.starts_with(['z', 's', 'x']);
                let (extension, after) = part.split_at(if is_long { without_version(part).len() } else { 1 });
                let version;
                (version, part) = take_version(after);
                architecture.add(extension, version);
            }
        }
        Ok(architecture)
    }

    fn add(&mut self, name: &str, version: Option<Version>) {
        // Until version 2.1, the base had the instructions for control registers and `fence.i`.
        let implied: &[&str] = match (name, version) {
            ("g", _) => &["i", "m", "a", "f", "d", "zicsr", "zifencei"],
            ("i", Some((2, 0))) => &["zicsr", "zifencei"],
            _ => &[],
        };
        for implied in implied {
            self.add(implied, None);
        }
        match self.extensions.iter_mut().find(|(known, _)| known == name) {
            Some((_, known)) => *known = version.max(*known),
            None if name == "g" => {}
            None => self.extensions.push((name.to_owned(), version)),
        }
    }

    /// The instruction set of code that was assembled with `active`.
    pub fn of(extensions: &Extensions, active: ExtensionSet, class: ElfClass) -> Architecture {
        let mut architecture = Architecture { bits: bits_of(class), extensions: Vec::new() };
        for name in extensions.names(active).filter(|name| is_instruction_set(name)) {
            architecture.add(name, None);
        }
        architecture
    }

    /// `active`, with these instruction sets in place of its own.
    pub fn select(
        &self,
        extensions: &Extensions,
        mut active: ExtensionSet,
        class: ElfClass,
    ) -> Result<ExtensionSet, String> {
        if self.bits != bits_of(class) {
            return Err(format!("this is for RV{}, and the target is RV{}", self.bits, bits_of(class)));
        }
        let known = extensions.all_names().enumerate().filter(|(_, name)| is_instruction_set(name));
        for (index, _) in known.clone() {
            active = extensions.switched(active, index, false);
        }
        for (name, _) in &self.extensions {
            let Some((index, _)) = known.clone().find(|(_, known)| known == name) else {
                let names = known.map(|(_, name)| name).collect::<Vec<_>>().join(", ");
                return Err(format!("the extension `{name}` is not supported; these are: {names}"));
            };
            active = extensions.switched(active, index, true);
        }
        Ok(active)
    }

    /// Adds what another part of the program needs.
    pub fn join(&mut self, other: &Architecture) {
        for (name, version) in &other.extensions {
            self.add(name, *version);
        }
    }

    /// The name as objects have it: in the standard order, and with every version.
    pub fn name(&self) -> String {
        let rank = |letter: char| LETTER_ORDER.find(letter).unwrap_or(LETTER_ORDER.len());
        let mut extensions: Vec<_> = self.extensions.iter().collect();
        extensions.sort_by_key(|(name, _)| {
            let mut letters = name.chars();
            match (letters.next(), letters.next()) {
                (Some('z'), Some(second)) => (1, rank(second), name),
                (first, None) => (0, first.map_or(0, rank), name),
                _ => (2, 0, name),
            }
        });
        let spell = |(name, version): &(String, Option<Version>)| {
            let (major, minor) = version.unwrap_or_else(|| ratified_version(name));
            format!("{name}{major}p{minor}")
        };
        format!("rv{}{}", self.bits, extensions.into_iter().map(spell).collect::<Vec<_>>().join("_"))
    }
}

/// Adds what GNU as takes from flags as a whole: the ABI that goes with a `-march`, and the base of an older
/// specification.
pub(crate) fn with_defaults(extensions: &Extensions, active: ExtensionSet, flags: &[String]) -> ExtensionSet {
    let is_given = |start: &str| flags.iter().any(|flag| flag.starts_with(start));
    let is_on = |name: &str| extensions.names(active).any(|known| known == name);
    let mut wanted = Vec::new();
    if is_given("-misa-spec=2.2") {
        wanted.extend(["zicsr", "zifencei"]);
    }
    if is_given("-march=") && !is_given("-mabi=") {
        wanted.extend(
            [("d", "ilp32d"), ("d", "lp64d"), ("e", "ilp32e")].iter().filter(|it| is_on(it.0)).map(|it| it.1),
        );
    }
    let indexes = wanted.into_iter().filter_map(|name| extensions.find(name));
    indexes.fold(active, |active, index| extensions.switched(active, index, true))
}

fn bits_of(class: ElfClass) -> u32 {
    if class == ElfClass::Elf32 { 32 } else { 64 }
}

/// A table's other extensions, such as `relax`, are options of the assembler.
fn is_instruction_set(name: &str) -> bool {
    name.len() == 1 || name.starts_with(['z', 's', 'x'])
}

fn ratified_version(name: &str) -> Version {
    match name {
        "e" => (1, 9),
        "i" | "a" => (2, 1),
        "f" | "d" | "q" => (2, 2),
        "m" | "c" | "zicsr" | "zifencei" | "zihintpause" => (2, 0),
        _ => (1, 0),
    }
}

/// `zicsr` of `zicsr2p0`.
pub fn without_version(extension: &str) -> &str {
    let is_digit = |c: char| c.is_ascii_digit();
    let name = extension.trim_end_matches(is_digit);
    match name.strip_suffix('p') {
        Some(with_major) if name.len() < extension.len() && with_major.ends_with(is_digit) => {
            with_major.trim_end_matches(is_digit)
        }
        _ => name,
    }
}

/// The `2` or `2p1` at the start of the text, and what follows.
fn take_version(text: &str) -> (Option<Version>, &str) {
    fn take_number(text: &str) -> Option<(u32, &str)> {
        let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        (!digits.is_empty()).then(|| (digits.parse().unwrap_or(u32::MAX), rest))
    }
    let Some((major, rest)) = take_number(text) else { return (None, text) };
    let (minor, rest) = rest.strip_prefix('p').and_then(take_number).unwrap_or((0, rest));
    (Some((major, minor)), rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn canonical(name: &str) -> String {
        Architecture::parse(name).unwrap().name()
    }

    #[test]
    fn a_name_gets_the_standard_order_and_its_versions() {
        assert_eq!(canonical("rv64gc"), "rv64i2p1_m2p0_a2p1_f2p2_d2p2_c2p0_zicsr2p0_zifencei2p0");
        assert_eq!(canonical("rv32i2p1_zmmul_c2_xown1p2_zicsr"), "rv32i2p1_c2p0_zicsr2p0_zmmul1p0_xown1p2");
        assert_eq!(canonical("rv32i2p0m2"), "rv32i2p0_m2p0_zicsr2p0_zifencei2p0");
        assert_eq!(canonical("rv32i_zve32x1p0"), "rv32i2p1_zve32x1p0");
    }

    #[test]
    fn any_text_is_refused_or_gives_a_name_that_reads_back() {
        let mut seed = 1u32;
        for _ in 0..20_000 {
            let mut name = "rv32i".to_owned();
            for _ in 0..8 {
                seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
                name.push(['m', 'p', 'z', 'x', '2', '0', '_', 'g', 'é', 'c'][(seed >> 16) as usize % 10]);
            }
            if let Ok(architecture) = Architecture::parse(&name) {
                assert!(Architecture::parse(&architecture.name()).is_ok(), "{name}");
            }
        }
    }
}
