//! The declarations of a board, and of events.

use std::ops::RangeInclusive;

use super::Loader;
use super::declarations::bits;
use super::semantics::{parse_block, parse_handler, parse_term};
use crate::board::{Device, Mapping, ScreenLayout};
use crate::machine::{SpaceId, State, StateId};
use crate::semantics::{Expr, Place, Term};
use crate::tokens::{Cursor, Parsed};

pub(super) const KEYWORDS: [&str; 6] = ["ram", "rom", "bank", "timer", "screen", "clock"];

/// Every access to memory may look through them all.
const MAX_MAPPINGS: usize = 256;
const MAX_SCREEN_SIDE: i64 = 4096;
const MAX_CLOCK_RATE: i64 = 1_000_000_000_000;

impl Loader<'_> {
    pub(super) fn board_declaration(&mut self, keyword: &str, cursor: &mut Cursor) -> Parsed<()> {
        match keyword {
            "ram" => self.memory(cursor, Device::Ram),
            "rom" => self.memory(cursor, Device::Rom),
            "bank" => self.bank(cursor),
            "timer" => self.timer(cursor),
            "screen" => self.screen(cursor),
            _ => {
                self.table.board.clock_rate = Some(cursor.number_in(1, MAX_CLOCK_RATE)? as u64);
                Ok(())
            }
        }
    }

    /// What follows `on`.
    pub(super) fn event(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let event = cursor.one_of(&["start", "end", "step", "interrupt", "read", "write"])?;
        if let "read" | "write" = event {
            let (space, addresses) = self.addresses(cursor)?;
            cursor.expect("do")?;
            let block = parse_handler(cursor, &self.scope())?;
            let device = if event == "read" { Device::Reader(block) } else { Device::Writer(block) };
            return self.map(cursor, Mapping { space, addresses, device });
        }
        let line = if event == "interrupt" { Some(self.interrupt_line(cursor)?) } else { None };
        cursor.expect("do")?;
        let block = parse_block(cursor, &self.scope())?;
        let events = &mut self.table.events;
        match (line, event) {
            (Some(line), _) => events.interrupts.push((line, block)),
            (None, "start") => events.start.push(block),
            (None, "end") => events.end.push(block),
            (None, _) => events.step.push(block),
        }
        Ok(())
    }

    fn interrupt_line(&self, cursor: &mut Cursor) -> Parsed<StateId> {
        let name = cursor.name("the state that asks for the interrupt")?;
        let states = &self.table.machine.states;
        let line = states.iter().position(|state| state.name == name && !state.is_timer);
        line.map(StateId).ok_or_else(|| {
            cursor
                .error(format!("no state `{name}` is declared above"))
                .help(format!("add `state {name}: 1 bit`"))
        })
    }

    fn space_name(&self, cursor: &mut Cursor) -> Parsed<SpaceId> {
        let name = cursor.name("the name of a space")?;
        let space = self.table.machine.find_space(name);
        space.ok_or_else(|| cursor.error(format!("no space `{name}` is declared above")))
    }

    /// `SPACE FIRST..LAST` or `SPACE ADDRESS`.
    fn addresses(&self, cursor: &mut Cursor) -> Parsed<(SpaceId, RangeInclusive<u64>)> {
        let space = self.space_name(cursor)?;
        let highest = self.table.machine.space(space).size as i64 - 1;
        let first = cursor.number_in(0, highest)?;
        let last = if cursor.eat("..") { cursor.number_in(first, highest)? } else { first };
        Ok((space, first as u64..=last as u64))
    }

    fn map(&mut self, cursor: &Cursor, mapping: Mapping) -> Parsed<()> {
        if self.table.board.mappings.len() == MAX_MAPPINGS {
            return Err(
                cursor.error(format!("the board passes the limit of {MAX_MAPPINGS} memories and devices"))
            );
        }
        self.table.board.mappings.push(mapping);
        Ok(())
    }

    /// It is written as a region is. If it takes sections it is one, and replaces the CPU's own map of its space.
    fn memory(&mut self, cursor: &mut Cursor, device: Device) -> Parsed<()> {
        self.region(cursor)?;
        let machine = &mut self.table.machine;
        let region = machine.regions.pop().expect("a region has just been added");
        let space = machine.find_space(&region.space.name).expect("a region lies in a declared space");
        let addresses = region.origin..=region.origin + region.length - 1;
        if !region.sections.is_empty() {
            let of_the_board = &mut self.board_regions;
            machine.regions.retain(|other| other.space != region.space || of_the_board.contains(other));
            of_the_board.push(region.clone());
            machine.regions.push(region);
        }
        self.map(cursor, Mapping { space, addresses, device })
    }

    /// `SPACE FIRST..LAST = OTHER[START]`.
    fn bank(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let (space, addresses) = self.addresses(cursor)?;
        cursor.expect("=")?;
        let Term { expression, locals } = parse_term(cursor, &self.scope())?;
        let Expr::Read(Place::Memory(backing, start, 1)) = expression else {
            let error = cursor.error("a bank shows a part of a space");
            return Err(error.help("write where that part starts, as in `cartridge[page * 0x4000]`"));
        };
        let [window, shown] = [space, backing].map(|id| self.table.machine.space(id));
        if window.unit_bits != shown.unit_bits {
            return Err(cursor.error(format!("the units of `{}` and `{}` differ", window.name, shown.name)));
        }
        let device = Device::Bank(backing, Term { expression: *start, locals });
        self.map(cursor, Mapping { space, addresses, device })
    }

    /// `NAME do STATEMENTS`.
    fn timer(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let name = self.new_name(cursor)?;
        let timer = StateId(self.table.machine.states.len());
        self.table.machine.states.push(State { name, bits: 64, is_timer: true });
        cursor.expect("do")?;
        let block = parse_block(cursor, &self.scope())?;
        self.table.events.timers.push((timer, block));
        Ok(())
    }

    /// `SPACE ADDRESS: WIDTH x HEIGHT x N bits`, then `, lowest first` and `, palette COLOR...` if wanted.
    fn screen(&mut self, cursor: &mut Cursor) -> Parsed<()> {
        let id = self.space_name(cursor)?;
        let space = self.table.machine.space(id);
        let address = cursor.number_in(0, space.size as i64 - 1)? as u64;
        cursor.expect(":")?;
        let width = cursor.number_in(1, MAX_SCREEN_SIDE)? as u32;
        cursor.expect("x")?;
        let height = cursor.number_in(1, MAX_SCREEN_SIDE)? as u32;
        cursor.expect("x")?;
        let pixel_bits = bits(cursor, 32)?;
        if !matches!(pixel_bits, 1..=8 | 16 | 24 | 32) {
            return Err(cursor.error("a pixel has 1 to 8 bits, or 16, 24 or 32"));
        }
        if !space.unit_bits.is_multiple_of(pixel_bits) && !pixel_bits.is_multiple_of(space.unit_bits) {
            return Err(cursor.error(format!("such pixels do not fill units of {} bits", space.unit_bits)));
        }
        let units = (u64::from(width * height) * u64::from(pixel_bits)).div_ceil(space.unit_bits.into());
        if units > space.size - address {
            return Err(cursor.error(format!("the screen's {units} units do not fit in `{}`", space.name)));
        }
        let mut screen = ScreenLayout {
            space: id,
            address,
            width,
            height,
            pixel_bits,
            is_lowest_first: false,
            palette: Vec::new(),
        };
        while cursor.eat(",") {
            if cursor.one_of(&["lowest", "palette"])? == "lowest" {
                cursor.expect("first")?;
                screen.is_lowest_first = true;
            } else {
                screen.palette = palette(cursor, pixel_bits)?;
            }
        }
        self.table.board.screen = Some(screen);
        Ok(())
    }
}

/// A shorter palette repeats, as if the high bits of a pixel were not wired.
fn palette(cursor: &mut Cursor, pixel_bits: u32) -> Parsed<Vec<u32>> {
    if pixel_bits > 8 {
        return Err(cursor.error("a pixel of more than 8 bits is its own color, so it takes no palette"));
    }
    let mut colors = vec![cursor.number_in(0, 0xff_ffff)? as u32];
    while cursor.peek().is_some() && !cursor.at(",") {
        colors.push(cursor.number_in(0, 0xff_ffff)? as u32);
    }
    let values = 1 << pixel_bits;
    if colors.len() > values {
        return Err(cursor.error(format!("a pixel has only {values} values")));
    }
    Ok(colors.into_iter().cycle().take(values).collect())
}
