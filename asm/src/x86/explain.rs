//! Says why an instruction has no form, or only a doubtful one.

use std::ops::Range;

use s1_source::nearest;
use s1_targets::engine::x86::{Bank, Class, Flag, Form, Register, Role, Rows, Slot};

use super::instruction::{Decorations, Instruction, Wishes};
use super::mnemonics::MnemonicId;
use crate::assembler::Assembler;
use crate::read::{Fault, Read, lossy};
use crate::value::Value;

const MAX_FORMS_SHOWN: usize = 16;

impl Assembler<'_> {
    #[cold]
    pub(super) fn unknown_mnemonic(&self, word: &[u8], start: usize) -> Fault {
        let rows = || self.x86.mnemonics.iter().map(|mnemonics| mnemonics.rows);
        let names = || rows().flat_map(Rows::mnemonics);
        // A typo in `movl` is nearer to that than to `mov`.
        let suffixed = word.split_last().filter(|_| !self.x86.is_intel()).and_then(|(&letter, stem)| {
            let near = nearest(&lossy(stem), names())?;
            let takes_letter =
                rows().any(|rows| rows.named(near.as_bytes()).any(|form| form.suffix == Some(letter)));
            takes_letter.then(|| format!("{near}{}", char::from(letter)))
        });
        self.unknown_word(word, start, suffixed.as_deref().into_iter().chain(names()))
    }

    #[cold]
    pub(super) fn no_form(
        &self,
        id: MnemonicId,
        word: &[u8],
        instruction: &Instruction,
        text: Range<usize>,
    ) -> Fault {
        let (mnemonic, name) = (self.mnemonic(id), lossy(word));
        let works_if = |change: &dyn Fn(&mut Instruction)| {
            let mut changed = *instruction;
            change(&mut changed);
            mnemonic.select(&changed).is_some()
        };
        let misfit = (0..instruction.count)
            .find(|&at| works_if(&|changed| changed.operands[at].value = Value::number(2)));
        let message = match misfit.map(|at| &instruction.operands[at]) {
            Some(operand) if operand.value.constant().is_some() => {
                format!("{} does not fit this operand of `{name}`", operand.value.addend)
            }
            _ if works_if(&|changed| {
                changed.operands.iter_mut().for_each(|operand| operand.suffix = None)
            }) =>
            {
                format!("this relocation does not fit this operand of `{name}`")
            }
            _ if works_if(&|changed| changed.decorations = Decorations::default()) => {
                format!("this form of `{name}` cannot have this mask, broadcast or rounding")
            }
            _ if works_if(&|changed| changed.decorations.mask = 1) => format!("`{name}` needs a mask"),
            _ if works_if(&|changed| changed.wishes = Wishes::default()) => {
                format!("`{name}` has no such encoding")
            }
            _ if works_if(&|changed| changed.is_starred = false) => {
                format!("`*` marks an indirect branch, which `{name}` is not")
            }
            _ if instruction.count == 0 => format!("`{name}` needs an operand"),
            _ => format!("no form of `{name}` takes these operands"),
        };
        let mut outlines: Vec<String> = Vec::new();
        for outline in mnemonic.forms.iter().map(|form| self.outline(&name, form)) {
            outlines.extend((!outlines.contains(&outline)).then_some(outline));
        }
        if outlines.len() > MAX_FORMS_SHOWN {
            let more = format!("and {} more", outlines.len() - MAX_FORMS_SHOWN);
            outlines.splice(MAX_FORMS_SHOWN.., [more]);
        }
        Fault::at(text, message).map(|error| error.note(format!("the forms are:\n{}", outlines.join("\n"))))
    }

    fn outline(&self, name: &str, form: &Form) -> String {
        let mut operands: Vec<String> = form.slots.iter().map(describe).collect();
        if !self.x86.is_intel() && !form.has(Flag::Ordered) {
            operands.reverse();
        }
        format!("{name} {}", operands.join(", ")).trim_end().to_owned()
    }

    /// The warning for a form that GNU as would guess, or the error if it would not.
    pub(super) fn doubt(
        &self,
        form: &Form,
        instruction: &Instruction,
        is_ambiguous: bool,
    ) -> Read<Option<String>> {
        if !is_ambiguous {
            let lacks_star = instruction.count > 0 && !instruction.is_starred && !self.x86.is_intel();
            return Ok(
                lacks_star.then(|| "an indirect branch should have a `*` before its operand".to_owned())
            );
        }
        let unknown = "nothing says the size of the memory operand";
        match form.suffix.map(char::from) {
            _ if self.x86.is_intel() => {
                Err(Fault::new(unknown).help("write `DWORD PTR` or the like before it"))
            }
            None | Some('x' | 'y' | 'z') => Err(Fault::new(unknown).help("add a suffix to the mnemonic")),
            Some(suffix) => Ok(Some(format!("{unknown}, so this is `{}{suffix}`", form.mnemonic))),
        }
    }
}

fn describe(slot: &Slot) -> String {
    let bits = 8 * u32::from(slot.bytes);
    let bank = slot.class.bank();
    match (slot.role, bank) {
        (Role::Fixed(number), Some(bank)) => Register { bank, number }.to_string(),
        (Role::Fixed(number), None) => number.to_string(),
        (Role::Pointer(number), _) => format!("[{}]", Register { bank: Bank::Qword, number }),
        (Role::Immediate(_), _) => format!("imm{bits}"),
        (Role::Relative, _) => "label".to_owned(),
        (Role::Offset, _) => "address".to_owned(),
        _ => {
            let register = bank.map(|bank| match bank {
                Bank::Byte | Bank::Word | Bank::Dword | Bank::Qword => {
                    format!("r{}", [8, 8, 16, 32, 64][bank as usize])
                }
                Bank::Segment => "sreg".to_owned(),
                Bank::Float => "st(i)".to_owned(),
                _ => Register { bank, number: 0 }.to_string().trim_end_matches('0').to_owned(),
            });
            let memory = slot
                .class
                .meets(Class::MEMORY | Class::GATHER)
                .then(|| if bits == 0 { "m".to_owned() } else { format!("m{bits}") });
            register.into_iter().chain(memory).collect::<Vec<_>>().join("/")
        }
    }
}
