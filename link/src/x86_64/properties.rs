//! GNU properties: what the code is built for, and what it needs of the processor.
//!
//! A property's number says how inputs combine. A feature such as shadow stacks holds only if every input
//! has it; a need holds if any input has it.

use std::collections::BTreeMap;

use s1_source::{Diagnostic, Diagnostics};

use crate::elf;
use crate::explain::enforce;
use crate::program::Program;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Combination {
    And,
    Or,
    /// The union, provided that every input states it.
    OrIfAll,
}

fn combination(property: u32) -> Option<Combination> {
    match property {
        elf::GNU_PROPERTY_UINT32_AND_LO..=elf::GNU_PROPERTY_UINT32_AND_HI
        | elf::GNU_PROPERTY_X86_UINT32_AND_LO..=elf::GNU_PROPERTY_X86_UINT32_AND_HI => Some(Combination::And),
        elf::GNU_PROPERTY_UINT32_OR_LO..=elf::GNU_PROPERTY_UINT32_OR_HI
        | elf::GNU_PROPERTY_X86_UINT32_OR_LO..=elf::GNU_PROPERTY_X86_UINT32_OR_HI => Some(Combination::Or),
        elf::GNU_PROPERTY_X86_UINT32_OR_AND_LO..=elf::GNU_PROPERTY_X86_UINT32_OR_AND_HI => {
            Some(Combination::OrIfAll)
        }
        _ => None,
    }
}

pub(crate) struct Properties {
    /// Whether the processor may check that indirect branches land on `endbr64`.
    pub(crate) is_tracked: bool,
    /// The contents of `.note.gnu.property`, if there is anything to say.
    pub(crate) note: Vec<u8>,
}

impl Properties {
    pub(crate) fn combine(program: &Program) -> Properties {
        let mut stated: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        for object in program.objects.iter().filter(|_| program.machine.is_x86_64()) {
            read(object.notes.properties)
                .into_iter()
                .for_each(|(key, bits)| stated.entry(key).or_default().push(bits));
        }
        let combine = |(property, values): (u32, Vec<u32>)| match combination(property)? {
            Combination::And | Combination::OrIfAll if values.len() < program.objects.len() => None,
            Combination::And => Some((property, values.into_iter().reduce(|all, bits| all & bits)?)),
            Combination::Or | Combination::OrIfAll => {
                Some((property, values.into_iter().reduce(|all, bits| all | bits)?))
            }
        };
        let mut combined: BTreeMap<u32, u32> = stated.into_iter().filter_map(combine).collect();
        *combined.entry(elf::GNU_PROPERTY_X86_ISA_1_NEEDED).or_default() |= program.options.layout.x86_levels;
        let features = combined.entry(elf::GNU_PROPERTY_X86_FEATURE_1_AND).or_default();
        *features |= program.options.layout.x86_features;
        let is_tracked =
            *features & elf::GNU_PROPERTY_X86_FEATURE_1_IBT != 0 || program.options.layout.tracked_plt;

        let words = combined
            .into_iter()
            .filter(|&(_, bits)| bits != 0)
            .flat_map(|(property, bits)| [property, 4, bits, 0]);
        let description: Vec<u8> = words.flat_map(u32::to_le_bytes).collect();
        let note = if description.is_empty() {
            description
        } else {
            elf::note(b"GNU", elf::NT_GNU_PROPERTY_TYPE_0, &description)
        };
        Properties { is_tracked, note }
    }
}

/// `-z cet-report`: names the objects that keep the output from claiming IBT or shadow stacks.
pub(crate) fn check_protection(program: &Program, warnings: &mut Vec<Diagnostic>) -> Result<(), Diagnostics> {
    let Some(policy) = program.options.layout.missing_protection else { return Ok(()) };
    let features =
        [(elf::GNU_PROPERTY_X86_FEATURE_1_IBT, "IBT"), (elf::GNU_PROPERTY_X86_FEATURE_1_SHSTK, "SHSTK")];
    let complaints = program.objects.iter().filter_map(|object| {
        let stated = read(object.notes.properties).remove(&elf::GNU_PROPERTY_X86_FEATURE_1_AND).unwrap_or(0);
        let claimed = stated | program.options.layout.x86_features;
        let missing: Vec<_> =
            features.iter().filter(|(bit, _)| claimed & bit == 0).map(|&(_, name)| name).collect();
        (!missing.is_empty())
            .then(|| object.name().error(format_args!("is not built for {}", missing.join(" or "))))
    });
    enforce(policy, complaints, warnings)
}

/// The properties in a section. What cannot be read is not claimed, which is the safe side.
fn read(section: &[u8]) -> BTreeMap<u32, u32> {
    use object::read::elf::NoteIterator;
    let endian = object::LittleEndian;
    let notes = NoteIterator::<elf::FileHeader64<object::LittleEndian>>::new(endian, 8, section);
    let lists =
        notes.into_iter().flatten().map_while(Result::ok).filter_map(|note| note.gnu_properties(endian));
    let mut properties = BTreeMap::new();
    for property in lists.flat_map(|list| list.map_while(Result::ok)) {
        *properties.entry(property.pr_type()).or_default() |= property.data_u32(endian).unwrap_or(0);
    }
    properties
}
