//! Reads the `do` part of a row: a small language of assignments, conditions and host calls.

mod expressions;
mod statements;

use std::sync::Arc;

pub(super) use self::expressions::HOST_CALLS;
use crate::form::OperandKind;
use crate::machine::{Machine, StackId, StateId};
use crate::semantics::{Block, Expr, LocalId, Statement, Term, Uses};
use crate::tokens::{Cursor, Parsed};

/// Bounds the work of a few lines that each call the one before twice.
const MAX_NODES: usize = 20_000;
const MAX_DEPTH: usize = 64;

/// A `define`: a named expression or list of statements. It is read once, and every use shares the tree.
pub(crate) struct Definition {
    name: String,
    parameters: usize,
    body: Body,
    needs: Needs,
}

enum Body {
    Expression(Arc<Expr>),
    Statements(Arc<[Statement]>),
}

/// What some semantics come to, with their definitions written out.
#[derive(Clone, Copy, Default)]
struct Needs {
    locals: usize,
    nodes: usize,
    /// How deeply definitions lie within each other.
    depth: usize,
    uses: Uses,
}

impl Definition {
    /// `(a, b) = EXPRESSION` or `(a, b) do STATEMENTS`; without parameters, the brackets are optional.
    /// An expression with no parameters is also given as a term.
    pub(crate) fn parse(
        name: String,
        cursor: &mut Cursor,
        scope: &Scope,
    ) -> Parsed<(Definition, Option<Term>)> {
        let mut parser = Parser::new(*scope);
        if cursor.eat("(") {
            while !cursor.eat(")") {
                if parser.needs.locals > 0 {
                    cursor.expect(",")?;
                }
                parser.declare(cursor.name("a parameter")?);
            }
        }
        let parameters = parser.needs.locals;
        let (body, term) = if cursor.one_of(&["do", "="])? == "=" {
            let body = Arc::new(parser.expression(cursor)?);
            let term = Term { expression: Expr::Defined(0, body.clone()), locals: parser.needs.locals };
            (Body::Expression(body), (parameters == 0).then_some(term))
        } else {
            (Body::Statements(parser.statements(cursor)?.into()), None)
        };
        Ok((Definition { name, parameters, body, needs: parser.needs }, term))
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

    fn definition(&self, name: &str) -> Option<&'a Definition> {
        self.definitions.iter().find(|definition| definition.name == name)
    }
}

struct Parser<'a> {
    scope: Scope<'a>,
    visible: Vec<(String, LocalId)>,
    needs: Needs,
}

impl<'a> Parser<'a> {
    fn new(scope: Scope<'a>) -> Parser<'a> {
        Parser { scope, visible: Vec::new(), needs: Needs::default() }
    }

    fn block(mut self, cursor: &mut Cursor) -> Parsed<Block> {
        let statements = self.statements(cursor)?;
        cursor.finish()?;
        Ok(Block { statements, locals: self.needs.locals, uses: self.needs.uses })
    }

    fn declare(&mut self, name: &str) -> LocalId {
        let local = LocalId(self.needs.locals);
        self.visible.push((name.to_owned(), local));
        self.needs.locals += 1;
        local
    }

    fn count_nodes(&mut self, count: usize, cursor: &Cursor) -> Parsed<()> {
        self.needs.nodes += count;
        if self.needs.nodes > MAX_NODES {
            return Err(cursor.error(format!("these semantics pass the limit of {MAX_NODES} operations")));
        }
        Ok(())
    }

    /// Reads the arguments of a definition, and gives them with the number of its first variable.
    fn use_definition(&mut self, definition: &Definition, cursor: &mut Cursor) -> Parsed<(usize, Vec<Expr>)> {
        let arguments = self.arguments(cursor, definition.parameters)?;
        let Needs { locals, nodes, depth, uses } = definition.needs;
        self.count_nodes(nodes, cursor)?;
        if depth == MAX_DEPTH {
            return Err(cursor.error(format!("this passes the limit of {MAX_DEPTH} levels of nesting")));
        }
        self.needs.depth = self.needs.depth.max(depth + 1);
        self.needs.uses = self.needs.uses.and(uses);
        self.needs.locals += locals;
        Ok((self.needs.locals - locals, arguments))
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
    Ok(Term { expression, locals: parser.needs.locals })
}
