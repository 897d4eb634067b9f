//! Decides every relocation of the allocated sections, and notes what each needs the linker to make.

use super::traits::{AllTraits, Traits};
use super::{Fault, Problem, Site, Stretch};
use crate::elf::{self, Relocation};
use crate::ids::{IdVec, ObjectId, SectionId, SectionIndex};
use crate::program::Program;
use crate::read::object::{Object, Role};
use crate::sections::destination::in_family;
use crate::sections::frames::Frames;
use crate::x86_64::decide::{Action, Needs, Surroundings, decide};

/// What one object's relocations come to.
#[derive(Default)]
pub(crate) struct Scan {
    actions: Vec<Action>,
    first_actions: IdVec<SectionIndex, u32>,
    /// The entries of the object's symbol table that need something, in order.
    pub(crate) needs: Vec<(u32, Needs)>,
    /// Pointers to which the loader adds the load address.
    pub(crate) rebased: Vec<Site>,
    /// Pointers for which the loader looks up a symbol.
    pub(crate) imported: Vec<Site>,
    /// The first of either kind in a section that is not writable.
    pub(crate) text_relocation: Option<Site>,
    pub(crate) faults: Vec<Fault>,
}

impl Scan {
    /// The action for each relocation of an allocated section, and perhaps more.
    pub(crate) fn actions(&self, section: SectionIndex) -> &[Action] {
        &self.actions[self.first_actions[section] as usize..]
    }
}

pub(crate) type Scans = IdVec<ObjectId, Scan>;

pub(crate) fn scan(program: &Program, frames: &Frames, traits: &AllTraits) -> Scans {
    program.objects.par_map(|id, object| {
        let needs = vec![Needs::empty(); object.symbols.len()];
        let mut scanner = Scanner { program, traits, id, object, needs, scan: Scan::default() };
        scanner.reserve_actions();
        for (index, section) in object.sections.entries().filter(|(_, section)| section.is_allocated) {
            match section.role {
                Role::Plain => scanner.stretch(index, Stretch::whole(object, index)),
                Role::Frames => {
                    let records = frames.of(SectionId { object: id, index }).kept();
                    records.for_each(|(record, _)| scanner.stretch(index, record));
                }
                Role::Merged | Role::Metadata | Role::Discarded => {}
            }
        }
        let needs = (0..).zip(scanner.needs).filter(|(_, needs)| !needs.is_empty()).collect();
        Scan { needs, ..scanner.scan }
    })
}

struct Scanner<'p> {
    program: &'p Program<'p>,
    traits: &'p AllTraits,
    id: ObjectId,
    object: &'p Object<'p>,
    needs: Vec<Needs>,
    scan: Scan,
}

impl Scanner<'_> {
    fn reserve_actions(&mut self) {
        let mut count = 0;
        let firsts = self.object.sections.entries().map(|(index, section)| {
            let own = if section.is_allocated && section.is_kept() {
                self.object.relocations(index).len()
            } else {
                0
            };
            count += own;
            (count - own) as u32
        });
        self.scan.first_actions = firsts.collect::<Vec<u32>>().into();
        self.scan.actions = vec![Action::Skip; count];
    }

    fn stretch(&mut self, section: SectionIndex, stretch: Stretch) {
        let (object, shape) = (self.object, self.program.shape);
        let relocations = &object.relocations(section)[..stretch.relocations.end];
        let surroundings = Surroundings {
            code: &object.contents(section)[stretch.bytes.clone()],
            shape,
            is_writable: object.header(section).has(elf::SHF_WRITE),
            // The start code of a static PIE runs before its GOT is relocated.
            may_relax: self.program.options.relax || shape.is_movable() && !shape.has_loader,
        };
        let first_action = self.scan.first_actions[section] as usize;
        let mut position = stretch.relocations.start;
        while let Some(relocation) = relocations.get(position) {
            let site = Site { section, relocation: position as u32 };
            let offset = relocation.offset.wrapping_sub(stretch.bytes.start as u64) as usize;
            let action = self.relocation(site, relocation, offset, &surroundings).unwrap_or_else(|problem| {
                self.fault(site, problem);
                Action::Skip
            });
            self.scan.actions[first_action + position] = action;
            if matches!(action, Action::Rebased | Action::Imported) {
                self.add_dynamic(site, action, surroundings.is_writable);
            }
            position += if action.swallows_call() { 2 } else { 1 };
        }
    }

    #[inline]
    fn relocation(
        &mut self,
        site: Site,
        relocation: &Relocation,
        offset: usize,
        surroundings: &Surroundings,
    ) -> Result<Action, Problem> {
        let index = relocation.symbol as usize;
        if index >= self.needs.len() {
            return Err(Problem::NoSuchSymbol);
        }
        let traits = self.traits.of_entry(self.object, index);
        if traits.intersects(Traits::MISSING | Traits::DISCARDED) && !self.admit(site, traits)? {
            return Ok(Action::Skip);
        }
        if !self.program.machine.is_x86_64() {
            return Ok(Action::Recipe);
        }
        let (action, needs) = decide(relocation, offset, traits, surroundings)?;
        self.needs[index] |= needs;
        Ok(action)
    }

    /// Whether to go on with a reference to something that the output lacks.
    #[cold]
    fn admit(&mut self, site: Site, traits: Traits) -> Result<bool, Problem> {
        if traits.contains(Traits::DISCARDED) {
            // Some compilers leave a function's exception table outside the function's group.
            let is_harmless =
                in_family(self.object.section_name(site.section), ".gcc_except_table").is_some();
            return if is_harmless { Ok(false) } else { Err(Problem::Discarded) };
        }
        // Whether this stops the link is for the options to say, so the relocation is still decided.
        let is_pinned = self.object.versioned.contains(&{ site.relocation(self.object).symbol });
        let is_for_loader =
            self.program.shape.is_shared() && traits.contains(Traits::PREEMPTIBLE) && !is_pinned;
        if !is_for_loader || self.program.options.symbols.undefined.is_some() {
            self.fault(site, Problem::Undefined);
        }
        Ok(true)
    }

    fn fault(&mut self, site: Site, problem: Problem) {
        self.scan.faults.push(Fault { object: self.id, site, problem });
    }

    fn add_dynamic(&mut self, site: Site, action: Action, is_writable: bool) {
        if action == Action::Rebased { &mut self.scan.rebased } else { &mut self.scan.imported }.push(site);
        if !is_writable {
            self.scan.text_relocation.get_or_insert(site);
        }
    }
}

impl Site {
    pub(crate) fn relocation(self, object: &Object) -> Relocation {
        object.relocations(self.section)[self.relocation as usize]
    }

    pub(crate) fn section_of(self, object: ObjectId) -> SectionId {
        SectionId { object, index: self.section }
    }
}
