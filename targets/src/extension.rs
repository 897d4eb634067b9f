//! Extensions: the parts of a table that a flag or a directive turns on and off.
//!
//! Optional instructions, modes such as the width of a register, and the variants of an ABI are all extensions.

use std::ops::BitOr;

pub(crate) const MAX_EXTENSIONS: usize = 64;

/// A bit for each extension, in the order of their declarations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[doc(hidden)]
pub struct ExtensionSet(u64);

impl ExtensionSet {
    pub(crate) fn only(index: usize) -> ExtensionSet {
        ExtensionSet(1 << index)
    }

    pub fn includes(self, other: ExtensionSet) -> bool {
        other.0 & !self.0 == 0
    }

    pub fn without(self, other: ExtensionSet) -> ExtensionSet {
        ExtensionSet(self.0 & !other.0)
    }

    fn meets(self, other: ExtensionSet) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for ExtensionSet {
    type Output = ExtensionSet;

    fn bitor(self, other: ExtensionSet) -> ExtensionSet {
        ExtensionSet(self.0 | other.0)
    }
}

/// `with a, b without c`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[doc(hidden)]
pub struct Requirement {
    pub with: ExtensionSet,
    pub without: ExtensionSet,
}

impl Requirement {
    #[inline]
    pub fn is_met_by(self, active: ExtensionSet) -> bool {
        active.includes(self.with) && !active.meets(self.without)
    }

    /// What both ask; `None` if they cannot be met together.
    pub(crate) fn and(self, other: Requirement) -> Option<Requirement> {
        let both = Requirement { with: self.with | other.with, without: self.without | other.without };
        (!both.with.meets(both.without)).then_some(both)
    }
}

#[derive(Debug)]
pub(crate) struct Extension {
    pub(crate) name: String,
    /// Turning one member of a group on turns the others off.
    pub(crate) group: Option<String>,
    /// Itself, and all that comes on with it.
    pub(crate) implied: ExtensionSet,
    pub(crate) elf_flags: u32,
}

/// What a flag or a directive does.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub enum Switch {
    /// Turns each extension of these indexes on or off, in order.
    Set(Vec<(usize, bool)>),
    /// Saves the extensions that are on, for the next `Pop`.
    Push,
    Pop,
}

#[derive(Debug, Default)]
#[doc(hidden)]
pub struct Extensions {
    pub(crate) all: Vec<Extension>,
    pub default: ExtensionSet,
    /// A flag that ends in `*` stands for all that start like it.
    pub(crate) flags: Vec<(String, Vec<(usize, bool)>)>,
    /// Each directive's name, and the argument that it has to have, which may be empty.
    pub directives: Vec<(String, String, Switch)>,
}

impl Extensions {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.all.iter().position(|extension| extension.name == name)
    }

    pub fn names(&self, set: ExtensionSet) -> impl Iterator<Item = &str> + Clone {
        self.members(set).map(|extension| extension.name.as_str())
    }

    pub fn all_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.names(ExtensionSet(u64::MAX))
    }

    fn members(&self, set: ExtensionSet) -> impl Iterator<Item = &Extension> + Clone {
        let is_member = move |(index, _): &(usize, &Extension)| set.meets(ExtensionSet::only(*index));
        self.all.iter().enumerate().filter(is_member).map(|(_, extension)| extension)
    }

    /// The extensions that are on once the one of this index is turned on or off.
    pub fn switched(&self, mut active: ExtensionSet, index: usize, is_on: bool) -> ExtensionSet {
        let extension = &self.all[index];
        if !is_on {
            return active.without(ExtensionSet::only(index));
        }
        for rival in
            self.members(active).filter(|other| other.group.is_some() && other.group == extension.group)
        {
            active = active.without(rival.implied);
        }
        active | extension.implied
    }

    pub fn switched_all(&self, active: ExtensionSet, changes: &[(usize, bool)]) -> ExtensionSet {
        changes.iter().fold(active, |active, &(index, is_on)| self.switched(active, index, is_on))
    }

    /// Reads `+NAME, -NAME ...`.
    pub fn parse_changes(&self, list: &str) -> Result<Vec<(usize, bool)>, String> {
        let change = |text: &str| {
            let Some((sign @ ("+" | "-"), name)) = text.trim().split_at_checked(1) else {
                return Err(format!("`{}` is not `+NAME` or `-NAME`", text.trim()));
            };
            let known = || self.all_names().collect::<Vec<_>>().join(", ");
            let index = self
                .find(name)
                .ok_or_else(|| format!("there is no extension `{name}`; these are: {}", known()))?;
            Ok((index, sign == "+"))
        };
        list.split(',').map(change).collect()
    }

    /// What a flag of the assembler changes, if the table has it.
    pub(crate) fn flag(&self, flag: &str) -> Option<&[(usize, bool)]> {
        let matches =
            |known: &str| known.strip_suffix('*').map_or(known == flag, |start| flag.starts_with(start));
        self.flags.iter().find(|(known, _)| matches(known)).map(|(_, changes)| &changes[..])
    }

    /// What the table's directive of this name does, if it takes no argument.
    pub fn plain_directive(&self, name: &str) -> Option<&Switch> {
        let mut plain = self.directives.iter().filter(|(_, argument, _)| argument.is_empty());
        plain.find(|(known, ..)| known.eq_ignore_ascii_case(name)).map(|(.., switch)| switch)
    }

    pub(crate) fn flag_names(&self) -> impl Iterator<Item = &str> {
        self.flags.iter().map(|(name, _)| name.as_str())
    }

    /// The members of groups that were turned on themselves, and not by another member.
    fn chosen(&self, active: ExtensionSet) -> impl Iterator<Item = &Extension> {
        let grouped = self.members(active).filter(|extension| extension.group.is_some());
        grouped.clone().filter(move |member| {
            let implies_it =
                |other: &Extension| other.name != member.name && other.implied.includes(member.implied);
            !grouped.clone().any(|other| other.group == member.group && implies_it(other))
        })
    }

    /// The bits of `e_flags` for an object that ends with `active`, and has had all of `ever` on.
    pub fn elf_flags(&self, active: ExtensionSet, ever: ExtensionSet) -> u32 {
        let ungrouped = self.members(ever).filter(|extension| extension.group.is_none());
        ungrouped.chain(self.chosen(active)).fold(0, |flags, extension| flags | extension.elf_flags)
    }

    /// The inverse of that. Extensions that have no flags are as by default. `None` if no member of some group has
    /// these flags.
    pub fn of_elf_flags(&self, flags: u32) -> Option<ExtensionSet> {
        let mut active = self.default;
        for (index, extension) in self.all.iter().enumerate() {
            let group = || self.all.iter().filter(|other| other.group == extension.group);
            if extension.group.is_none() {
                if extension.elf_flags != 0 {
                    active = self.switched(active, index, flags & extension.elf_flags == extension.elf_flags);
                }
                continue;
            }
            let own_flags = flags & group().fold(0, |mask, member| mask | member.elf_flags);
            if group().find(|member| member.elf_flags == own_flags)?.name == extension.name {
                active = self.switched(active, index, true);
            }
        }
        Some(active)
    }

    /// The extensions of a program made of two objects. Of two members of a group one has to imply the other;
    /// if neither does, the error has their names.
    pub fn linked(&self, one: ExtensionSet, other: ExtensionSet) -> Result<ExtensionSet, [&str; 2]> {
        for a in self.chosen(one) {
            let clashes = |b: &&Extension| {
                a.group == b.group && !a.implied.includes(b.implied) && !b.implied.includes(a.implied)
            };
            if let Some(b) = self.chosen(other).find(clashes) {
                return Err([&a.name, &b.name]);
            }
        }
        Ok(one | other)
    }

    /// The name of a member of a group that `active` has chosen, and that `limit` does not have.
    pub fn beyond(&self, active: ExtensionSet, limit: ExtensionSet) -> Option<&str> {
        self.chosen(active).find(|member| !limit.includes(member.implied)).map(|member| member.name.as_str())
    }

    /// The members of groups, and if there are ELF flags, the extensions that those tell of.
    pub(crate) fn decided(&self, has_elf_flags: bool) -> ExtensionSet {
        let is_decided =
            |extension: &Extension| extension.group.is_some() || has_elf_flags && extension.elf_flags != 0;
        let decided = self.all.iter().enumerate().filter(|(_, extension)| is_decided(extension));
        decided.fold(ExtensionSet::default(), |set, (index, _)| set | ExtensionSet::only(index))
    }

    /// The changes that lead from the default to `wanted`, as in `+avr5, -relax`.
    pub fn changes_from_default(&self, wanted: ExtensionSet) -> String {
        let (mut active, mut changes) = (self.default, Vec::new());
        for member in
            self.chosen(wanted).filter(|member| !self.chosen(self.default).any(|it| it.name == member.name))
        {
            active = self.switched(active, self.find(&member.name).expect("it is one of them"), true);
            changes.push(format!("+{}", member.name));
        }
        let rest = self.spell_changes(active, Requirement { with: wanted, without: active.without(wanted) });
        changes.extend((!rest.is_empty()).then_some(rest));
        changes.join(", ")
    }

    /// The changes that would meet a requirement, as in `+c, -pic`.
    pub fn spell_changes(&self, active: ExtensionSet, wanted: Requirement) -> String {
        let missing = self.names(wanted.with.without(active)).map(|name| format!("+{name}"));
        let unwanted = self.names(ExtensionSet(wanted.without.0 & active.0)).map(|name| format!("-{name}"));
        missing.chain(unwanted).collect::<Vec<_>>().join(", ")
    }
}
