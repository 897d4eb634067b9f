//! Reads the `do` part of a row: a small language of assignments, conditions and host calls.

mod expressions;
mod statements;

pub(super) use self::expressions::HOST_CALLS;
use crate::form::OperandKind;
use crate::machine::{Machine, StackId, StateId};
use crate::semantics::{Block, LocalId, Term, Uses};
use crate::tokens::{Cursor, Parsed, Token};

/// Bounds what inlining can make of a few lines that each call the one before twice.
const MAX_NODES: usize = 20_000;

/// A `define`: a named expression or list of statements, inlined at each use.
pub(crate) struct Definition {
    name: String,
    parameters: Vec<String>,
    is_expression: bool,
    body: Vec<Token>,
}

impl Definition {
    /// `(a, b) = EXPRESSION` or `(a, b) do STATEMENTS`; without parameters, the brackets are optional.
    /// An expression with no parameters is also given as a term.
    pub(crate) fn parse(
        name: String,
        cursor: &mut Cursor,
        scope: &Scope,
    ) -> Parsed<(Definition, Option<Term>)> {
        let mut parameters = Vec::new();
        if cursor.eat("(") {
            while !cursor.eat(")") {
                if !parameters.is_empty() {
                    cursor.expect(",")?;
                }
                parameters.push(cursor.name("a parameter")?.to_owned());
            }
        }
        let is_expression = cursor.one_of(&["do", "="])? == "=";
        let definition = Definition { name, parameters, is_expression, body: cursor.rest.to_vec() };
        // Reading the body now reports its faults once, even if nothing uses it.
        let mut parser = Parser::new(*scope);
        for parameter in &definition.parameters {
            parser.declare(parameter);
        }
        if !is_expression {
            parser.statements(cursor)?;
            return Ok((definition, None));
        }
        let term = Term { expression: parser.expression(cursor)?, locals: parser.locals };
        let term = definition.parameters.is_empty().then_some(term);
        Ok((definition, term))
    }
}

/// The names that semantics can use.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub(crate) machine: &'a Machine,
    pub(crate) definitions: &'a [Definition],
    pub(crate) operands: &'a [(&'a str, OperandKind)],
}

impl<'a> Scope<'a> {
    pub(crate) fn declares(&self, name: &str) -> bool {
        self.machine.find_space(name).is_some()
            || self.machine.find_name_set(name).is_some()
            || self.state(name).is_some()
            || self.stack(name).is_some()
            || self.definition(name).is_some()
            || matches!(name, "pc" | "here" | "next")
    }

    fn state(&self, name: &str) -> Option<StateId> {
        self.machine.states.iter().position(|state| state.name == name).map(StateId)
    }

    fn stack(&self, name: &str) -> Option<StackId> {
        self.machine.stacks.iter().position(|stack| stack.name == name).map(StackId)
    }

    /// The definition, and the scope in which it was written.
    fn definition(&self, name: &str) -> Option<(&'a Definition, Scope<'a>)> {
        let at = self.definitions.iter().position(|definition| definition.name == name)?;
        Some((&self.definitions[at], Scope { definitions: &self.definitions[..at], operands: &[], ..*self }))
    }
}

struct Parser<'a> {
    scope: Scope<'a>,
    visible: Vec<(String, LocalId)>,
    locals: usize,
    nodes: usize,
    uses: Uses,
}

impl<'a> Parser<'a> {
    fn new(scope: Scope<'a>) -> Parser<'a> {
        Parser { scope, visible: Vec::new(), locals: 0, nodes: 0, uses: Uses::default() }
    }

    fn block(mut self, cursor: &mut Cursor) -> Parsed<Block> {
        let statements = self.statements(cursor)?;
        cursor.finish()?;
        Ok(Block { statements, locals: self.locals, uses: self.uses })
    }

    fn declare(&mut self, name: &str) -> LocalId {
        self.visible.push((name.to_owned(), LocalId(self.locals)));
        self.locals += 1;
        LocalId(self.locals - 1)
    }

    fn count_node(&mut self, cursor: &Cursor) -> Parsed<()> {
        self.nodes += 1;
        if self.nodes > MAX_NODES {
            return Err(cursor.error(format!("these semantics pass the limit of {MAX_NODES} operations")));
        }
        Ok(())
    }

    /// Parses a definition's body in its own scope, and returns it with its parameters' variables.
    fn inline<T>(
        &mut self,
        (definition, scope): (&'a Definition, Scope<'a>),
        cursor: &Cursor,
        parse: impl FnOnce(&mut Self, &mut Cursor) -> Parsed<T>,
    ) -> Parsed<(Vec<LocalId>, T)> {
        let outer_scope = std::mem::replace(&mut self.scope, scope);
        let outer_variables = std::mem::take(&mut self.visible);
        let parameters = definition.parameters.iter().map(|parameter| self.declare(parameter)).collect();
        let body = cursor.over(&definition.body).nested(|cursor| parse(self, cursor));
        self.scope = outer_scope;
        self.visible = outer_variables;
        Ok((parameters, body?))
    }
}

/// Parses all that is left of the cursor.
pub(crate) fn parse_block(cursor: &mut Cursor, scope: &Scope) -> Parsed<Block> {
    Parser::new(*scope).block(cursor)
}

/// Parses the statements of `on read` or `on write`, which start with the variables that a `Device` numbers.
pub(crate) fn parse_handler(cursor: &mut Cursor, scope: &Scope) -> Parsed<Block> {
    let mut parser = Parser::new(*scope);
    parser.declare("address");
    parser.declare("value");
    parser.block(cursor)
}

pub(crate) fn parse_term(cursor: &mut Cursor, scope: &Scope) -> Parsed<Term> {
    let mut parser = Parser::new(*scope);
    let expression = parser.expression(cursor)?;
    Ok(Term { expression, locals: parser.locals })
}
