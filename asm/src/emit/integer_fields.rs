//! Fields of whole bytes: which of them this file decides, and the relocations for the rest.

use object::elf;

use super::contents::{Referent, Relocation, SectionWriter};
use crate::abi::{IntegerReference, SHORT_ADVANCE_BITS};
use crate::evaluate::{Evaluated, EvaluationError, Resolved, SymbolAddress};
use crate::integers;
use crate::unit::{Binding, Definition, IntegerField, ModifierKind, Range, SymbolId, Usage, Value};

impl SectionWriter<'_, '_> {
    #[inline]
    pub(super) fn fix_integer_field(
        &mut self,
        offset: usize,
        value: Value,
        field: IntegerField,
    ) -> Evaluated<()> {
        if let Some(types) = &self.setup.stated {
            match field.usage {
                Usage::Explicit(_) => {}
                Usage::ShortAdvance => return self.fix_stated_data(types, offset, value, SHORT_ADVANCE_BITS),
                _ => return self.fix_stated_data(types, offset, value, 8 * u32::from(field.bytes)),
            }
        }
        let mut resolved = self.evaluator.evaluate(value)?;
        if resolved.plus.is_none()
            && let Some(symbol) = value.plus
            && self.is_left_to_linker(symbol, value, field)
        {
            let rest = self.evaluator.evaluate(Value { plus: None, ..value })?;
            resolved = Resolved { plus: Some(SymbolAddress { symbol, home: None }), ..rest };
        }
        let pc_bias = self.pc_bias(&resolved, field, offset)?;
        if let Usage::Explicit(kind) = field.usage {
            return self.add_explicit_relocation(offset, kind.into(), &resolved, pc_bias);
        }
        let counts_from = pc_bias.map(|bias| (offset as i64).wrapping_sub(bias));
        if let Some(number) = self.local_value(&resolved, counts_from, field)? {
            let is_signed = match field.range {
                Range::Unsigned => pc_bias.is_some(),
                Range::Signed => true,
                Range::PcRelative { wraps, .. } => !wraps,
            };
            return self.store(offset, number, field, is_signed);
        }

        let (unit, base) = (self.evaluator.unit, resolved.plus);
        let modifier = field.modifier.map(|modifier| modifier.kind);
        if let Some(base) = base
            && modifier.is_some_and(ModifierKind::is_thread_local)
        {
            self.require_thread_local(base)?;
        }
        let is_merged = || {
            base.and_then(|base| base.home).is_some_and(|(home, _)| unit.sections[home].has(elf::SHF_MERGE))
        };
        let needs_symbol = match modifier {
            // An explicit addend has the distance to the instruction's end in it, and so points at another string.
            None | Some(ModifierKind::Plt) => {
                pc_bias.is_some() && !self.setup.conventions.has_implicit_addends && is_merged()
            }
            Some(ModifierKind::GotOff) if field.usage.is_displacement() => is_merged(),
            Some(_) => true,
        };
        let (referent, addend) = self.referent(base, resolved.addend, needs_symbol);
        let kind = self.setup.abi.integer_relocation(&IntegerReference {
            field,
            symbol: if let Referent::Symbol(id) = referent { Some(unit.symbols.name(id)) } else { None },
            is_pc_relative: pc_bias.is_some(),
            has_addend: value.addend != 0,
        })?;
        let addend = addend.wrapping_add(pc_bias.unwrap_or(0));
        self.add_relocation(Relocation { offset: offset as u32, kind, referent, addend }, field.bytes)
    }

    fn add_relocation(&mut self, relocation: Relocation, field_bytes: u8) -> Evaluated<()> {
        self.out.relocations.push(relocation);
        if !self.setup.conventions.has_implicit_addends || field_bytes == 0 {
            return Ok(());
        }
        if !integers::fits_either_way(relocation.addend, field_bytes) {
            return Err(integers::too_wide(relocation.addend, field_bytes).into());
        }
        // The field is zero, unless `.reloc` points at data.
        let start = relocation.offset as usize;
        let field = self.out.bytes.get_mut(start..start + usize::from(field_bytes));
        let field = field.ok_or("this place is outside its subsection")?;
        let endian = self.setup.table.machine.endian;
        integers::store(field, relocation.addend.wrapping_add(endian.read(field) as i64), endian);
        Ok(())
    }

    /// Whether a value that comes to a number has to keep its symbol: because another file can override that,
    /// its address is chosen at run time, or its slot in the GOT is meant.
    #[inline]
    fn is_left_to_linker(&self, symbol: SymbolId, value: Value, field: IntegerField) -> bool {
        let symbol = &self.evaluator.unit.symbols[symbol];
        symbol.is_ifunc()
            || value.minus.is_none() && (symbol.binding == Binding::Weak || field.modifier.is_some())
    }

    /// If the value counts from a place in this section, the offset of the field less that of the place.
    #[inline]
    fn pc_bias(&self, resolved: &Resolved, field: IntegerField, offset: usize) -> Evaluated<Option<i64>> {
        if !resolved.steps.is_empty() {
            return Err(EvaluationError::Unlinkable);
        }
        match (resolved.minus, field.range) {
            (None, Range::PcRelative { to_end, .. }) => Ok(Some(-i64::from(to_end))),
            (None, _) => Ok(None),
            (Some(SymbolAddress { home: Some((home, from)), .. }), Range::Unsigned | Range::Signed)
                if home == self.section =>
            {
                Ok(Some((offset as i64).wrapping_sub(from)))
            }
            (Some(_), _) => Err("a relocation can subtract only an address in its own section".into()),
        }
    }

    /// The field's value, if this file decides it. It may count from an offset in this section.
    #[inline]
    fn local_value(
        &self,
        resolved: &Resolved,
        counts_from: Option<i64>,
        field: IntegerField,
    ) -> Evaluated<Option<i64>> {
        let (symbols, modifier) =
            (&self.evaluator.unit.symbols, field.modifier.map(|modifier| modifier.kind));
        let Some(base) = resolved.plus else {
            return match modifier {
                Some(modifier) => {
                    Err(format!("`@{}` needs an address, not a number", modifier.name()).into())
                }
                None => Ok(counts_from.is_none().then_some(resolved.addend)),
            };
        };
        let is_local = || !symbols[base.symbol].is_global() && !symbols[base.symbol].is_ifunc();
        let number = match (base.home, counts_from, modifier) {
            (Some((home, offset)), Some(from), None | Some(ModifierKind::Plt))
                if home == self.section && is_local() =>
            {
                offset.wrapping_sub(from)
            }
            (_, None, Some(ModifierKind::Size)) if is_local() => {
                self.evaluator.constant(symbols.stated_size(base.symbol).unwrap_or_default())?
            }
            _ => return Ok(None),
        };
        Ok(Some(number.wrapping_add(resolved.addend)))
    }

    fn store(&mut self, offset: usize, number: i64, field: IntegerField, is_signed: bool) -> Evaluated<()> {
        let fits = if is_signed { integers::fits_signed } else { integers::fits_either_way };
        if !fits(number, field.bytes) {
            let problem = integers::too_wide(number, field.bytes);
            return Err(match field.range {
                Range::PcRelative { .. } => format!("the target is out of reach: {problem}").into(),
                _ => problem.into(),
            });
        }
        integers::store(
            &mut self.out.bytes[offset..][..field.bytes.into()],
            number,
            self.setup.table.machine.endian,
        );
        Ok(())
    }

    pub(super) fn require_thread_local(
        &mut self,
        SymbolAddress { symbol, home }: SymbolAddress,
    ) -> Evaluated<()> {
        let unit = self.evaluator.unit;
        let known = &unit.symbols[symbol];
        let is_thread_local = match (home, known.definition) {
            (Some((section, _)), _) => unit.sections[section].has(elf::SHF_TLS),
            (None, Definition::Undefined) => !matches!(known.kind, elf::STT_FUNC | elf::STT_GNU_IFUNC),
            (None, _) => known.kind == elf::STT_TLS,
        };
        if !is_thread_local {
            return Err(format!("`{}` is not thread-local", unit.symbols.display(symbol)).into());
        }
        self.needs.thread_locals.push(symbol);
        Ok(())
    }

    fn add_explicit_relocation(
        &mut self,
        offset: usize,
        kind: u32,
        resolved: &Resolved,
        pc_bias: Option<i64>,
    ) -> Evaluated<()> {
        let types = self.setup.conventions.relocation_types;
        let size = types.and_then(|types| types.get(kind)).map_or(0, |known| known.size);
        if offset + usize::from(size) > self.evaluator.section_size(self.section) as usize
            || !self.is_stored()
        {
            return Err("this place is outside its section".into());
        }
        let (referent, addend) = self.referent(resolved.plus, resolved.addend, true);
        let addend = addend.wrapping_add(pc_bias.unwrap_or(0));
        self.add_relocation(Relocation { offset: offset as u32, kind, referent, addend }, size)
    }
}
