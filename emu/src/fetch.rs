//! Reads and decodes the instruction at an address.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use s1_targets::engine::{Form, FormIndex, Table};

use crate::abort::{Flow, fault};
use crate::probe::Probe;
use crate::program::Program;

/// How many bytes a message shows of something that is not an instruction.
const SHOWN_BYTES: usize = 4;
const MAX_REMEMBERED: usize = 1 << 16;

/// One instruction in memory. Its form has semantics.
#[derive(Clone)]
pub(crate) struct Fetched {
    pub(crate) address: u64,
    pub(crate) next: u64,
    /// Its number in the table.
    pub(crate) form: usize,
    pub(crate) operands: Vec<i64>,
    pub(crate) bytes: Vec<u8>,
}

impl Fetched {
    pub(crate) fn form<'t>(&self, table: &'t Table) -> &'t Form {
        &table.forms.all()[self.form]
    }

    fn is_still_there(&self, probe: Probe) -> bool {
        let machine = &probe.model.table().machine;
        let units = self.bytes.chunks(machine.space(machine.code).unit_bytes() as usize);
        units.enumerate().all(|(index, bytes)| {
            let unit = if let [byte] = bytes { (*byte).into() } else { machine.endian.read(bytes) };
            probe.unit(machine.code, probe.model.after(self.address, index)) == Ok(unit as i64)
        })
    }
}

pub(crate) struct Fetcher {
    pub(crate) program: Program,
    index: FormIndex,
    longest_instruction_bytes: usize,
    /// From this address on, `on end` runs instead of instructions.
    pub(crate) end: u64,
}

impl Fetcher {
    pub(crate) fn new(program: &Program) -> Fetcher {
        let table = program.target.table();
        let lengths = table.forms.all().iter().map(|form| form.mask.len());
        Fetcher {
            program: program.clone(),
            index: FormIndex::new(table),
            longest_instruction_bytes: lengths.max().unwrap_or(0),
            end: if table.events.end.is_empty() { u64::MAX } else { program.code_end() },
        }
    }

    pub(crate) fn fetch(&self, probe: Probe, address: u64) -> Flow<Fetched> {
        let table = probe.model.table();
        let machine = &table.machine;
        let space = machine.space(machine.code);
        let unit_bytes = space.unit_bytes() as usize;
        let mut bytes = Vec::with_capacity(self.longest_instruction_bytes);
        let units = if address < space.size() { self.longest_instruction_bytes / unit_bytes } else { 0 };
        for address in
            (0..units).map(|index| probe.model.after(address, index)).take_while(|&at| at < self.end)
        {
            let Ok(unit) = probe.unit(machine.code, address) else { break };
            let start = bytes.len();
            bytes.resize(start + unit_bytes, 0);
            machine.endian.write(&mut bytes[start..], unit as u64);
        }

        let decoded = self.index.instruction(table, &bytes, address as i64);
        let forms = table.forms.all();
        bytes.truncate(
            decoded.as_ref().map_or(unit_bytes.max(SHOWN_BYTES), |(form, _)| forms[*form].bytes.len()),
        );
        if bytes.iter().all(|&byte| byte == 0) && !self.may_be_code(probe, address) {
            return fault("there is no code here; the program has jumped astray, or run past its end");
        }
        let Some((form, operands)) = decoded else {
            return fault(format!("no whole instruction starts with the bytes {bytes:02x?}"));
        };
        if forms[form].semantics.is_none() {
            return fault(format!(
                "the table does not say what `{}` does; its row needs `do`",
                forms[form].mnemonic
            ));
        }
        Ok(Fetched {
            address,
            next: probe.model.after(address, bytes.len() / unit_bytes),
            form,
            operands,
            bytes,
        })
    }

    /// Whether zeros at this address were put there on purpose.
    fn may_be_code(&self, probe: Probe, address: u64) -> bool {
        let code = probe.model.table().machine.code;
        let Ok((space, address)) = probe.walk(|walker| walker.locate(code, address as i64)) else {
            return false;
        };
        probe.state.memories[space.0].has_been_stored_to(address as u64)
            || self.program.has_code_at(space, address as u64)
    }
}

/// The instructions that single steps have met. Each is compared with memory before it is used again.
#[derive(Default)]
pub(crate) struct Remembered(FxHashMap<u64, Fetched>);

impl Remembered {
    pub(crate) fn fetch(&mut self, fetcher: &Fetcher, probe: Probe, address: u64) -> Flow<&Fetched> {
        if self.0.len() == MAX_REMEMBERED {
            self.0.clear();
        }
        Ok(match self.0.entry(address) {
            Entry::Occupied(known) if known.get().is_still_there(probe) => known.into_mut(),
            entry => match (fetcher.fetch(probe, address), entry) {
                (Ok(fetched), entry) => entry.insert_entry(fetched).into_mut(),
                (Err(fault), Entry::Occupied(stale)) => {
                    stale.remove();
                    return Err(fault);
                }
                (Err(fault), Entry::Vacant(_)) => return Err(fault),
            },
        })
    }

    /// The instruction that last ran at an address.
    pub(crate) fn at(&self, address: u64) -> Option<&Fetched> {
        self.0.get(&address)
    }
}
