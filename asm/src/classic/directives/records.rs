//! ca65's `.enum`, `.struct` and `.union`, whose lines give numbers to names.

use super::Action;
use crate::build::Assignment;
use crate::classic::TokenReader;
use crate::classic::expressions::Term;
use crate::classic::inputs::Lines;
use crate::classic::tokens::{self, Token, Tokens};
use crate::limits;
use crate::text::{Fault, Parsed};

const LAST_ADDRESS: i64 = 0xff_ffff;
const MEMBER_SIZES: [(&str, i64); 6] =
    [(".byte", 1), (".word", 2), (".addr", 2), (".dbyt", 2), (".faraddr", 3), (".dword", 4)];

impl TokenReader<'_> {
    /// The next line of a record that is neither blank nor skipped, or `None` at the directive that ends it.
    fn member_line(&mut self, lines: &mut Lines, ending: &str) -> Parsed<Option<Vec<Token>>> {
        loop {
            let line = lines.next().ok_or_else(|| Fault::new(format!("this has no `{ending}`")))?;
            let (tokens, fault) = tokens::scan(line, &self.spelling);
            let action =
                tokens.first().and_then(|first| self.find_directive(first)).map(|&(_, action)| action);
            if tokens.is_empty()
                || self.is_skipping()
                || matches!(action, Some(Action::If(_) | Action::Branch(_)))
            {
                self.statement(line, lines)?;
            } else if let Some(fault) = fault {
                return Err(fault);
            } else {
                return if tokens[0].is(ending) { Ok(None) } else { self.expand(tokens, None).map(Some) };
            }
        }
    }

    /// Runs `read` in a scope of that name, if a name comes next. It gives the size of what it has read.
    fn in_optional_scope(
        &mut self,
        tokens: &mut Tokens,
        read: impl FnOnce(&mut Self) -> Parsed<i64>,
    ) -> Parsed<i64> {
        let Ok(name) = tokens.name() else { return read(self) };
        self.open_scope(Some(&name), false)?;
        let (size, full_name) = (read(self), self.close_scope()?);
        size.inspect(|&size| _ = self.names.sizes.insert(full_name, size))
    }

    /// Reads the members, which start at `offset`, and gives their size.
    fn members(&mut self, lines: &mut Lines, mut offset: i64, is_union: bool, depth: u32) -> Parsed<i64> {
        if depth == limits::EXPRESSION_DEPTH {
            return Err(Fault::new(format!("this passes the limit of {depth} levels of nesting")));
        }
        let mut whole = 0i64;
        while let Some(line) = self.member_line(lines, if is_union { ".endunion" } else { ".endstruct" })? {
            let (mut tokens, start) = (Tokens(&line), if is_union { offset } else { offset + whole });
            if tokens.eat(".org") {
                offset += self.constant_in(&mut tokens, 0, LAST_ADDRESS)? - start;
                tokens.expect_end()?;
                continue;
            }
            let name = match tokens.0.first() {
                Some(Token::Name(name)) if !name.starts_with('.') => Some(tokens.name()?),
                _ => None,
            };
            let size = self.member_size(&mut tokens, lines, start, depth)?;
            tokens.expect_end()?;
            if let Some(name) = name {
                self.assign(&name, Assignment::Once, Term::number(start))?;
                let full_name = self.full_name(&name);
                self.names.sizes.insert(full_name, size);
            }
            whole = if is_union { whole.max(size) } else { whole + size };
        }
        Ok(whole)
    }

    fn member_size(&mut self, tokens: &mut Tokens, lines: &mut Lines, start: i64, depth: u32) -> Parsed<i64> {
        let most = limits::OBJECT_BYTES as i64;
        if let Some(&(_, size)) = MEMBER_SIZES.iter().find(|(name, _)| tokens.eat(name)) {
            return Ok(size * self.member_count(tokens, most)?);
        }
        if tokens.eat(".res") {
            return self.constant_in(tokens, 0, most);
        }
        if tokens.eat(".tag") {
            let size = self.size_of(tokens)?.min(most);
            return Ok(most.min(size * self.member_count(tokens, most)?));
        }
        let is_union = tokens.eat(".union");
        if !is_union && !tokens.eat(".struct") {
            return Err(tokens.expected("the type of a member, such as `.byte`"));
        }
        // With a name it is a type of its own, whose members count from its start.
        let start = if tokens.is_empty() { start } else { 0 };
        self.in_optional_scope(tokens, |reader| reader.members(lines, start, is_union, depth + 1))
    }

    fn member_count(&mut self, tokens: &mut Tokens, most: i64) -> Parsed<i64> {
        if tokens.is_empty() { Ok(1) } else { self.constant_in(tokens, 0, most) }
    }

    fn enumerators(&mut self, lines: &mut Lines) -> Parsed<i64> {
        let mut next = 0;
        while let Some(line) = self.member_line(lines, ".endenum")? {
            let mut tokens = Tokens(&line);
            let name = tokens.name()?;
            let number = if tokens.eat("=") { self.constant(&mut tokens)? } else { next };
            tokens.expect_end()?;
            self.assign(&name, Assignment::Once, Term::number(number))?;
            next = number.wrapping_add(1);
        }
        Ok(0)
    }
}

pub(super) fn structure(
    reader: &mut TokenReader,
    tokens: &mut Tokens,
    lines: &mut Lines,
    is_union: bool,
) -> Parsed<()> {
    reader.in_optional_scope(tokens, |reader| reader.members(lines, 0, is_union, 0)).map(drop)
}

pub(super) fn enumeration(reader: &mut TokenReader, tokens: &mut Tokens, lines: &mut Lines) -> Parsed<()> {
    reader.in_optional_scope(tokens, |reader| reader.enumerators(lines)).map(drop)
}
