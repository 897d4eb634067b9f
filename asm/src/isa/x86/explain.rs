//! Says why an instruction has no form, or only a doubtful one.

use std::ops::Range;

use s1_source::nearest;
use s1_targets::engine::x86::{Bank, Class, Flag, Form, Mode, Register, Role, Rows, Slot};

use super::architecture::Architecture;
use super::instruction::{Decorations, Hints, Instruction, Operand};
use super::mnemonics::{Context, Mnemonic, Mnemonics};
use super::mode::{Check, X86Mode};
use crate::text::{Fault, Parsed, lossy};
use crate::unit::Value;

const MAX_FORMS_SHOWN: usize = 16;

/// The mnemonics that a mistyped word may have been meant to be.
pub(super) fn spellings(rows: &Rows, word: &[u8], mode: &X86Mode) -> Vec<String> {
    let mut spellings = Vec::new();
    // A typo in `movl` is nearer to that than to `mov`.
    if !mode.is_intel()
        && let Some((&letter, stem)) = word.split_last()
        && let Some(near) = nearest(&lossy(stem), rows.mnemonics())
        && rows.named(near.as_bytes(), mode.code).iter().any(|form| form.suffix == Some(letter))
    {
        spellings.push(format!("{near}{}", char::from(letter)));
    }
    spellings.extend(rows.mnemonics().map(str::to_owned));
    spellings
}

/// Why a word is no mnemonic here, if it is one in another size of code or on another processor.
pub(super) fn unavailable_word(mnemonics: &Mnemonics, word: &[u8], mode: &X86Mode) -> Option<String> {
    let everything = Architecture::unrestricted(mnemonics.rows);
    let find = |code| {
        let mut context = Context::of(mode);
        context.code = code;
        Mnemonic::new(word, mnemonics.rows, context, &everything)
    };
    if let Some(mnemonic) = find(mode.code) {
        return missing_extension(mnemonics, word, &mnemonic.forms[0]);
    }
    let exists = [Mode::Code16, Mode::Code32, Mode::Code64].into_iter().any(|code| find(code).is_some());
    exists.then(|| format!("there is no `{}` in {}-bit code", lossy(word), mode.code.bits()))
}

/// Why an instruction has no form, if it has one on another processor.
pub(super) fn unavailable_form(
    mnemonics: &Mnemonics,
    word: &[u8],
    instruction: &Instruction,
    mode: &X86Mode,
) -> Option<String> {
    if !mnemonics.architecture().is_restricted() {
        return None;
    }
    let mnemonic =
        Mnemonic::new(word, mnemonics.rows, Context::of(mode), &Architecture::unrestricted(mnemonics.rows))?;
    missing_extension(mnemonics, word, mnemonic.select(instruction)?.form)
}

fn missing_extension(mnemonics: &Mnemonics, word: &[u8], form: &Form) -> Option<String> {
    let needed = mnemonics.architecture().missing(form)?.replace('|', "` or `");
    Some(format!("this `{}` needs `{needed}`, which the chosen architecture lacks", lossy(word)))
}

#[cold]
pub(super) fn no_form(
    mnemonic: &Mnemonic,
    word: &[u8],
    instruction: &Instruction,
    text: Range<usize>,
    mode: &X86Mode,
) -> Fault {
    let name = lossy(word);
    let works_if = |change: &dyn Fn(&mut Instruction)| {
        let mut changed = *instruction;
        change(&mut changed);
        mnemonic.select(&changed).is_some()
    };
    let too_large =
        (0..instruction.count).find(|&at| works_if(&|changed| changed.operands[at].value = Value::number(2)));
    let message = match too_large.map(|at| &instruction.operands[at]) {
        Some(operand) if operand.value.constant().is_some() => {
            format!("{} does not fit this operand of `{name}`", operand.value.addend)
        }
        _ if works_if(&|changed| {
            changed.operands = changed.operands.map(|operand| Operand { modifier: None, ..operand })
        }) =>
        {
            format!("this relocation does not fit this operand of `{name}`")
        }
        _ if works_if(&|changed| changed.decorations = Decorations::default()) => {
            format!("this form of `{name}` cannot have this mask, broadcast or rounding")
        }
        _ if works_if(&|changed| changed.decorations.mask = 1) => format!("`{name}` needs a mask"),
        _ if works_if(&|changed| changed.hints = Hints::default()) => {
            format!("`{name}` has no such encoding")
        }
        _ if works_if(&|changed| changed.is_starred = false) => {
            format!("`*` marks an indirect branch, which `{name}` is not")
        }
        _ if instruction.count == 0 => format!("`{name}` needs an operand"),
        _ => format!("no form of `{name}` takes these operands"),
    };
    let mut outlines: Vec<String> = Vec::new();
    for outline in mnemonic.forms.iter().map(|form| outline(&name, form, mode)) {
        if !outlines.contains(&outline) {
            outlines.push(outline);
        }
    }
    if outlines.len() > MAX_FORMS_SHOWN {
        let more = format!("and {} more", outlines.len() - MAX_FORMS_SHOWN);
        outlines.splice(MAX_FORMS_SHOWN.., [more]);
    }
    Fault::at(text, message).map(|error| error.note(format!("the forms are:\n{}", outlines.join("\n"))))
}

fn outline(name: &str, form: &Form, mode: &X86Mode) -> String {
    let mut operands: Vec<String> = form.slots.iter().map(|slot| describe(slot, mode.code)).collect();
    if !mode.is_intel() && !form.has(Flag::Ordered) {
        operands.reverse();
    }
    format!("{name} {}", operands.join(", ")).trim_end().to_owned()
}

/// The warning for a form that GNU as would guess, or the error if it would not.
pub(super) fn check_guess(
    mode: &X86Mode,
    form: &Form,
    instruction: &Instruction,
    is_ambiguous: bool,
) -> Parsed<Option<String>> {
    if !is_ambiguous {
        let lacks_star = instruction.count > 0 && !instruction.is_starred && !mode.is_intel();
        return Ok(lacks_star.then(|| "an indirect branch should have a `*` before its operand".to_owned()));
    }
    let unknown = "nothing says the size of the memory operand";
    match form.suffix.map(char::from) {
        _ if mode.is_intel() => Err(Fault::new(unknown).help("write `DWORD PTR` or the like before it")),
        None | Some('x' | 'y' | 'z') => Err(Fault::new(unknown).help("add a suffix to the mnemonic")),
        _ if mode.operand_check == Check::Error => {
            Err(Fault::new(unknown).help("add a suffix to the mnemonic"))
        }
        _ if mode.operand_check == Check::None => Ok(None),
        Some(suffix) => Ok(Some(format!("{unknown}, so this is `{}{suffix}`", form.mnemonic))),
    }
}

fn describe(slot: &Slot, code: Mode) -> String {
    let bits = 8 * u32::from(slot.bytes);
    let bank = slot.class.bank();
    match (slot.role, bank) {
        (Role::Fixed(number), Some(bank)) => Register { bank, number }.to_string(),
        (Role::Fixed(number), None) => number.to_string(),
        (Role::Pointer(number), _) => {
            format!("[{}]", Register { bank: Bank::general(code.address_bytes()), number })
        }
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
