//! Finds the rules of a script that take a section.
//!
//! A script that orders functions has a rule for each, so rules without wildcards are found by their names.

use rustc_hash::FxHashMap;

use super::{InputRule, Script, SectionPattern};
use crate::files::store::FileName;
use crate::ids::RuleId;

/// The pattern of `rule` that takes a section of this name from this file.
pub(crate) fn pattern_taking<'r, 'a>(
    rule: &'r InputRule<'a>,
    file: FileName,
    name: &[u8],
) -> Option<&'r SectionPattern<'a>> {
    rule.sections.iter().find(|pattern| {
        pattern.name.matches(name)
            && !pattern.excluded_files.iter().any(|excluded| excluded.matches_file(file))
    })
}

pub(crate) struct RuleIndex<'r, 'a> {
    script: &'r Script<'a>,
    /// Each list is in the script's order.
    by_name: FxHashMap<&'a [u8], Vec<RuleId>>,
    with_wildcards: Vec<RuleId>,
}

impl<'r, 'a> RuleIndex<'r, 'a> {
    pub(crate) fn new(script: &'r Script<'a>) -> RuleIndex<'r, 'a> {
        let mut index = RuleIndex { script, by_name: FxHashMap::default(), with_wildcards: Vec::new() };
        for (id, rule) in script.rules.entries() {
            match rule.sections.iter().map(|pattern| pattern.name.exact()).collect::<Option<Vec<_>>>() {
                Some(names) => {
                    names.into_iter().for_each(|name| index.by_name.entry(name).or_default().push(id))
                }
                None => index.with_wildcards.push(id),
            }
        }
        index
    }

    pub(crate) fn for_file(&'r self, file: FileName<'r>) -> FileRules<'r, 'a> {
        let applies = |&id: &RuleId| self.script.rules[id].file.matches_file(file);
        FileRules {
            index: self,
            file,
            with_wildcards: self.with_wildcards.iter().copied().filter(applies).collect(),
        }
    }
}

/// The rules that apply to one file.
pub(crate) struct FileRules<'r, 'a> {
    index: &'r RuleIndex<'r, 'a>,
    file: FileName<'r>,
    with_wildcards: Vec<RuleId>,
}

impl FileRules<'_, '_> {
    pub(crate) fn first_taking(&self, name: &[u8], flags: u32) -> Option<RuleId> {
        self.first(name, flags, |_| true)
    }

    pub(crate) fn keeps(&self, name: &[u8], flags: u32) -> bool {
        self.first(name, flags, |rule| rule.is_kept).is_some()
    }

    fn first(&self, name: &[u8], flags: u32, counts: impl Fn(&InputRule) -> bool) -> Option<RuleId> {
        let rules = &self.index.script.rules;
        let takes = |rule: &InputRule| {
            counts(rule) && rule.flags.admits(flags) && pattern_taking(rule, self.file, name).is_some()
        };
        let mut named = self.index.by_name.get(name).into_iter().flatten();
        let exact = named.find(|&&id| rules[id].file.matches_file(self.file) && takes(&rules[id]));
        let mut earlier = self.with_wildcards.iter().take_while(|&id| exact.is_none_or(|exact| id < exact));
        earlier.find(|&&id| takes(&rules[id])).or(exact).copied()
    }
}
