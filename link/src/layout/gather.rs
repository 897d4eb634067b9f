//! Makes the output sections, and gives each its members in order.

use rustc_hash::FxHashMap;
use s1_source::{Diagnostic, Diagnostics};

use super::{Content, Layout, Member, OutputSection};
use crate::elf::{self, in_family};
use crate::files::store::FileName;
use crate::ids::{ObjectId, RuleId, SectionId};
use crate::input::object::Role;
use crate::messages::{enforce, text};
use crate::parallel;
use crate::parallel::prelude::*;
use crate::program::Program;
use crate::script::rule_index::{FileRules, RuleIndex};
use crate::script::{SectionItem, SectionKind, SectionRule};
use crate::sections::attributes::Attributes;
use crate::sections::destination::{self, Destination};
use crate::sections::prepare::is_debug;
use crate::sections::sorting::sort;
use crate::settings::Policy;
use crate::synthetic::{Part, Synthetic, SyntheticPart, SyntheticParts};

/// Members that stay together.
#[derive(Default)]
struct Bucket<'p> {
    members: Vec<Member<'p>>,
    attributes: Option<Attributes>,
    alignment: u64,
}

impl<'p> Bucket<'p> {
    fn push(&mut self, member: Member<'p>, attributes: Attributes) {
        self.members.push(member);
        self.note(Some(attributes), member.alignment);
    }

    fn append(&mut self, other: Bucket<'p>) {
        if self.members.is_empty() {
            self.members = other.members;
        } else {
            self.members.extend(other.members);
        }
        self.note(other.attributes, other.alignment);
    }

    fn note(&mut self, attributes: Option<Attributes>, alignment: u64) {
        self.attributes = self.attributes.into_iter().chain(attributes).reduce(Attributes::join);
        self.alignment = self.alignment.max(alignment);
    }
}

/// A bucket for each destination, in the order in which they are first named.
#[derive(Default)]
struct Buckets<'p> {
    list: Vec<(Destination<'p>, Bucket<'p>)>,
    positions: FxHashMap<Destination<'p>, usize>,
}

impl<'p> Buckets<'p> {
    fn get(&mut self, destination: Destination<'p>) -> &mut Bucket<'p> {
        let position = match self.list.last() {
            Some((last, _)) if *last == destination => self.list.len() - 1,
            _ => *self.positions.entry(destination).or_insert(self.list.len()),
        };
        if position == self.list.len() {
            self.list.push((destination, Bucket::default()));
        }
        &mut self.list[position].1
    }

    fn join(mut self, later: Buckets<'p>) -> Buckets<'p> {
        for (destination, bucket) in later.list {
            self.get(destination).append(bucket);
        }
        self
    }
}

pub(super) fn gather<'p>(
    layout: &mut Layout<'p>,
    program: &'p Program<'p>,
    parts: SyntheticParts<'p>,
) -> Result<(), Diagnostics> {
    // Each task gathers a run of objects, and the runs are joined in order.
    let ids: Vec<ObjectId> = program.objects.ids().collect();
    let runs: Vec<&[ObjectId]> = ids.chunks(ids.len() / (4 * parallel::current_num_threads()) + 1).collect();
    let gather_run = |run: &[ObjectId]| {
        let mut buckets = Buckets::default();
        for &id in run {
            add_object(&mut buckets, layout, program, id);
        }
        buckets
    };
    let shares: Vec<Buckets> = runs.into_par_iter().map(gather_run).collect();
    let mut buckets = shares.into_iter().fold(Buckets::default(), Buckets::join);
    add_parts(&mut buckets, program, parts)?;

    let mut drafts: Vec<Draft> =
        program.script.sections().map(|rule| scripted(rule, &mut buckets, program)).collect();
    check_orphans(layout, program, &buckets)?;
    add_orphans(&mut drafts, buckets, program);
    let count = drafts.len() as u64;
    if program.options.emit_relocs {
        for member in drafts.iter_mut().flat_map(|draft| &mut draft.bucket.members) {
            if let Content::Synthetic(_, Part::SectionSymbols) = member.content {
                member.size *= count;
            }
        }
    }
    for draft in drafts {
        layout.by_name.entry(draft.name).or_default().push(layout.sections.push(draft.finish(program)));
    }
    Ok(())
}

fn add_object<'p>(buckets: &mut Buckets<'p>, layout: &Layout<'p>, program: &'p Program<'p>, id: ObjectId) {
    let object = &program.objects[id];
    for (index, section) in object.kept_sections() {
        let id = SectionId { object: id, index };
        let destination = destination::of(program, id);
        let mut add = |content, size, alignment| {
            buckets
                .get(destination)
                .push(Member::new(content, size, alignment), Attributes::of(object.header(index)));
        };
        match section.role {
            Role::Merged => {
                let pool_id = layout.pools.of(id).pool;
                let pool = &layout.pools.pools[pool_id];
                if pool.first == id {
                    for (part, size) in (0..).zip(pool.part_sizes()) {
                        add(Content::Pool(pool_id, part), size, pool.alignment);
                    }
                }
            }
            // Padding between two records would read as the end of them all.
            Role::EhFrame => {
                let is_split = !program.config.is_relocatable();
                add(
                    Content::Input(id),
                    if is_split { layout.frames.of(id).size.into() } else { object.size(index) },
                    1,
                );
                buckets.get(destination).note(None, object.header(index).alignment);
            }
            Role::Relaxed => add(
                Content::Input(id),
                object.size(index) - layout.edits.removed(id),
                object.header(index).alignment,
            ),
            _ => add(Content::Input(id), object.size(index), object.header(index).alignment),
        }
    }
}

fn add_parts<'p>(
    buckets: &mut Buckets<'p>,
    program: &'p Program<'p>,
    parts: SyntheticParts<'p>,
) -> Result<(), Diagnostic> {
    let all_rules = RuleIndex::new(program.script);
    let rules = all_rules.for_file(FileName { path: b"", member: None });
    for SyntheticPart { section, part, size, alignment } in parts.list {
        let member = Member::new(Content::Synthetic(section, part), size, alignment);
        let spec = section.spec(&program.machine);
        let name = spec.name.as_bytes();
        let mut rule = if section.obeys_scripts() { rule_for(section, &rules, program) } else { None };
        if rule.is_some_and(|rule| program.script.rules[rule].is_discarded) {
            if section.is_optional() {
                continue;
            }
            return Err(Diagnostic::error(format!(
                "the script discards `{}`, which this output needs",
                spec.name
            )));
        }
        // A rule for everything, `*(*)`, must not put the linker's name in an image.
        if section == Synthetic::Comment {
            rule = None;
        }
        let attributes = Attributes { kind: spec.kind, flags: spec.flags, entry_size: spec.entry_size };
        buckets.get(rule.map_or(destination::by_name(name), Destination::Rule)).push(member, attributes);
    }
    Ok(())
}

/// The rule of the script that takes a synthetic section.
fn rule_for(section: Synthetic, rules: &FileRules, program: &Program) -> Option<RuleId> {
    let spec = section.spec(&program.machine);
    let own = rules.first_taking(spec.name.as_bytes(), spec.flags);
    let for_relocations_of = |name: &str| {
        let rule =
            rules.first_taking(&program.machine.relocation_format().table_name(name.as_bytes()), spec.flags);
        rule.filter(|&rule| !program.script.rules[rule].is_discarded)
    };
    match section {
        // A static program's start code applies these itself, and scripts mark them for it by another name.
        Synthetic::RelaPlt if !program.config.is_dynamic => for_relocations_of(".iplt").or(own),
        // In GNU ld each section has a table of its own, and scripts gather those.
        Synthetic::RelaDyn => {
            own.or_else(|| [".data", ".data.rel.ro", ".got", ".bss"].into_iter().find_map(for_relocations_of))
        }
        _ => own,
    }
}

/// An output section whose members are still being gathered.
struct Draft<'p> {
    name: &'p [u8],
    rule: Option<&'p SectionRule<'p>>,
    bucket: Bucket<'p>,
}

fn scripted<'p>(rule: &'p SectionRule<'p>, buckets: &mut Buckets<'p>, program: &Program) -> Draft<'p> {
    let mut bucket = Bucket::default();
    let mut has_data = false;
    for item in &rule.items {
        match item {
            &SectionItem::Inputs(id) => {
                let mut taken = std::mem::take(buckets.get(Destination::Rule(id)));
                sort(
                    &mut taken.members,
                    Member::input,
                    rule.name.bytes,
                    Some(&program.script.rules[id]),
                    program,
                );
                bucket.append(taken);
            }
            SectionItem::Data { .. } => {
                has_data = true;
                bucket.members.push(Member::new(Content::Script(item, 0), 0, 1));
            }
            _ => bucket.members.push(Member::new(Content::Script(item, 0), 0, 1)),
        }
    }
    if has_data {
        let is_note = bucket
            .attributes
            .map_or(rule.name.bytes.starts_with(b".note"), |inputs| inputs.kind == elf::SHT_NOTE);
        let kind = if is_note { elf::SHT_NOTE } else { elf::SHT_PROGBITS };
        // On a machine with two spaces, the flag of code would also choose the space.
        let flags = if bucket.attributes.is_some() || !program.machine.is_like_gnu() {
            0
        } else {
            flags_by_name(rule.name.bytes)
        };
        bucket.note(Some(Attributes { kind, flags: flags | elf::SHF_ALLOC, entry_size: 0 }), 1);
    }
    Draft { name: rule.name.bytes, rule: Some(rule), bucket }
}

/// The flags that the gABI ties to a name, for a section that has no input to take them from.
fn flags_by_name(name: &[u8]) -> u32 {
    let is_in = |family| in_family(name, family).is_some();
    if is_in(".text") {
        elf::SHF_EXECINSTR
    } else if is_in(".data") || is_in(".bss") {
        elf::SHF_WRITE
    } else {
        0
    }
}

fn check_orphans(layout: &mut Layout, program: &Program, buckets: &Buckets) -> Result<(), Diagnostics> {
    let policy = program.options.layout.orphans.unwrap_or(Policy::Allow);
    if policy == Policy::Allow || !program.script.has_layout {
        return Ok(());
    }
    let orphans = buckets.list.iter().flat_map(|(_, bucket)| &bucket.members);
    let complaints = orphans.filter(|member| member.size > 0).filter_map(|member| {
        let id = member.input()?;
        let object = &program.objects[id.object];
        let name = text(object.section_name(id.index));
        Some(Diagnostic::error(format!("no rule of the script takes `{name}` of `{}`", object.name())))
    });
    enforce(policy, complaints, &mut layout.warnings)
}

/// Adds what no rule took to the output section of its name, which is made if there is none.
fn add_orphans<'p>(drafts: &mut Vec<Draft<'p>>, buckets: Buckets<'p>, program: &Program) {
    let mut positions: FxHashMap<&[u8], usize> = FxHashMap::default();
    for (position, draft) in drafts.iter().enumerate() {
        // In a `NOLOAD` section an orphan loses its contents, so that takes one only if it has no other input.
        if draft.bucket.attributes.is_none()
            || draft.rule.is_none_or(|rule| rule.kind != SectionKind::NotLoaded)
        {
            positions.entry(draft.name).or_insert(position);
        }
    }
    let mut orphans = Vec::new();
    for (destination, mut bucket) in buckets.list {
        match destination {
            Destination::Rule(_) => {}
            Destination::Alone(name, _) | Destination::Flagged(name, _) => {
                drafts.push(Draft { name, rule: None, bucket })
            }
            Destination::Named(name, rank) => {
                sort(&mut bucket.members, Member::input, name, None, program);
                let position = *positions.entry(name).or_insert(drafts.len());
                if position == drafts.len() {
                    drafts.push(Draft { name, rule: None, bucket: Bucket::default() });
                }
                orphans.push((position, rank, bucket));
            }
        }
    }
    orphans.sort_by_key(|&(_, rank, _)| rank);
    for (position, _, bucket) in orphans {
        drafts[position].bucket.append(bucket);
    }
}

impl<'p> Draft<'p> {
    /// The type and flags that the members give the section.
    fn natural_attributes(&self) -> Attributes {
        if let Some(attributes) = self.bucket.attributes {
            return attributes;
        }
        let has_fill =
            self.rule.is_some_and(|rule| rule.items.iter().any(|item| matches!(item, SectionItem::Fill(_))));
        // A section that only moves the location counter reserves memory, unless it has a fill to store.
        let (kind, flags) = match self.name {
            name if is_debug(name) || name == b".comment" => (elf::SHT_NOBITS, 0),
            _ if has_fill => (elf::SHT_PROGBITS, elf::SHF_ALLOC),
            _ => (elf::SHT_NOBITS, elf::SHF_ALLOC | elf::SHF_WRITE),
        };
        Attributes { kind, flags, entry_size: 0 }
    }

    fn finish(self, program: &Program) -> OutputSection<'p> {
        let Attributes { mut kind, mut flags, entry_size } = self.natural_attributes();
        let Draft { name, rule, bucket } = self;
        let options = &program.options.layout;
        match name {
            b".init_array" => kind = elf::SHT_INIT_ARRAY,
            b".fini_array" => kind = elf::SHT_FINI_ARRAY,
            b".preinit_array" => kind = elf::SHT_PREINIT_ARRAY,
            _ => {}
        }
        match rule.map_or(SectionKind::Usual, |rule| rule.kind) {
            SectionKind::Usual if options.writable_code && flags & elf::SHF_EXECINSTR != 0 => {
                flags |= elf::SHF_WRITE
            }
            SectionKind::Usual => {}
            SectionKind::NotLoaded => kind = elf::SHT_NOBITS,
            SectionKind::NotAllocated => flags &= !elf::SHF_ALLOC,
            SectionKind::ReadOnly => flags &= !elf::SHF_WRITE,
        }
        OutputSection {
            name,
            kind: rule.and_then(|rule| rule.elf_type).unwrap_or(kind),
            flags,
            entry_size,
            members: bucket.members,
            rule,
            fixed_address: options.section_start(name).or(program.machine.org_address(name)),
            input_alignment: bucket.alignment.max(1),
            space: program.machine.space_of(flags),
            ..Default::default()
        }
    }
}
