//! Makes the program headers, and with them the file offsets of the sections that are loaded.

use s1_source::Diagnostic;

use super::evaluate::Evaluator;
use super::order::{Step, is_relro, sections_of};
use super::{Layout, OutputSection};
use crate::elf::{self, Segment, align_up, alignment_of};
use crate::ids::OutputId;
use crate::messages::text;
use crate::program::Program;
use crate::script::expression::Expression;
use crate::script::{SegmentRule, Word};
use crate::synthetic::Synthetic;

/// The sections of one segment.
#[derive(Default)]
struct Run {
    sections: Vec<OutputId>,
    has_headers: bool,
}

pub(super) fn build(layout: &mut Layout, program: &Program, steps: &[Step]) -> Result<(), Diagnostic> {
    layout.loaded_size = layout.header_size.max(program.machine.encoding.header_size() as u64);
    if program.config.is_relocatable() {
        return Ok(());
    }
    if program.script.has_layout {
        layout.header_address = room_for_headers(layout, program);
    }
    for section in layout.sections.iter_mut() {
        section.offset = None;
    }
    layout.segments = if program.script.segments.is_empty() {
        usual(layout, program)
    } else {
        scripted(layout, program, steps)?
    };

    // The room only grows, so that the rounds of layout end.
    let encoding = program.machine.encoding;
    let size = encoding.header_size() + layout.segments.len() * encoding.size_of::<Segment>();
    layout.header_size = layout.header_size.max(size as u64);
    Ok(())
}

/// Where the headers go under a script: just below the first section, if they are wanted or cost no page.
fn room_for_headers(layout: &Layout, program: &Program) -> Option<u64> {
    let first = layout
        .in_order()
        .filter(|(_, section)| section.occupies_memory())
        .map(|(_, section)| section.address)
        .min()?;
    let (script, page) = (program.script, program.max_page_size());
    let is_wanted = script.uses_header_size
        || program.config.is_dynamic
        || script.segments.iter().any(|rule| rule.has_headers);
    let is_free =
        first % page >= layout.header_size && script.segments.is_empty() && script.regions.is_empty();
    if !(program.machine.is_like_gnu() && program.machine.is_paged()) || !is_wanted && !is_free {
        return None;
    }
    Some(first.checked_sub(layout.header_size)? / page * page)
}

fn permissions(section: &OutputSection) -> u32 {
    let grant = |flag, permission| if section.has(flag) { permission } else { 0 };
    elf::PF_R | grant(elf::SHF_WRITE, elf::PF_W) | grant(elf::SHF_EXECINSTR, elf::PF_X)
}

fn usual(layout: &mut Layout, program: &Program) -> Vec<Segment> {
    let runs = runs(layout, program);
    let loads = loads(layout, program, &Vec::from_iter(&runs));
    place_tbss(layout, &loads);
    if !(program.machine.is_like_gnu() && program.machine.is_paged()) {
        return loads;
    }
    let over = |kind, sections: Vec<OutputId>| (!sections.is_empty()).then(|| span(layout, kind, &sections));
    let having = |test: &dyn Fn(&OutputSection) -> bool| -> Vec<OutputId> {
        layout
            .in_order()
            .filter(|(_, section)| section.offset.is_some() && test(section))
            .map(|(id, _)| id)
            .collect()
    };
    let interpreter = over(elf::PT_INTERP, having(&|section| section.name == b".interp"));
    let notes = having(&|section| section.kind == elf::SHT_NOTE);
    let adjoin = |&a: &OutputId, &b: &OutputId| {
        let (a, b) = (&layout.sections[a], &layout.sections[b]);
        a.end() == b.address && a.alignment == b.alignment
    };

    let mut segments: Vec<Segment> =
        interpreter.and(headers(layout, program)).into_iter().chain(interpreter).chain(loads).collect();
    segments.extend(of_synthetic(layout, program, elf::PT_DYNAMIC, Synthetic::Dynamic));
    segments.extend(notes.chunk_by(adjoin).map(|notes| span(layout, elf::PT_NOTE, notes)));
    segments.extend(
        over(elf::PT_TLS, having(&|section| section.has(elf::SHF_TLS)))
            .map(|tls| Segment { flags: elf::PF_R, ..tls }),
    );
    segments.extend(of_synthetic(layout, program, elf::PT_GNU_PROPERTY, Synthetic::GnuProperty));
    segments.extend(of_synthetic(layout, program, elf::PT_GNU_EH_FRAME, Synthetic::EhFrameHdr));
    if program.machine.is_hosted() {
        segments.push(stack(program));
        segments.extend(relro(layout, program));
    }
    segments
}

/// Zeroed thread-locals are in no loadable segment, but their offset must agree with their address.
fn place_tbss(layout: &mut Layout, loads: &[Segment]) {
    for section in layout.sections.iter_mut().filter(|section| section.is_tbss() && section.offset.is_none())
    {
        let below = loads.iter().rfind(|load| load.address <= section.address);
        section.offset =
            Some(below.map_or(0, |load| load.offset.saturating_add(section.address - load.address)));
    }
}

/// Groups the allocated sections into loadable segments, by address.
fn runs(layout: &Layout, program: &Program) -> Vec<Run> {
    let mut ids: Vec<OutputId> =
        layout.in_order().filter(|(_, section)| section.occupies_memory()).map(|(id, _)| id).collect();
    ids.sort_by_key(|&id| (layout.sections[id].space, layout.sections[id].address));
    let mut runs = Vec::new();
    let headers = layout.header_address.map(|address| OutputSection {
        address,
        length: layout.header_size,
        ..Default::default()
    });
    // The last section of the open run, and that run's permissions.
    let mut open: Option<(&OutputSection, u32)> = None;
    for id in ids {
        let section = &layout.sections[id];
        if let Some(headers) = headers.as_ref().filter(|headers| {
            headers.address <= section.address && !runs.iter().any(|run: &Run| run.has_headers)
        }) {
            runs.push(Run { sections: Vec::new(), has_headers: true });
            open = Some((headers, elf::PF_R));
        }
        let mut granted = permissions(section);
        match (open, runs.last_mut()) {
            (Some((last, so_far)), Some(run))
                if is_stored_with(run, section, layout) && continues(last, so_far, section, program) =>
            {
                run.sections.push(id);
                granted |= so_far;
            }
            _ => runs.push(Run { sections: vec![id], has_headers: false }),
        }
        open = Some((section, granted));
    }
    runs
}

/// A segment has one load address, so all that it stores is equally far from where it runs.
fn is_stored_with(run: &Run, next: &OutputSection, layout: &Layout) -> bool {
    let shift = |section: &OutputSection| section.load_address.wrapping_sub(section.address);
    next.kind == elf::SHT_NOBITS
        || run.sections.first().is_none_or(|&first| shift(&layout.sections[first]) == shift(next))
}

/// Whether `next` belongs in the segment that so far ends with `last`.
fn continues(last: &OutputSection, granted: u32, next: &OutputSection, program: &Program) -> bool {
    let end = last.end();
    if last.space != next.space || next.address < end {
        return false;
    }
    let gap = next.address - end;
    let would_store_zeros = !last.is_loaded() && last.occupies_memory() && next.is_loaded();
    let is_alike =
        granted | permissions(next) == granted && granted & !elf::PF_X == permissions(next) & !elf::PF_X;
    if !program.machine.is_paged() {
        return granted == permissions(next) && !would_store_zeros && gap < next.alignment;
    }
    // One page cannot have two sets of permissions.
    let shares_page =
        next.address / program.machine.page_size() <= end.saturating_sub(1) / program.machine.page_size();
    let is_alike = if program.options.layout.separate_code { granted == permissions(next) } else { is_alike };
    shares_page || is_alike && !would_store_zeros && gap < program.machine.page_size().max(next.alignment)
}

/// The loadable segment of each run. The file has them in the order of their load addresses, so that a header
/// which a boot loader looks for is near its start.
fn loads(layout: &mut Layout, program: &Program, runs: &[&Run]) -> Vec<Segment> {
    let mut order: Vec<usize> = (0..runs.len()).collect();
    order.sort_by_key(|&position| {
        let first = runs[position].sections.first().map(|&id| &layout.sections[id]);
        (!runs[position].has_headers, first.map(|first| (first.load_space, first.load_address)))
    });
    let mut segments = vec![Segment::default(); runs.len()];
    for position in order {
        segments[position] = load(layout, program, runs[position]);
    }
    segments
}

/// Gives the sections of a loadable segment their place in the file.
fn load(layout: &mut Layout, program: &Program, run: &Run) -> Segment {
    let sections = || run.sections.iter().map(|&id| &layout.sections[id]);
    let first = sections().next().unwrap_or(&layout.sections[OutputId::default()]);
    let headers = if run.has_headers { layout.header_address } else { None };
    let address = headers.unwrap_or(first.address);
    let page =
        if program.options.layout.unpaged { program.machine.page_size() } else { program.max_page_size() };
    let alignment = if program.machine.is_paged() {
        sections().map(|section| section.alignment).fold(page, u64::max)
    } else {
        1
    };
    // The loader maps whole pages, so an offset and its address must be equally far into theirs.
    let congruent = layout.loaded_size.saturating_add(address.wrapping_sub(layout.loaded_size) % alignment);
    let offset = if headers.is_some() { 0 } else { congruent };
    let unit_bytes = program.machine.unit_bytes_in(first.space);
    let distance =
        |section: &OutputSection| section.address.saturating_sub(address).saturating_mul(unit_bytes);
    let extent = |test: fn(&OutputSection<'_>) -> bool| {
        let ends = sections()
            .filter(|section| test(section))
            .map(|section| distance(section).saturating_add(section.size));
        ends.fold(headers.map_or(0, |_| layout.header_size), u64::max)
    };
    let segment = Segment {
        kind: elf::PT_LOAD,
        flags: sections().map(permissions).fold(elf::PF_R, |all, one| all | one),
        offset,
        address,
        load_address: address.wrapping_add(first.load_address.wrapping_sub(first.address)),
        file_size: extent(|section| section.is_loaded()),
        memory_size: extent(|section| section.occupies_memory()),
        alignment: if headers.is_some() { alignment.min(alignment_of(address)) } else { alignment },
    };
    for &id in &run.sections {
        layout.sections[id].offset = Some(offset.saturating_add(distance(&layout.sections[id])));
    }
    layout.loaded_size = layout.loaded_size.max(offset.saturating_add(segment.file_size));
    segment
}

/// A segment that only points to sections which are already placed.
fn span(layout: &Layout, kind: u32, ids: &[OutputId]) -> Segment {
    let sections = || ids.iter().map(|&id| &layout.sections[id]);
    let first = sections().next().unwrap_or(&layout.sections[OutputId::default()]);
    let extent = |section: &OutputSection| section.end().saturating_sub(first.address);
    Segment {
        kind,
        flags: sections().map(permissions).fold(elf::PF_R, |all, one| all | one),
        offset: first.offset.unwrap_or(0),
        address: first.address,
        load_address: first.load_address,
        file_size: sections().filter(|section| section.is_loaded()).map(extent).max().unwrap_or(0),
        memory_size: sections().map(extent).max().unwrap_or(0),
        alignment: sections().map(|section| section.alignment).fold(1, u64::max),
    }
}

fn of_synthetic(layout: &Layout, program: &Program, kind: u32, table: Synthetic) -> Option<Segment> {
    let (place, size) = layout.synthetics[table as usize]?;
    let whole = span(layout, kind, &[place.section]);
    let [offset, address, load_address] =
        [whole.offset, whole.address, whole.load_address].map(|start| start.wrapping_add(place.offset));
    Some(Segment {
        offset,
        address,
        load_address,
        file_size: size,
        memory_size: size,
        alignment: table.spec(&program.machine).alignment,
        ..whole
    })
}

fn headers(layout: &Layout, program: &Program) -> Option<Segment> {
    let offset = program.machine.encoding.header_size() as u64;
    let address = layout.header_address?.saturating_add(offset);
    let size = (layout.segments.len() * program.machine.encoding.size_of::<Segment>()) as u64;
    Some(Segment {
        kind: elf::PT_PHDR,
        flags: elf::PF_R,
        offset,
        address,
        load_address: address,
        file_size: size,
        memory_size: size,
        alignment: program.machine.encoding.word_size() as u64,
    })
}

fn stack(program: &Program) -> Segment {
    Segment {
        kind: elf::PT_GNU_STACK,
        flags: elf::PF_R | elf::PF_W | if program.has_executable_stack() { elf::PF_X } else { 0 },
        memory_size: program.options.layout.stack_size.unwrap_or(0),
        alignment: 16,
        ..Segment::default()
    }
}

/// Covers the first run of sections that only start-up writes, as far as that leaves the others writable.
fn relro(layout: &Layout, program: &Program) -> Option<Segment> {
    if !program.options.layout.relro {
        return None;
    }
    let sections = layout.in_order().filter(|(_, section)| section.occupies_memory());
    let is_protected =
        |(_, section): &(OutputId, &OutputSection)| section.has(elf::SHF_WRITE) && is_relro(section, program);
    let ids: Vec<OutputId> = sections
        .clone()
        .skip_while(|entry| !is_protected(entry))
        .take_while(is_protected)
        .map(|(id, _)| id)
        .collect();
    if ids.is_empty() {
        return None;
    }
    let covered = span(layout, elf::PT_GNU_RELRO, &ids);
    let (start, end) = (
        covered.address,
        align_up(covered.address.saturating_add(covered.memory_size), program.machine.page_size()),
    );
    let is_caught = |(id, section): (OutputId, &OutputSection)| {
        section.has(elf::SHF_WRITE | elf::SHF_EXECINSTR)
            && !ids.contains(&id)
            && section.address < end
            && section.end() > start / program.machine.page_size() * program.machine.page_size()
    };
    (!sections.clone().any(is_caught)).then_some(Segment {
        flags: elf::PF_R,
        memory_size: end - start,
        alignment: 1,
        ..covered
    })
}

/// The segments that a script lists in `PHDRS`.
fn scripted(layout: &mut Layout, program: &Program, steps: &[Step]) -> Result<Vec<Segment>, Diagnostic> {
    let rules = &program.script.segments;
    let mut runs: Vec<Run> =
        rules.iter().map(|rule| Run { sections: Vec::new(), has_headers: rule.has_headers }).collect();
    // A section that names no segment is in those of the section before it, even if that is empty.
    let first_load = rules.iter().find(|rule| rule.kind == elf::PT_LOAD).map(|rule| rule.name);
    let mut names: &[Word] = first_load.as_slice();
    for id in sections_of(steps).filter(|&id| layout.sections[id].has(elf::SHF_ALLOC)) {
        let section = &layout.sections[id];
        names = section.rule.map(|rule| &rule.segments[..]).filter(|own| !own.is_empty()).unwrap_or(names);
        for name in names.iter().filter(|name| name.bytes != b"NONE" && section.size > 0) {
            let found = rules.iter().position(|rule| rule.name.bytes == name.bytes);
            let position =
                found.ok_or_else(|| name.place.error(format!("`PHDRS` has no segment `{name}`")))?;
            let run = &mut runs[position].sections;
            if run.last().is_some_and(|&last| {
                layout.sections[last].occupies_memory() && layout.sections[last].end() > section.address
            }) {
                return Err(name
                    .place
                    .error(format!("`{}` is out of order in the segment `{name}`", text(section.name))));
            }
            if section.rule.is_some() || rules[position].kind == elf::PT_LOAD {
                run.push(id);
            }
        }
    }
    let load_runs = rules.iter().zip(&runs).filter(|(rule, _)| rule.kind == elf::PT_LOAD).map(|(_, run)| run);
    let mut loads = loads(layout, program, &Vec::from_iter(load_runs)).into_iter();
    place_tbss(layout, loads.as_slice());
    let mut segments = Vec::new();
    for (rule, run) in rules.iter().zip(&runs) {
        let mut segment = match rule.kind {
            elf::PT_LOAD => loads.next().unwrap_or_default(),
            elf::PT_PHDR => headers(layout, program).unwrap_or_default(),
            elf::PT_GNU_STACK => stack(program),
            kind => span(layout, kind, &run.sections),
        };
        match rule.flags.as_ref().map(|flags| number(layout, program, flags)) {
            Some(Ok(flags)) => segment.flags = flags as u32,
            Some(Err(error)) => warn_of_unknown_flags(layout, rule, &error),
            None => {}
        }
        if let Some(address) = &rule.load_address {
            segment.load_address = number(layout, program, address)?;
        }
        segments.push(segment);
    }
    Ok(segments)
}

fn number(layout: &Layout, program: &Program, expression: &Expression) -> Result<u64, Diagnostic> {
    let is_assigned = vec![true; program.provided.len()].into();
    Evaluator::new(layout, program, 0, None, &is_assigned).evaluate(expression).map(|value| value.number)
}

/// GNU ld takes an undefined name in `FLAGS` for 0, so scripts in use have such names.
fn warn_of_unknown_flags(layout: &mut Layout, rule: &SegmentRule, cause: &Diagnostic) {
    let message =
        format!("the segment `{}` gets the flags of its sections, as {}", rule.name, cause.message());
    if !layout.warnings.iter().any(|known| known.message() == message) {
        layout.warnings.push(Diagnostic::warning(message));
    }
}

/// `--warn-rwx-segments`.
pub(super) fn warn_of_writable_code(layout: &mut Layout, program: &Program) {
    let is_open = |segment: &Segment| {
        segment.kind == elf::PT_LOAD && segment.flags == elf::PF_R | elf::PF_W | elf::PF_X
    };
    if program.options.layout.warn_writable_code && layout.segments.iter().any(is_open) {
        layout.warnings.push(Diagnostic::warning("a segment is both writable and executable"));
    }
}
