//! The places in one object where a rule may apply, and the choice of a rule for each.

use rustc_hash::FxHashMap;
use s1_targets::engine::{Effect, Rule, Term};
use smallvec::SmallVec;

use crate::abi::TableAbi;
use crate::elf::{Relocation, in_family};
use crate::ids::{ObjectId, SectionId, SectionIndex};
use crate::input::object::{Object, Role};
use crate::program::Program;
use crate::write::image::Image;

pub(super) struct Site {
    pub(super) section: SectionIndex,
    /// That of its relocation.
    pub(super) position: u32,
    pub(super) offset: u32,
    /// The bytes of padding, if it is there to align.
    pub(super) padding: Option<u32>,
    /// The rules whose old code it has, the best first, and how many of those it has had to pass over.
    rules: SmallVec<[u16; 8]>,
    passed: u8,
    target: Relocation,
    /// The indexes of the group in which it waits for others, and of the one in which others wait for it.
    leads: Option<u32>,
    follows: Option<u32>,
}

impl Site {
    pub(super) fn rule(&self) -> Option<u16> {
        self.rules.get(usize::from(self.passed)).copied()
    }
}

/// What ties the upper half of an address to the instructions that use it: they have one symbol, or name its place.
#[derive(PartialEq, Eq, Hash)]
enum Tie {
    Symbol(u32),
    Place(SectionIndex, u64),
}

pub(super) struct Sites {
    pub(super) object: ObjectId,
    /// In the order of their sections and offsets.
    pub(super) all: Vec<Site>,
    /// For each group, how many relocations have to be rewritten before its leaders can be.
    group_sizes: Vec<u32>,
}

impl Sites {
    pub(super) fn find(program: &Program, id: ObjectId) -> Sites {
        let sites = Sites { object: id, all: Vec::new(), group_sizes: Vec::new() };
        let (object, rules) = (&program.objects[id], program.machine.relaxation_rules(id));
        let Some(abi) = program.machine.tables().map(|tables| &tables.abis[id]) else { return sites };
        let Some(stated) = abi.stated() else { return sites };
        let (options, relaxation) = (program.options, &stated.relaxation);
        let is_vetoed =
            relaxation.vetoing_sections.iter().any(|name| object.find_section(name.as_bytes()).is_some());
        let is_wanted =
            options.relax && (relaxation.is_default || options.shorten_code) && !options.emit_relocs;
        let mut finder = Finder {
            object,
            abi,
            rules: if is_wanted && !is_vetoed && relaxation.requirement.is_met_by(abi.extensions) {
                rules
            } else {
                &[]
            },
            marker: stated.with_effect(&Effect::AllowRelaxation).map(|marker| marker.number),
            groups: FxHashMap::default(),
            sites,
        };
        for (index, section) in object.kept_sections().filter(|(_, section)| section.is_allocated) {
            let is_exempt = |name: &String| in_family(object.section_name(index), name).is_some();
            finder.section(
                index,
                section.role == Role::Relaxed && !relaxation.exempt_sections.iter().any(is_exempt),
            );
        }
        finder.sites
    }

    /// Gives each site the best rule that fits these addresses, and returns whether any has changed.
    pub(super) fn choose(&mut self, image: &Image, may_go_back: bool) -> bool {
        let rules = image.program.machine.relaxation_rules(self.object);
        let mut waiting = self.group_sizes.clone();
        let mut has_changed = false;
        for is_leader in [false, true] {
            for site in self.all.iter_mut().filter(|site| site.leads.is_some() == is_leader) {
                let here = image
                    .address_in(SectionId { object: self.object, index: site.section }, site.offset.into());
                let is_free = site
                    .leads
                    .is_some_and(|it| self.group_sizes[it as usize] > 0 && waiting[it as usize] == 0);
                let fits = |&index: &u16| {
                    let rule = &rules[usize::from(index)];
                    (is_free || rule.after.is_empty())
                        && rule.fits(|term| image.term_for_rule(term, self.object, &site.target), here as i64)
                };
                let first = if may_go_back { 0 } else { site.passed };
                let passed =
                    first + site.rules[first.into()..].iter().take_while(|index| !fits(index)).count() as u8;
                has_changed |= std::mem::replace(&mut site.passed, passed) != passed;
                if let (Some(group), Some(_)) = (site.follows, site.rule()) {
                    waiting[group as usize] -= 1;
                }
            }
        }
        has_changed
    }
}

struct Finder<'f> {
    object: &'f Object<'f>,
    abi: &'f TableAbi,
    rules: &'f [Rule],
    marker: Option<u32>,
    groups: FxHashMap<Tie, u32>,
    sites: Sites,
}

impl Finder<'_> {
    fn section(&mut self, section: SectionIndex, may_rewrite: bool) {
        let (relocations, code) = (self.object.relocations(section), self.object.contents(section));
        let mut order: Vec<u32> = (0..relocations.len() as u32).collect();
        order.sort_by_key(|&position| relocations[position as usize].offset);
        order.retain(|&position| Some(relocations[position as usize].kind) != self.marker);
        let mut end_of_last = 0;
        for (rank, &position) in order.iter().enumerate() {
            let relocation = &relocations[position as usize];
            let Some(standard) = self.abi.standard(relocation.kind) else { continue };
            if !standard.is_relaxable && standard.effect != Effect::Align {
                continue;
            }
            let (offset, target) = (relocation.offset, self.target(relocation));
            let follows = self.join_group(relocation);
            // An edit must not take in another relocation, or the end of the section.
            let next = order.get(rank + 1).map_or(u64::MAX, |&next| relocations[next as usize].offset);
            let Some(room) = code.get(offset as usize..next.min(code.len() as u64) as usize) else {
                continue;
            };
            if offset < end_of_last || self.object.sections[section].role != Role::Relaxed {
                continue;
            }
            let mut site = Site {
                section,
                position,
                offset: offset as u32,
                padding: None,
                rules: SmallVec::new(),
                passed: 0,
                target: target.unwrap_or(*relocation),
                leads: None,
                follows,
            };
            if standard.effect == Effect::Align {
                site.padding = Some((relocation.addend as u64).min(room.len() as u64) as u32);
            } else if may_rewrite && target.is_some() && self.is_marked(section, position as usize) {
                self.add_rules(&mut site, relocation, room);
            }
            if site.padding.is_some() || !site.rules.is_empty() {
                end_of_last = offset + 1;
                self.sites.all.push(site);
            }
        }
    }

    fn add_rules(&mut self, site: &mut Site, relocation: &Relocation, code: &[u8]) {
        let machine = &self.abi.target.table().machine;
        for (index, rule) in
            (0..).zip(self.rules).filter(|(_, rule)| rule.types.contains(&{ relocation.kind }))
        {
            if site.rules.len() == u8::MAX.into()
                || rule.rewritten(machine, self.abi.extensions, code).is_none()
            {
                continue;
            }
            site.rules.push(index);
            if let Some(&follower) = rule.after.first() {
                let place = Tie::Place(site.section, relocation.offset);
                site.leads = Some(self.group(if self.is_paired(follower) {
                    place
                } else {
                    Tie::Symbol(relocation.symbol)
                }));
            }
        }
        site.passed = site.rules.len() as u8;
    }

    fn is_paired(&self, kind: u32) -> bool {
        self.abi.standard(kind).is_some_and(|standard| standard.term == Some(Term::Partner))
    }

    fn is_marked(&self, section: SectionIndex, position: usize) -> bool {
        let relocations = self.object.relocations(section);
        let marks = |next: &Relocation| {
            Some(next.kind) == self.marker && { next.offset } == { relocations[position].offset }
        };
        self.marker.is_none() || relocations.get(position + 1).is_some_and(marks)
    }

    /// The symbol and addend that a relocation is about. The second of a pair has one only if the first is a plain
    /// address that may be relaxed.
    fn target(&self, relocation: &Relocation) -> Option<Relocation> {
        if !self.is_paired(relocation.kind) {
            return Some(*relocation);
        }
        let (section, position) = self.object.partner(self.abi, relocation)?;
        let first = self.object.relocations(section)[position];
        let is_plain = self.abi.standard(first.kind).is_some_and(|standard| standard.term.is_none());
        let addend = first.addend.wrapping_add(relocation.addend);
        (is_plain && self.is_marked(section, position)).then_some(Relocation { addend, ..first })
    }

    /// Counts a relocation among those that some leader waits for, if it is of such a type.
    fn join_group(&mut self, relocation: &Relocation) -> Option<u32> {
        if !self.rules.iter().any(|rule| rule.after.contains(&{ relocation.kind })) {
            return None;
        }
        let tie = match self.is_paired(relocation.kind) {
            true => self
                .object
                .label(relocation.symbol as usize)
                .map(|(section, offset)| Tie::Place(section, offset))?,
            false => Tie::Symbol(relocation.symbol),
        };
        let group = self.group(tie);
        self.sites.group_sizes[group as usize] += 1;
        Some(group)
    }

    fn group(&mut self, tie: Tie) -> u32 {
        let sizes = &mut self.sites.group_sizes;
        *self.groups.entry(tie).or_insert_with(|| {
            sizes.push(0);
            sizes.len() as u32 - 1
        })
    }
}
