//! What never changes in a run: the table, and where each of its registers, spaces and stacks is kept.

use std::ops::Range;

use s1_targets::Target;
use s1_targets::engine::semantics::{Expr, Place, Uses};
use s1_targets::engine::{Device, NameSetId, SpaceId, StackId, StateId, Table};

/// The number of a register, a state or a counter in the machine's one array of them.
pub(crate) type Cell = usize;
/// The number of a memory: first the table's spaces, then its stacks, then the output.
pub(crate) type Area = usize;

pub(crate) const CYCLES: Cell = 0;
/// The exceptions that `ieee_flags()` has yet to take.
pub(crate) const IEEE_FLAGS: Cell = 1;
const FIRST_STATE: Cell = 2;

/// A stack is a memory, and a cell that counts its values.
#[derive(Clone, Copy)]
pub(crate) struct StackHome {
    pub(crate) area: Area,
    pub(crate) depth: Cell,
}

pub(crate) struct Model {
    pub(crate) target: Target,
    /// The width of each cell.
    pub(crate) cell_bits: Vec<u32>,
    /// The cells of each set of names, which are none unless they are registers.
    pub(crate) registers: Vec<Range<Cell>>,
    /// The number of the program counter in each set.
    pub(crate) counters: Vec<Option<u32>>,
    /// The table's stacks, and then one on which translated code leaves its output.
    pub(crate) stacks: Vec<StackHome>,
    /// Whether anything could tell the count of cycles from the count of instructions.
    pub(crate) counts_cycles: bool,
    pub(crate) has_keyboard: bool,
    pub(crate) has_banks: bool,
    /// The bits of an address that count as the program runs on. It wraps round a space of a power of two.
    pc_mask: u64,
}

impl Model {
    pub(crate) fn new(target: &Target) -> Model {
        let table = target.table();
        let machine = &table.machine;
        let mut cell_bits = vec![64, 8];
        cell_bits.extend(machine.states.iter().map(|state| state.bits));
        let mut registers = Vec::new();
        for set in &machine.name_sets {
            let first = cell_bits.len();
            if let Some(bits) = set.register_bits {
                cell_bits.resize(first + set.count() as usize, bits);
            }
            registers.push(first..cell_bits.len());
        }
        let mut stacks = Vec::new();
        for index in 0..=machine.stacks.len() {
            stacks.push(StackHome { area: machine.spaces.len() + index, depth: cell_bits.len() });
            cell_bits.push(32);
        }
        let uses = |test: fn(Uses) -> bool| table.blocks().any(|block| test(block.uses));
        let code_size = target.code_space().size();
        let wraps = code_size.is_power_of_two() && table.events.end.is_empty();
        Model {
            pc_mask: if wraps { code_size - 1 } else { u64::MAX },
            target: target.clone(),
            cell_bits,
            registers,
            counters: machine.name_sets.iter().map(|set| set.counter()).collect(),
            stacks,
            counts_cycles: table.has_cycles()
                || !table.events.timers.is_empty()
                || uses(|uses| uses.adds_cycles || uses.reads_cycles),
            has_keyboard: uses(|uses| uses.reads_keys),
            has_banks: table.board.mappings.iter().any(|mapping| matches!(mapping.device, Device::Bank(..))),
        }
    }

    pub(crate) fn table(&self) -> &Table {
        self.target.table()
    }

    /// The address of the code so many units after `address`.
    pub(crate) fn after(&self, address: u64, units: usize) -> u64 {
        address.wrapping_add(units as u64) & self.pc_mask
    }

    pub(crate) fn state_cell(&self, state: StateId) -> Cell {
        FIRST_STATE + state.0
    }

    pub(crate) fn register_cell(&self, set: NameSetId, number: i64) -> Option<Cell> {
        self.registers[set.0].clone().nth(usize::try_from(number).ok()?)
    }

    /// The cells of the registers, and then of the state.
    pub(crate) fn named_cells(&self) -> impl Iterator<Item = Cell> {
        let states = FIRST_STATE..FIRST_STATE + self.table().machine.states.len();
        self.registers.iter().cloned().flatten().chain(states)
    }

    /// The name and place of a register or state. A register that a table skips has none.
    pub(crate) fn named_place(&self, cell: Cell) -> Option<(String, Place)> {
        let machine = &self.table().machine;
        let state = StateId(cell.checked_sub(FIRST_STATE)?);
        if let Some(named) = machine.states.get(state.0) {
            return Some((named.name.clone(), Place::State(state)));
        }
        let set = self.registers.iter().position(|cells| cells.contains(&cell))?;
        let number = (cell - self.registers[set].start) as i64;
        let name = machine.name_sets[set].name_of(number)?;
        Some((name.to_owned(), Place::Register(NameSetId(set), Expr::Constant(number).into())))
    }

    /// The register or state of this name, and its width.
    pub(crate) fn find_place(&self, name: &str) -> Option<(Place, u32)> {
        let machine = &self.table().machine;
        let place = match machine.states.iter().position(|state| state.name == name) {
            Some(state) => Place::State(StateId(state)),
            None => {
                let (set, number) = machine.find_register(name)?;
                Place::Register(set, Expr::Constant(number.into()).into())
            }
        };
        let bits = self.bits_of(&place);
        Some((place, bits))
    }

    pub(crate) fn bits_of(&self, place: &Place) -> u32 {
        let machine = &self.table().machine;
        match place {
            Place::State(state) => machine.states[state.0].bits,
            Place::Register(set, _) => machine.name_set(*set).register_bits.unwrap_or(0),
            Place::Memory(space, _, units) => units * machine.space(*space).unit_bits(),
            Place::Local(_) | Place::Pc => 64,
        }
    }

    pub(crate) fn output_stack(&self) -> StackId {
        StackId(self.stacks.len() - 1)
    }

    /// Whether instructions can be fetched from the space, directly or through a bank.
    pub(crate) fn may_hold_code(&self, space: SpaceId) -> bool {
        let mut mappings = self.table().board.mappings.iter();
        space == self.table().machine.code
            || mappings.any(|mapping| matches!(mapping.device, Device::Bank(shown, _) if shown == space))
    }
}
