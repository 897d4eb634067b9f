//! Reads one instruction: prefixes, a mnemonic, and operands with their decorations.

use s1_targets::engine::x86::{Bank, Class, Flag, Form, Register, Role, Slot};

use super::encode::Encoder;
use super::instruction::{Decorations, Instruction, MAX_OPERANDS, ROUNDINGS, SEGMENT_PREFIXES, Wish};
use super::jumps::Jump;
use super::mnemonics::{Mnemonic, MnemonicId};
use super::relocations::Suffix;
use super::select::Selected;
use crate::assembler::Assembler;
use crate::read::{Cursor, Fault, Product, Read, lossy};
use crate::sections::FragmentKind;

/// A prefix that suits only some forms: those with the flag that its own row has.
const RESTRICTED: [(Flag, &str); 3] = [
    (Flag::Lock, "this prefix needs an instruction that changes memory and can be locked"),
    (Flag::Repeat, "this prefix needs a string instruction"),
    (Flag::Indirect, "this prefix needs an indirect branch"),
];

impl Assembler<'_> {
    /// Assembles the instruction whose first `word` is at `start`. The word is empty before a `{`.
    pub(crate) fn x86_instruction<'t>(
        &mut self,
        mut word: &'t [u8],
        mut start: usize,
        cursor: &mut Cursor<'t>,
    ) -> Read<()> {
        let mut instruction = Instruction::default();
        let mut restrictions = Vec::new();
        let id = loop {
            if word.is_empty() {
                instruction.wishes = instruction.wishes.with(pseudo_prefix(cursor)?);
            } else {
                let id = self.find_mnemonic(word, start)?;
                let form = &self.mnemonic(id).forms[0];
                if !form.has(Flag::Prefix) || cursor.at_end() {
                    break id;
                }
                restrictions.extend(RESTRICTED.iter().filter(|(flag, _)| form.has(*flag)));
                instruction.prefixes.add(form.opcode[0]).map_err(Fault::new)?;
            }
            start = cursor.mark();
            word = cursor.word();
        };
        if cursor.ahead(0) == b',' {
            instruction
                .prefixes
                .add(branch_hint(cursor, &self.mnemonic(id).forms[0])?)
                .map_err(Fault::new)?;
        }
        let operands_start = cursor.mark();
        self.read_operands(cursor, &mut instruction)?;
        instruction.is_suffixed = self.mnemonic(id).is_suffixed;
        if self.mnemonic(id).is_reversed {
            instruction.operands[..instruction.count].reverse();
        }
        let first = &instruction.operands[0];
        instruction.has_local_target = first.class.meets(Class::TARGET) && self.is_local_target(first.value);
        self.note_instruction();
        self.recent.product = Some(Product::Instruction);

        let Some(mnemonics) = &self.x86.mnemonics else { return Ok(()) };
        let Some(Selected { form, further, is_ambiguous }) = mnemonics.get(id).select(&instruction) else {
            return Err(self.no_form(
                id,
                word,
                &instruction,
                if instruction.count == 0 { start } else { operands_start }..cursor.at,
            ));
        };
        if let Some((_, problem)) =
            restrictions.into_iter().find(|(flag, _)| !allows(form, *flag, &instruction))
        {
            return Err(Fault::new(problem));
        }
        if form.has(Flag::Distinct) && instruction.overwrites_a_source() {
            return Err(Fault::new("the destination cannot also be a source"));
        }
        let warning = if is_ambiguous || form.has(Flag::Indirect) {
            self.doubt(form, &instruction, is_ambiguous)?
        } else {
            None
        };
        let (stream, origin) = (self.sections.stream(), self.inputs.statement);
        match further {
            Some(long) if instruction.wishes.has(Wish::LongDisplacement) => {
                Encoder::new(long, &instruction, stream, origin).encode()
            }
            Some(long) => Encoder::new(form, &instruction, stream, origin).write_prefixes().and_then(|()| {
                let target = &instruction.operands[0];
                let jump = Jump::new(form, long, target.suffix == Some(Suffix::Plt))?;
                stream.add_fragment(FragmentKind::Jump(jump), target.value, origin);
                Ok(())
            }),
            None => Encoder::new(form, &instruction, stream, origin).encode(),
        }
        .map_err(|problem| Fault::at(start..cursor.at, problem))?;
        if further.is_some() && self.sections.is_reserving {
            return Err(Fault::new(format!("`{}` can hold only zeros", self.sections.section().name())));
        }
        warning.into_iter().for_each(|message| self.warn(message));
        Ok(())
    }

    #[inline]
    fn find_mnemonic(&mut self, word: &[u8], start: usize) -> Read<MnemonicId> {
        let found = self.x86.mnemonics.as_mut().and_then(|mnemonics| mnemonics.find(word, self.x86.syntax));
        found.ok_or_else(|| self.unknown_mnemonic(word, start))
    }

    pub(super) fn mnemonic(&self, id: MnemonicId) -> &Mnemonic {
        self.x86.mnemonics.as_ref().expect("an id comes only from the mnemonics").get(id)
    }

    /// Reads the operands in the order in which they are written.
    #[inline]
    fn read_operands(&mut self, cursor: &mut Cursor, instruction: &mut Instruction) -> Read<()> {
        let mut more = !cursor.at_end();
        while more {
            let start = cursor.mark();
            if cursor.ahead(0) != b'{' {
                let too_many = || {
                    Fault::at(
                        cursor.token_at(start),
                        format!("no instruction has more than {MAX_OPERANDS} operands"),
                    )
                };
                let operand = instruction.operands.get_mut(instruction.count).ok_or_else(too_many)?;
                match self.x86.is_intel() {
                    true => self.intel_operand(cursor, operand, &mut instruction.decorations)?,
                    false => self.att_operand(cursor, operand, &mut instruction.is_starred)?,
                }
                operand.suffix = self.take_suffix(operand.value)?;
                instruction.count += 1;
            }
            if cursor.peek() == b'{' {
                self.read_decorations(cursor, instruction, cursor.at > start)?;
            }
            more = cursor.eat(b',');
        }
        if cursor.at_end() { Ok(()) } else { Err(cursor.expected("`,` or the end of the instruction")) }
    }

    /// Reads `{%k1}`, `{z}`, `{1to8}`, `{sae}` and `{rn-sae}`.
    fn read_decorations(
        &mut self,
        cursor: &mut Cursor,
        instruction: &mut Instruction,
        follows_operand: bool,
    ) -> Read<()> {
        let follows_memory = follows_operand && instruction.operands[instruction.count - 1].is_memory();
        let (start, before) = (cursor.at, instruction.decorations);
        let decorations = &mut instruction.decorations;
        while cursor.eat(b'{') {
            let (start, known) = (cursor.mark(), *decorations);
            match self.x86_register(cursor)? {
                Some(Register { bank: Bank::Mask, number }) if known.mask == 0 => decorations.mask = number,
                Some(_) => {}
                None => add_decoration(&lossy(cursor.run(b"}")), decorations, follows_memory),
            }
            if *decorations == known {
                return Err(Fault::at(start..cursor.at, "this is not a decoration that can stand here"));
            }
            cursor.expect(b'}')?;
        }
        let is_destination =
            follows_operand && if self.x86.is_intel() { instruction.count == 1 } else { cursor.at_end() };
        match (decorations.mask, decorations.zeroes) == (before.mask, before.zeroes) || is_destination {
            true => Ok(()),
            false => Err(Fault::at(start..cursor.at, "a mask goes after the destination")),
        }
    }
}

/// Leaves the decorations as they are if `text` is not one, or repeats one.
fn add_decoration(text: &str, decorations: &mut Decorations, follows_memory: bool) {
    let rounding =
        text.strip_suffix("-sae").and_then(|mode| ROUNDINGS.iter().position(|&known| known == mode));
    let count =
        text.strip_prefix("1to").and_then(|count| count.parse::<u8>().ok()).filter(|&count| count > 1);
    if text == "z" {
        decorations.zeroes = true;
    } else if count.is_some() && follows_memory && decorations.broadcast.is_none_or(|count| count == 0) {
        decorations.broadcast = count;
    } else if (text == "sae" || rounding.is_some()) && !decorations.suppresses_exceptions {
        (decorations.rounding, decorations.suppresses_exceptions) = (rounding.map(|mode| mode as u8), true);
    }
}

fn pseudo_prefix(cursor: &mut Cursor) -> Read<Wish> {
    if !cursor.eat(b'{') {
        return Err(cursor.expected("an instruction"));
    }
    let known = Wish::NAMES.iter().find(|(name, _)| cursor.eat_word(name));
    let (_, wish) =
        known.ok_or_else(|| cursor.expected("a pseudo-prefix such as `vex`, `evex` or `disp32`"))?;
    cursor.expect(b'}').map(|()| *wish)
}

/// The prefix for the `,pt` or `,pn` that says whether a jump is likely to be taken.
fn branch_hint(cursor: &mut Cursor, form: &Form) -> Read<u8> {
    let (start, is_jump) =
        (cursor.at, matches!(form.slots[..], [Slot { role: Role::Relative, bytes: 1, .. }]));
    cursor.at += 1;
    match cursor.word() {
        b"pn" if is_jump => Ok(SEGMENT_PREFIXES[1]),
        b"pt" if is_jump => Ok(SEGMENT_PREFIXES[3]),
        _ => Err(Cursor { at: start, ..*cursor }.expected("an operand")),
    }
}

fn allows(form: &Form, flag: Flag, instruction: &Instruction) -> bool {
    form.has(Flag::Prefix) || form.has(flag) && (flag != Flag::Lock || instruction.memory().is_some())
}
