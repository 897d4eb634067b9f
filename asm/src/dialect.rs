//! What differs between dialects, as the questions that the rest of the assembler asks.

pub(crate) struct Dialect {
    /// Numbers may be written `0o17`, and hold `_`.
    pub(crate) has_extended_numbers: bool,
    /// Operators that group otherwise than in C get a warning.
    pub(crate) warns_of_precedence: bool,
    /// `[` and `]` group in an expression, as parentheses do.
    pub(crate) groups_with_square_brackets: bool,
    /// A `/` at the start of a statement makes the line a comment.
    pub(crate) slash_starts_comment: bool,
    /// So does a `#`, whatever starts the table's comments.
    pub(crate) hash_starts_comment: bool,
    /// An operator that is a word, such as `lo8`, is a plain name unless a bracket follows.
    pub(crate) operators_need_brackets: bool,
    /// Expressions have `x[7:4]` and `?:`.
    pub(crate) has_slices_and_choices: bool,
    /// An operand in brackets gets a warning, on a CPU where those can be an addressing mode.
    pub(crate) warns_of_brackets: bool,
    /// A symbol that has the name of a register gets a warning, where an operand could be either.
    pub(crate) warns_of_register_names: bool,
    /// A CR with no LF after it is a blank, and ends no line.
    pub(crate) lone_carriage_return_is_blank: bool,
    /// A no-break space is a blank, and not a letter like any other that is not ASCII.
    pub(crate) no_break_space_is_blank: bool,
    /// A character constant has the escapes of a string, and `'\'` is a backslash.
    pub(crate) characters_have_string_escapes: bool,
    /// The upper half of an `.octa` is ones if its expression starts with a minus sign, whatever its value.
    pub(crate) octa_sign_follows_spelling: bool,

    /// The numbers that have names from the start.
    pub(crate) predefined_symbols: &'static [(&'static str, i64)],
    /// A name that was defined from later ones counts as a number as soon as those are known. If not, that
    /// happens only where nothing but a number will do, and an instruction gets its longest form.
    pub(crate) folds_equates_on_use: bool,
    /// `==` and `!=` take undefined symbols, each of which equals only itself.
    pub(crate) compares_undefined_symbols: bool,

    /// A name that the file does not define needs no `.extern`.
    pub(crate) undefined_is_external: bool,
    /// A label may be defined twice, if it is at the same place both times.
    pub(crate) allows_label_repeated_in_place: bool,
    /// The symbol table is in the order of addresses, and not that of first mention.
    pub(crate) sorts_symbols: bool,
    /// `.lcomm` aligns a symbol to its size, up to 8 bytes.
    pub(crate) aligns_local_commons: bool,

    /// A label in a macro gets a new name if an earlier expansion has defined it.
    pub(crate) renames_macro_labels: bool,
    /// A macro's body may name a parameter as `&name` or `\ name`.
    pub(crate) has_loose_parameter_references: bool,
    /// Arguments are split as text that has lost its needless blanks and has numbers for its character
    /// constants. Brackets then protect blanks, and not commas.
    pub(crate) scrubs_arguments: bool,

    /// The sections that exist from the start. The first is the current one.
    pub(crate) initial_sections: &'static [&'static str],
    /// The names of the sections that a linker makes, such as `.dynamic`, bring their types with them.
    pub(crate) knows_linker_sections: bool,
    /// No symbol can have the name of a section.
    pub(crate) reserves_section_names: bool,
    /// A section with an unknown name and no flags takes memory.
    pub(crate) allocates_unflagged_sections: bool,
    /// An instruction makes its section one of code.
    pub(crate) instructions_mark_sections: bool,
    /// Under a standard ABI, `.text` is aligned for instructions, and code ends at a multiple of its alignment.
    pub(crate) pads_code_sections: bool,
    /// Under a standard ABI, branches start long and shrink.
    pub(crate) shrinks_branches: bool,
    /// `.org NUMBER` pads the section to that offset, and does not start a new one at that address.
    pub(crate) org_pads: bool,
    /// `.byte` and its like take strings.
    pub(crate) integers_take_strings: bool,
    /// `.fill` stores only the low four bytes of its value.
    pub(crate) truncates_fill_values: bool,

    /// The version of DWARF in which `-g` describes a source.
    pub(crate) source_dwarf_version: u8,
    /// `DW_AT_producer`.
    pub(crate) producer: &'static str,
}

const S1: Dialect = Dialect {
    has_extended_numbers: true,
    warns_of_precedence: true,
    groups_with_square_brackets: false,
    slash_starts_comment: false,
    hash_starts_comment: false,
    operators_need_brackets: false,
    has_slices_and_choices: true,
    warns_of_brackets: true,
    warns_of_register_names: true,
    lone_carriage_return_is_blank: false,
    no_break_space_is_blank: true,
    characters_have_string_escapes: true,
    octa_sign_follows_spelling: false,
    predefined_symbols: &[],
    folds_equates_on_use: true,
    compares_undefined_symbols: false,
    undefined_is_external: false,
    allows_label_repeated_in_place: false,
    sorts_symbols: true,
    aligns_local_commons: false,
    renames_macro_labels: true,
    has_loose_parameter_references: false,
    scrubs_arguments: false,
    initial_sections: &[".text"],
    knows_linker_sections: false,
    reserves_section_names: false,
    // Nobody writes a section for a ROM in order to have it left out.
    allocates_unflagged_sections: true,
    instructions_mark_sections: true,
    pads_code_sections: false,
    shrinks_branches: false,
    org_pads: false,
    integers_take_strings: true,
    truncates_fill_values: false,
    source_dwarf_version: 5,
    producer: "s1as",
};

const GNU: Dialect = Dialect {
    has_extended_numbers: false,
    warns_of_precedence: false,
    groups_with_square_brackets: true,
    slash_starts_comment: true,
    hash_starts_comment: true,
    operators_need_brackets: true,
    has_slices_and_choices: false,
    warns_of_brackets: false,
    warns_of_register_names: false,
    lone_carriage_return_is_blank: true,
    no_break_space_is_blank: false,
    characters_have_string_escapes: false,
    octa_sign_follows_spelling: true,
    predefined_symbols: &[(".gasversion.", 24000)],
    folds_equates_on_use: false,
    compares_undefined_symbols: true,
    undefined_is_external: true,
    allows_label_repeated_in_place: true,
    sorts_symbols: false,
    aligns_local_commons: true,
    renames_macro_labels: false,
    has_loose_parameter_references: true,
    scrubs_arguments: true,
    initial_sections: &[".text", ".data", ".bss"],
    knows_linker_sections: true,
    reserves_section_names: true,
    allocates_unflagged_sections: false,
    instructions_mark_sections: false,
    pads_code_sections: true,
    shrinks_branches: true,
    org_pads: true,
    integers_take_strings: false,
    truncates_fill_values: true,
    source_dwarf_version: 2,
    // Debuggers choose their workarounds by this name, and the object would not be GNU's without it.
    producer: "GNU AS 2.40",
};

impl Dialect {
    /// The dialects that have readers of their own answer as `s1` does.
    pub(crate) fn of(name: s1_targets::Dialect) -> &'static Dialect {
        if name == s1_targets::Dialect::Gnu { &GNU } else { &S1 }
    }
}
