//! Statements as they are written.

use std::path::Path;
use std::rc::Rc;

use s1_source::{Diagnostic, Location, SourceFile, Span};

use super::expression::Expression;
use super::rules::Rule;
use super::scanner::{Scanned, Scanner};
use super::value::Value;
use super::{MAX_NESTING, MAX_VALUE_BITS};

pub(super) struct Source {
    pub(super) file: SourceFile,
    pub(super) folder: Rc<Path>,
}

pub(super) struct Statement {
    pub(super) kind: Kind,
    pub(super) source: Rc<Source>,
    span: Span,
    /// The full names of the symbols that it lies within, from the outermost. Filled in once all are known.
    pub(super) scope: Rc<[Rc<str>]>,
}

pub(super) enum Kind {
    /// A constant, or without a value a label. The number is that of its dots.
    Symbol(usize, Rc<str>, Option<Expression>),
    Instruction(Rc<str>),
    /// Values, and the size of each if that is not its own.
    Data(Vec<Expression>, Option<u64>),
    Reserve(Expression),
    Align(Expression),
    Address(Expression),
    Assert(Expression),
    /// A set of rules, and whether they are only for other rules to name.
    Rules {
        name: Option<Rc<str>>,
        rules: Vec<Rule>,
        is_nested: bool,
    },
    Function(Rc<str>, Vec<Rc<str>>, Expression),
    DefineBank(Rc<str>, Vec<Field>),
    /// `#bits` or `#labelalign` outside a bank, as older versions have them.
    DefaultField(Field),
    Bank(Rc<str>),
    Include(String),
    Once,
    If(Expression, Vec<Statement>, Vec<Statement>),
}

pub(super) type Field = (Rc<str>, Expression);

impl Statement {
    pub(super) fn location(&self) -> Location {
        self.source.file.locate(self.span)
    }

    pub(super) fn line(&self) -> usize {
        self.source.file.line_of(self.span.start())
    }

    pub(super) fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.location())
    }
}

pub(super) fn parse(file: SourceFile) -> Result<Vec<Statement>, Diagnostic> {
    let folder = Path::new(file.name()).parent().unwrap_or(Path::new("")).into();
    let source = Rc::new(Source { file, folder });
    let mut scanner = Scanner { text: source.file.text()?, at: 0, folder: &source.folder };
    let outcome = scanner.statements(&source, 0).and_then(|statements| match scanner.peek() {
        Some(_) => scanner.error("there is no block for this to end"),
        None => Ok(statements),
    });
    outcome.map_err(|(at, message)| Diagnostic::error(message).at(source.file.locate(Span::new(at, at))))
}

impl Scanner<'_> {
    /// Up to a `}` or the end.
    fn statements(&mut self, source: &Rc<Source>, depth: u32) -> Scanned<Vec<Statement>> {
        let mut statements = Vec::new();
        while !self.skip_lines().is_at_line_end() {
            let start = self.at;
            let kind =
                if self.eat("#") { self.directive(source, depth)? } else { self.symbol_or_instruction()? };
            if !matches!(kind, Kind::Symbol(_, _, None)) && !self.is_at_line_end() {
                return self.error("expected the end of the line");
            }
            statements.push(self.statement(kind, source, start));
        }
        Ok(statements)
    }

    fn statement(&self, kind: Kind, source: &Rc<Source>, start: usize) -> Statement {
        let line = self.text[start..self.at].split(['\n', ';']).next().unwrap_or_default();
        let span = Span::new(start, start + line.trim_end().len());
        Statement { kind, source: source.clone(), span, scope: Rc::default() }
    }

    fn symbol_or_instruction(&mut self) -> Scanned<Kind> {
        let start = *self;
        let level = self.dots();
        match self.name() {
            Ok(name) if self.eat(":") => Ok(Kind::Symbol(level, name.into(), None)),
            Ok(name) if self.eat_assignment() => {
                Ok(Kind::Symbol(level, name.into(), Some(self.expression()?)))
            }
            _ => {
                *self = start;
                Ok(Kind::Instruction(self.instruction()?.into()))
            }
        }
    }

    fn directive(&mut self, source: &Rc<Source>, depth: u32) -> Scanned<Kind> {
        let start = *self;
        let name = self.name()?.to_ascii_lowercase();
        Ok(match name.as_str() {
            "res" => Kind::Reserve(self.expression()?),
            "align" => Kind::Align(self.expression()?),
            "addr" => Kind::Address(self.expression()?),
            "assert" => Kind::Assert(self.expression()?),
            "const" => self.constant()?,
            "ruledef" | "subruledef" => Kind::Rules {
                name: self.name().ok().map(Rc::from),
                rules: self.items(Scanner::rule)?,
                is_nested: name == "subruledef",
            },
            "fn" => self.function()?,
            "bankdef" => Kind::DefineBank(self.name()?.into(), self.items(Scanner::field)?),
            "bits" | "labelalign" => Kind::DefaultField((name.into(), self.expression()?)),
            "bank" => Kind::Bank(self.name()?.into()),
            "include" => Kind::Include(self.string()?),
            "once" => Kind::Once,
            "if" => self.condition(source, depth)?,
            "d" => self.data(None)?,
            _ => match name.strip_prefix('d').and_then(|size| size.parse().ok()) {
                Some(size @ ..=MAX_VALUE_BITS) => self.data(Some(size))?,
                _ => return start.error(format!("the directive `#{name}` is unknown, or not supported")),
            },
        })
    }

    fn constant(&mut self) -> Scanned<Kind> {
        // `(noemit)` is about a symbol file, and changes no byte.
        if self.eat("(") {
            self.expect("noemit")?;
            self.expect(")")?;
        }
        let (level, name) = (self.dots(), self.name()?);
        self.expect("=")?;
        Ok(Kind::Symbol(level, name.into(), Some(self.expression()?)))
    }

    fn function(&mut self) -> Scanned<Kind> {
        let name = self.name()?.into();
        self.expect("(")?;
        let parameters = self.parenthesized_list(|scanner| scanner.name().map(Rc::from))?;
        self.expect("=>")?;
        Ok(Kind::Function(name, parameters, self.skip_lines().expression()?))
    }

    /// `#name VALUE` or `name = VALUE`. Without a value it is true.
    fn field(&mut self) -> Scanned<Field> {
        self.eat("#");
        let name = self.name()?.into();
        if self.is_at_line_end() || self.next_is(",") {
            return Ok((name, Expression::Literal(Value::Truth(true))));
        }
        self.eat_assignment();
        Ok((name, self.expression()?))
    }

    fn data(&mut self, size: Option<u64>) -> Scanned<Kind> {
        let mut values = vec![self.expression()?];
        while self.eat(",") && !self.is_at_line_end() {
            values.push(self.expression()?);
        }
        Ok(Kind::Data(values, size))
    }

    fn condition(&mut self, source: &Rc<Source>, depth: u32) -> Scanned<Kind> {
        if depth == MAX_NESTING {
            return self
                .error(format!("this passes the limit of {MAX_NESTING} conditions inside one another"));
        }
        let (condition, then) = (self.expression()?, self.block(source, depth)?);
        let mut after = *self;
        let start = after.skip_lines().at;
        let otherwise = match after.eat("#").then(|| after.word()) {
            Some("else") => after.block(source, depth)?,
            Some("elif") => {
                let kind = after.condition(source, depth + 1)?;
                vec![after.statement(kind, source, start)]
            }
            _ => return Ok(Kind::If(condition, then, Vec::new())),
        };
        *self = after;
        Ok(Kind::If(condition, then, otherwise))
    }

    fn block(&mut self, source: &Rc<Source>, depth: u32) -> Scanned<Vec<Statement>> {
        self.expect("{")?;
        let statements = self.statements(source, depth + 1)?;
        self.expect("}").map(|()| statements)
    }
}
