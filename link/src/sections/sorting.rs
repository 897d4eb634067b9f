//! The order of the input sections that one rule takes: by its `SORT`s, or else by `--sort-section`.

use std::cmp::Reverse;

use super::destination::{LAST_RANK, constructor_array};
use crate::ids::SectionId;
use crate::program::Program;
use crate::script::InputRule;
use crate::script::rule_index::pattern_taking;
use crate::settings::SortKey;

/// Sorts `items`, which go to the section `output`. What is not sorted stays in order, after the rest.
pub(crate) fn sort<T>(
    items: &mut [T],
    input_of: impl Fn(&T) -> Option<SectionId>,
    output: &[u8],
    rule: Option<&InputRule>,
    program: &Program,
) {
    // In other sections, such as `.init` and `.eh_frame`, the order has a meaning.
    let is_free = matches!(output, b".text" | b".rodata" | b".data" | b".data.rel.ro" | b".bss");
    let of_option = program.options.layout.section_order;
    let usual = if is_free { of_option } else { None };
    let sorts_files = rule.is_some_and(|rule| rule.sorts_files);
    let mut patterns = rule.iter().flat_map(|rule| &rule.sections);
    if usual.is_none() && !sorts_files && patterns.all(|pattern| pattern.order.is_empty()) {
        return;
    }
    let key_of = |id: SectionId| {
        let object = &program.objects[id.object];
        let (file, name) = (object.name(), object.section_name(id.index));
        let own = rule.and_then(|rule| pattern_taking(rule, file, name)).map(|pattern| &pattern.order[..]);
        let order = own.filter(|order| !order.is_empty()).unwrap_or(usual.as_slice());
        // The option breaks the ties that a rule's one key leaves.
        let keys =
            order.iter().chain(of_option.iter().take(usize::from(order.len() == 1))).map(|key| match key {
                SortKey::Name => (0, name),
                SortKey::Alignment => (!object.header(id.index).alignment.max(1), &[][..]),
                SortKey::Priority => {
                    (constructor_array(name).map_or(LAST_RANK, |(_, rank)| rank).into(), &[][..])
                }
            });
        (
            sorts_files.then_some((file.path, file.member)),
            Reverse(!order.is_empty()),
            keys.collect::<Vec<_>>(),
        )
    };
    items.sort_by_cached_key(|item| {
        let key = input_of(item).map(key_of);
        (key.is_none(), key)
    });
}
