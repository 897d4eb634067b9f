//! The words of the table language, each with a line of help.

use s1_targets::engine::built_in_functions;

use crate::answers::Kind;

/// How a word is used, starting with the word itself, and what it does.
type Entry = (&'static str, &'static str);

const DECLARATIONS: &[Entry] = &[
    ("format 1", "The version of the table language. It comes first."),
    ("target NAME \"about\"", "Names the CPU."),
    ("include \"NAME\"", "Builds on a built-in table, or on the one at this path."),
    ("space NAME: 65536 x 8 bits for code", "An address space, with its size and the bits of one unit."),
    ("endian little", "The byte order: little or big."),
    ("word 32 bits", "The size of an instruction word, to which the byte order applies."),
    ("region NAME: SPACE FIRST..LAST = SECTIONS", "A part of the default memory map."),
    ("section NAME: 8 bits", "Promises that a section's addresses fit so many bits."),
    ("registers NAME: 8 bits = r0..r7", "Registers, numbered from 0."),
    ("wired REGISTER = 0", "A register that always reads as this value."),
    ("names NAME = eq ne", "Names for numbers, with no storage."),
    ("list NAME = r0..r7", "Names for bits. An operand is one or more of them."),
    ("state NAMES: 1 bit", "Variables for the semantics."),
    ("stack NAME: 256 x 16 bits", "A stack outside every space."),
    ("elf machine 0, class 32, flags 0", "The ELF header of objects and executables."),
    ("type NAME = (value - here):s13", "Names a formula and its width."),
    ("mode NAME: PATTERN = PARTS is VALUE", "One alternative of an addressing mode."),
    ("define NAME(PARAMETERS) = VALUE", "Names a number, an expression, or the statements after do."),
    (
        "on start do STATEMENTS",
        "Statements that run at some event, such as start, step, interrupt, read or write.",
    ),
    ("ram NAME: SPACE FIRST..LAST = SECTIONS", "Memory on a board, and the sections that it takes."),
    ("rom NAME: SPACE FIRST..LAST = SECTIONS", "Memory on a board that a program cannot change."),
    ("bank SPACE FIRST..LAST = OTHER[START]", "Addresses that show a part of another space."),
    ("timer NAME do STATEMENTS", "State that counts cycles down, and what runs when it reaches 0."),
    ("screen SPACE ADDRESS: 64 x 32 x 1 bit", "A picture that is held in memory."),
    ("clock RATE", "The cycles in a second."),
    ("extension NAME of GROUP", "Something that a source or a flag can turn on, and that rows may need."),
    ("flag \"-mname\" = +EXTENSION", "A flag of the assembler, and the extensions that it turns on or off."),
    ("padding INSTRUCTIONS", "The instructions that pad code."),
    ("extern NAME", "A symbol of the program that pseudo-instructions may use."),
    ("comment \";\"", "What starts a comment in a source."),
    ("separator \";\"", "What separates statements on one line."),
    ("case sensitive", "Mnemonics and registers keep their case."),
    ("label local \".\"", "How sources write labels: keyword, marks, column, local or repeats."),
    ("equate \"equ\"", "A word that gives the name before it a value."),
    ("symbols words", "A name is any run of non-blank characters."),
    ("number \"$\" base 16", "A prefix or a suffix for numbers."),
    ("here \"*\"", "Another spelling of the current address. In a formula, the address of this instruction."),
    ("undefined external", "An undefined name needs no declaration."),
    ("operator \"<\" = value[7:0]", "A prefix operator for sources."),
    ("directive NAME = DIRECTIVE", "Another name for a directive."),
    ("module NAME", "Selects a reader for operands that patterns cannot describe."),
    ("dialect NAME", "The dialect that sources are written in."),
    ("instructions", "Ends the declarations. One row for each form of an instruction follows."),
];

const IN_ROWS: &[Entry] = &[
    ("do STATEMENTS", "What the instruction does when it runs."),
    ("alias", "The row is another spelling, which decoding never gives."),
    ("cycles COUNT", "How long a row or a mode takes. In the semantics, the cycles so far."),
    ("is VALUE", "What a mode's operand stands for in the semantics."),
    ("if CONDITION", "In a row, limits its operands. In the semantics, chooses statements."),
    ("else { STATEMENTS }", "What runs if the condition does not hold."),
    ("while CONDITION { STATEMENTS }", "Repeats statements."),
    ("let NAME = VALUE", "A variable."),
    ("nothing", "A statement with no effect."),
    ("next", "The address of the following instruction."),
    ("pc", "The program counter: the next address, until the instruction assigns it."),
];

const FUNCTIONS: &[Entry] = &[
    ("signed(value, bits)", "The low bits of a value, sign-extended."),
    ("within(value, least, most)", "A value that has to be in this range."),
    ("known(value)", "A value that the assembler has to know."),
    ("trailing_zeros(value)", "How many of a value's low bits are zero."),
    ("push(stack, value)", "Pushes onto a stack."),
    ("pop(stack)", "Takes the top of a stack."),
    ("halt(status)", "Stops the program."),
    ("fault(\"text\")", "Stops the program with an error."),
    ("put_char(value)", "Writes a byte."),
    ("put_int(value)", "Writes a decimal number."),
    ("put_float(value)", "Writes a double."),
    ("put_text(\"text\")", "Writes text."),
    ("get_char()", "A byte of the input, or -1 at its end."),
    ("get_key()", "The next byte of the input without waiting: -2 if there is none yet, and -1 at its end."),
    ("add_cycles(count)", "Makes this instruction take longer."),
    ("get_int()", "Reads a line that holds a decimal number."),
    ("get_float()", "Reads a double."),
    ("allocate(space, first, end, count)", "The lowest run of so many free units, zeroed."),
    ("release(space, address, count)", "Zeroes units, and marks them free."),
    ("float(value)", "An integer as a double."),
    ("truncate(value)", "A double as an integer, toward zero."),
    ("round(value)", "A double as the nearest integer."),
    ("fadd(a, b)", "The sum of two doubles."),
    ("fsub(a, b)", "The difference of two doubles."),
    ("fmul(a, b)", "The product of two doubles."),
    ("fdiv(a, b)", "The quotient of two doubles."),
    ("fpow(a, b)", "A double to the power of another."),
    ("fless(a, b)", "Whether one double is less than another."),
    ("fequal(a, b)", "Whether two doubles are equal."),
    ("fsin(a)", "The sine of a double."),
    ("fcos(a)", "The cosine of a double."),
    ("fsqrt(a)", "The square root of a double."),
];

fn word_of(entry: &Entry) -> &'static str {
    entry.0.split([' ', '(']).next().unwrap_or_default()
}

/// How a word is used, and what it does.
pub(crate) fn help(word: &str) -> Option<Entry> {
    DECLARATIONS.iter().chain(IN_ROWS).chain(FUNCTIONS).find(|entry| word_of(entry) == word).copied()
}

/// The words that can stand within an entry.
pub(crate) fn inner_words() -> impl Iterator<Item = (&'static str, Kind)> {
    let keywords = IN_ROWS.iter().map(word_of).chain(["here"]).map(|word| (word, Kind::Keyword));
    let functions = FUNCTIONS.iter().map(word_of).chain(built_in_functions());
    functions.map(|word| (word, Kind::Function)).chain(keywords)
}

/// Whether a word is a built-in type, such as `u8`.
pub(super) fn is_type(word: &str) -> bool {
    let is_integer = word.strip_prefix(['u', 's', 'i']).is_some_and(|bits| bits.parse::<u8>().is_ok());
    is_integer || ["f64", "label", "number", "postfix"].contains(&word)
}
