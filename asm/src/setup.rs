//! What stays the same throughout a run: the target, the options, and the parts that they select.

use s1_targets::engine::Table;
use s1_targets::{ElfClass, Target};

use crate::abi::{self, Abi, Conventions};
use crate::dialect::Dialect;
use crate::evaluate::{Addresses, Evaluator};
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
        self.conventions.relocation_types.is_some()
    }

    /// The number of the register of this name, among those that the table declares.
    pub(crate) fn register_number(&self, name: &[u8]) -> Option<u32> {
        let mut files = self.table.machine.name_sets.iter().filter(|set| set.register_bits.is_some());
        files.find_map(|file| file.number_of(name, self.table.syntax.case_sensitive))
    }

    pub(crate) fn evaluator<'e>(&'e self, unit: &'e Unit, addresses: &'e Addresses) -> Evaluator<'e> {
        Evaluator { table: self.table, unit, addresses }
    }
}
