//! Makes the output sections, and gives each its members in order.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use s1_source::{Diagnostic, Diagnostics};

use super::tables::{Part, Pieces, Table};
use super::{Content, Layout, Member, OutputSection};
use crate::elf;
use crate::explain::{self, text};
use crate::ids::{ObjectId, SectionId};
use crate::program::Program;
use crate::read::object::Role;
use crate::read::store::FileName;
use crate::script::{SectionItem, SectionKind, SectionRule};
use crate::sections::attributes::Attributes;
use crate::sections::destination::{self, Destination, FileRules};
use crate::sections::sorting::sort;
use crate::settings::Policy;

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
        later.list.into_iter().for_each(|(destination, bucket)| self.get(destination).append(bucket));
        self
    }
}

pub(super) fn gather<'p>(
    layout: &mut Layout<'p>,
    program: &'p Program<'p>,
    pieces: Pieces<'p>,
) -> Result<(), Diagnostics> {
    let add = |mut buckets, (id, _)| {
        add_object(&mut buckets, layout, program, id);
        buckets
    };
    let shares: Vec<Buckets> = program.objects.par_entries().fold(Buckets::default, add).collect();
    let mut buckets = shares.into_iter().fold(Buckets::default(), Buckets::join);
    add_pieces(&mut buckets, program, pieces)?;

    let mut drafts: Vec<Draft> =
        program.script.sections().map(|rule| scripted(rule, &mut buckets, program)).collect();
    check_orphans(layout, program, &buckets)?;
    add_orphans(&mut drafts, buckets, program);
    let count = drafts.len() as u64;
    for draft in drafts.iter_mut().filter(|draft| draft.name == Table::Symbols.spec().name.as_bytes()) {
        let is_for_sections =
            |member: &&mut Member| matches!(member.content, Content::Part(_, Part::SectionSymbols));
        draft.bucket.members.iter_mut().filter(is_for_sections).for_each(|member| member.size *= count);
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
        let mut add = |content, size, alignment| {
            buckets
                .get(destination::of(object, index))
                .push(Member::new(content, size, alignment), Attributes::of(object.header(index)));
        };
        match section.role {
            Role::Merged => {
                let pool_id = layout.pools.of(id).pool;
                let pool = &layout.pools.pools[pool_id];
                if pool.first == id {
                    (0..)
                        .zip(pool.part_sizes())
                        .for_each(|(part, size)| add(Content::Pool(pool_id, part), size, pool.alignment));
                }
            }
            // Padding between two records would read as the end of them all.
            Role::Frames => {
                add(Content::Input(id), layout.frames.of(id).size.into(), 1);
                buckets.get(destination::of(object, index)).note(None, object.header(index).alignment);
            }
            _ => add(Content::Input(id), object.size(index), object.header(index).alignment),
        }
    }
}

fn add_pieces<'p>(
    buckets: &mut Buckets<'p>,
    program: &'p Program<'p>,
    pieces: Pieces<'p>,
) -> Result<(), Diagnostic> {
    let rules = FileRules::new(program.script, FileName { path: b"", member: None });
    for (table, member) in pieces.0 {
        let spec = table.spec();
        let name = spec.name.as_bytes();
        // A static program's start code applies these itself, and scripts mark them for it by this name.
        let alias =
            (table == Table::PltRelocations && !program.shape.is_dynamic).then_some(&b".rela.iplt"[..]);
        let mut names = alias.into_iter().chain([name]).filter(|_| table.obeys_scripts());
        let rule = names.find_map(|name| rules.first_taking(name, spec.flags));
        if rule.is_some_and(|rule| program.script.rules[rule].is_discarded) {
            if table.is_optional() {
                continue;
            }
            return Err(Diagnostic::error(format!(
                "the script discards `{}`, which this output needs",
                spec.name
            )));
        }
        // A rule for everything, `*(*)`, must not put the linker's name in an image.
        let rule = rule.filter(|_| table != Table::Comment);
        let attributes = Attributes { kind: spec.kind, flags: spec.flags, entry_size: spec.entry_size };
        buckets.get(rule.map_or(destination::by_name(name), Destination::Rule)).push(member, attributes);
    }
    Ok(())
}

/// An output section whose members are still being gathered.
struct Draft<'p> {
    name: &'p [u8],
    rule: Option<&'p SectionRule<'p>>,
    bucket: Bucket<'p>,
}

fn scripted<'p>(rule: &'p SectionRule<'p>, buckets: &mut Buckets<'p>, program: &Program) -> Draft<'p> {
    let mut bucket = Bucket::default();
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
                let attributes = Attributes { kind: elf::SHT_PROGBITS, flags: elf::SHF_ALLOC, entry_size: 0 };
                bucket.push(Member::new(Content::Script(item, 0), 0, 1), attributes);
            }
            _ => bucket.members.push(Member::new(Content::Script(item, 0), 0, 1)),
        }
    }
    Draft { name: rule.name.bytes, rule: Some(rule), bucket }
}

fn check_orphans(layout: &mut Layout, program: &Program, buckets: &Buckets) -> Result<(), Diagnostics> {
    let policy =
        program.options.layout.orphans.filter(|_| program.script.has_layout).unwrap_or(Policy::Allow);
    let orphans =
        buckets.list.iter().filter(|_| policy != Policy::Allow).flat_map(|(_, bucket)| &bucket.members);
    let complaints = orphans.filter(|member| member.size > 0).filter_map(|member| {
        let id = member.input()?;
        let object = &program.objects[id.object];
        let name = text(object.section_name(id.index));
        Some(Diagnostic::error(format!("no rule of the script takes `{name}` of `{}`", object.name())))
    });
    explain::enforce(policy, complaints, &mut layout.warnings)
}

/// Adds what no rule took to the output section of its name, which is made if there is none.
fn add_orphans<'p>(drafts: &mut Vec<Draft<'p>>, buckets: Buckets<'p>, program: &Program) {
    let mut positions: FxHashMap<&[u8], usize> = drafts.iter().map(|draft| draft.name).zip(0..).collect();
    let mut orphans = Vec::new();
    for (destination, mut bucket) in buckets.list {
        let Destination::Named(name, rank) = destination else { continue };
        sort(&mut bucket.members, Member::input, name, None, program);
        if !program.machine.is_x86_64() && destination::fixed_address(name).is_some() {
            // Two of these at one address are an overlap to report, not two parts of one section.
            let alone = |&member: &Member<'p>| Bucket {
                members: vec![member],
                attributes: bucket.attributes,
                alignment: 1,
            };
            drafts.extend(bucket.members.iter().map(|member| Draft {
                name,
                rule: None,
                bucket: alone(member),
            }));
            continue;
        }
        let position = *positions.entry(name).or_insert(drafts.len());
        if position == drafts.len() {
            drafts.push(Draft { name, rule: None, bucket: Bucket::default() });
        }
        orphans.push((position, rank, bucket));
    }
    orphans.sort_by_key(|&(_, rank, _)| rank);
    orphans.into_iter().for_each(|(position, _, bucket)| drafts[position].bucket.append(bucket));
}

impl<'p> Draft<'p> {
    fn finish(self, program: &Program) -> OutputSection<'p> {
        let Draft { name, rule, bucket } = self;
        let options = &program.options.layout;
        // A section that only moves the location counter reserves memory, unless it has a fill to store.
        let has_fill =
            rule.is_some_and(|rule| rule.items.iter().any(|item| matches!(item, SectionItem::Fill(_))));
        let reserved = if has_fill {
            (elf::SHT_PROGBITS, elf::SHF_ALLOC)
        } else {
            (elf::SHT_NOBITS, elf::SHF_ALLOC | elf::SHF_WRITE)
        };
        let Attributes { mut kind, mut flags, entry_size } =
            bucket.attributes.unwrap_or(Attributes { kind: reserved.0, flags: reserved.1, entry_size: 0 });
        if bucket.attributes.is_none()
            && (name.starts_with(b".stab") || name.starts_with(b".debug") || name == b".comment")
        {
            flags = 0;
        }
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
        let given = options
            .section_starts
            .iter()
            .rfind(|(section, _)| section.as_bytes() == name)
            .map(|&(_, address)| address);
        let pinned = given.or(destination::fixed_address(name).filter(|_| !program.machine.is_x86_64()));
        let alignment = bucket.alignment.max(1);
        let space = program.machine.space_of(flags);
        OutputSection {
            name,
            kind,
            flags,
            entry_size,
            members: bucket.members,
            rule,
            pinned,
            alignment,
            space,
            ..Default::default()
        }
    }
}
