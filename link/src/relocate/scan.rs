//! Decides every relocation of the allocated sections, and notes what each needs the linker to make.

use super::traits::TraitTable;
use crate::abi::{Abi, Action, Context, Needs, RelocationError, SymbolTraits};
use crate::elf::{self, Relocation, in_family};
use crate::ids::{IdVec, ObjectId, SectionId, SectionIndex};
use crate::input::object::{Object, Role};
use crate::input::relocations::{RelocationFailure, Site, Stretch};
use crate::program::Program;
use crate::sections::eh_frame::EhFrames;

/// What one object's relocations come to.
#[derive(Default)]
pub(crate) struct Scan {
    actions: Vec<Action>,
    first_actions: IdVec<SectionIndex, u32>,
    /// The entries of the object's symbol table that need something, in order.
    pub(crate) needs: Vec<(u32, Needs)>,
    /// Pointers to which the loader adds the load address.
    pub(crate) relative: Vec<Site>,
    /// Pointers for which the loader looks up a symbol, or calls a resolver.
    pub(crate) symbolic: Vec<Site>,
    /// The first of either kind in a section that is not writable.
    pub(crate) text_relocation: Option<Site>,
    pub(crate) failures: Vec<RelocationFailure>,
}

impl Scan {
    /// The action for each relocation of an allocated section, and perhaps more.
    pub(crate) fn actions(&self, section: SectionIndex) -> &[Action] {
        &self.actions[self.first_actions[section] as usize..]
    }
}

pub(crate) type Scans = IdVec<ObjectId, Scan>;

pub(crate) fn scan(program: &Program, frames: &EhFrames, traits: &TraitTable) -> Scans {
    program.objects.par_map(|id, object| {
        let needs = vec![Needs::empty(); object.symbols.len()];
        let mut scanner = Scanner {
            program,
            abi: program.machine.abi(id),
            traits,
            id,
            object,
            needs,
            scan: Scan::default(),
        };
        scanner.reserve_actions();
        for (index, section) in object.sections.entries().filter(|(_, section)| section.is_allocated) {
            match section.role {
                Role::Plain | Role::Relaxed => scanner.stretch(index, Stretch::whole(object, index)),
                Role::EhFrame => {
                    for (record, _) in frames.of(SectionId { object: id, index }).kept() {
                        scanner.stretch(index, record);
                    }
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
    abi: &'p dyn Abi,
    traits: &'p TraitTable,
    id: ObjectId,
    object: &'p Object<'p>,
    needs: Vec<Needs>,
    scan: Scan,
}

impl Scanner<'_> {
    fn reserve_actions(&mut self) {
        let mut count = 0;
        self.scan.first_actions.reserve(self.object.sections.len());
        for (index, section) in self.object.sections.entries() {
            self.scan.first_actions.push(count as u32);
            if section.is_allocated && section.is_kept() {
                count += self.object.relocations(index).len();
            }
        }
        self.scan.actions = vec![Action::None; count];
    }

    fn stretch(&mut self, section: SectionIndex, stretch: Stretch) {
        let (object, config) = (self.object, self.program.config);
        let relocations = &object.relocations(section)[..stretch.relocations.end];
        let context = Context {
            code: &object.contents(section)[stretch.bytes.clone()],
            config,
            is_writable: object.header(section).has(elf::SHF_WRITE),
            // The start code of a static PIE runs before its GOT is relocated.
            may_relax: self.program.options.relax || config.is_pic() && !config.has_loader,
        };
        let first_action = self.scan.first_actions[section] as usize;
        let mut position = stretch.relocations.start;
        while let Some(relocation) = relocations.get(position) {
            let site = Site { section, relocation: position as u32 };
            let offset = relocation.offset.wrapping_sub(stretch.bytes.start as u64) as usize;
            let action = self.relocation(site, relocation, offset, &context).unwrap_or_else(|error| {
                self.fail(site, error);
                Action::None
            });
            self.scan.actions[first_action + position] = action;
            if matches!(action, Action::DynRelative | Action::DynIrelative | Action::DynSymbolic) {
                self.add_dynamic(site, action, context.is_writable);
            }
            position += if action.removes_call() { 2 } else { 1 };
        }
    }

    #[inline]
    fn relocation(
        &mut self,
        site: Site,
        relocation: &Relocation,
        offset: usize,
        context: &Context,
    ) -> Result<Action, RelocationError> {
        let index = relocation.symbol as usize;
        if index >= self.needs.len() {
            return Err(RelocationError::NoSuchSymbol);
        }
        let traits = self.traits.of_entry(self.object, index);
        if traits.intersects(SymbolTraits::MISSING | SymbolTraits::DISCARDED) && !self.admit(site, traits)? {
            return Ok(Action::None);
        }
        let (action, needs) = self.abi.decide(relocation, offset, traits, context)?;
        self.needs[index] |= needs;
        Ok(action)
    }

    /// Whether to go on with a reference to something that the output lacks.
    #[cold]
    fn admit(&mut self, site: Site, traits: SymbolTraits) -> Result<bool, RelocationError> {
        if traits.contains(SymbolTraits::DISCARDED) {
            // Some compilers leave a function's exception table outside the function's group.
            let is_harmless =
                in_family(self.object.section_name(site.section), ".gcc_except_table").is_some();
            return if is_harmless { Ok(false) } else { Err(RelocationError::Discarded) };
        }
        // Whether this stops the link is for the options to say, so the relocation is still decided.
        let has_required_version = self.object.versioned.contains(&{ site.relocation(self.object).symbol });
        let is_for_loader = self.program.config.is_shared()
            && traits.contains(SymbolTraits::PREEMPTIBLE)
            && !has_required_version;
        if !is_for_loader || self.program.options.symbols.undefined.is_some() {
            self.fail(site, RelocationError::Undefined);
        }
        Ok(true)
    }

    fn fail(&mut self, site: Site, error: RelocationError) {
        self.scan.failures.push(RelocationFailure { object: self.id, site, error });
    }

    fn add_dynamic(&mut self, site: Site, action: Action, is_writable: bool) {
        let sites =
            if action == Action::DynRelative { &mut self.scan.relative } else { &mut self.scan.symbolic };
        sites.push(site);
        if !is_writable {
            self.scan.text_relocation.get_or_insert(site);
        }
    }
}
