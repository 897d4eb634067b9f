//! `.if` and its family.

use s1_source::Diagnostic;

use super::Listed;
use crate::assembler::Assembler;
use crate::read::{Cursor, Fault, Origin, Read};

/// An `.if` whose `.endif` has not come yet.
pub(crate) struct Condition {
    origin: Origin,
    /// How many inputs were being read.
    pub(super) depth: usize,
    has_else: bool,
}

pub(super) const DIRECTIVES: &Listed = &[
    (".if .ifne", |a, c| a.test(c, |a, c| Ok(a.constant(c)? != 0))),
    (".ifeq", |a, c| a.test(c, |a, c| Ok(a.constant(c)? == 0))),
    (".iflt", |a, c| a.test(c, |a, c| Ok(a.constant(c)? < 0))),
    (".ifle", |a, c| a.test(c, |a, c| Ok(a.constant(c)? <= 0))),
    (".ifgt", |a, c| a.test(c, |a, c| Ok(a.constant(c)? > 0))),
    (".ifge", |a, c| a.test(c, |a, c| Ok(a.constant(c)? >= 0))),
    (".ifdef", |a, c| a.test(c, |a, c| a.is_defined(c))),
    (".ifndef .ifnotdef", |a, c| a.test(c, |a, c| Ok(!a.is_defined(c)?))),
    (".ifb", |a, c| a.test(c, |_, c| Ok(c.rest_of_statement().is_empty()))),
    (".ifnb", |a, c| a.test(c, |_, c| Ok(!c.rest_of_statement().is_empty()))),
    (".ifc", |a, c| a.test(c, |_, c| same_texts(c))),
    (".ifnc", |a, c| a.test(c, |_, c| Ok(!same_texts(c)?))),
    (".ifeqs", |a, c| a.test(c, |_, c| same_strings(c))),
    (".ifnes", |a, c| a.test(c, |_, c| Ok(!same_strings(c)?))),
    (".else .elsec", |a, c| a.leave_branch(c, true)),
    (".elseif", |a, c| a.leave_branch(c, false)),
    (".endif .endc", |a, _| a.conditions.pop().map(drop).ok_or_else(no_if)),
];

fn no_if() -> Fault {
    Fault::new("there is no `.if` for this to belong to")
}

fn same_texts(cursor: &mut Cursor) -> Read<bool> {
    let text = &cursor.text[cursor.rest_of_statement()];
    let comma = text
        .iter()
        .position(|&byte| byte == b',')
        .ok_or_else(|| Fault::new("expected two texts with a comma between"))?;
    Ok(text[..comma].trim_ascii() == text[comma + 1..].trim_ascii())
}

fn same_strings(cursor: &mut Cursor) -> Read<bool> {
    let first = cursor.string()?;
    cursor.expect(b',')?;
    Ok(first == cursor.string()?)
}

impl Assembler<'_> {
    /// Passes the rest of this statement and all before the next directive, whose name it takes and returns in
    /// lower case, with the offset of its start.
    pub(super) fn next_directive(&mut self, cursor: &mut Cursor) -> Option<(Vec<u8>, usize)> {
        loop {
            cursor.rest_of_statement();
            cursor.end_statement().ok()?;
            if cursor.rest().is_empty() {
                return None;
            }
            if cursor.peek() == b'#' && self.line_marker(cursor) {
                continue;
            }
            loop {
                let start = cursor.mark();
                let word = cursor.word();
                if word.is_empty() || !cursor.eat(b':') {
                    let mut aliases = cursor.lexicon.syntax.directives.iter();
                    if let Some((_, meaning)) =
                        aliases.rfind(|(name, _)| word.eq_ignore_ascii_case(name.as_bytes()))
                    {
                        return Some((meaning.clone().unwrap_or_default().into_bytes(), start));
                    }
                    if word.starts_with(b".") {
                        return Some((word.to_ascii_lowercase(), start));
                    }
                    break;
                }
            }
        }
    }

    fn is_defined(&self, cursor: &mut Cursor) -> Read<bool> {
        Ok(self.is_name_defined(&cursor.symbol_name()?))
    }

    fn test(
        &mut self,
        cursor: &mut Cursor,
        holds: fn(&mut Assembler, &mut Cursor) -> Read<bool>,
    ) -> Read<()> {
        self.conditions.push(Condition {
            origin: self.inputs.statement,
            depth: self.inputs.depth(),
            has_else: false,
        });
        match holds(self, cursor) {
            Ok(true) => Ok(()),
            Ok(false) if !cursor.at_end() => Err(cursor.expected("the end of the condition")),
            Ok(false) => self.skip_branches(cursor, true),
            Err(fault) => self.skip_branches(cursor, false).and(Err(fault)),
        }
    }

    /// A branch was taken and ends here, so none of the rest is.
    fn leave_branch(&mut self, cursor: &mut Cursor, is_else: bool) -> Read<()> {
        self.note_branch(is_else)?;
        self.skip_branches(cursor, false)
    }

    fn note_branch(&mut self, is_else: bool) -> Read<()> {
        match std::mem::replace(&mut self.conditions.last_mut().ok_or_else(no_if)?.has_else, is_else) {
            true => Err(Fault::new("this `.if` has had its `.else` already")),
            false => Ok(()),
        }
    }

    /// Skips to the `.endif` or, if `may_take_one`, to the first branch that holds.
    fn skip_branches(&mut self, cursor: &mut Cursor, may_take_one: bool) -> Read<()> {
        let mut nested = 0;
        while let Some((name, start)) = self.next_directive(cursor) {
            let blame = |fault: Fault| fault.blaming(start..start + name.len());
            match &name[..] {
                b".endif" | b".endc" if nested == 0 => {
                    self.conditions.pop();
                    break;
                }
                b".endif" | b".endc" => nested -= 1,
                b".else" | b".elsec" | b".elseif" if nested == 0 => {
                    let is_else = name != b".elseif";
                    self.note_branch(is_else).map_err(blame)?;
                    if may_take_one && (is_else || self.constant(cursor)? != 0) {
                        break;
                    }
                }
                _ => nested += u32::from(name.starts_with(b".if") && self.directives.find(&name).is_some()),
            }
        }
        Ok(())
    }

    pub(crate) fn check_blocks_are_closed(&mut self) {
        if self.inputs.unwinds_to.is_some() {
            return;
        }
        for condition in std::mem::take(&mut self.conditions) {
            self.inputs.report(condition.origin, Diagnostic::error("this `.if` has no `.endif`"));
        }
        self.check_frames_are_closed();
    }
}
