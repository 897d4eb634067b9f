//! The definitions of a file, as a tree.

use rustc_hash::FxHashMap;
use s1_source::Span;

use crate::analysis::Analysis;
use crate::answers::OutlineItem;
use crate::index::SymbolId;

/// Deeper definitions are left out, as editors read the tree by recursion.
const MAX_DEPTH: usize = 32;

pub(crate) fn outline(analysis: &Analysis, file: usize) -> Vec<OutlineItem> {
    let index = analysis.index();
    let place =
        |id: SymbolId| index[id].definition.filter(|site| site.file == file && index[id].is_in_outline);
    let mut children: FxHashMap<Option<SymbolId>, Vec<(SymbolId, Span)>> = FxHashMap::default();
    for (id, symbol) in index.symbols() {
        let parent = symbol.parent.filter(|&parent| place(parent).is_some());
        children.entry(parent).or_default().extend(place(id).map(|site| (id, site.span)));
    }
    for siblings in children.values_mut() {
        siblings.sort_by_key(|(_, span)| span.start());
    }
    Tree { analysis, file, children }.items(None, 0)
}

struct Tree<'a> {
    analysis: &'a Analysis,
    file: usize,
    children: FxHashMap<Option<SymbolId>, Vec<(SymbolId, Span)>>,
}

impl Tree<'_> {
    fn items(&self, parent: Option<SymbolId>, depth: usize) -> Vec<OutlineItem> {
        let siblings = self.children.get(&parent).filter(|_| depth < MAX_DEPTH);
        siblings.into_iter().flatten().map(|&(id, name)| self.item(id, name, depth)).collect()
    }

    fn item(&self, id: SymbolId, name: Span, depth: usize) -> OutlineItem {
        let (text, symbol) = (&self.analysis.sources[self.file].text, &self.analysis.index()[id]);
        let children = self.items(Some(id), depth + 1);
        let mut range = text.range(symbol.extent.unwrap_or(name).to(name));
        for child in &children {
            (range.start, range.end) = (range.start.min(child.range.start), range.end.max(child.range.end));
        }
        let name_range = text.range(name);
        OutlineItem { name: text.slice(name).to_owned(), kind: symbol.kind, range, name_range, children }
    }
}
