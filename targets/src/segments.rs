//! How the segments and declared routines of ca65's dialect appear in an object, for the assembler and the linker to agree on.

/// Before a section's name, names the list of the space that a source reserved there without a value. Each entry
/// is an address and a size, in 32 bits each. An empty segment has an empty gap, as it still counts for ld65.
pub const GAPS_PREFIX: &str = ".s1.gaps.";

const USUAL: [(&str, &str); 5] =
    [("CODE", ".text"), ("RODATA", ".rodata"), ("DATA", ".data"), ("BSS", ".bss"), ("ZEROPAGE", ".zeropage")];

/// The usual segments have the names that a table's default layout knows. Any other keeps its own.
pub fn section_of_segment(segment: &str) -> &str {
    USUAL.iter().find(|(usual, _)| *usual == segment).map_or(segment, |(_, section)| section)
}

/// Every object of ca65 has these, if only empty.
pub fn is_always_present(segment: &str) -> bool {
    segment == "NULL" || USUAL.iter().any(|(usual, _)| *usual == segment)
}

const ROUTINE_PREFIX: &str = ".s1.routine.";

/// One that `.constructor` or its like puts in a table. The object says so with the name of a symbol, its marker.
pub struct Routine<'n> {
    /// Which table it is for.
    pub kind: u8,
    /// Its place in the table.
    pub priority: u8,
    /// The name that it is exported under.
    pub name: &'n str,
}

impl Routine<'_> {
    /// The names of the first kinds. The others have only numbers.
    pub const KINDS: [&'static str; 3] = ["constructor", "destructor", "interruptor"];
    /// The highest kind.
    pub const LAST_KIND: u8 = 6;

    /// The name of its marker.
    pub fn marker(&self) -> String {
        format!("{ROUTINE_PREFIX}{}.{}.{}", self.kind, self.priority, self.name)
    }

    /// The routine that a symbol of this name marks, if any.
    pub fn of_marker(marker: &str) -> Option<Routine<'_>> {
        let (kind, rest) = marker.strip_prefix(ROUTINE_PREFIX)?.split_once('.')?;
        let (priority, name) = rest.split_once('.').filter(|(_, name)| !name.contains('"'))?;
        Some(Routine { kind: kind.parse().ok()?, priority: priority.parse().ok()?, name })
    }
}
