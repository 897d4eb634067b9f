//! Shortens `DW_CFA_advance_loc4` in unwinding tables that a source spells out as data, as GNU as does.
//!
//! A compiler that does not use the `.cfi` directives cannot know how far apart its labels are, so it writes
//! the longest form and counts on this.

use gimli::constants as dw;

use crate::assembler::Assembler;
use crate::sections::FragmentKind;
use crate::symbols::SymbolId;
use crate::value::Value;

/// In a common entry. After the version come letters that say what else entries hold.
const VERSION_OFFSET: usize = 8;

/// How far the data has got through an entry.
#[derive(Clone, Copy)]
enum Stage {
    /// So many fields of the header are still to come.
    Header(u8),
    ExtraSize,
    /// So many bytes of augmentation data are still to come.
    Extra(i64),
    Program,
    AfterAdvance,
    /// Nothing more can be told about this entry.
    Lost,
}

/// The label that will end the entry being read, and the stage.
#[derive(Default)]
pub(crate) struct Advances(Option<(SymbolId, Stage)>);

/// The shortest instruction that advances by `step`: its opcode, and the bytes of its argument.
pub(crate) fn advance(step: u64) -> (u8, usize) {
    match step {
        0..0x40 => (dw::DW_CFA_advance_loc.0 | step as u8, 0),
        0x40..0x100 => (dw::DW_CFA_advance_loc1.0, 1),
        0x100..0x1_0000 => (dw::DW_CFA_advance_loc2.0, 2),
        _ => (dw::DW_CFA_advance_loc4.0, 4),
    }
}

impl Assembler<'_> {
    /// Follows one value of `bytes` bytes, or a LEB128 number, and returns whether it has emitted it.
    #[cold]
    pub(crate) fn shortens_advance(&mut self, value: Value, bytes: Option<u8>) -> bool {
        let Some((end, stage)) = self.advances.0.filter(|(end, _)| !self.symbols[*end].is_defined()) else {
            let end = value.plus.filter(|&end| bytes == Some(4) && !self.symbols[end].is_defined());
            self.advances.0 = end.map(|end| (end, Stage::Header(3)));
            return false;
        };
        let extra = |left: i64| match left {
            0 => Stage::Program,
            1.. => Stage::Extra(left),
            _ => Stage::Lost,
        };
        let next = match (stage, bytes, value.constant()) {
            (Stage::Header(1), ..) => self.stage_after_header(),
            (Stage::Header(left), ..) => Stage::Header(left - 1),
            (Stage::ExtraSize, None | Some(1), Some(size @ 0..0x80)) => extra(size),
            (Stage::Extra(left), Some(bytes), _) => extra(left - i64::from(bytes)),
            (Stage::Program, Some(1), Some(opcode)) if opcode == dw::DW_CFA_advance_loc4.0.into() => {
                Stage::AfterAdvance
            }
            (Stage::Program | Stage::AfterAdvance, ..) => Stage::Program,
            _ => Stage::Lost,
        };
        self.advances.0 = Some((end, next));
        matches!(stage, Stage::AfterAdvance) && bytes == Some(4) && self.emit_advance(value)
    }

    /// The section starts with a common entry, which says whether entries have augmentation data. GNU as
    /// leaves alone all but version 1.
    fn stage_after_header(&mut self) -> Stage {
        let letters = self.out().get(VERSION_OFFSET..).unwrap_or_default();
        let code_step = letters.iter().position(|&byte| byte == 0).and_then(|end| letters.get(end + 1));
        match (letters, code_step) {
            ([1, b'z', ..], Some(1)) => Stage::ExtraSize,
            ([1, 0, ..] | [1, b'e', b'h', 0, ..], Some(1)) => Stage::Program,
            _ => Stage::Lost,
        }
    }

    fn emit_advance(&mut self, step: Value) -> bool {
        let is_distance = step.plus.is_some() && step.minus.is_some();
        let known = step.constant().and_then(|step| u32::try_from(step).ok());
        let here = self.sections.position();
        let stream = self.sections.stream();
        if known.is_none() && !is_distance
            || stream.bytes.is_empty()
            || stream.fragments.last().is_some_and(|last| last.offset == here.offset)
        {
            return false;
        }
        stream.bytes.pop();
        match known {
            Some(step) => {
                let (opcode, bytes) = advance(step.into());
                stream.bytes.push(opcode);
                stream.bytes.extend(&step.to_le_bytes()[..bytes]);
            }
            None => stream.add_fragment(FragmentKind::Advance, step, self.inputs.statement),
        }
        true
    }
}
