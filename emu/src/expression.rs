//! Reads the expressions that a debugger takes. They are those of the semantics, with the program's symbols.

use s1_source::{Diagnostic, describe_char, nearest};
use s1_targets::engine::semantics::{Expr, Host, Infix, PREFIXES, Place, Term};

use crate::model::Model;
use crate::program::Program;

/// This also bounds how deep a tree can be.
const MAX_BYTES: usize = 1000;
const MAX_NESTING: usize = 64;

type Parsed<T> = Result<T, Diagnostic>;

/// The left side of an assignment, and how many variables its address needs.
pub(crate) struct Assigned {
    pub(crate) place: Place,
    pub(crate) locals: usize,
}

pub(crate) fn parse(model: &Model, program: &Program, text: &str) -> Parsed<Term> {
    Parser::new(model, program, text)?.whole()
}

pub(crate) fn parse_assignment(model: &Model, program: &Program, text: &str) -> Parsed<(Assigned, Term)> {
    let mut parser = Parser::new(model, program, text)?;
    let left = parser.primary()?;
    parser.expect("=")?;
    let Expr::Read(place) = left else {
        return Err(Diagnostic::error("only a register, state, memory or `pc` can be set"));
    };
    Ok((Assigned { place, locals: parser.locals }, parser.whole()?))
}

struct Parser<'a> {
    model: &'a Model,
    program: &'a Program,
    rest: &'a str,
    depth: usize,
    /// The most variables that any of the table's definitions needs. None outlives its definition.
    locals: usize,
}

fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '.'
}

fn number(word: &str) -> Option<i64> {
    let digits = word.replace('_', "");
    let prefixes = [("0x", 16), ("$", 16), ("0o", 8), ("0b", 2), ("%", 2), ("", 10)];
    let (digits, radix) =
        prefixes.into_iter().find_map(|(prefix, radix)| Some((digits.strip_prefix(prefix)?, radix)))?;
    u64::from_str_radix(digits, radix).ok().map(|value| value as i64)
}

impl<'a> Parser<'a> {
    fn new(model: &'a Model, program: &'a Program, text: &'a str) -> Parsed<Parser<'a>> {
        if text.len() > MAX_BYTES {
            return Err(Diagnostic::error(format!(
                "this passes the limit of {MAX_BYTES} bytes in an expression"
            )));
        }
        Ok(Parser { model, program, rest: text.trim(), depth: 0, locals: 0 })
    }

    fn advance(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = rest.trim_start();
        taken
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.rest.starts_with(mark) && !self.advance(mark.len()).is_empty()
    }

    fn expect(&mut self, mark: &str) -> Parsed<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    fn expected(&self, what: &str) -> Diagnostic {
        match self.rest.chars().next() {
            Some(found) => Diagnostic::error(format!("expected {what}, found {}", describe_char(found))),
            None => Diagnostic::error(format!("expected {what}")),
        }
    }

    fn whole(&mut self) -> Parsed<Term> {
        let expression = self.expression()?;
        if self.rest.starts_with('=') {
            return Err(self.expected("an operator").help("a comparison is written `==`"));
        }
        if !self.rest.is_empty() {
            return Err(self.expected("an operator"));
        }
        Ok(Term { expression, locals: self.locals })
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        if self.depth == MAX_NESTING {
            return Err(Diagnostic::error(format!(
                "this passes the limit of {MAX_NESTING} levels of nesting"
            )));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn expression(&mut self) -> Parsed<Expr> {
        self.nested(|this| {
            let condition = this.infix(0)?;
            if !this.eat("?") {
                return Ok(condition);
            }
            let then = this.expression()?;
            this.expect(":")?;
            Ok(Expr::Select(condition.into(), then.into(), this.expression()?.into()))
        })
    }

    /// An expression whose operators all have the precedence `loosest` or a higher one.
    fn infix(&mut self, loosest: u8) -> Parsed<Expr> {
        let mut left = self.unary()?;
        while let Some((length, (operator, precedence))) =
            [2, 1].into_iter().find_map(|length| Some((length, Infix::parse(self.rest.get(..length)?)?)))
            && precedence >= loosest
        {
            self.advance(length);
            left = Expr::infix(operator, left, self.infix(precedence + 1)?);
        }
        Ok(left)
    }

    fn unary(&mut self) -> Parsed<Expr> {
        match PREFIXES.into_iter().find(|(mark, ..)| self.eat(mark)) {
            Some((_, operator, left)) => {
                Ok(Expr::binary(operator, Expr::Constant(left), self.nested(Parser::unary)?))
            }
            None => self.primary(),
        }
    }

    fn primary(&mut self) -> Parsed<Expr> {
        if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            return Ok(inner);
        }
        if let &[b'\'', character, b'\'', ..] = self.rest.as_bytes() {
            self.advance(3);
            return Ok(Expr::Constant(character.into()));
        }
        if let Some((name, _)) = self.rest.strip_prefix('"').and_then(|rest| rest.split_once('"')) {
            self.advance(name.len() + 2);
            return self.symbol(name).ok_or_else(|| self.unknown(name));
        }
        let word = self.word()?;
        if let Some(value) = self.call_or_element(word)? {
            return Ok(value);
        }
        let known =
            self.name(word).or_else(|| self.symbol(word)).or_else(|| number(word).map(Expr::Constant));
        known.or_else(|| self.name(&word.to_ascii_lowercase())).ok_or_else(|| self.unknown(word))
    }

    /// A name or a number. It may start with a sigil, as `$t0` and `$ff` do, and end with a prime.
    fn word(&mut self) -> Parsed<&'a str> {
        let body = self.rest.strip_prefix(['$', '%', '@']).unwrap_or(self.rest);
        let after = body.trim_start_matches(is_word_char);
        if after.len() == body.len() {
            return Err(self.expected("a value"));
        }
        Ok(self.advance(self.rest.len() - after.strip_prefix('\'').unwrap_or(after).len()))
    }

    fn call_or_element(&mut self, name: &str) -> Parsed<Option<Expr>> {
        let machine = &self.model.table().machine;
        if name == "signed" && self.eat("(") {
            let value = self.expression()?;
            self.expect(",")?;
            let bits = self.count(64)?;
            self.expect(")")?;
            return Ok(Some(value.signed(bits)));
        }
        if !self.eat("[") {
            return Ok(None);
        }
        let index = self.expression()?.into();
        let place = if let Some(space) = machine.find_space(name) {
            let units =
                if self.eat(",") { self.count((64 / machine.space(space).unit_bits()).into())? } else { 1 };
            Place::Memory(space, index, units as u32)
        } else if let Some(set) =
            machine.find_name_set(name).filter(|&set| machine.name_set(set).register_bits.is_some())
        {
            Place::Register(set, index)
        } else {
            let error = Diagnostic::error(format!("`{name}` is not a space or a set of registers"));
            return Err(
                error.help(format!("memory is read as in `{}[0x10]`", machine.space(machine.data).name()))
            );
        };
        self.expect("]")?;
        Ok(Some(Expr::Read(place)))
    }

    fn count(&mut self, most: i64) -> Parsed<i64> {
        let count = number(self.word()?).filter(|count| (1..=most).contains(count));
        count.ok_or_else(|| Diagnostic::error(format!("expected a number from 1 to {most}")))
    }

    /// What the table means by a name.
    fn name(&mut self, name: &str) -> Option<Expr> {
        if let Some((place, _)) = self.model.find_place(name) {
            return Some(Expr::Read(place));
        }
        match name {
            "pc" => Some(Expr::Read(Place::Pc)),
            "cycles" if self.model.counts_cycles => Some(Expr::Call(Host::Cycles, Vec::new())),
            // A program does not choose the names that a table uses within itself, so its own come first.
            _ if self.symbol(name).is_some() => None,
            _ => {
                let (_, term) = self.model.table().terms.iter().find(|(known, _)| known == name)?;
                self.locals = self.locals.max(term.locals);
                Some(term.expression.clone())
            }
        }
    }

    fn symbol(&self, name: &str) -> Option<Expr> {
        self.program
            .symbols()
            .find(|(known, _)| *known == name)
            .map(|(_, value)| Expr::Constant(value as i64))
    }

    fn unknown(&self, name: &str) -> Diagnostic {
        if name.starts_with(|c: char| c.is_ascii_digit()) {
            return Diagnostic::error(format!("`{name}` is not a number of at most 64 bits"));
        }
        let places: Vec<_> =
            self.model.named_cells().filter_map(|cell| self.model.named_place(cell)).collect();
        let names =
            self.program.symbols().map(|(name, _)| name).chain(places.iter().map(|(name, _)| name.as_str()));
        Diagnostic::error(format!("there is no register, state or label `{name}`"))
            .suggest(nearest(name, names))
    }
}
