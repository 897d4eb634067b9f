//! Gives every section and member its address.
//!
//! A script may use a value before it is known, and the room for the program headers depends on the segments,
//! which depend on the addresses. So the steps are run again until a round changes nothing.

use s1_source::{Diagnostic, Diagnostics, Severity};

use super::evaluate::Evaluator;
use super::order::{Step, sections_of};
use super::regions::{self, Region};
use super::{Assigned, Base, Content, Layout, OutputSection, Tls, Value, link_order, segments};
use crate::elf::{self, align_up};
use crate::ids::{IdVec, OutputId, ProvidedId};
use crate::limits;
use crate::machine::{Machine, Space};
use crate::messages::{errors_if_any, text};
use crate::program::Program;
use crate::script::expression::Expression;
use crate::script::{Assignment, Command, Word};
use crate::symbols::Origin;

pub(super) fn assign<'p>(
    layout: &mut Layout<'p>,
    program: &'p Program<'p>,
    steps: &[Step<'p>],
) -> Result<(), Diagnostics> {
    let mut last_state = None;
    for _ in 0..limits::LAYOUT_ROUNDS {
        let mut errors = Round::new(layout, program).run_steps(steps);
        number_sections(layout, program, steps);
        if link_order::sort(layout, program) {
            last_state = None;
            continue;
        }
        layout.tls = find_tls(layout, program);
        if let Err(error) = segments::build(layout, program, steps) {
            errors.push(error);
        }

        let places: Vec<_> = layout
            .sections
            .iter()
            .map(|section| (section.address, section.load_address, section.size))
            .collect();
        let state = Some((places, layout.assigned.to_vec(), layout.header_size));
        if state == last_state {
            layout.warnings.extend(errors.extract_if(.., |it| it.severity() == Severity::Warning));
            return errors_if_any(errors);
        }
        last_state = state;
    }
    let message = format!(
        "the script's addresses have not settled after the limit of {} rounds",
        limits::LAYOUT_ROUNDS
    );
    Err(Diagnostic::error(message).note("a value depends on itself").into())
}

/// Decides which sections get a header, and numbers those.
fn number_sections(layout: &mut Layout, program: &Program, steps: &[Step]) {
    // An object's groups come before their members, and its empty sections may yet have symbols.
    let group_count = program.kept_groups().count();
    let is_relocatable = program.config.is_relocatable();
    layout.order.clear();
    for id in sections_of(steps) {
        let section = &mut layout.sections[id];
        if section.size > 0 || is_relocatable && !section.members.is_empty() {
            layout.order.push(id);
        }
        section.index = (group_count + layout.order.len().max(1)) as u32;
    }
}

fn find_tls(layout: &Layout, program: &Program) -> Tls {
    let sections = layout.in_order().map(|(_, section)| section).filter(|section| section.has(elf::SHF_TLS));
    let start = sections.clone().next().map_or(0, |first| first.address);
    let end = sections.clone().map(|section| section.end()).max().unwrap_or(0);
    let alignment = sections.map(|section| section.alignment).max().unwrap_or(1);
    let pointer =
        program.machine.system().map_or(start, |system| (system.thread_pointer)(start, end, alignment));
    Tls { start, pointer }
}

/// The symbol that an assignment sets. A `PROVIDE` sets none unless it is needed.
fn target(program: &Program, assignment: &Assignment) -> Option<ProvidedId> {
    match program.symbols[program.symbols.find(assignment.name.bytes)?].origin {
        Origin::Provided(id) => Some(id),
        _ => None,
    }
}

fn has_effect(program: &Program, command: &Command) -> bool {
    !matches!(command, Command::Assign(assignment) if target(program, assignment).is_none())
}

/// Whether a section that does not say where it is stored is moved as the `last` one is.
fn follows(section: &OutputSection, last: &OutputSection, placement: Placement, machine: &Machine) -> bool {
    // GNU ld's manual stores a section that is given an address at that address, and a ROM's vectors count on it.
    // GNU ld itself does so only if the section comes wholly before the last one.
    if machine.is_like_gnu() {
        section.size == 0 || section.end() > last.address
    } else {
        !placement.has_given_address
    }
}

/// One run through the steps.
pub(super) struct Round<'l, 'p> {
    pub(super) layout: &'l mut Layout<'p>,
    pub(super) program: &'p Program<'p>,
    pub(super) dot: u64,
    /// The section whose members are being laid out.
    pub(super) current: Option<OutputId>,
    /// The last allocated section that took room.
    previous: Option<OutputId>,
    is_assigned: IdVec<ProvidedId, bool>,
    /// Whether a script has moved `.` since that section, so that symbols now mark the start of the next.
    has_moved: bool,
    /// The symbols that wait for the next section.
    unplaced: Vec<ProvidedId>,
    pub(super) errors: Vec<Diagnostic>,
    /// Where the next section of each space goes, if not in a region.
    next: [u64; 2],
    /// The space of the last section, if that moved `.` without taking memory. As in GNU ld, the next section
    /// follows it only if a command comes between them.
    unclaimed_space: Option<Space>,
    /// The last section that is in no region and has no region to be stored in.
    last_unmapped: Option<OutputId>,
    /// The regions in which the last section runs and is stored.
    last_regions: (Option<usize>, Option<usize>),
    /// The end of the zeroed thread-locals so far.
    tbss_end: u64,
}

/// How a section came by its address.
#[derive(Clone, Copy)]
struct Placement {
    region: Option<usize>,
    has_given_address: bool,
    /// The alignment that the script gives it.
    stated_alignment: u64,
    /// How far alignment moved it.
    padding: u64,
}

impl<'l, 'p> Round<'l, 'p> {
    fn new(layout: &'l mut Layout<'p>, program: &'p Program<'p>) -> Self {
        Round {
            layout,
            program,
            dot: 0,
            current: None,
            previous: None,
            is_assigned: vec![false; program.provided.len()].into(),
            has_moved: true,
            unplaced: Vec::new(),
            errors: Vec::new(),
            next: [0; 2],
            unclaimed_space: None,
            last_unmapped: None,
            last_regions: (None, None),
            tbss_end: 0,
        }
    }

    fn run_steps(mut self, steps: &[Step]) -> Vec<Diagnostic> {
        self.open_regions();
        self.check_aliases();
        let page = self.program.max_page_size();
        for step in steps {
            match *step {
                Step::Headers(address) => {
                    self.layout.header_address = Some(address);
                    self.set_dot(address.saturating_add(self.layout.header_size));
                }
                Step::Section(id) => self.section(id),
                Step::Command(command) => {
                    if let Some(space) = self.unclaimed_space.take() {
                        self.next[space as usize] = self.dot;
                    }
                    self.run(command);
                }
                Step::MoveTo(address) => self.set_dot(address),
                Step::Align(alignment) => self.set_dot(align_up(self.dot, alignment)),
                Step::SkipPage => self.set_dot(align_up(self.dot, page).saturating_add(self.dot % page)),
            }
        }
        self.errors
    }

    fn set_dot(&mut self, address: u64) {
        self.dot = address;
        if self.current.is_none() {
            self.next = [address; 2];
            self.has_moved = true;
        }
    }

    fn evaluator(&self) -> Evaluator<'_> {
        Evaluator::new(self.layout, self.program, self.dot, self.current, &self.is_assigned)
    }

    /// An error counts only in the last round: before that, what is missing may yet get a value.
    fn or_dot(&mut self, result: Result<u64, Diagnostic>) -> u64 {
        result.unwrap_or_else(|error| {
            self.errors.push(error);
            self.dot
        })
    }

    pub(super) fn number(&mut self, expression: &Expression) -> u64 {
        let result = self.evaluator().evaluate(expression).map(|value| value.number);
        self.or_dot(result)
    }

    pub(super) fn run(&mut self, command: &Command) {
        match command {
            Command::SetDot { value, place } => {
                let mut evaluator = self.evaluator();
                let result = evaluator.evaluate(value).map(|value| evaluator.as_address(value).number);
                let address = self.or_dot(result);
                if self.current.is_some() && address < self.dot {
                    let error =
                        place.error(format!("this moves `.` back from {:#x} to {address:#x}", self.dot));
                    self.errors
                        .push(error.note(format!("what comes before is {} too long", self.dot - address)));
                } else {
                    self.set_dot(address);
                }
            }
            Command::Assign(assignment) => self.assign(assignment),
            Command::Assert { condition, failure } => {
                if self.number(condition) == 0 {
                    self.errors.push(failure.clone());
                }
            }
        }
    }

    fn assign(&mut self, assignment: &Assignment) {
        let Some(id) = target(self.program, assignment) else { return };
        if assignment.is_provided && self.is_assigned[id] {
            return;
        }
        let mut evaluator = self.evaluator();
        evaluator.target = Some(id);
        let result = evaluator.evaluate(&assignment.value).map(|value| evaluator.as_address(value));
        let is_from_dot = evaluator.is_from_dot;
        let value = result.unwrap_or_else(|error| {
            self.errors.push(error);
            Value { number: self.dot, base: Base::Absolute }
        });
        let mut assigned = Assigned { value, nearby: None };
        self.unplaced.retain(|&other| other != id);
        if is_from_dot && value.base == Base::Absolute {
            assigned.nearby = self.current.or(self.previous);
            if self.has_moved && self.current.is_none() {
                self.unplaced.push(id);
            }
        }
        self.layout.assigned[id] = Some(assigned);
        self.is_assigned[id] = true;
    }

    fn open_regions(&mut self) {
        let script = self.program.script;
        self.layout.regions.clear();
        if !script.has_layout {
            for (space, region) in self.program.machine.memory_map() {
                let name = region.name.clone();
                self.layout.regions.push(Region::new(
                    name,
                    String::new(),
                    Some(space),
                    region.origin,
                    region.length,
                ));
            }
        }
        // `MEMORY` sees what any assignment defines, wherever that stands.
        let assigned: Vec<bool> = self.layout.assigned.iter().map(Option::is_some).collect();
        let none_assigned = std::mem::replace(&mut self.is_assigned, assigned.into());
        for region in &script.regions {
            let (origin, length) = (self.number(&region.origin), self.number(&region.length));
            self.layout.regions.push(Region::new(
                region.name.to_string(),
                text(region.attributes),
                None,
                origin,
                length,
            ));
        }
        self.is_assigned = none_assigned;
    }

    fn check_aliases(&mut self) {
        for (_, region) in &self.program.script.region_aliases {
            self.region_named(Some(region));
        }
    }

    fn region_named(&mut self, name: Option<&Word>) -> Option<usize> {
        match regions::find(&self.layout.regions, self.program.script, name?) {
            Ok(region) => Some(region),
            Err(error) => {
                self.errors.push(error);
                None
            }
        }
    }

    fn section(&mut self, id: OutputId) {
        let rule = self.layout.sections[id].rule;
        let stated_alignment = self.alignment(id, rule.and_then(|rule| rule.alignment.as_ref())).unwrap_or(1);
        let member_alignment = self.alignment(id, rule.and_then(|rule| rule.member_alignment.as_ref()));
        let mut given = self.layout.sections[id].fixed_address;
        if let (None, Some(address)) = (given, rule.and_then(|rule| rule.address.as_ref())) {
            given = Some(self.number(address));
        }
        let section = &mut self.layout.sections[id];
        let has_inputs = section.members.iter().any(|member| !matches!(member.content, Content::Script(..)));
        let forced = if has_inputs { member_alignment.unwrap_or(1) } else { 1 };
        section.alignment = section.input_alignment.max(stated_alignment).max(forced);

        // Something may mark the place of a section even if it is empty or not loaded.
        let is_marked = rule
            .map_or(given.is_some(), |rule| rule.commands().any(|command| has_effect(self.program, command)));
        let outer_dot = self.dot;
        let takes_addresses = section.has(elf::SHF_ALLOC) || is_marked && given.is_none();
        if !takes_addresses || self.program.config.is_relocatable() {
            self.lay_out(id, given.unwrap_or(0), member_alignment);
            self.layout.sections[id].load_address = given.unwrap_or(0);
            self.dot = outer_dot;
            return;
        }

        let placement = self.place(id, given, stated_alignment, member_alignment);
        self.store(id, placement);
        let section = &self.layout.sections[id];
        let is_aside =
            section.fixed_address.is_some() && self.program.machine.has_org_sections() && rule.is_none();
        if is_aside || section.size == 0 && !is_marked || section.is_tbss() {
            self.dot = outer_dot;
            self.pad_for_tbss(id, placement);
            return;
        }
        self.dot = section.end();
        let takes_memory = section.has(elf::SHF_ALLOC) && (section.size > 0 || section.has_contents());
        self.unclaimed_space = (!takes_memory).then_some(section.space);
        match placement.region {
            _ if !takes_memory => {}
            Some(region) => self.occupy(region, id),
            None => self.next[section.space as usize] = self.dot,
        }
        if self.layout.sections[id].occupies_memory() {
            self.previous = Some(id);
            self.has_moved = false;
            for symbol in self.unplaced.drain(..) {
                if let Some(assigned) = &mut self.layout.assigned[symbol] {
                    assigned.nearby = Some(id);
                }
            }
        }
    }

    /// Zeroed thread-locals take no room, but where a script places them, the padding before them does.
    fn pad_for_tbss(&mut self, id: OutputId, placement: Placement) {
        let section = &self.layout.sections[id];
        if section.is_tbss() && section.size > 0 && section.rule.is_some() && !placement.has_given_address {
            let next = match placement.region {
                Some(region) => &mut self.layout.regions[region].cursor,
                None => &mut self.next[section.space as usize],
            };
            *next = align_up(*next, section.alignment);
            self.dot = *next;
        }
    }

    /// Chooses a section's region and address, and lays it out there.
    fn place(
        &mut self,
        id: OutputId,
        given: Option<u64>,
        stated_alignment: u64,
        member_alignment: Option<u64>,
    ) -> Placement {
        let rule = self.layout.sections[id].rule;
        let mut region = self.region_named(rule.and_then(|rule| rule.region.as_ref()));
        if region.is_none() && given.is_none() {
            // A section that only says where it is stored also runs there.
            let load_region = self.region_named(rule.and_then(|rule| rule.load_region.as_ref()));
            region = load_region.or_else(|| self.choose_region(id));
        }
        let section = &self.layout.sections[id];
        let mut free =
            region.map_or(self.next[section.space as usize], |region| self.layout.regions[region].cursor);
        // Zeroed thread-locals follow each other, but what comes after them may take their addresses.
        let is_tbss = section.is_tbss();
        if is_tbss {
            free = free.max(self.tbss_end);
        }
        let (unaligned, alignment) =
            given.map_or((free, section.alignment), |given| (given, stated_alignment));
        let start = align_up(unaligned, alignment);
        self.lay_out(id, start, member_alignment);
        if is_tbss {
            self.tbss_end = self.layout.sections[id].end();
        }
        if given.is_none() && !self.program.script.has_layout && self.program.machine.has_org_sections() {
            self.avoid_fixed_sections(id, member_alignment);
        }
        self.layout.sections[id].region = region;
        Placement { region, has_given_address: given.is_some(), stated_alignment, padding: start - unaligned }
    }

    fn alignment(&mut self, id: OutputId, expression: Option<&Expression>) -> Option<u64> {
        let alignment = self.number(expression?).max(1);
        if alignment.is_power_of_two() && alignment <= limits::ALIGNMENT {
            return Some(alignment);
        }
        let name = text(self.layout.sections[id].name);
        self.errors.push(Diagnostic::error(format!(
            "the alignment of `{name}`, {alignment}, is not a power of two up to 2^30"
        )));
        None
    }

    /// The region for a section that names none: the one that its anchor names, the first that accepts it, or
    /// that of its neighbour.
    fn choose_region(&self, id: OutputId) -> Option<usize> {
        let (sections, regions) = (&self.layout.sections, &self.layout.regions);
        let section = &sections[id];
        let region_of = |other: Option<OutputId>| {
            sections[other.filter(|&other| sections[other].space == section.space)?].region
        };
        let accepting = regions.iter().position(|region| region.accepts(section));
        let names_region =
            |anchor: &OutputId| sections[*anchor].rule.is_some_and(|rule| rule.region.is_some());
        let of_anchor = region_of(section.anchor.filter(names_region));
        section
            .default_region
            .or(of_anchor)
            .or(accepting)
            .or(region_of(section.anchor))
            .or(region_of(self.previous))
    }

    /// Moves a section past the `.org` sections that are in its way.
    fn avoid_fixed_sections(&mut self, id: OutputId, member_alignment: Option<u64>) {
        loop {
            let section = &self.layout.sections[id];
            let clashes = self.layout.sections.iter().filter(|other| {
                other.fixed_address.is_some()
                    && other.space == section.space
                    && other.address.max(section.address) < other.end().min(section.end())
            });
            let Some(end) = clashes.map(|other| other.end()).max() else { return };
            self.lay_out(id, align_up(end, section.alignment), member_alignment);
        }
    }

    fn occupy(&mut self, region: usize, id: OutputId) {
        let (section, region) = (&self.layout.sections[id], &mut self.layout.regions[region]);
        if section.address < region.origin {
            let (name, address) = (text(section.name), section.address);
            let message = format!(
                "`{name}` is at {address:#x}, before the region `{}`, which starts at {:#x}",
                region.name, region.origin
            );
            self.errors.push(Diagnostic::error(message));
        }
        // What follows the banks of an overlay must clear the longest of them.
        let is_bank = region.last_address.replace(section.address) == Some(section.address);
        region.take(id, if is_bank { section.end().max(region.cursor) } else { section.end() });
        region.space.get_or_insert(section.space);
    }

    /// The region in which a section is stored: the one that it or its anchor names, or that of the section before.
    fn load_region(&mut self, id: OutputId, placement: Placement) -> Option<usize> {
        let section = &self.layout.sections[id];
        let mut rule = section.rule;
        if let (None, Some(anchor)) = (rule, section.anchor) {
            rule = self.layout.sections[anchor].rule;
        }
        let is_free =
            !placement.has_given_address && section.rule.is_none_or(|rule| rule.load_address.is_none());
        let mut load_region = None;
        if is_free || section.rule.is_some() {
            load_region = self.region_named(rule.and_then(|rule| rule.load_region.as_ref()));
        }
        if load_region.is_none() && is_free && self.last_regions.0 == placement.region {
            load_region = self.last_regions.1;
        }
        self.last_regions = (placement.region, load_region);
        load_region
    }

    /// Sets where a section's contents are stored.
    fn store(&mut self, id: OutputId, placement: Placement) {
        let rule = self.layout.sections[id].rule;
        let given = rule.and_then(|rule| rule.load_address.as_ref()).map(|address| self.number(address));
        let load_region = self.load_region(id, placement);
        let is_stored_padded = rule.is_some_and(|rule| rule.is_stored_padded);
        let (sections, regions) = (&mut self.layout.sections, &mut self.layout.regions);
        let section = &sections[id];
        let last_unmapped = match placement.region {
            Some(region) => &mut regions[region].last_unmapped,
            None => &mut self.last_unmapped,
        };
        let last = last_unmapped.map(|last| &sections[last]).filter(|last| last.space == section.space);
        let sets_precedent =
            section.occupies_memory() || last.is_none() && given.is_some() && section.has_contents();
        if load_region.is_none() && sets_precedent {
            *last_unmapped = Some(id);
        }

        let (address, space) = match (given, load_region, last) {
            (Some(address), ..) => (address, Space::Code),
            (None, Some(store), _) if load_region != placement.region => {
                // Start code often finds its data at the end of what comes before, so only a script adds padding.
                let free = regions[store].cursor;
                let address = if is_stored_padded {
                    free.saturating_add(placement.padding)
                } else {
                    align_up(free, placement.stated_alignment)
                };
                (address, regions[store].space.unwrap_or(Space::Code))
            }
            // Left to itself, a section is stored as far from where it runs as the one before it is.
            (None, None, Some(last)) if follows(section, last, placement, &self.program.machine) => {
                let address = section.address.wrapping_add(last.load_address.wrapping_sub(last.address));
                let is_moved = last.load_address != last.address && last.load_space == section.space;
                let alignment =
                    if placement.has_given_address { placement.stated_alignment } else { section.alignment };
                (if is_moved { align_up(address, alignment) } else { address }, last.load_space)
            }
            _ => (section.address, section.space),
        };
        if let Some(store) = load_region
            && load_region != placement.region
            && (section.is_loaded() || section.is_tbss() && is_stored_padded)
        {
            let size = if section.is_loaded() { section.size } else { 0 };
            let length = size.div_ceil(self.program.machine.unit_bytes_in(space));
            regions[store].take(id, address.saturating_add(length));
        }
        sections[id].load_address = address;
        sections[id].load_space = space;
    }
}
