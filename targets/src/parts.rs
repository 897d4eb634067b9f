//! The parts of s1 that a table selects, besides its instruction set.

/// How sources are written, apart from their instructions: directives, labels, macros and literals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// GNU's directives, with the conveniences of assemblers for ROMs.
    #[default]
    S1,
    /// Exactly as GNU as reads it.
    Gnu,
    /// That of ca65, the assembler of cc65.
    Ca65,
    /// The syntax that vasm calls so.
    Oldstyle,
    /// Zilog's, as pasmo reads it.
    Zilog,
    /// That of customasm, in which a source describes its own CPU. It gives an image, and uses no row of the table.
    Customasm,
}

impl Dialect {
    /// Each with the name that tables and command lines give it.
    #[doc(hidden)]
    pub const NAMED: [(&str, Dialect); 6] = [
        ("s1", Dialect::S1),
        ("gnu", Dialect::Gnu),
        ("ca65", Dialect::Ca65),
        ("oldstyle", Dialect::Oldstyle),
        ("zilog", Dialect::Zilog),
        ("customasm", Dialect::Customasm),
    ];
}

/// How objects tell the linker what is left to do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[doc(hidden)]
pub enum Abi {
    /// Each object spells out its own relocations, as recipes in a note.
    #[default]
    Recipes,
    /// The table states a standard one.
    Stated,
    /// The System V psABI for x86-64.
    X86_64,
    /// The one for i386.
    I386,
}
