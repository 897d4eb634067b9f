//! Jumps that have a short form and a long one.

use object::elf;
use s1_targets::engine::x86::Form;

use super::encode::Encoded;
use super::relocations::{Field, Suffix};
use crate::assembler::Assembler;
use crate::evaluate::Evaluated;
use crate::layout::Site;
use crate::relocate::Contents;
use crate::sections::{FragmentKind, Position, SectionId};
use crate::symbols::{Binding, Definition, SymbolId};
use crate::value::Value;

const SHORT_SIZE: u64 = 2;
const UNKNOWN_WAY: (i8, i16) = (i8::MIN, 0);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Jump {
    short_opcode: u8,
    long_opcode: u8,
    /// The long opcode comes after `0f`.
    is_escaped: bool,
    names_plt: bool,
    /// Where the target is from here, once a pass has found it nearby: the fragments and known bytes up to it.
    way: (i8, i16),
}

impl Jump {
    pub(super) fn new(short: &Form, long: &Form, names_plt: bool) -> Encoded<Jump> {
        match (short.map, &short.opcode[..], long.map, &long.opcode[..], long.slots[0].bytes) {
            (0, &[short_opcode], map @ 0..2, &[long_opcode], 4) => {
                Ok(Jump { short_opcode, long_opcode, is_escaped: map == 1, names_plt, way: UNKNOWN_WAY })
            }
            _ => Err("the table's two forms of this branch are not a short jump and a near one"),
        }
    }

    pub(crate) fn long_size(self) -> u64 {
        5 + u64::from(self.is_escaped)
    }
}

impl Assembler<'_> {
    /// Whether a jump to the symbol is sure to land on its definition in this file.
    #[inline]
    fn is_final(&self, symbol: SymbolId, jump: Jump) -> bool {
        let about = &self.symbols[symbol];
        let may_be_replaced = jump.names_plt && about.is_global() && about.visibility == elf::STV_DEFAULT;
        about.binding != Binding::Weak && !may_be_replaced && !self.is_indirect(symbol)
    }

    /// The target's offset, if the jump needs no relocation; and its position, if that is easy to tell.
    #[inline]
    fn landing(&self, jump: Jump, target: Value, section: SectionId) -> Option<(i64, Option<Position>)> {
        let symbol = target.plus?;
        let (symbol, (home, offset), position) =
            match self.symbols.position(symbol).filter(|_| target.minus.is_none()) {
                Some((position, past)) => {
                    let (home, offset) = self.sections.locate(position);
                    (symbol, (home, offset.wrapping_add(past).wrapping_add(target.addend)), Some(position))
                }
                None => {
                    let resolved = self.evaluate(target).ok()?;
                    (
                        resolved.plus?.symbol,
                        resolved.address()?,
                        self.symbols.position(resolved.plus?.symbol).map(|found| found.0),
                    )
                }
            };
        (home == section && self.is_final(symbol, jump)).then_some((offset, position))
    }

    /// Like [`landing`](Self::landing), but remembers the way, since every pass asks again.
    #[inline(always)]
    fn landing_from(&mut self, jump: Jump, target: Value, site: Site) -> Option<(i64, Option<Position>)> {
        let start = self.sections[site.stream].fragments[site.index].offset;
        if jump.way == UNKNOWN_WAY {
            return self.find_way(jump, target, site, start);
        }
        let fragments = (site.index as u32).wrapping_add_signed(jump.way.0.into());
        let position =
            Position { stream: site.stream, fragments, offset: start.wrapping_add_signed(jump.way.1.into()) };
        Some((self.sections.byte_offset(position) as i64, Some(position)))
    }

    #[inline(never)]
    fn find_way(
        &mut self,
        mut jump: Jump,
        target: Value,
        site: Site,
        start: u64,
    ) -> Option<(i64, Option<Position>)> {
        let (offset, position) = self.landing(jump, target, site.section)?;
        let is_exact =
            |to: &Position| to.stream == site.stream && target.addend == 0 && target.minus.is_none();
        let is_label =
            target.plus.is_some_and(|symbol| matches!(self.symbols[symbol].definition, Definition::Label(_)));
        let way = position.filter(|to| is_label && is_exact(to)).and_then(|to| {
            Some((
                i8::try_from(i64::from(to.fragments) - site.index as i64).ok()?,
                i16::try_from(to.offset as i64 - start as i64).ok()?,
            ))
        });
        jump.way = way.unwrap_or(UNKNOWN_WAY);
        self.sections[site.stream].fragments[site.index].kind = FragmentKind::Jump(jump);
        Some((offset, position))
    }

    #[inline(always)]
    pub(crate) fn jump_size(
        &mut self,
        jump: Jump,
        target: Value,
        site: Site,
        old_size: u64,
        may_grow: bool,
    ) -> u64 {
        if old_size > SHORT_SIZE || old_size == SHORT_SIZE && !may_grow {
            return old_size;
        }
        let Some((mut offset, position)) = self.landing_from(jump, target, site) else {
            return jump.long_size();
        };
        if !may_grow {
            return SHORT_SIZE;
        }
        // A target ahead will move as this jump has, unless padding between them takes that up.
        if let Some(position) =
            position.filter(|&position| site.stretch != 0 && self.is_ahead(position, site))
        {
            if site.stretch < 0
                || position.stream == site.stream && position.fragments as usize <= site.unpadded
            {
                offset = offset.wrapping_add(site.stretch);
            } else if offset <= site.offset as i64 {
                return SHORT_SIZE;
            }
        }
        let distance = offset.wrapping_sub(site.offset.wrapping_add(SHORT_SIZE) as i64);
        if i8::try_from(distance).is_ok() { SHORT_SIZE } else { jump.long_size() }
    }

    pub(crate) fn write_jump(
        &mut self,
        jump: Jump,
        target: Value,
        size: u64,
        out: &mut Contents,
    ) -> Evaluated<()> {
        let end = out.bytes.len() as i64 + size as i64;
        let distance = self.landing(jump, target, out.section).map(|(offset, _)| offset.wrapping_sub(end));
        let out_of_reach = |_| "the target is out of reach".to_owned();
        if let (SHORT_SIZE, Some(distance)) = (size, distance) {
            out.bytes.extend([jump.short_opcode, i8::try_from(distance).map_err(out_of_reach)? as u8]);
            return Ok(());
        }
        out.bytes.extend(jump.is_escaped.then_some(0x0f));
        out.bytes.push(jump.long_opcode);
        out.bytes.extend(i32::try_from(distance.unwrap_or(0)).map_err(out_of_reach)?.to_le_bytes());
        let field = Field {
            suffix: jump.names_plt.then_some(Suffix::Plt),
            ..Field::branch(4, self.is_local_target(target))
        };
        if distance.is_some() { Ok(()) } else { self.fix_x86(target, field, out.bytes.len() - 4, out) }
    }
}
