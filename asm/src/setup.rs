//! What stays the same throughout a run: the target, the options, and the parts that they select.

use s1_targets::engine::{ExtensionSet, Table};
use s1_targets::{ElfClass, Target};

use crate::abi::{self, Abi, CommonTypes, Conventions};
use crate::dialect::Dialect;
use crate::evaluate::{Addresses, Evaluator, Obstacles};
use crate::limits;
use crate::options::Options;
use crate::text::Lexicon;
use crate::unit::Unit;

pub(crate) struct Setup<'a> {
    pub(crate) target: &'a Target,
    pub(crate) table: &'a Table,
    pub(crate) options: &'a Options,
    pub(crate) dialect: &'static Dialect,
    pub(crate) lexicon: Lexicon<'a>,
    pub(crate) abi: Box<dyn Abi>,
    pub(crate) conventions: Conventions,
    /// Set if the table states a standard ABI.
    pub(crate) stated: Option<CommonTypes<'a>>,
    /// The extensions that are on at the start, or what is wrong with the flags that choose them.
    pub(crate) extensions: Result<ExtensionSet, String>,
}

impl<'a> Setup<'a> {
    pub(crate) fn new(target: &'a Target, options: &'a Options) -> Setup<'a> {
        let (table, abi) = (target.table(), abi::select(target, options));
        let lexicon = Lexicon::new(table, Dialect::of(options.dialect.unwrap_or(table.dialect)));
        Setup {
            target,
            table,
            options,
            dialect: lexicon.dialect,
            lexicon,
            conventions: abi.conventions(),
            abi,
            stated: CommonTypes::new(target),
            extensions: table.extensions_after(&options.machine_flags),
        }
    }

    /// The dialect of the sources, by the name that options and tables give it.
    pub(crate) fn dialect_name(&self) -> s1_targets::Dialect {
        self.options.dialect.unwrap_or(self.table.dialect)
    }

    pub(crate) fn max_object_bytes(&self) -> u64 {
        if self.options.is_survey { limits::SURVEYED_OBJECT_BYTES } else { limits::OBJECT_BYTES }
    }

    pub(crate) fn address_bytes(&self) -> u8 {
        if self.target.elf().class == ElfClass::Elf32 { 4 } else { 8 }
    }

    /// Whether data is plain integers in 8-bit bytes, and not units that a recipe fills.
    pub(crate) fn has_integer_data(&self) -> bool {
        self.conventions.has_integer_data
    }

    /// The number of the register of this name, among those that the table declares.
    pub(crate) fn register_number(&self, name: &[u8]) -> Option<u32> {
        let mut files = self.table.machine.name_sets.iter().filter(|set| set.register_bits.is_some());
        files.find_map(|file| file.number_of(name, self.table.syntax.case_sensitive))
    }

    /// The same in DWARF. A standard ABI numbers each file of registers after the one before.
    pub(crate) fn dwarf_register(&self, name: &[u8]) -> Option<u32> {
        let mut first = 0;
        for file in self.table.machine.name_sets.iter().filter(|set| set.register_bits.is_some()) {
            if let Some(number) = file.number_of(name, self.table.syntax.case_sensitive) {
                return Some(first + number);
            }
            first += if self.stated.is_some() { file.count() } else { 0 };
        }
        None
    }

    pub(crate) fn evaluator<'e>(&'e self, unit: &'e Unit, addresses: &'e Addresses) -> Evaluator<'e> {
        Evaluator { table: self.table, unit, addresses, obstacles: Obstacles::None }
    }
}
