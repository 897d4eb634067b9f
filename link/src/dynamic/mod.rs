//! The tables that the dynamic loader reads.

pub(crate) mod entries;
mod hash;
pub(crate) mod relocations;
pub(crate) mod symbols;
mod versions;

use self::entries::Entry;
use self::relocations::Relocations;
use self::symbols::DynamicSymbols;
use self::versions::Versions;
use crate::elf::StringTable;
use crate::layout::tables::{Part, Pieces, Table};
use crate::program::Program;
use crate::relocate::scan::Scans;
use crate::x86_64::linkage::Linkage;

const SYSTEM_LOADER: &str = "/lib64/ld-linux-x86-64.so.2";

/// Everything about those tables that is known before addresses are. For a static output it is empty.
#[derive(Default)]
pub(crate) struct Dynamic {
    pub(crate) symbols: DynamicSymbols,
    pub(crate) relocations: Relocations,
    pub(crate) versions: Versions,
    pub(crate) entries: Vec<Entry>,
    interpreter: Vec<u8>,
    strings: Vec<u8>,
    gnu_hash: Vec<u8>,
    sysv_hash: Vec<u8>,
}

impl Dynamic {
    pub(crate) fn plan(program: &Program, scans: &Scans, linkage: &Linkage) -> Dynamic {
        if !program.shape.is_dynamic {
            return Dynamic::default();
        }
        let options = &program.options.dynamic;
        let mut strings = StringTable::new();
        let relocations = Relocations::plan(program, scans, linkage);
        let symbols = DynamicSymbols::select(program, linkage, &mut strings);
        let versions = Versions::plan(program, &symbols, relocations.is_packed(), &mut strings);
        let entries = entries::plan(program, scans, linkage, &relocations, &versions, &mut strings);
        let path =
            options.interpreter.as_deref().unwrap_or(SYSTEM_LOADER.as_ref()).as_os_str().as_encoded_bytes();
        let has_interpreter = program.shape.has_loader && !program.shape.is_shared();
        Dynamic {
            interpreter: if has_interpreter { [path, b"\0"].concat() } else { Vec::new() },
            gnu_hash: if options.gnu_hash { hash::gnu(&symbols) } else { Vec::new() },
            sysv_hash: if options.sysv_hash || !options.gnu_hash {
                hash::sysv(program, &symbols)
            } else {
                Vec::new()
            },
            strings: strings.0,
            symbols,
            relocations,
            versions,
            entries,
        }
    }

    pub(crate) fn add_pieces<'p>(&'p self, pieces: &mut Pieces<'p>) {
        if self.entries.is_empty() {
            return;
        }
        pieces.add_bytes(Table::Interpreter, &self.interpreter);
        pieces.add_bytes(Table::SysvHash, &self.sysv_hash);
        pieces.add_bytes(Table::GnuHash, &self.gnu_hash);
        pieces.add_entries(Table::DynamicSymbols, Part::DynamicSymbols, self.symbols.list.len() + 1);
        pieces.add_bytes(Table::DynamicStrings, &self.strings);
        pieces.add_bytes(Table::Versions, &self.versions.numbers);
        pieces.add_bytes(Table::VersionDefinitions, &self.versions.definitions);
        pieces.add_bytes(Table::VersionNeeds, &self.versions.needs);
        self.relocations.add_pieces(pieces);
        pieces.add_entries(Table::Dynamic, Part::Dynamic, self.entries.len() + 1);
    }
}
