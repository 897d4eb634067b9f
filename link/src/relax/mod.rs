//! Relaxation that shortens code, by the rules of a table.
//!
//! Shorter code brings more targets into reach, so it goes in rounds: lay out, give each site the best rule that fits
//! at those addresses, and lay out again. A round that changes nothing has shown every rule to fit the final addresses.
//! Padding can push a target away again, so after some rounds a site may only go on to a later rule, which ends it.

mod sites;

use s1_source::Diagnostics;

use self::sites::{Site, Sites};
use crate::abi::RelocationError;
use crate::explain::relocations;
use crate::ids::{Id, IdVec, ObjectId, SectionId};
use crate::input::relocations::{self as input, RelocationFailure};
use crate::layout::Layout;
use crate::messages::all_or_errors;
use crate::parallel::prelude::*;
use crate::program::Program;
use crate::sections::edits::{Edit, Edits};
use crate::synthetic::SyntheticParts;
use crate::write::image::{Image, Plan};

const FREE_ROUNDS: usize = 16;

pub(crate) fn relax(program: &Program, plan: Plan, parts: &SyntheticParts) -> Result<Edits, Diagnostics> {
    if program.machine.tables().is_none() || program.config.is_relocatable() {
        return Ok(Edits::default());
    }
    let mut sites: IdVec<ObjectId, Sites> = program.objects.par_map(|id, _| Sites::find(program, id));
    if sites.iter().all(|sites| sites.all.is_empty()) {
        return Ok(Edits::default());
    }
    let mut edits = edits_of(program, &sites)?;
    for round in 0.. {
        let layout = Layout::draft(program, plan.frames, plan.pools, &edits, parts.clone())?;
        let image = Image::new(program, plan, &layout);
        let choose = |sites: &mut Sites| sites.choose(&image, round < FREE_ROUNDS);
        if sites.par_iter_mut().map(choose).filter(|&has_changed| has_changed).count() == 0 {
            break;
        }
        edits = edits_of(program, &sites)?;
    }
    Ok(edits)
}

fn edits_of(program: &Program, sites: &IdVec<ObjectId, Sites>) -> Result<Edits, Diagnostics> {
    let of_object = |sites: &Sites| {
        let mut sections = vec![Vec::new(); program.objects[sites.object].sections.len()];
        for run in sites.all.chunk_by(|a, b| a.section == b.section) {
            let id = SectionId { object: sites.object, index: run[0].section };
            sections[id.index.index()] = edits_of_section(program, id, run)
                .or_else(|failure| relocations::report(program, vec![failure]).map(|()| Vec::new()))?;
        }
        Ok::<_, Diagnostics>(sections)
    };
    all_or_errors(sites.par_iter().map(of_object).collect::<Vec<_>>()).map(Edits)
}

fn edits_of_section(
    program: &Program,
    id: SectionId,
    sites: &[Site],
) -> Result<Vec<Edit>, RelocationFailure> {
    let rules = program.machine.relaxation_rules(id.object);
    let (mut edits, mut removed_before) = (Vec::new(), 0);
    for site in sites {
        let (old_size, new_size, rule) = match (site.padding, site.rule()) {
            (Some(padding), _) => {
                // The padding is one instruction short of the alignment. The section is at least as aligned.
                let alignment = (u64::from(padding) + 1).next_power_of_two();
                let needed = u64::from(site.offset - removed_before).wrapping_neg() % alignment;
                if needed > padding.into()
                    || alignment > program.objects[id.object].header(id.index).alignment
                {
                    let site = input::Site { section: id.index, relocation: site.position };
                    return Err(RelocationFailure {
                        object: id.object,
                        site,
                        error: RelocationError::CannotAlign,
                    });
                }
                (padding, needed as u32, None)
            }
            (_, Some(index)) => {
                let rule = &rules[usize::from(index)];
                (rule.old_size() as u32, rule.new_size() as u32, Some(index))
            }
            _ => continue,
        };
        edits.push(Edit {
            offset: site.offset,
            old_size,
            new_size,
            removed_before,
            relocation: site.position,
            rule,
        });
        removed_before += old_size - new_size;
    }
    Ok(edits)
}
