//! Which output section an input section goes to: the script's first rule that takes it, else by its name.

use crate::elf::{self, in_family};
use crate::files::store::FileName;
use crate::ids::{IdVec, RuleId, SectionId, SectionIndex};
use crate::input::object::{Object, Role};
use crate::parallel::prelude::*;
use crate::program::Program;
use crate::script::pattern::Pattern;
use crate::script::rule_index::RuleIndex;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Destination<'a> {
    Rule(RuleId),
    /// An output section, and the place within it: lower ranks come first.
    Named(&'a [u8], u32),
    /// An output section of this name that only this input section is in.
    Alone(&'a [u8], SectionId),
    /// For `-r`, an output section of this name for the inputs that have these [`SPECIAL_FLAGS`].
    Flagged(&'a [u8], u32),
}

/// The flags that mean something to a later link, such as `SHF_GNU_RETAIN` and `SHF_EXCLUDE`.
pub(crate) const SPECIAL_FLAGS: u32 = elf::SHF_MASKOS | elf::SHF_MASKPROC;

/// The rank of sections that have no reason to be early.
pub(crate) const LAST_RANK: u32 = 1 << 16;

/// Output sections that also take the inputs whose names go on with a dot. The first that fits wins.
const FAMILIES: [(&str, &str, u32); 29] = [
    (".text.unlikely", ".text", 0),
    (".text.exit", ".text", 1),
    (".text.startup", ".text", 2),
    (".text.hot", ".text", 3),
    (".text", ".text", LAST_RANK),
    (".rodata", ".rodata", LAST_RANK),
    (".data.rel.ro", ".data.rel.ro", LAST_RANK),
    (".data", ".data", LAST_RANK),
    (".bss", ".bss", LAST_RANK),
    (".gcc_except_table", ".gcc_except_table", LAST_RANK),
    (".tdata", ".tdata", LAST_RANK),
    (".tbss", ".tbss", LAST_RANK),
    (".ltext", ".ltext", LAST_RANK),
    (".lrodata", ".lrodata", LAST_RANK),
    (".ldata", ".ldata", LAST_RANK),
    (".lbss", ".lbss", LAST_RANK),
    (".sdata", ".sdata", LAST_RANK),
    (".sbss", ".sbss", LAST_RANK),
    (".srodata", ".srodata", LAST_RANK),
    (".gnu.build.attributes", ".gnu.build.attributes", LAST_RANK),
    (".gnu.linkonce.t", ".text", LAST_RANK),
    (".gnu.linkonce.r", ".rodata", LAST_RANK),
    (".gnu.linkonce.d", ".data", LAST_RANK),
    (".gnu.linkonce.b", ".bss", LAST_RANK),
    (".gnu.linkonce.td", ".tdata", LAST_RANK),
    (".gnu.linkonce.tb", ".tbss", LAST_RANK),
    (".dynbss", ".bss", 0),
    ("COMMON", ".bss", LAST_RANK + 1),
    ("LARGE_COMMON", ".lbss", LAST_RANK + 1),
];

/// The array that a section of constructors or destructors joins, and its priority.
pub(crate) fn constructor_array(name: &[u8]) -> Option<(&'static [u8], u32)> {
    let families = [(".init_array", ".ctors"), (".fini_array", ".dtors")];
    families.into_iter().find_map(|(array, old_name)| {
        let number = |digits| std::str::from_utf8(digits).ok()?.parse::<u16>().ok().map(u32::from);
        // The old lists run backwards, so their numbers do too.
        let old = || in_family(name, old_name).map(|digits| number(digits).map(|number| 0xffff - number));
        let priority = in_family(name, array).map(number).or_else(old)?;
        Some((array.as_bytes(), priority.unwrap_or(LAST_RANK)))
    })
}

/// Where a section of this name goes if no rule takes it.
pub(crate) fn by_name(name: &[u8]) -> Destination<'_> {
    let family = FAMILIES.iter().find(|(family, ..)| in_family(name, family).is_some());
    let found =
        family.map(|&(_, output, rank)| (output.as_bytes(), rank)).or_else(|| constructor_array(name));
    let (output, rank) = found.unwrap_or((name, LAST_RANK));
    Destination::Named(output, rank)
}

pub(crate) fn of<'a>(program: &Program<'a>, id: SectionId) -> Destination<'a> {
    let (object, index) = (&program.objects[id.object], id.index);
    let section = &object.sections[index];
    if let Some(rule) = section.rule {
        return Destination::Rule(rule);
    }
    let name = object.section_name(index);
    if section.is_alone {
        return Destination::Alone(name, id);
    }
    if program.config.is_relocatable() && !matches!(name, b"COMMON" | b"LARGE_COMMON") {
        return match object.header(index).flags as u32 & SPECIAL_FLAGS {
            0 => Destination::Named(name, LAST_RANK),
            flags => Destination::Flagged(name, flags),
        };
    }
    by_own_name(object, index, name)
}

/// Where a section goes that no rule takes, in a linked output.
pub(crate) fn by_own_name<'a>(object: &Object, index: SectionIndex, name: &'a [u8]) -> Destination<'a> {
    match name {
        b"COMMON" if object.header(index).has(elf::SHF_TLS) => Destination::Named(b".tbss", LAST_RANK + 1),
        // The compiler's start files mark the ends of the old lists, and the marks are not functions.
        name @ (b".ctors" | b".dtors") if is_start_file(object.name()) => Destination::Named(name, LAST_RANK),
        name if object.sections[index].is_orphan && name.starts_with(b".") => {
            let (output, rank) = constructor_array(name).unwrap_or((name, LAST_RANK));
            Destination::Named(output, rank)
        }
        name => by_name(name),
    }
}

fn is_start_file(file: FileName) -> bool {
    ["crtbegin", "crtend", "clang_rt.crt"].iter().any(|prefix| file.base().starts_with(prefix.as_bytes()))
}

/// Records the rule that takes each section, and carries out `/DISCARD/`.
pub(crate) fn apply_rules(program: &mut Program) {
    let (script, machine, options) = (program.script, &program.machine, &program.options.layout);
    // A later link may discard the member of a group, or what describes a section, on its own.
    let mut separate_flags = if program.keeps_groups() { elf::SHF_GROUP } else { 0 };
    if program.config.is_relocatable() {
        separate_flags |= elf::SHF_LINK_ORDER;
    }
    let collects_garbage = program.options.gc_sections;
    let unique: Vec<Pattern> =
        options.unique_sections.iter().map(|name| Pattern::new(name.as_bytes())).collect();
    let has_loners =
        separate_flags != 0 || !unique.is_empty() || options.unique_orphans || machine.has_org_sections();
    if script.rules.is_empty() && !script.has_layout && !has_loners {
        return;
    }
    let all_rules = RuleIndex::new(script);
    program.objects.par_iter_mut().for_each(|object| {
        let rules = all_rules.for_file(object.name());
        for index in object.sections.ids() {
            if !object.sections[index].is_kept() {
                continue;
            }
            let (name, header) = (object.section_name(index), *object.header(index));
            // Two `.org` sections at one address are an overlap to report, not two parts of one section.
            let is_org = machine.org_address(name).is_some();
            let rule = if is_org { None } else { rules.first_taking(name, header.flags as u32) };
            let is_orphan = script.has_layout && rule.is_none() && !is_org;
            let is_unknown = is_orphan || !script.has_layout && rule.is_none() && !has_usual_place(name);
            let section = &mut object.sections[index];
            section.is_orphan = is_orphan;
            section.is_retained = collects_garbage && rules.keeps(name, header.flags as u32);
            section.is_alone = is_org
                || header.has(separate_flags)
                || options.unique_orphans && is_unknown && header.has(elf::SHF_ALLOC)
                || unique.iter().any(|pattern| pattern.matches(name));
            section.rule = if section.is_alone { None } else { rule };
            if rule.map_or(is_orphan && options.discard_orphans, |rule| script.rules[rule].is_discarded) {
                section.role = Role::Discarded;
            }
        }
    });
    load_unflagged_sections(program);
}

fn has_usual_place(name: &[u8]) -> bool {
    matches!(name, b".init" | b".fini" | b".eh_frame" | b".preinit_array")
        || constructor_array(name).is_some()
        || FAMILIES.iter().any(|(family, ..)| in_family(name, family).is_some())
}

/// Start code is often in a section that was declared without flags. It is loaded all the same if a script puts
/// it with others that are, so its relocations need what theirs do.
fn load_unflagged_sections(program: &mut Program) {
    let mut takes_allocated: IdVec<RuleId, bool> = vec![false; program.script.rules.len()].into();
    for section in program.objects.iter().flat_map(|object| object.sections.iter()) {
        if let Some(rule) = section.rule {
            takes_allocated[rule] |= section.is_allocated;
        }
    }
    let mut is_loaded = takes_allocated.clone();
    for output in program.script.sections() {
        if output.input_rules().any(|rule| takes_allocated[rule]) {
            for rule in output.input_rules() {
                is_loaded[rule] = true;
            }
        }
    }
    for section in program.objects.iter_mut().flat_map(|object| object.sections.iter_mut()) {
        section.is_allocated |= section.rule.is_some_and(|rule| is_loaded[rule]);
    }
}
