//! Which table describes a link's machine, and whether all its objects go with that.
//!
//! An object carries its table, unless that is a built-in one which its header implies. Objects of different tables
//! link together if they are for one machine, whose standard ABI one of the tables states.

use s1_source::{Diagnostic, Diagnostics};
use s1_targets::engine::riscv::{ARCHITECTURE_TAG, Architecture};
use s1_targets::engine::{AttributeValue, Attributes, Module};
use s1_targets::{Endian, ObjectNote, Target};

use crate::abi::{StandardTypes, TableAbi, standard_types};
use crate::elf;
use crate::ids::{IdVec, ObjectId};
use crate::input::object::{Object, Role};
use crate::messages::all_or_errors;

pub(crate) struct Tables<'a> {
    /// The table of the output.
    pub(crate) target: Target,
    /// The note in which the output carries it, unless its header will tell.
    pub(crate) note: Option<&'a [u8]>,
    /// `e_flags`.
    pub(crate) flags: u32,
    pub(crate) abis: IdVec<ObjectId, TableAbi>,
}

/// The table of one object, with the note that it came from. `known` is one that is loaded, and is probably the same.
pub(crate) fn table_of(
    object: &Object,
    known: Option<&Target>,
) -> Result<(Target, Option<ObjectNote>), Diagnostics> {
    let file = &object.file;
    let Some(bytes) = object.notes.table else {
        let implied = file.standard_target().and_then(|standard| Target::built_in(standard.name));
        return Ok((implied.ok_or_else(|| file.of_unknown_machine())?, None));
    };
    let blame = |error: Diagnostic| error.note(format!("it is in `{}`", file.name));
    let note = ObjectNote::parse_beside(bytes, known)
        .map_err(|errors| errors.into_iter().map(blame).collect::<Diagnostics>())?;
    if file.encoding.is_big != (note.target().endian() == Endian::Big) {
        return Err(file.name.damaged("its header disagrees with its table").into());
    }
    Ok((note.target().clone(), Some(note)))
}

pub(crate) fn has_layout(target: &Target) -> bool {
    target.table().stated_abi.as_ref().is_some_and(|abi| abi.layout.is_some())
}

impl<'a> Tables<'a> {
    /// `preferred` is the table whose layout the link has taken, and `emulation` what `-m` gave.
    pub(crate) fn of(
        objects: &[Object<'a>],
        preferred: Option<&Target>,
        emulation: Option<&str>,
    ) -> Result<Tables<'a>, Diagnostics> {
        let mut tables: Vec<(Target, Option<ObjectNote>)> = Vec::new();
        for object in objects {
            tables.push(table_of(object, tables.last().map(|(last, _)| last).or(preferred))?);
        }
        let target = preferred.unwrap_or_else(|| &tables[0].0).clone();
        let own = objects.iter().zip(&tables).find(|(_, (other, _))| other.text() == target.text());
        let own = own.map(|(object, _)| object);
        all_or_errors(
            objects.iter().zip(&tables).map(|(object, (table, _))| check(object, table, &target, own)),
        )?;

        let flags = output_flags(objects, &target, emulation)?;
        let mut known_types: Vec<(Target, StandardTypes)> = Vec::new();
        let mut abis = Vec::new();
        for (object, (target, note)) in objects.iter().zip(tables) {
            let known = known_types.iter().position(|(known, _)| known.is(&target));
            let index = known.unwrap_or_else(|| {
                known_types.push((target.clone(), standard_types(&target, flags)));
                known_types.len() - 1
            });
            let extensions =
                target.table().extensions.of_elf_flags(object.file.header.flags).unwrap_or_default();
            abis.push(TableAbi { types: known_types[index].1.clone(), extensions, target, note });
        }
        let note = own.and_then(|object| object.notes.table).filter(|_| !target.is_standard());
        Ok(Tables { target, note, flags, abis: abis.into() })
    }
}

/// Checks that an object with this `table` can go into an output for `target`, which came from the object `own`.
fn check(object: &Object, table: &Target, target: &Target, own: Option<&Object>) -> Result<(), Diagnostic> {
    let identity = |target: &Target| (target.elf().machine, target.elf().class, target.endian());
    let is_stated = |target: &Target| target.table().stated_abi.is_some();
    let shares_abi = identity(table) == identity(target) && (is_stated(table) || is_stated(target));
    let has_same_class = own.is_none_or(|own| own.file.encoding == object.file.encoding);
    if (shares_abi || target.links_with(table)) && has_same_class {
        return Ok(());
    }
    let (found, expected) = (table.name(), target.name());
    let difference = if expected == found { "a different table for " } else { "" };
    let other = own.map_or("the output".to_owned(), |own| format!("`{}`", own.name()));
    Err(object.name().error(format_args!("is for {found}, but {other} is for {difference}{expected}")))
}

/// The flags of the objects, joined. They have to agree on the ABI.
fn output_flags(objects: &[Object], target: &Target, emulation: Option<&str>) -> Result<u32, Diagnostic> {
    let (table, extensions) = (target.table(), &target.table().extensions);
    let names = table.stated_abi.as_ref().map_or(&[][..], |abi| &abi.emulations);
    if let Some(name) = emulation.filter(|name| !names.is_empty() && !names.iter().any(|known| known == name))
    {
        let error = Diagnostic::error(format!(
            "`{name}` is no emulation of {}, which the objects are for",
            target.name()
        ));
        return Err(error.note(format!("it has {}", names.join(", "))));
    }
    // An emulation that has the name of an extension is the most that the objects may need.
    let limit = emulation
        .and_then(|name| extensions.find(name))
        .map(|it| extensions.switched(extensions.default, it, true));
    let relaxation = table.stated_abi.as_ref().map(|abi| abi.relaxation.requirement).unwrap_or_default();
    let (mut joined, mut all_relax) = (None, true);
    // Data alone runs anywhere.
    let has_code =
        |object: &&Object| object.file.sections.iter().any(|it| it.has(elf::SHF_EXECINSTR) && it.size > 0);
    for object in objects.iter().filter(has_code) {
        let flags = object.file.header.flags;
        let own = extensions.of_elf_flags(flags).ok_or_else(|| {
            object.name().error(format_args!(
                "is for a kind of {} that s1 does not know: its flags are {flags:#x}",
                target.name()
            ))
        })?;
        all_relax &= relaxation.is_met_by(own);
        let (so_far, first) = joined.unwrap_or((own, object));
        let both = extensions.linked(own, so_far).map_err(|[found, expected]| {
            object.name().error(format_args!("is for {found}, but `{}` is for {expected}", first.name()))
        })?;
        if let (Some(limit), Some(name)) = (limit, emulation)
            && let Some(needed) = extensions.beyond(own, limit)
        {
            return Err(object.name().error(format_args!("is for {needed}, but the output is for {name}")));
        }
        joined = Some((both, first));
    }
    let mut active = joined.map_or(extensions.default, |(active, _)| active) | limit.unwrap_or_default();
    if !all_relax {
        active = active.without(relaxation.with);
    }
    Ok(target.elf().flags | extensions.elf_flags(active, active))
}

/// Takes the objects' sections of attributes out of the link, and gives the one that stands for them all.
pub(crate) fn merge_attributes(objects: &mut [Object], target: &Target) -> Result<Vec<u8>, Diagnostic> {
    let table = target.table();
    let Some(format) = table.stated_abi.as_ref().and_then(|abi| abi.attributes.as_ref()) else {
        return Ok(Vec::new());
    };
    let mut merged = Attributes::new();
    for object in objects {
        let found = object.sections.ids().find(|&index| object.header(index).kind == format.section_type);
        let Some(index) = found else { continue };
        object.sections[index].role = Role::Metadata;
        let own = format.read(object.contents(index), target.endian());
        for (tag, value) in own.ok_or_else(|| object.name().damaged("its attributes cannot be read"))? {
            let so_far = merged.entry(tag).or_insert_with(|| value.clone());
            let strict = format.tags.iter().find(|known| known.number == tag && known.has_to_agree);
            match (&mut *so_far, &value, strict) {
                (so_far, value, _) if so_far == value => {}
                (.., Some(tag)) => {
                    let message = format_args!("has another `{}` than the objects before it", tag.name);
                    return Err(object.name().error(message));
                }
                (AttributeValue::Text(so_far), AttributeValue::Text(own), _)
                    if tag == ARCHITECTURE_TAG && matches!(table.syntax.module, Module::RiscV) =>
                {
                    let parse =
                        |name: &str| Architecture::parse(name).map_err(|why| object.name().damaged(why));
                    let mut both = parse(so_far)?;
                    both.join(&parse(own)?);
                    *so_far = both.name();
                }
                (AttributeValue::Number(so_far), &AttributeValue::Number(own), _) => {
                    *so_far = own.max(*so_far)
                }
                _ => {}
            }
        }
    }
    Ok(if merged.is_empty() { Vec::new() } else { format.write(&merged, target.endian()) })
}
