//! The ABI of a CPU that a table describes. The table may state standard types of relocation, and each object spells
//! out what its other types mean, as recipes.

use std::sync::Arc;

use s1_targets::engine::{self, Effect, ExtensionSet, RelocationType, StatedAbi};
use s1_targets::{Endian, FieldError, ObjectNote, Target};

use super::{
    Abi, Action, Base, Context, Decision, Formula, Needs, RelocationError, Slot, SymbolTraits, Term,
};
use crate::elf::Relocation;

/// What the types of one table mean in one link, by number.
pub(crate) type StandardTypes = Arc<[Option<RelocationType>]>;

pub(crate) fn standard_types(target: &Target, output_flags: u32) -> StandardTypes {
    let table = target.table();
    let active = table.extensions.of_elf_flags(output_flags).unwrap_or(table.extensions.default);
    let Some(abi) = &table.stated_abi else { return Arc::default() };
    (0..=u8::MAX).map(|number| abi.meaning(number.into(), active).cloned()).collect()
}

/// What the relocations of one object mean.
pub(crate) struct TableAbi {
    pub(crate) target: Target,
    pub(crate) note: Option<ObjectNote>,
    pub(crate) types: StandardTypes,
    /// Those that the object's header claims.
    pub(crate) extensions: ExtensionSet,
}

impl TableAbi {
    pub(crate) fn stated(&self) -> Option<&StatedAbi> {
        self.target.table().stated_abi.as_ref()
    }

    #[inline]
    pub(crate) fn standard(&self, kind: u32) -> Option<&RelocationType> {
        self.types.get(kind as usize)?.as_ref()
    }

    /// `None` for a relocation that fills nothing.
    fn formula(&self, kind: u32) -> Result<Option<Formula>, RelocationError> {
        // A recipe starts from S + A, and itself subtracts the place if it is relative.
        let Some(standard) = self.standard(kind) else { return Ok(Some(Formula::ABSOLUTE)) };
        match standard.effect {
            Effect::None | Effect::AllowRelaxation | Effect::Align => Ok(None),
            Effect::Span(_) => Ok(Some(Formula { term: Term::Span, base: Base::Zero })),
            _ => formula_of(standard.term).map(Some).ok_or(RelocationError::UnknownType),
        }
    }
}

/// `None` for what only a dynamic link has.
pub(crate) fn formula_of(term: Option<engine::Term>) -> Option<Formula> {
    Some(match term {
        None => Formula::ABSOLUTE,
        Some(engine::Term::TpOffset) => Formula::TP_OFFSET,
        Some(engine::Term::DtpOffset) => Formula::DTP_OFFSET,
        Some(engine::Term::GpOffset) => Formula { term: Term::Symbol, base: Base::GlobalPointer },
        Some(engine::Term::Got) => Formula::slot(Slot::Got, Base::Zero),
        Some(engine::Term::GotTpOffset) => Formula::slot(Slot::TlsIe, Base::Zero),
        Some(engine::Term::Partner) => Formula { term: Term::Partner, base: Base::Zero },
        Some(engine::Term::GotTlsIndex) => return None,
    })
}

impl Abi for TableAbi {
    fn type_name(&self, kind: u32) -> Option<&str> {
        self.standard(kind).map(|standard| standard.name.as_str())
    }

    fn decide(&self, relocation: &Relocation, _: usize, target: SymbolTraits, _: &Context) -> Decision {
        let Some(formula) = self.formula(relocation.kind)? else { return Ok((Action::None, Needs::empty())) };
        if target.contains(SymbolTraits::IFUNC) {
            return Err(RelocationError::UnknownType);
        }
        let term = self.standard(relocation.kind).and_then(|standard| standard.term);
        if term.is_some_and(engine::Term::is_thread_local)
            && !target.intersects(SymbolTraits::TLS | SymbolTraits::UNDEFINED)
        {
            return Err(RelocationError::TlsMismatch);
        }
        let needs = match formula.term {
            Term::Slot(Slot::TlsIe) => Needs::TLS_IE,
            Term::Slot(_) => Needs::GOT,
            _ => Needs::empty(),
        };
        Ok((Action::Static(formula), needs))
    }

    fn unallocated_formula(&self, kind: u32) -> Result<Option<Formula>, RelocationError> {
        match self.formula(kind)? {
            Some(Formula { term: Term::Slot(_) | Term::Partner, .. }) => Err(RelocationError::UnknownType),
            formula => Ok(formula),
        }
    }

    fn store(&self, kind: u32, value: u64, place: u64, out: &mut [u8]) -> Result<(), RelocationError> {
        let endian = self.target.endian();
        let recipes = match self.standard(kind).map(|standard| &standard.effect) {
            None => {
                let recipe = self.note.as_ref().and_then(|note| note.relocation(kind));
                std::slice::from_ref(recipe.ok_or(RelocationError::UnknownType)?)
            }
            Some(Effect::Store(recipes)) => recipes,
            Some(&Effect::Add(bits)) => return change(out, bits, endian, |old| old.wrapping_add(value)),
            Some(&Effect::Subtract(bits)) => return change(out, bits, endian, |old| old.wrapping_sub(value)),
            Some(&Effect::Span(bits)) => return change(out, bits, endian, |_| value),
            Some(Effect::SetLeb128) => return change_leb128(out, |_| value),
            Some(Effect::SubtractLeb128) => return change_leb128(out, |old| old.wrapping_sub(value)),
            Some(Effect::None | Effect::AllowRelaxation | Effect::Align) => &[],
        };
        recipes.iter().try_for_each(|recipe| recipe.apply(out, value as i64, place as i64)).map_err(|error| {
            match error {
                FieldError::Range { value, min, max } => RelocationError::OutOfRange { value, min, max },
                FieldError::Alignment { value, multiple } => RelocationError::Misaligned { value, multiple },
                FieldError::Condition => RelocationError::Condition,
                _ => RelocationError::OutsideSection,
            }
        })
    }

    /// The distance in the field of a `Span`. Those of fewer than 32 bits are sizes, and so not negative.
    fn implicit_addend(&self, kind: u32, field: &[u8]) -> i64 {
        let Some(&Effect::Span(bits)) = self.standard(kind).map(|standard| &standard.effect) else {
            return 0;
        };
        let stored =
            field.get(..bits.div_ceil(8) as usize).map_or(0, |field| self.target.endian().read(field));
        if bits == 32 { (stored as i32).into() } else { stored as i64 }
    }
}

/// Changes the low `bits` bits of the number at the start of `out`.
#[inline]
fn change(
    out: &mut [u8],
    bits: u32,
    endian: Endian,
    new: impl Fn(u64) -> u64,
) -> Result<(), RelocationError> {
    let field = out.get_mut(..bits.div_ceil(8) as usize).ok_or(RelocationError::OutsideSection)?;
    let (old, mask) = (endian.read(field), u64::MAX >> (64 - bits));
    endian.write(field, old & !mask | new(old) & mask);
    Ok(())
}

/// The same for a LEB128 number, which keeps its size.
fn change_leb128(out: &mut [u8], new: impl Fn(u64) -> u64) -> Result<(), RelocationError> {
    let last = out.iter().position(|&byte| byte < 0x80).ok_or(RelocationError::OutsideSection)?;
    let mut number =
        new(out[..=last].iter().rfold(0, |number, &digit| number << 7 | u64::from(digit & 0x7f)));
    for digit in &mut out[..=last] {
        *digit = *digit & 0x80 | number as u8 & 0x7f;
        number >>= 7;
    }
    Ok(())
}
