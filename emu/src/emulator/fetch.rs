//! Reads and decodes the instruction at an address.

use s1_targets::Endian;
use s1_targets::engine::Decoded;
use s1_targets::engine::semantics::Block;

use super::Emulator;

/// One instruction in memory.
pub(crate) struct Fetched<'a> {
    pub(crate) address: u64,
    pub(crate) next: u64,
    pub(crate) decoded: Decoded<'a>,
    pub(super) semantics: &'a Block,
    pub(super) bytes: Vec<u8>,
}

impl<'a> Emulator<'a> {
    pub(super) fn fetch(&self, address: u64) -> Result<Fetched<'a>, String> {
        let code = &self.state.pages[self.table.machine.code.0];
        let unit_bytes = code.space.unit_bytes() as usize;
        let mut bytes = Vec::new();
        for unit in
            (address..self.end.min(code.space.size())).take(self.longest_instruction_bytes / unit_bytes)
        {
            match self.table.machine.endian {
                Endian::Little => bytes.extend(&code.unit(unit).to_le_bytes()[..unit_bytes]),
                Endian::Big => bytes.extend(&code.unit(unit).to_be_bytes()[8 - unit_bytes..]),
            }
        }
        let decoded = self.decoder.readings(&bytes, address as i64).find(|decoded| !decoded.form.is_alias);
        bytes.truncate(decoded.as_ref().map_or(unit_bytes.max(4), |decoded| decoded.form.bytes.len()));
        if bytes.iter().all(|&byte| byte == 0) && !self.program.has_code_at(address) {
            return Err(
                "there is no code here; the program has jumped astray, or run past its end".to_owned()
            );
        }
        let decoded =
            decoded.ok_or_else(|| format!("no whole instruction starts with the bytes {bytes:02x?}"))?;
        let semantics = decoded.form.semantics.as_ref();
        let semantics = semantics.ok_or_else(|| {
            format!("the table does not say what `{}` does; its row needs `do`", decoded.form.mnemonic)
        })?;
        Ok(Fetched { address, next: address + (bytes.len() / unit_bytes) as u64, decoded, semantics, bytes })
    }
}
