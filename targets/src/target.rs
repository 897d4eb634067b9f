//! A loaded table, and the tables that are built in.

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use s1_source::{Diagnostics, Disk, FileSystem, Location, SourceFile, Span};

use crate::form::Form;
use crate::include::{self, Joined, Origins};
use crate::load;
use crate::machine::{ElfClass, ElfIdentity, Endian, Region, Space};
use crate::parts::Dialect;
use crate::table::Table;
use crate::text::tidied;

macro_rules! table {
    ($($file:literal),+) => { concat!($(include_str!(concat!("../tables/", $file, ".s1t"))),+) };
}

/// The two x86 targets have the same rows, after their own first lines.
macro_rules! x86_table {
    ($machine:literal) => {
        table!(
            $machine,
            "x86-64/extensions",
            "x86-64/general",
            "x86-64/system",
            "x86-64/x87",
            "x86-64/sse",
            "x86-64/avx",
            "x86-64/avx512",
            "x86-64/fp16",
            "x86-64/amd",
            "x86-64/special"
        )
    };
}

/// So have the two RISC-V targets, but for a few that only one width has.
macro_rules! riscv_table {
    ($machine:literal, $rows:literal, $last_rows:literal) => {
        table!(
            $machine,
            "riscv/machine",
            "riscv/abi",
            "riscv/base",
            "riscv/float",
            "riscv/compressed",
            $rows,
            "riscv/pseudo",
            $last_rows
        )
    };
}

const BUILT_IN: [(&str, &str); 14] = [
    ("6502", table!("6502")),
    ("65816", table!("65816")),
    ("65c02", table!("65c02")),
    ("avr", table!("avr/machine", "avr/abi", "avr/rows")),
    ("chip8", table!("chip8")),
    ("i386", x86_table!("x86-64/machine-i386")),
    ("processor", table!("processor")),
    ("riscv32", riscv_table!("riscv/rv32", "riscv/rv32-rows", "riscv/rv32-last")),
    ("riscv64", riscv_table!("riscv/rv64", "riscv/rv64-rows", "riscv/rv64-last")),
    ("rv32i", table!("rv32i")),
    ("s1mons", table!("s1mons")),
    ("sm83", table!("sm83")),
    ("x86-64", x86_table!("x86-64/machine")),
    ("z80", table!("z80")),
];

/// A built-in table whose files need not carry it, as their header tells which it is.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct StandardTarget {
    pub name: &'static str,
    pub machine: u16,
    pub class: ElfClass,
    /// The starts of what gcc passes to the assembler for it, and of the names of its tools.
    pub flag_prefixes: &'static [&'static str],
    pub tool_prefix: &'static str,
    /// As its table has them.
    pub emulations: &'static [&'static str],
    pub format_name: &'static str,
}

/// Listing these facts spares loading every table to ask. The x86 targets come first.
#[rustfmt::skip]
#[doc(hidden)]
pub const STANDARD_TARGETS: [StandardTarget; 5] = [
    StandardTarget { name: "x86-64", machine: 62, class: ElfClass::Elf64, flag_prefixes: &[],
        tool_prefix: "x86_64-", emulations: &["elf_x86_64"], format_name: "elf64-x86-64" },
    StandardTarget { name: "i386", machine: 3, class: ElfClass::Elf32, flag_prefixes: &[],
        tool_prefix: "i686-", emulations: &["elf_i386"], format_name: "elf32-i386" },
    StandardTarget { name: "riscv32", machine: 243, class: ElfClass::Elf32, flag_prefixes: &["-march=rv32", "-mabi=ilp32"],
        tool_prefix: "riscv32-", emulations: &["elf32lriscv"], format_name: "elf32-littleriscv" },
    StandardTarget { name: "riscv64", machine: 243, class: ElfClass::Elf64, flag_prefixes: &["-march=rv64", "-mabi=lp64"],
        tool_prefix: "riscv64-", emulations: &["elf64lriscv"], format_name: "elf64-littleriscv" },
    StandardTarget { name: "avr", machine: 83, class: ElfClass::Elf32, flag_prefixes: &["-mmcu="], tool_prefix: "avr-",
        emulations: &["avr1", "avr2", "avr25", "avr3", "avr31", "avr35", "avr4", "avr5", "avr51"], format_name: "elf32-avr" },
];

/// A CPU, as its table describes it. Cloning is cheap.
#[derive(Clone)]
pub struct Target {
    table: Arc<Table>,
    file: Arc<SourceFile>,
    included: Arc<[PathBuf]>,
    origins: Arc<Origins>,
}

impl Target {
    /// The names of the built-in tables.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// The built-in table of this name.
    pub fn built_in(name: &str) -> Option<Target> {
        static LOADED: [OnceLock<Target>; BUILT_IN.len()] = [const { OnceLock::new() }; BUILT_IN.len()];
        let index = BUILT_IN.iter().position(|(known, _)| *known == name)?;
        let load = || {
            Target::load_trusted(SourceFile::new(name, BUILT_IN[index].1))
                .unwrap_or_else(|errors| unreachable!("the tests load every built-in table:\n{errors}"))
        };
        Some(LOADED[index].get_or_init(load).clone())
    }

    pub(crate) fn built_in_text(name: &str) -> Option<&'static str> {
        BUILT_IN.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
    }

    /// The built-in target for ELF files of this machine and class that carry no table.
    #[doc(hidden)]
    pub fn with_standard_abi(machine: u16, class: ElfClass) -> Option<Target> {
        let known = STANDARD_TARGETS.iter().find(|known| (known.machine, known.class) == (machine, class))?;
        Target::built_in(known.name)
    }

    /// Whether the two are one loaded table.
    #[doc(hidden)]
    pub fn is(&self, other: &Target) -> bool {
        Arc::ptr_eq(&self.table, &other.table)
    }

    /// Whether this is such a target, so that its files need not carry the table.
    #[doc(hidden)]
    pub fn is_standard(&self) -> bool {
        STANDARD_TARGETS.iter().any(|known| known.name == self.name())
            && Target::built_in_text(self.name()) == Some(self.text())
    }

    /// The built-in target whose table is exactly this, which may be loaded already.
    pub(crate) fn built_in_with_text(text: &str) -> Option<Target> {
        BUILT_IN.iter().find(|(_, known)| *known == text).and_then(|(name, _)| Target::built_in(name))
    }

    /// Loads and checks a table. Those that it includes are read from the disk.
    pub fn load(file: SourceFile) -> Result<Target, Diagnostics> {
        Target::load_from(&Disk, file)
    }

    /// Loads and checks a table. Those that it includes are read from `files`.
    pub fn load_from(files: &dyn FileSystem, file: SourceFile) -> Result<Target, Diagnostics> {
        let Joined { file, origins, files_read } =
            include::join(tidied(&file)?.unwrap_or(file), files, Target::built_in_text)?;
        let target = Target::load_trusted(file).map_err(|errors| origins.blame(errors))?;
        let errors = load::check(&target.table, &target.file);
        if !errors.is_empty() {
            return Err(origins.blame(errors));
        }
        Ok(Target { included: files_read.into(), origins: Arc::new(origins), ..target })
    }

    /// The files that `include` read.
    #[doc(hidden)]
    pub fn included(&self) -> &[PathBuf] {
        &self.included
    }

    /// Where a span of its [text](Target::text) was written.
    #[doc(hidden)]
    pub fn locate(&self, span: Span) -> Location {
        self.origins.original(self.file.locate(span))
    }

    /// Loads a table that passed the checks before: a built-in one, or an object's.
    pub(crate) fn load_trusted(file: SourceFile) -> Result<Target, Diagnostics> {
        let file = Arc::new(file);
        Ok(Target {
            table: Arc::new(load::load(&file)?),
            file,
            included: Arc::default(),
            origins: Arc::default(),
        })
    }

    /// The name on the table's `target` line.
    pub fn name(&self) -> &str {
        &self.table.name
    }

    /// The description on the table's `target` line, which may be empty.
    pub fn about(&self) -> &str {
        &self.table.about
    }

    /// The table itself, with those that it includes written out.
    pub fn text(&self) -> &str {
        self.file.text().unwrap_or_default()
    }

    /// Whether objects made with the two tables can be linked together: they have one name and one
    /// machine. Rows may differ, since each object spells out its own relocations.
    #[doc(hidden)]
    pub fn links_with(&self, other: &Target) -> bool {
        self.name() == other.name()
            && (self.endian(), self.elf()) == (other.endian(), other.elf())
            && (self.code_space(), self.data_space()) == (other.code_space(), other.data_space())
    }

    /// Whether this is the CPU of `original`, under whatever name: the table itself, or a copy that is extended,
    /// cut down or encoded otherwise. That is so if it takes more than half of the original's instruction forms.
    #[doc(hidden)]
    pub fn is_variant_of(&self, original: &Target) -> bool {
        if self.is(original) {
            return true;
        }
        if self.table.x86.is_some() || original.table.x86.is_some() {
            return self.table.x86.is_some() == original.table.x86.is_some();
        }
        let own = &self.table.forms;
        let is_taken = |form: &&Form| {
            let mut namesakes = own.of(form.mnemonic.as_bytes()).iter().map(|&index| &own.all()[index]);
            namesakes.any(|namesake| namesake.pieces().eq(form.pieces()))
        };
        let forms = original.table.forms.all();
        2 * forms.iter().filter(is_taken).count() > forms.len()
    }

    /// The byte order of its instructions, data and ELF files.
    pub fn endian(&self) -> Endian {
        self.table.machine.endian
    }

    /// What its ELF headers say.
    #[doc(hidden)]
    pub fn elf(&self) -> ElfIdentity {
        self.table.machine.elf
    }

    /// The space of executable sections.
    pub fn code_space(&self) -> &Space {
        self.table.machine.space(self.table.machine.code)
    }

    /// The space of all other sections that take memory; often the code space too.
    pub fn data_space(&self) -> &Space {
        self.table.machine.space(self.table.machine.data)
    }

    /// The default memory map. The code space and the data space each have at least one region.
    #[doc(hidden)]
    pub fn regions(&self) -> &[Region] {
        &self.table.machine.regions
    }

    #[doc(hidden)]
    pub fn table(&self) -> &Table {
        &self.table
    }
}

impl fmt::Debug for Target {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("Target").field(&self.name()).finish()
    }
}

impl Dialect {
    /// The target that sources in this dialect are usually for.
    #[doc(hidden)]
    pub fn usual_target(self) -> Option<Target> {
        const ONLY_MEMORY: &str =
            "format 1\ntarget customasm\nspace memory: 0x100000000 x 8 bits\ninstructions\n";
        match self {
            Dialect::S1 | Dialect::Gnu => None,
            Dialect::Ca65 | Dialect::Oldstyle => Target::built_in("6502"),
            Dialect::Zilog => Target::built_in("z80"),
            Dialect::Customasm => Target::load(SourceFile::new("<customasm>", ONLY_MEMORY)).ok(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn built_in_tables_pass_the_checks_that_a_user_s_table_gets() {
        for (name, text) in BUILT_IN {
            let target =
                Target::load(SourceFile::new(name, text)).unwrap_or_else(|errors| panic!("{errors}"));
            assert_eq!(target.name(), name);
        }
    }

    #[test]
    fn the_facts_about_standard_targets_are_those_of_their_tables() {
        for known in STANDARD_TARGETS {
            let target = Target::built_in(known.name).unwrap();
            assert_eq!((target.elf().machine, target.elf().class), (known.machine, known.class));
            if let Some(abi) = &target.table.stated_abi {
                assert_eq!(abi.emulations, known.emulations);
                assert_eq!(abi.format_name.as_deref(), Some(known.format_name));
            }
        }
    }

    #[test]
    fn a_cpu_is_known_by_its_instructions_and_not_by_its_name() {
        let renamed = |from: &str, to: &str| {
            let text = Target::built_in_text(from)
                .unwrap()
                .replace(&format!("target {from}"), &format!("target {to}"));
            Target::load(SourceFile::new("copy", text)).unwrap()
        };
        for name in ["s1mons", "processor", "rv32i", "x86-64"] {
            let original = Target::built_in(name).unwrap();
            assert!(renamed(name, "mine").is_variant_of(&original), "{name}");
            assert!(!renamed("6502", name).is_variant_of(&original), "{name}");
        }
    }
}
