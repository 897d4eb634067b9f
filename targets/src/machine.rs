//! What a table says of the machine: address spaces, the memory map, registers and state.

use std::borrow::Cow;

use byteorder::{BigEndian, ByteOrder, LittleEndian};
use rustc_hash::FxHashMap;

/// The order of bytes in a value wider than one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Endian {
    /// The least significant byte first.
    #[default]
    Little,
    /// The most significant byte first.
    Big,
}

impl Endian {
    /// The unsigned number in a field of 1 to 8 bytes.
    #[doc(hidden)]
    #[inline]
    pub fn read(self, field: &[u8]) -> u64 {
        match self {
            Endian::Little => LittleEndian::read_uint(field, field.len()),
            Endian::Big => BigEndian::read_uint(field, field.len()),
        }
    }

    /// Fills a field of 1 to 8 bytes with the low bytes of `value`.
    #[doc(hidden)]
    #[inline]
    pub fn write(self, field: &mut [u8], value: u64) {
        let size = field.len();
        let low_bytes = value & u64::MAX >> (64 - 8 * size);
        match self {
            Endian::Little => LittleEndian::write_uint(field, low_bytes, size),
            Endian::Big => BigEndian::write_uint(field, low_bytes, size),
        }
    }
}

/// The width of an ELF file's addresses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[doc(hidden)]
pub enum ElfClass {
    /// `ELFCLASS32`.
    Elf32,
    /// `ELFCLASS64`.
    #[default]
    Elf64,
}

/// How a target's files identify themselves in the ELF header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct ElfIdentity {
    /// `e_machine`; 0 for a CPU that has no number.
    pub machine: u16,
    /// `EI_CLASS`.
    pub class: ElfClass,
    /// `e_flags`.
    pub flags: u32,
}

/// An address space: a row of equal units, numbered from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Space {
    pub(crate) name: String,
    pub(crate) size: u64,
    pub(crate) unit_bits: u32,
}

impl Space {
    /// The space of sections that take no memory, such as debug information.
    #[doc(hidden)]
    pub const BYTES: Space = Space { name: String::new(), size: u64::MAX, unit_bits: 8 };

    /// The name that the table gives it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many units it has.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The bits in one addressable unit, from 1 to 64.
    pub fn unit_bits(&self) -> u32 {
        self.unit_bits
    }

    /// The bytes that one unit takes in a file. Spare high bits are zero.
    pub fn unit_bytes(&self) -> u32 {
        self.unit_bits.div_ceil(8)
    }
}

/// A part of the default memory map.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Region {
    /// The name that maps and overflow errors show.
    pub name: String,
    /// The space it lies in.
    pub space: Space,
    /// Its first address.
    pub origin: u64,
    /// How many units it has.
    pub length: u64,
    /// The sections that it takes, in order. `.text` also stands for `.text.*`. A section that no region
    /// names goes to the end of a region of its space.
    pub sections: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct SpaceId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct NameSetId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct StateId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct StackId(pub usize);

/// Names that stand for numbers: a file of registers, or a plain list such as condition codes.
#[derive(Debug, Default)]
#[doc(hidden)]
pub struct NameSet {
    pub name: String,
    /// The width of each register; `None` for a plain list.
    pub register_bits: Option<u32>,
    /// Whether an operand is a list of members, each of which sets the bit of its number.
    pub is_list: bool,
    /// Whether an operand may also be an expression that gives the number.
    pub takes_numbers: bool,
    /// Each name and its number, in the table's order. Of several names for one number, the first is printed.
    pub members: Vec<(String, u32)>,
    /// Registers that always read as a constant, by number.
    pub wired: Vec<(u32, i64)>,
    /// The number of each name, which is in lower case unless the syntax is case-sensitive.
    pub(crate) numbers: FxHashMap<Box<[u8]>, u32>,
}

impl NameSet {
    pub fn name_of(&self, number: i64) -> Option<&str> {
        self.members.iter().find(|member| i64::from(member.1) == number).map(|member| member.0.as_str())
    }

    /// The text of an operand with this value, if it has any.
    pub fn spell(&self, value: i64) -> Option<Cow<'_, str>> {
        if !self.is_list {
            let number = || self.takes_numbers.then(|| format!("{value:#x}").into());
            return self.name_of(value).map(Cow::from).or_else(number);
        }
        let names = (0..64).filter(|bit| value >> bit & 1 != 0).map(|bit| self.name_of(bit));
        names
            .collect::<Option<Vec<_>>>()
            .filter(|names| !names.is_empty())
            .map(|names| names.join(", ").into())
    }

    /// The highest value of an operand.
    pub(crate) fn max_value(&self) -> i64 {
        if self.is_list { (1 << self.count()) - 1 } else { i64::from(self.count()) - 1 }
    }

    /// The number of the register that is the program counter.
    pub fn counter(&self) -> Option<u32> {
        self.members.iter().find(|(name, _)| name == "pc").map(|member| member.1)
    }

    pub fn number_of(&self, word: &[u8], case_sensitive: bool) -> Option<u32> {
        if case_sensitive || !word.iter().any(u8::is_ascii_uppercase) {
            return self.numbers.get(word).copied();
        }
        self.numbers.get(word.to_ascii_lowercase().as_slice()).copied()
    }

    /// One more than the highest number.
    pub fn count(&self) -> u32 {
        self.members.iter().map(|member| member.1 + 1).max().unwrap_or(0)
    }
}

/// A variable that only the semantics see, such as a flag.
#[derive(Debug)]
#[doc(hidden)]
pub struct State {
    pub name: String,
    pub bits: u32,
    /// Whether it counts down with the cycles.
    pub is_timer: bool,
}

/// A stack outside every address space.
#[derive(Debug)]
#[doc(hidden)]
pub struct Stack {
    pub name: String,
    pub depth: u64,
    pub bits: u32,
}

#[derive(Debug, Default)]
#[doc(hidden)]
pub struct Machine {
    pub endian: Endian,
    pub elf: ElfIdentity,
    pub spaces: Vec<Space>,
    pub code: SpaceId,
    pub data: SpaceId,
    pub regions: Vec<Region>,
    /// Sections whose addresses are promised to fit in so many bits, such as a zero page.
    pub short_sections: Vec<(String, u32)>,
    /// The bits of an instruction word, the piece to which byte order applies; 0 for one unit.
    pub word_bits: u32,
    pub name_sets: Vec<NameSet>,
    pub states: Vec<State>,
    pub stacks: Vec<Stack>,
}

impl Machine {
    pub fn space(&self, id: SpaceId) -> &Space {
        &self.spaces[id.0]
    }

    pub fn name_set(&self, id: NameSetId) -> &NameSet {
        &self.name_sets[id.0]
    }

    pub fn find_space(&self, name: &str) -> Option<SpaceId> {
        self.spaces.iter().position(|space| space.name == name).map(SpaceId)
    }

    pub fn find_name_set(&self, name: &str) -> Option<NameSetId> {
        self.name_sets.iter().position(|set| set.name == name).map(NameSetId)
    }

    /// The file and number of the register that the table spells `name`.
    pub fn find_register(&self, name: &str) -> Option<(NameSetId, u32)> {
        let mut files = self.name_sets.iter().enumerate().filter(|(_, set)| set.register_bits.is_some());
        files.find_map(|(id, set)| Some((NameSetId(id), set.members.iter().find(|m| m.0 == name)?.1)))
    }
}
