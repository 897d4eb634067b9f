//! Puts the output sections in order, as a list of steps: the script's, or the usual ones.

use rustc_hash::FxHashMap;
use s1_source::Diagnostic;

use super::{Content, Layout, OutputSection, orphans};
use crate::abi::System;
use crate::elf::{self, align_up};
use crate::ids::{Id, OutputId};
use crate::program::Program;
use crate::script::{Command, Insertion, Statement};
use crate::settings::OutputKind;

#[derive(Clone, Copy)]
pub(super) enum Step<'p> {
    /// The file's headers, at this address.
    Headers(u64),
    Section(OutputId),
    Command(&'p Command<'p>),
    MoveTo(u64),
    /// Go to the next multiple of this.
    Align(u64),
    /// Go to the same offset in the next page, which needs no padding in the file.
    SkipPage,
}

/// The sorts of section, in the order in which they are laid out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Class {
    Interpreter,
    Note,
    LoaderTable,
    Code,
    Rodata,
    Tdata,
    Tbss,
    Relro,
    Data,
    Bss,
    LargeBss,
    LargeCode,
    LargeRodata,
    LargeData,
    Unallocated,
}

/// The usual sections, in their order within a class. Other names come where the empty one is.
const NAMES: [(&[u8], Class); 27] = [
    (b".note.gnu.property", Class::Note),
    (b".note.gnu.build-id", Class::Note),
    (b".init", Class::Code),
    (b".plt", Class::Code),
    (b".plt.sec", Class::Code),
    (b".text", Class::Code),
    (b".rodata", Class::Rodata),
    (b".tdata", Class::Tdata),
    (b".tbss", Class::Tbss),
    (b".preinit_array", Class::Relro),
    (b".init_array", Class::Relro),
    (b".fini_array", Class::Relro),
    (b".ctors", Class::Relro),
    (b".dtors", Class::Relro),
    (b".data.rel.ro", Class::Relro),
    (b".dynamic", Class::Relro),
    (b".got", Class::Relro),
    (b".got.plt", Class::Data),
    (b".data", Class::Data),
    (b".bss", Class::Bss),
    (b".comment", Class::Unallocated),
    (b"", Class::Unallocated),
    (b".fini", Class::Code),
    (b".eh_frame_hdr", Class::Rodata),
    (b".eh_frame", Class::Rodata),
    (b".symtab", Class::Unallocated),
    (b".strtab", Class::Unallocated),
];

/// Whether only start-up writes to a section.
pub(super) fn is_relro(section: &OutputSection, program: &Program) -> bool {
    let binds_now = program.options.dynamic.flags & elf::DF_1_NOW != 0;
    section.has(elf::SHF_TLS)
        || matches!(
            section.kind,
            elf::SHT_INIT_ARRAY | elf::SHT_FINI_ARRAY | elf::SHT_PREINIT_ARRAY | elf::SHT_DYNAMIC
        )
        || matches!(section.name, b".ctors" | b".dtors" | b".jcr" | b".data.rel.ro" | b".got")
        || section.name == b".got.plt" && binds_now
}

pub(super) fn class_of(section: &OutputSection, program: &Program) -> Class {
    let is_zeros = section.kind == elf::SHT_NOBITS;
    let is_hosted = program.machine.is_hosted();
    let (small, large) = match section.members.first().and_then(|member| member.synthetic()) {
        _ if !section.has(elf::SHF_ALLOC) => return Class::Unallocated,
        _ if section.has(elf::SHF_EXECINSTR) => (Class::Code, Class::LargeCode),
        _ if section.has(elf::SHF_TLS) => return if is_zeros { Class::Tbss } else { Class::Tdata },
        _ if is_zeros => (Class::Bss, Class::LargeBss),
        _ if section.has(elf::SHF_WRITE) && is_hosted && is_relro(section, program) => return Class::Relro,
        _ if section.has(elf::SHF_WRITE) => (Class::Data, Class::LargeData),
        _ if section.name == b".interp" => return Class::Interpreter,
        _ if section.kind == elf::SHT_NOTE && program.machine.is_like_gnu() => return Class::Note,
        Some(_) if section.kind != elf::SHT_PROGBITS => return Class::LoaderTable,
        _ => (Class::Rodata, Class::LargeRodata),
    };
    if section.has(program.machine.large_section_flag()) { large } else { small }
}

pub(super) fn is_empty(section: &OutputSection) -> bool {
    section.members.iter().all(|member| member.size == 0 && !matches!(member.content, Content::Script(..)))
}

pub(super) fn plan<'p>(
    layout: &mut Layout<'p>,
    program: &'p Program<'p>,
) -> Result<Vec<Step<'p>>, Diagnostic> {
    // The template of the thread-locals must be as aligned as anything in it.
    let tls_alignment = layout
        .sections
        .iter()
        .filter(|section| section.has(elf::SHF_TLS))
        .map(|section| section.input_alignment)
        .max();
    let mut unscripted: Vec<(Class, OutputId)> = (layout.sections.entries().skip(1))
        .filter(|(_, section)| section.rule.is_none())
        .map(|(id, section)| (class_of(section, program), id))
        .collect();
    if !program.script.has_layout && !program.config.is_relocatable() {
        let position = |name: &[u8]| NAMES.iter().position(|(known, _)| *known == name);
        unscripted
            .sort_by_cached_key(|&(class, id)| (class, position(layout.sections[id].name).or(position(b""))));
    }

    let mut scripted = (1..).map(OutputId::new);
    let statements = program.script.statements.iter().filter_map(|statement| match statement {
        Statement::Command(command) => Some(Step::Command(command)),
        Statement::Section(_) => scripted.next().map(Step::Section),
    });
    let mut steps: Vec<Step> = statements.collect();
    if program.config.is_relocatable() {
        steps.extend(unscripted.iter().map(|&(_, id)| Step::Section(id)));
        return Ok(steps);
    } else if program.script.has_layout {
        steps = orphans::place(layout, program, steps, &unscripted);
    } else if let Some(system) = program.machine.system() {
        let headers = Step::Headers(base_address(layout, program, system, &unscripted));
        let unpaged = join_script(layout, program, &unscripted, steps)?;
        steps = paged_steps(layout, program, headers, unpaged);
    } else {
        sort_by_memory_map(layout, program, &mut unscripted);
        steps = join_script(layout, program, &unscripted, steps)?.into_iter().map(|(_, step)| step).collect();
    }

    let is_tls = |id: &OutputId| layout.sections[*id].has(elf::SHF_TLS) && !is_empty(&layout.sections[*id]);
    if let (Some(first), Some(alignment)) = (sections_of(&steps).find(is_tls), tls_alignment) {
        layout.sections[first].input_alignment = alignment;
    }
    Ok(steps)
}

pub(super) fn sections_of<'s>(steps: &'s [Step]) -> impl Iterator<Item = OutputId> + use<'s> {
    steps.iter().filter_map(|step| if let Step::Section(id) = step { Some(*id) } else { None })
}

/// Joins the steps of a script that keeps the usual layout to that: where `INSERT` says, else at the end.
fn join_script<'p>(
    layout: &mut Layout,
    program: &Program,
    sections: &[(Class, OutputId)],
    scripted: Vec<Step<'p>>,
) -> Result<Vec<(Class, Step<'p>)>, Diagnostic> {
    let mut steps: Vec<_> = sections.iter().map(|&(class, id)| (class, Step::Section(id))).collect();
    let mut scripted: Vec<Option<Step>> = scripted.into_iter().map(Some).collect();
    for Insertion { statements, neighbour, is_after } in &program.script.insertions {
        let inserted: Vec<Step> = scripted[statements.clone()].iter_mut().filter_map(Option::take).collect();
        let found = steps.iter().enumerate().find_map(|(position, &(class, step))| match step {
            Step::Section(id) if layout.sections[id].name == neighbour.bytes => {
                Some((position + usize::from(*is_after), class, layout.sections[id].default_region))
            }
            _ => None,
        });
        // A usual section has a place even if no input has anything for it.
        let vacant = || {
            let &(_, class) = NAMES.iter().find(|(name, _)| *name == neighbour.bytes)?;
            Some((steps.iter().take_while(|step| step.0 <= class).count(), class, None))
        };
        let (position, class, region) = (found.or_else(vacant))
            .ok_or_else(|| neighbour.place.error(format!("there is no output section `{neighbour}`")))?;
        for id in sections_of(&inserted) {
            layout.sections[id].default_region = region;
        }
        steps.splice(position..position, inserted.into_iter().map(|step| (class, step)));
    }
    steps.extend(scripted.into_iter().flatten().map(|step| (Class::Unallocated, step)));
    Ok(steps)
}

/// The layout of a Linux program: each change of permissions starts a page.
fn paged_steps<'p>(
    layout: &Layout,
    program: &Program,
    headers: Step<'p>,
    unpaged: Vec<(Class, Step<'p>)>,
) -> Vec<Step<'p>> {
    let options = &program.options.layout;
    let page = program.max_page_size();
    let mut steps = vec![headers];
    let (mut previous_class, mut previous_flags) = (Class::Interpreter, 0);
    // Assignments just before a section mark its start, so a new page must start before them.
    let mut assignments = Vec::new();
    for (class, step) in unpaged {
        let Step::Section(id) = step else {
            assignments.push(step);
            continue;
        };
        let section = &layout.sections[id];
        if section.rule.is_none() {
            steps.append(&mut assignments);
        }
        if section.has(elf::SHF_ALLOC) && !is_empty(section) && !options.unpaged {
            let flags = section.flags & (elf::SHF_WRITE | elf::SHF_EXECINSTR);
            let changes = flags ^ previous_flags;
            let leaves_relro =
                (Class::Tdata..=Class::Relro).contains(&previous_class) && class > Class::Relro;
            let starts = |first: Class| previous_class < first && class >= first;
            let given = [(Class::Rodata, options.rodata_base), (Class::LargeCode, options.large_data_base)];
            if let Some(address) =
                given.into_iter().rev().find_map(|(first, address)| starts(first).then_some(address?))
            {
                steps.push(Step::MoveTo(address));
            } else if changes & elf::SHF_EXECINSTR != 0 && options.separate_code {
                steps.push(Step::Align(page));
            } else if changes & elf::SHF_WRITE != 0 {
                steps.push(Step::SkipPage);
            } else if leaves_relro && options.relro {
                steps.push(Step::Align(program.machine.page_size()));
            }
            previous_class = class;
            previous_flags = flags;
        }
        steps.append(&mut assignments);
        steps.push(step);
    }
    steps.append(&mut assignments);
    steps
}

/// The order of a table's default memory map. A section that it does not list follows its like.
fn sort_by_memory_map(layout: &mut Layout, program: &Program, sections: &mut [(Class, OutputId)]) {
    let machine = &program.machine;
    let mut keys = FxHashMap::default();
    for &(class, id) in sections.iter().filter(|(class, _)| *class != Class::Unallocated) {
        let section = &mut layout.sections[id];
        let like: &[u8] = match class {
            Class::Code => b".text",
            Class::Rodata => b".rodata",
            Class::Bss => b".bss",
            _ => b".data",
        };
        let listed = machine.listed_place(section.space, section.name);
        let last = || Some((machine.last_region(section.space)?, usize::MAX));
        let place = listed.or_else(|| machine.listed_place(section.space, like)).or_else(last);
        section.default_region = place.map(|(region, _)| region);
        keys.insert(id, (place.unwrap_or_default(), listed.is_none()));
    }
    sections.sort_by_key(|(class, id)| (*class == Class::Unallocated, keys.get(id)));
}

fn base_address(layout: &Layout, program: &Program, system: &System, sections: &[(Class, OutputId)]) -> u64 {
    let usual = if program.config.kind == OutputKind::Executable { system.executable_base } else { 0 };
    // What comes before code that has been given an address goes just below it.
    let page = program.max_page_size();
    let below_code = || {
        let position = sections.iter().position(|&(_, id)| layout.sections[id].name == b".text")?;
        let members = sections[..position].iter().flat_map(|&(_, id)| &layout.sections[id].members);
        let size = members.fold(0u64, |size, member| size.saturating_add(member.size + member.alignment));
        let room = align_up(size, page).checked_add(if size == 0 { page } else { 2 * page })?;
        Some(layout.sections[sections[position].1].fixed_address?.checked_sub(room)? / page * page)
    };
    program.options.layout.base.or_else(below_code).unwrap_or(usual)
}
