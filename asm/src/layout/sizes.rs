//! The size of each kind of fragment, and in the end its bytes.

use super::Site;
use crate::assembler::Assembler;
use crate::dwarf::{advance, push_signed_leb, push_unsigned_leb};
use crate::evaluate::Evaluated;
use crate::limits;
use crate::relocate::Contents;
use crate::sections::{Fill, Fragment, FragmentKind, SectionId};
use crate::x86;

impl Assembler<'_> {
    /// In bytes. A value that is wrong counts as 0 here, and is reported when the bytes are written.
    #[inline(always)]
    pub(super) fn fragment_size(
        &mut self,
        fragment: &Fragment,
        site: Site,
        old_size: u64,
        may_grow: bool,
    ) -> u64 {
        match fragment.kind {
            FragmentKind::Jump(jump) => self.jump_size(jump, fragment.value, site, old_size, may_grow),
            FragmentKind::Choice(choice) => self.choice_size(choice, site, may_grow),
            FragmentKind::Align { power, extra_blocks, .. } => {
                let section = &self.sections[site.section];
                let address = section.address.unwrap_or(0).wrapping_add(section.units(site.offset)) as u64;
                let padding = address.wrapping_neg() & ((1 << power) - 1);
                let most = fragment.value.addend as u64;
                let padding = if most != 0 && padding > most { 0 } else { padding };
                (padding + (u64::from(extra_blocks) << power)) * section.unit_bytes
            }
            FragmentKind::Leb { .. } if !may_grow => old_size.max(1),
            _ if !may_grow => old_size,
            FragmentKind::Leb { is_signed } => {
                leb_size(self.evaluate_constant(fragment.value).unwrap_or(0), is_signed)
            }
            FragmentKind::Advance => match self.evaluate_constant(fragment.value).unwrap_or(0) {
                0 => 0,
                step => 1 + advance(step as u64).1 as u64,
            },
            FragmentKind::Repeat(fill) => self.repeat_size(fragment, self.sections.fill(fill)).unwrap_or(0),
            FragmentKind::Org(_) => self.org_size(fragment, site.section, site.offset).unwrap_or(0),
        }
    }

    fn repeat_size(&self, fragment: &Fragment, fill: Fill) -> Evaluated<u64> {
        let count = self.evaluate_constant(fragment.value)?;
        let count = u64::try_from(count).map_err(|_| format!("the count is {count}, which is negative"))?;
        let each = if let Fill::Pattern(_, length) = fill { length.into() } else { 1 };
        Ok(count.saturating_mul(each).min(limits::RESERVED_BYTES))
    }

    fn org_size(&self, fragment: &Fragment, id: SectionId, offset: u64) -> Evaluated<u64> {
        let (section, resolved) = (&self.sections[id], self.evaluate(fragment.value)?);
        let wanted = match (resolved.constant(), resolved.address()) {
            (Some(address), _) => address.wrapping_sub(section.address.unwrap_or(0)),
            (_, Some((home, offset))) if home == id => offset,
            _ => return Err("`.org` needs a number, or an address in this section".to_owned()),
        };
        let units = u64::try_from(wanted.saturating_sub(section.units(offset)));
        let units = units
            .map_err(|_| format!("`.org` cannot go back to {wanted:#x} from {:#x}", section.units(offset)))?;
        Ok(units.saturating_mul(section.unit_bytes).min(limits::RESERVED_BYTES))
    }

    /// Appends the `size` bytes of a fragment that is `offset` bytes into the section.
    #[inline(always)]
    pub(crate) fn write_fragment(
        &mut self,
        fragment: &Fragment,
        offset: u64,
        size: u64,
        out: &mut Contents,
    ) -> Evaluated<()> {
        let fill = match fragment.kind {
            FragmentKind::Jump(jump) => return self.write_jump(jump, fragment.value, size, out),
            FragmentKind::Choice(choice) => return self.write_choice(choice, out),
            FragmentKind::Leb { is_signed } => {
                match self.evaluate_constant(fragment.value)? {
                    value if is_signed => push_signed_leb(&mut out.bytes, value),
                    value => push_unsigned_leb(&mut out.bytes, value as u64),
                }
                return Ok(());
            }
            FragmentKind::Advance => {
                let step = u32::try_from(self.evaluate_constant(fragment.value)?)
                    .map_err(|_| "an advance cannot go back")?;
                out.bytes.extend(
                    [advance(step.into()).0].into_iter().chain(step.to_le_bytes()).take(size as usize),
                );
                return Ok(());
            }
            FragmentKind::Align { fill, .. } => fill,
            FragmentKind::Repeat(fill) => {
                self.repeat_size(fragment, self.sections.fill(fill)).map(|_| fill)?
            }
            FragmentKind::Org(fill) => self.org_size(fragment, out.section, offset).map(|_| fill)?,
        };
        if self.sections[out.section].is_stored() {
            self.sections.fill(fill).append_to(&mut out.bytes, size as usize);
        }
        Ok(())
    }
}

pub(crate) fn leb_size(value: i64, is_signed: bool) -> u64 {
    let bits =
        if is_signed { 65 - (value ^ (value >> 63)).leading_zeros() } else { 64 - value.leading_zeros() };
    u64::from(bits.div_ceil(7).max(1))
}

impl Fill {
    /// Appends `size` bytes. If that is not a whole number of patterns, zeros come first.
    pub(crate) fn append_to(self, out: &mut Vec<u8>, size: usize) {
        match self {
            Fill::NoOperations(longest) => x86::pad_with_no_operations(out, size, longest.into()),
            Fill::Pattern([byte, ..], 1) => out.resize(out.len() + size, byte),
            Fill::Pattern(bytes, length) => {
                let pattern = &bytes[..length.into()];
                out.resize(out.len() + size % pattern.len(), 0);
                (0..size / pattern.len()).for_each(|_| out.extend_from_slice(pattern));
            }
        }
    }
}
