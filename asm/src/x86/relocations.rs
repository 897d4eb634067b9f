//! Fields whose value is not known while reading, and the psABI relocation that each becomes.

use object::elf::{self, *};

use super::select::{fits_either_way, fits_signed};
use crate::assembler::Assembler;
use crate::evaluate::{Base, Evaluated, UNLINKABLE};
use crate::read::{Cursor, Fault, Read, lossy};
use crate::relocate::{Anchor, Contents, Relocation};
use crate::sections::Patch;
use crate::value::Value;

const GOT_SYMBOL: &[u8] = b"_GLOBAL_OFFSET_TABLE_";

/// The `@NAME` after a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Suffix {
    Plt,
    Size,
    GotPcRel,
    Got,
    GotOff,
    GotPlt,
    PltOff,
    TlsGd,
    TlsLd,
    GotTpOff,
    TlsDesc,
    TlsCall,
    TpOff,
    DtpOff,
}

/// In the order of the enum, each with its relocation in a field of 4 bytes and of 8.
const SUFFIXES: [(Suffix, &str, u32, u32); 14] = [
    (Suffix::Plt, "PLT", R_X86_64_PLT32, R_X86_64_NONE),
    (Suffix::Size, "SIZE", R_X86_64_SIZE32, R_X86_64_SIZE64),
    (Suffix::GotPcRel, "GOTPCREL", R_X86_64_GOTPCREL, R_X86_64_GOTPCREL64),
    (Suffix::Got, "GOT", R_X86_64_GOT32, R_X86_64_GOT64),
    (Suffix::GotOff, "GOTOFF", R_X86_64_NONE, R_X86_64_GOTOFF64),
    (Suffix::GotPlt, "GOTPLT", R_X86_64_NONE, R_X86_64_GOTPLT64),
    (Suffix::PltOff, "PLTOFF", R_X86_64_NONE, R_X86_64_PLTOFF64),
    (Suffix::TlsGd, "TLSGD", R_X86_64_TLSGD, R_X86_64_NONE),
    (Suffix::TlsLd, "TLSLD", R_X86_64_TLSLD, R_X86_64_NONE),
    (Suffix::GotTpOff, "GOTTPOFF", R_X86_64_GOTTPOFF, R_X86_64_NONE),
    (Suffix::TlsDesc, "TLSDESC", R_X86_64_GOTPC32_TLSDESC, R_X86_64_NONE),
    (Suffix::TlsCall, "TLSCALL", R_X86_64_NONE, R_X86_64_NONE),
    (Suffix::TpOff, "TPOFF", R_X86_64_TPOFF32, R_X86_64_TPOFF64),
    (Suffix::DtpOff, "DTPOFF", R_X86_64_DTPOFF32, R_X86_64_DTPOFF64),
];

/// The name of each relocation type, by its number, and the bytes of its field.
#[rustfmt::skip]
pub(super) const TYPES: [(&str, u8); 43] = [
    ("NONE", 0), ("64", 8), ("PC32", 4), ("GOT32", 4), ("PLT32", 4), ("COPY", 0), ("GLOB_DAT", 8), ("JUMP_SLOT", 8),
    ("RELATIVE", 8), ("GOTPCREL", 4), ("32", 4), ("32S", 4), ("16", 2), ("PC16", 2), ("8", 1), ("PC8", 1),
    ("DTPMOD64", 8), ("DTPOFF64", 8), ("TPOFF64", 8), ("TLSGD", 4), ("TLSLD", 4), ("DTPOFF32", 4), ("GOTTPOFF", 4),
    ("TPOFF32", 4), ("PC64", 8), ("GOTOFF64", 8), ("GOTPC32", 4), ("GOT64", 8), ("GOTPCREL64", 8), ("GOTPC64", 8),
    ("GOTPLT64", 8), ("PLTOFF64", 8), ("SIZE32", 4), ("SIZE64", 8), ("GOTPC32_TLSDESC", 4), ("TLSDESC_CALL", 0),
    ("TLSDESC", 8), ("IRELATIVE", 8), ("RELATIVE64", 8), ("PC32_BND", 4), ("PLT32_BND", 4), ("GOTPCRELX", 4),
    ("REX_GOTPCRELX", 4),
];

pub(super) fn type_named(name: &[u8]) -> Option<u8> {
    let short = name.strip_prefix(b"R_X86_64_").or_else(|| name.strip_prefix(b"BFD_RELOC_"))?;
    TYPES.iter().position(|(known, _)| known.as_bytes() == short).map(|kind| kind as u8)
}

impl Suffix {
    pub(super) fn name(self) -> &'static str {
        SUFFIXES[self as usize].1
    }

    /// The suffix that asks for this type of relocation.
    pub(super) fn of_type(kind: u32) -> Option<Suffix> {
        let kind = if matches!(kind, R_X86_64_GOTPCRELX | R_X86_64_REX_GOTPCRELX) {
            R_X86_64_GOTPCREL
        } else {
            kind
        };
        SUFFIXES
            .iter()
            .find(|entry| kind != R_X86_64_NONE && (entry.2 == kind || entry.3 == kind))
            .map(|entry| entry.0)
    }

    fn relocation(self, bytes: u8) -> Option<u32> {
        let kind = match bytes {
            0 if self == Suffix::TlsCall => R_X86_64_TLSDESC_CALL,
            4 => SUFFIXES[self as usize].2,
            8 => SUFFIXES[self as usize].3,
            _ => R_X86_64_NONE,
        };
        (kind != R_X86_64_NONE).then_some(kind)
    }

    pub(super) fn fits(self, bytes: u8) -> bool {
        self.relocation(bytes).is_some()
    }

    /// Whether its relocation counts from the field.
    pub(super) fn is_relative(self) -> bool {
        matches!(
            self,
            Suffix::Plt
                | Suffix::GotPcRel
                | Suffix::TlsGd
                | Suffix::TlsLd
                | Suffix::GotTpOff
                | Suffix::TlsDesc
        )
    }

    fn is_thread_local(self) -> bool {
        self as u8 >= Suffix::TlsGd as u8
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reach {
    Unsigned,
    Signed,
    /// Counted from the end of the instruction, which is so many bytes from the start of the field.
    Relative {
        to_end: u8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Use {
    Data,
    Operand,
    /// To what may be in another module, and so be reached through the PLT.
    Branch,
    /// In an instruction that the linker may rewrite so that it needs no GOT.
    Relaxable,
    RelaxableWithRex,
    /// `.reloc` gave this type.
    Stated(u8),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    pub(super) bytes: u8,
    pub(super) reach: Reach,
    pub(super) usage: Use,
    pub(super) suffix: Option<Suffix>,
}

impl Field {
    pub(super) fn new(bytes: u8, reach: Reach) -> Field {
        Field { bytes, reach, usage: Use::Operand, suffix: None }
    }

    pub(super) fn branch(bytes: u8, is_local: bool) -> Field {
        let usage = if is_local { Use::Operand } else { Use::Branch };
        Field { usage, ..Field::new(bytes, Reach::Relative { to_end: bytes }) }
    }

    fn store(self, number: i64, is_signed: bool, out: &mut [u8]) -> Evaluated<()> {
        if !if is_signed { fits_signed(number, self.bytes) } else { fits_either_way(number, self.bytes) } {
            return Err(match self.reach {
                Reach::Relative { .. } => {
                    format!("the target is out of reach: {number} does not fit in {} bits", 8 * self.bytes)
                }
                _ => too_wide(number, self.bytes),
            });
        }
        match self.bytes.into() {
            4 => out[..4].copy_from_slice(&(number as u32).to_le_bytes()),
            bytes => out[..bytes].copy_from_slice(&number.to_le_bytes()[..bytes]),
        }
        Ok(())
    }
}

#[cold]
fn too_wide(number: i64, bytes: u8) -> String {
    format!("{number} does not fit in {} bits", 8 * bytes)
}

impl Assembler<'_> {
    #[inline]
    pub(crate) fn read_relocation_suffix(&mut self, cursor: &mut Cursor) -> Read<()> {
        if cursor.peek() == b'@' && self.is_x86() { self.read_suffix_name(cursor) } else { Ok(()) }
    }

    fn read_suffix_name(&mut self, cursor: &mut Cursor) -> Read<()> {
        let start = cursor.at;
        cursor.at += 1;
        let name = cursor.word();
        let fault = |message: String| Fault::at(start..cursor.at, message);
        let known = SUFFIXES.iter().find(|entry| entry.1.as_bytes().eq_ignore_ascii_case(name));
        let &(suffix, ..) = known.ok_or_else(|| fault(format!("unknown relocation `@{}`", lossy(name))))?;
        if self.x86.suffix.replace(suffix).is_some() {
            return Err(fault("an expression can have only one relocation".to_owned()));
        }
        // GNU as names the table in every object that may need one.
        if !matches!(suffix, Suffix::Plt | Suffix::Size) {
            let table = self.symbol(GOT_SYMBOL, start);
            self.symbols[table].is_used = true;
        }
        Ok(())
    }

    /// The suffix of the expression just read, whose value this is.
    #[inline]
    pub(super) fn take_suffix(&mut self, value: Value) -> Read<Option<Suffix>> {
        match self.x86.suffix.take() {
            Some(suffix) if value.plus.is_none() => {
                Err(Fault::new(format!("`@{}` needs a symbol, not a number", suffix.name())))
            }
            suffix => Ok(suffix),
        }
    }

    #[inline]
    pub(crate) fn emit_x86_data(&mut self, value: Value, bytes: u8) -> Read<()> {
        let suffix = self.take_suffix(value)?;
        let stream = self.sections.stream();
        match value.constant() {
            Some(number) if fits_either_way(number, bytes) => stream.put(number, bytes),
            Some(number) => return Err(Fault::new(too_wide(number, bytes))),
            None => {
                stream.fix_next(
                    value,
                    Patch::X86(Field { bytes, reach: Reach::Unsigned, usage: Use::Data, suffix }),
                    self.inputs.statement,
                );
                stream.put(0, bytes);
            }
        }
        Ok(())
    }

    /// Whether, by what has been read so far, a target is a local symbol.
    pub(super) fn is_local_target(&self, target: Value) -> bool {
        let mut chain = target.plus.into_iter().flat_map(|symbol| self.alias_chain(symbol));
        chain.all(|symbol| !self.symbols[symbol].is_global())
    }

    /// Fills in the field at `offset`, or leaves it to the linker.
    pub(crate) fn fix_x86(
        &mut self,
        value: Value,
        field: Field,
        offset: usize,
        out: &mut Contents,
    ) -> Evaluated<()> {
        let resolved = self.evaluate(value)?;
        let (base, mut addend, here) = (resolved.plus, resolved.addend, offset as i64);
        // How far the field is from the place that it counts from, if it counts from one.
        let bias = match (resolved.minus.map(|base| base.home), field.reach) {
            _ if !resolved.steps.is_empty() => return Err(UNLINKABLE.to_owned()),
            (None, Reach::Relative { to_end }) => Some(-i64::from(to_end)),
            (None, _) => None,
            (Some(Some((home, from))), Reach::Unsigned | Reach::Signed) if home == out.section => {
                Some(here.wrapping_sub(from))
            }
            (Some(_), _) => {
                return Err("a relocation can subtract only an address in its own section".to_owned());
            }
        };
        if let Some(number) =
            self.settled(base, addend, bias.map(|bias| bias.wrapping_sub(here)), field, out)?
        {
            return field.store(
                number,
                bias.is_some() || field.reach == Reach::Signed,
                &mut out.bytes[offset..],
            );
        }
        if let Some(base) = base.filter(|_| field.suffix.is_some_and(Suffix::is_thread_local)) {
            self.require_thread_local(base)?;
        }
        let is_merged =
            base.and_then(|base| base.home).is_some_and(|(home, _)| self.sections[home].has(elf::SHF_MERGE));
        let needs_symbol = match field.suffix {
            None | Some(Suffix::Plt) => is_merged && bias.is_some() || matches!(field.usage, Use::Stated(_)),
            Some(_) => true,
        };
        let has_addend = addend != 0;
        let anchor;
        (anchor, addend) = self.anchor(base, addend, needs_symbol);
        let kind = self.relocation_type(field, anchor, bias.is_some(), has_addend)?;
        if matches!(field.usage, Use::Stated(_))
            && offset as u64 + u64::from(TYPES[kind as usize].1) > self.sections.size(out.section)
        {
            return Err("this place is outside its section".to_owned());
        }
        out.relocations.push(Relocation {
            offset: offset as u32,
            kind,
            anchor,
            addend: addend.wrapping_add(bias.unwrap_or(0)),
        });
        Ok(())
    }

    /// The field's value, if this file decides it. `origin` is the negated offset that it counts from.
    #[inline]
    fn settled(
        &self,
        base: Option<Base>,
        addend: i64,
        origin: Option<i64>,
        field: Field,
        out: &Contents,
    ) -> Evaluated<Option<i64>> {
        let is_local = |base: Base| !self.symbols[base.symbol].is_global() && !self.is_indirect(base.symbol);
        Ok(match (base, origin, field.suffix) {
            _ if matches!(field.usage, Use::Stated(_)) => None,
            (None, _, Some(suffix)) => {
                return Err(format!("`@{}` needs an address, not a number", suffix.name()));
            }
            (None, None, None) => Some(addend),
            (
                Some(base @ Base { home: Some((home, offset)), .. }),
                Some(origin),
                None | Some(Suffix::Plt),
            ) if home == out.section && is_local(base) => {
                Some(offset.wrapping_add(addend).wrapping_add(origin))
            }
            (Some(base), None, Some(Suffix::Size)) if is_local(base) => Some(
                self.evaluate_constant(self.stated_size(base.symbol).unwrap_or_default())?
                    .wrapping_add(addend),
            ),
            _ => None,
        })
    }

    fn require_thread_local(&mut self, Base { symbol, home }: Base) -> Evaluated<()> {
        if home.is_some_and(|(section, _)| !self.sections[section].has(elf::SHF_TLS)) {
            return Err(format!("`{}` is not thread-local", self.symbols.display(symbol)));
        }
        self.symbols[symbol].kind = elf::STT_TLS;
        Ok(())
    }

    fn relocation_type(
        &self,
        field: Field,
        anchor: Anchor,
        is_relative: bool,
        has_addend: bool,
    ) -> Evaluated<u32> {
        let symbol = if let Anchor::Symbol(symbol) = anchor { Some(symbol) } else { None };
        let is_table = || symbol.is_some_and(|symbol| self.symbols.name(symbol) == GOT_SYMBOL);
        let may_relax = !self.options.x86_plain_got_relocations;
        Ok(match (field.suffix, field.usage, field.bytes) {
            (_, Use::Stated(kind), _) => kind.into(),
            (Some(Suffix::GotPcRel), Use::Relaxable, _) if may_relax => R_X86_64_GOTPCRELX,
            (Some(Suffix::GotPcRel), Use::RelaxableWithRex, _) if may_relax => R_X86_64_REX_GOTPCRELX,
            (Some(Suffix::Plt), _, 4) if symbol.is_none() && is_relative => R_X86_64_PC32,
            (Some(Suffix::Plt), ..) if symbol.is_none() => {
                return Err("a local symbol has no entry in the PLT".to_owned());
            }
            (Some(suffix), _, bytes) => {
                let kind = suffix.relocation(bytes).filter(|_| suffix.is_relative() || !is_relative);
                kind.ok_or_else(|| {
                    format!("`@{}` does not fit this field of {} bits", suffix.name(), 8 * bytes)
                })?
            }
            (None, usage, bytes @ (4 | 8)) if is_table() => match bytes {
                _ if !is_relative && usage != Use::Data => {
                    return Err("the address of the GOT has to count from a place".to_owned());
                }
                4 => R_X86_64_GOTPC32,
                _ => R_X86_64_GOTPC64,
            },
            (None, Use::Branch, 4) if symbol.is_some() && !has_addend => R_X86_64_PLT32,
            (None, _, 4) if field.reach == Reach::Signed && !is_relative => R_X86_64_32S,
            (None, _, bytes) => {
                let absolute = [R_X86_64_8, R_X86_64_16, R_X86_64_32, R_X86_64_64];
                let relative = [R_X86_64_PC8, R_X86_64_PC16, R_X86_64_PC32, R_X86_64_PC64];
                (if is_relative { relative } else { absolute })[bytes.ilog2() as usize]
            }
        })
    }
}
