//! Lowerings: tables that rewrite each instruction of one target as assembly text for another.
//!
//! A lowering works on linked code rather than on its source. So the real assembler has already dealt with
//! spellings, labels and errors, and every operand is a plain number.

mod load;

use std::fmt::Write;

use rustc_hash::FxHashMap;
use s1_source::{Diagnostic, Diagnostics, Location, SourceFile};

use crate::Target;
use crate::decode::Decoder;
use crate::read_back::Decoded;
use crate::text::tidied;

const BUILT_IN: [(&str, &str); 4] = [
    ("6502", include_str!("../../tables/lowerings/6502.s1l")),
    ("rv32i", include_str!("../../tables/lowerings/rv32i.s1l")),
    ("x86-64", include_str!("../../tables/lowerings/x86-64.s1l")),
    ("z80", include_str!("../../tables/lowerings/z80.s1l")),
];

/// A number that a template can use.
#[derive(Clone, Copy, Debug)]
enum Quantity {
    Operand(usize),
    Here,
    Next,
    /// The address just past the last instruction.
    End,
}

#[derive(Debug)]
enum Piece {
    Text(String),
    Number(Quantity),
    /// The label of the code that stands for the instruction at that address.
    Label(Quantity),
    /// Where the instruction comes from, as the inside of a string.
    Source,
}

type Template = Vec<Piece>;

/// A linked program, and what is known of it.
#[doc(hidden)]
pub struct LoweringInput<'a> {
    /// Code without jumps that runs first and has no address, such as that which fills the data sections.
    pub prologue: &'a [u8],
    /// A flat image that starts at address 0.
    pub code: &'a [u8],
    /// The file and line of the instruction at an address, if they are known.
    pub source_of: &'a dyn Fn(u64) -> Option<String>,
}

/// A loaded lowering.
///
/// ```
/// let lowering = s1_targets::Lowering::built_in("rv32i").unwrap();
/// let set_42 = [0x01, 0, 42];
/// assert!(lowering.apply(&set_42, |_, _| ())?.contains("li s1, 42"));
/// # Ok::<(), s1_source::Diagnostic>(())
/// ```
#[derive(Debug)]
pub struct Lowering {
    source: Target,
    target_name: String,
    /// Where the file says what it lowers.
    heading: Location,
    before: Template,
    after: Template,
    each: Template,
    /// The template of each form, by the source's own spelling of that form.
    rows: FxHashMap<String, Template>,
}

impl Lowering {
    /// The built-in lowering from `s1mons` to the target of this name.
    pub fn built_in(target_name: &str) -> Option<Lowering> {
        let (name, text) = BUILT_IN.into_iter().find(|(name, _)| *name == target_name)?;
        let loaded = Lowering::load(&SourceFile::new(format!("{name}.s1l"), text));
        Some(
            loaded.unwrap_or_else(|errors| unreachable!("the tests load every built-in lowering:\n{errors}")),
        )
    }

    /// The built-in lowering from `s1mons` whose assembly `target` reads, whatever its table calls it.
    #[doc(hidden)]
    pub fn built_in_for(target: &Target) -> Option<Lowering> {
        // Looking for the table itself first spares loading the others.
        let is_itself = |name: &&str| Target::built_in_text(name) == Some(target.text());
        let is_like = |name: &&str| Target::built_in(name).is_some_and(|known| target.is_variant_of(&known));
        let names = || BUILT_IN.into_iter().map(|(name, _)| name);
        Lowering::built_in(names().find(is_itself).or_else(|| names().find(is_like))?)
    }

    /// Loads and checks a lowering.
    pub fn load(file: &SourceFile) -> Result<Lowering, Diagnostics> {
        load::load(tidied(file)?.as_ref().unwrap_or(file))
    }

    /// The target whose code it rewrites.
    pub fn source(&self) -> &Target {
        &self.source
    }

    /// The name of the target whose assembly it writes.
    pub fn target_name(&self) -> &str {
        &self.target_name
    }

    /// Rewrites `code`, a flat image that starts at address 0. `annotate` is called with each instruction's
    /// address, and may add whole lines before its code.
    pub fn apply(&self, code: &[u8], annotate: impl FnMut(u64, &mut String)) -> Result<String, Diagnostic> {
        self.apply_to(&LoweringInput { prologue: &[], code, source_of: &|_| None }, annotate)
    }

    /// Like [`apply`](Lowering::apply), with more than the code.
    #[doc(hidden)]
    pub fn apply_to(
        &self,
        input: &LoweringInput,
        mut annotate: impl FnMut(u64, &mut String),
    ) -> Result<String, Diagnostic> {
        let end = (input.code.len() / self.source.code_space().unit_bytes() as usize) as i64;
        let whole = Context { here: 0, next: 0, end, operands: &[], source_of: input.source_of };
        let mut text = String::new();
        let mut table = String::new();
        whole.expand(&self.before, &mut text);
        // The prologue is numbered from past the end, so that a row's own labels stay unique.
        let past_prologue =
            self.each_instruction(input.prologue, Context { here: end + 1, ..whole }, |row, context| {
                let _ = writeln!(text, ".L{}:", context.here);
                context.expand(row, &mut text);
            })?;
        if !input.prologue.is_empty() {
            let _ = writeln!(text, ".L{past_prologue}:");
        }
        self.each_instruction(input.code, whole, |row, context| {
            annotate(context.here as u64, &mut text);
            let _ = writeln!(text, ".L{}:", context.here);
            context.expand(row, &mut text);
            context.expand(&self.each, &mut table);
        })?;
        let _ = writeln!(text, ".L{end}:");
        whole.expand(&self.after, &mut text);
        Ok(text + &table)
    }

    /// Visits the row of each instruction in `code`, whose address is that of `start`. Gives the address past it.
    fn each_instruction(
        &self,
        mut code: &[u8],
        start: Context,
        mut visit: impl FnMut(&Template, Context),
    ) -> Result<i64, Diagnostic> {
        let decoder = Decoder::new(self.source.table());
        let unit_bytes = self.source.code_space().unit_bytes() as usize;
        let mut here = start.here;
        while code.len() >= unit_bytes {
            let Some(Decoded { form, operands }) = decoder.decode(code, here) else {
                let message = format!(
                    "there is no instruction at address {here}, and data among the code cannot be lowered"
                );
                return Err(Diagnostic::error(message));
            };
            let Some(row) = self.rows.get(&form.outline()) else {
                let message =
                    format!("the program uses `{}`, for which this lowering has no row", form.outline());
                return Err(Diagnostic::error(message).at(self.heading.clone()));
            };
            let next = here + (form.bytes.len() / unit_bytes) as i64;
            visit(row, Context { here, next, operands: &operands, ..start });
            code = &code[form.bytes.len()..];
            here = next;
        }
        Ok(here)
    }
}

#[derive(Clone, Copy)]
struct Context<'a> {
    here: i64,
    next: i64,
    end: i64,
    operands: &'a [i64],
    source_of: &'a dyn Fn(u64) -> Option<String>,
}

impl Context<'_> {
    fn value(&self, quantity: Quantity) -> i64 {
        match quantity {
            Quantity::Operand(index) => self.operands[index],
            Quantity::Here => self.here,
            Quantity::Next => self.next,
            Quantity::End => self.end,
        }
    }

    /// Every address outside the code leads to its end.
    fn label(&self, address: i64) -> String {
        let has_label = (0..self.end).contains(&address) || address == self.here || address == self.next;
        format!(".L{}", if has_label { address } else { self.end })
    }

    fn source(&self) -> String {
        let place = (self.source_of)(self.here as u64).unwrap_or_else(|| format!("address {}", self.here));
        // A file's name may hold anything, and assemblers differ in their escapes.
        place.replace(|c: char| c.is_control() || "\"\\".contains(c), "?")
    }

    fn expand(&self, template: &Template, text: &mut String) {
        for piece in template {
            match piece {
                Piece::Text(literal) => text.push_str(literal),
                Piece::Source => text.push_str(&self.source()),
                Piece::Number(quantity) => text.push_str(&self.value(*quantity).to_string()),
                Piece::Label(quantity) => text.push_str(&self.label(self.value(*quantity))),
            }
        }
    }
}
