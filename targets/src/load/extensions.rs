//! The declarations of extensions, and of the flags and directives that switch them.

use s1_source::nearest;

use crate::extension::{Extension, ExtensionSet, Extensions, MAX_EXTENSIONS, Requirement, Switch};
use crate::tokens::{Cursor, Kind, Parsed};

/// `NAME, ... [of GROUP] [implies NAME, ...] [flags N] [default]`.
pub(super) fn declare(extensions: &mut Extensions, cursor: &mut Cursor) -> Parsed<()> {
    let mut names = Vec::new();
    while names.is_empty() || cursor.eat(",") {
        let name = cursor.name("the extension's name")?;
        if extensions.find(name).is_some() || names.contains(&name) {
            return Err(cursor.error(format!("the extension `{name}` is declared twice")));
        }
        names.push(name);
    }
    if extensions.all.len() + names.len() > MAX_EXTENSIONS {
        return Err(cursor.error(format!("this passes the limit of {MAX_EXTENSIONS} extensions")));
    }
    let group = if cursor.eat("of") { Some(cursor.name("a group")?.to_owned()) } else { None };
    let mut implied = ExtensionSet::default();
    if cursor.eat("implies") {
        implied =
            list(extensions, cursor)?.iter().fold(implied, |all, &index| all | extensions.all[index].implied);
    }
    let elf_flags = if cursor.eat("flags") { cursor.number_in(0, u32::MAX.into())? as u32 } else { 0 };
    let is_default = cursor.eat("default");
    for name in names {
        let index = extensions.all.len();
        let implied = implied | ExtensionSet::only(index);
        extensions.all.push(Extension { name: name.to_owned(), group: group.clone(), implied, elf_flags });
        if is_default {
            extensions.default = extensions.switched(extensions.default, index, true);
        }
    }
    Ok(())
}

/// `"-mflag" ... [= +NAME -NAME ...]`.
pub(super) fn flag(extensions: &mut Extensions, cursor: &mut Cursor) -> Parsed<()> {
    let spellings = spellings(cursor)?;
    if let Some(wrong) = spellings.iter().find(|flag| !flag.starts_with("-m") && !flag.starts_with("-f")) {
        return Err(cursor.error(format!("`{wrong}` starts neither with `-m` nor with `-f`")));
    }
    let changes = if cursor.eat("=") { changes(extensions, cursor)? } else { Vec::new() };
    extensions.flags.extend(spellings.into_iter().map(|flag| (flag.to_owned(), changes.clone())));
    Ok(())
}

/// `".option rvc" ... [= +NAME -NAME ... | push | pop]`.
pub(super) fn directive(extensions: &mut Extensions, cursor: &mut Cursor) -> Parsed<()> {
    let spellings = spellings(cursor)?;
    let switch = match cursor.eat("=") {
        false => Switch::Set(Vec::new()),
        true if cursor.eat("push") => Switch::Push,
        true if cursor.eat("pop") => Switch::Pop,
        true => Switch::Set(changes(extensions, cursor)?),
    };
    for spelling in spellings {
        let (name, argument) = spelling.split_once(' ').unwrap_or((spelling, ""));
        if !name.starts_with('.') {
            return Err(cursor.error(format!("the name of the directive `{name}` has to start with a dot")));
        }
        extensions.directives.push((name.to_ascii_lowercase(), argument.trim().to_owned(), switch.clone()));
    }
    Ok(())
}

/// `[with NAME, ...] [without NAME, ...]`.
pub(super) fn requirement(extensions: &Extensions, cursor: &mut Cursor) -> Parsed<Requirement> {
    let mut set_after = |word: &str| {
        let indexes = if cursor.eat(word) { list(extensions, cursor)? } else { Vec::new() };
        Parsed::Ok(
            indexes.into_iter().fold(ExtensionSet::default(), |set, index| set | ExtensionSet::only(index)),
        )
    };
    let requirement = Requirement { with: set_after("with")?, without: set_after("without")? };
    requirement.and(requirement).ok_or_else(|| cursor.error("an extension cannot be both on and off"))
}

fn spellings<'a>(cursor: &mut Cursor<'a>) -> Parsed<Vec<&'a str>> {
    let mut spellings = vec![cursor.quoted()?];
    while cursor.peek().is_some_and(|token| token.kind == Kind::Quoted) {
        spellings.push(cursor.quoted()?);
    }
    Ok(spellings)
}

fn changes(extensions: &Extensions, cursor: &mut Cursor) -> Parsed<Vec<(usize, bool)>> {
    let mut changes = Vec::new();
    while changes.is_empty() || cursor.peek().is_some() {
        let is_on = cursor.choose([("+", true), ("-", false)])?;
        changes.push((known(extensions, cursor)?, is_on));
    }
    Ok(changes)
}

fn list(extensions: &Extensions, cursor: &mut Cursor) -> Parsed<Vec<usize>> {
    let mut indexes = vec![known(extensions, cursor)?];
    while cursor.eat(",") {
        indexes.push(known(extensions, cursor)?);
    }
    Ok(indexes)
}

fn known(extensions: &Extensions, cursor: &mut Cursor) -> Parsed<usize> {
    let name = cursor.name("an extension")?;
    extensions.find(name).ok_or_else(|| {
        cursor
            .error(format!("no extension `{name}` is declared above"))
            .suggest(nearest(name, extensions.all_names()))
    })
}
