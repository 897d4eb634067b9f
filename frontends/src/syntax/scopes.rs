//! Nested scopes with constant-time lookup.

use rustc_hash::FxHashMap;

struct Binding<'a, T> {
    name: &'a str,
    meaning: T,
    /// The position of the binding that this one hides.
    hidden: Option<usize>,
}

pub(crate) struct Scopes<'a, T> {
    bindings: Vec<Binding<'a, T>>,
    visible: FxHashMap<&'a str, usize>,
    /// The position of each open scope's first binding.
    starts: Vec<usize>,
}

impl<'a, T: Copy> Scopes<'a, T> {
    pub(crate) fn new() -> Self {
        Scopes { bindings: Vec::new(), visible: FxHashMap::default(), starts: Vec::new() }
    }

    pub(crate) fn open(&mut self) {
        self.starts.push(self.bindings.len());
    }

    pub(crate) fn close(&mut self) {
        let start = self.starts.pop().unwrap_or(0);
        for binding in self.bindings.drain(start..).rev() {
            match binding.hidden {
                Some(position) => self.visible.insert(binding.name, position),
                None => self.visible.remove(binding.name),
            };
        }
    }

    /// Gives what `name` already meant in the innermost scope, if anything.
    pub(crate) fn bind(&mut self, name: &'a str, meaning: T) -> Option<T> {
        let hidden = self.visible.insert(name, self.bindings.len());
        self.bindings.push(Binding { name, meaning, hidden });
        let start = self.starts.last().copied().unwrap_or(0);
        hidden.filter(|&position| position >= start).map(|position| self.bindings[position].meaning)
    }

    pub(crate) fn get(&self, name: &str) -> Option<T> {
        self.visible.get(name).map(|&position| self.bindings[position].meaning)
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'a str> {
        self.visible.keys().copied()
    }
}
