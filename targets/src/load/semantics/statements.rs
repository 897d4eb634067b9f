//! The statements of the semantics.

use super::{Body, Definition, Parser};
use crate::semantics::{Expr, LocalId, Place, Statement};
use crate::tokens::{Cursor, Parsed};

impl Parser<'_> {
    /// Statements separated by `;`, up to a `}` or the end.
    pub(super) fn statements(&mut self, cursor: &mut Cursor) -> Parsed<Vec<Statement>> {
        let mut statements = Vec::new();
        let visible = self.visible.len();
        while cursor.peek().is_some() && !cursor.at("}") {
            let ends_in_brace = cursor.at("if") || cursor.at("while");
            self.statement(cursor, &mut statements)?;
            if !cursor.eat(";") && !ends_in_brace && cursor.peek().is_some() && !cursor.at("}") {
                return Err(cursor.expected("`;`"));
            }
        }
        self.visible.truncate(visible);
        Ok(statements)
    }

    fn braced(&mut self, cursor: &mut Cursor) -> Parsed<Vec<Statement>> {
        if cursor.at("=") {
            return Err(cursor.expected("`{`").help("a comparison is written `==`"));
        }
        cursor.expect("{")?;
        let statements = cursor.nested(|cursor| self.statements(cursor))?;
        cursor.expect("}")?;
        Ok(statements)
    }

    fn statement(&mut self, cursor: &mut Cursor, out: &mut Vec<Statement>) -> Parsed<()> {
        self.count_nodes(1, cursor)?;
        let word = cursor.peek().map_or("", |token| &token.text);
        if let Some(definition @ Definition { body: Body::Statements(body), .. }) =
            self.scope.definition(word)
        {
            cursor.take();
            let (first, arguments) = self.use_definition(definition, cursor)?;
            for (local, value) in (first..).zip(arguments) {
                out.push(Statement::Assign(Place::Local(LocalId(local)), value));
            }
            out.push(Statement::Defined(first, body.clone()));
            return Ok(());
        }
        if cursor.eat("nothing") {
            return Ok(());
        }
        out.push(if cursor.eat("let") {
            let name = cursor.name("a variable")?;
            cursor.expect("=")?;
            let value = self.expression(cursor)?;
            Statement::Assign(Place::Local(self.declare(name)), value)
        } else if cursor.eat("if") {
            self.conditional(cursor)?
        } else if cursor.eat("while") {
            Statement::While(self.expression(cursor)?, self.braced(cursor)?)
        } else if cursor.eat("push") {
            cursor.expect("(")?;
            let stack = self.stack(cursor)?;
            cursor.expect(",")?;
            let value = self.expression(cursor)?;
            cursor.expect(")")?;
            Statement::Push(stack, value)
        } else if cursor.eat("halt") {
            Statement::Halt(self.arguments(cursor, 1)?.remove(0))
        } else if cursor.eat("put_text") {
            Statement::Write(text_argument(cursor)?)
        } else if cursor.eat("fault") {
            Statement::Fault(text_argument(cursor)?)
        } else {
            self.assignment_or_call(cursor)?
        });
        Ok(())
    }

    fn conditional(&mut self, cursor: &mut Cursor) -> Parsed<Statement> {
        let condition = self.expression(cursor)?;
        let then = self.braced(cursor)?;
        let otherwise = if !cursor.eat("else") {
            Vec::new()
        } else if cursor.eat("if") {
            vec![cursor.nested(|cursor| self.conditional(cursor))?]
        } else {
            self.braced(cursor)?
        };
        Ok(Statement::If(condition, then, otherwise))
    }

    fn assignment_or_call(&mut self, cursor: &mut Cursor) -> Parsed<Statement> {
        let start = cursor.peek().map_or(cursor.last, |token| token.span);
        match (self.expression(cursor)?, cursor.eat("=")) {
            (Expr::Read(place), true) => Ok(Statement::Assign(place, self.expression(cursor)?)),
            (Expr::Operand(_), true) => {
                let error = cursor.error_at(start, "this operand is a number, so it cannot be assigned");
                Err(error.note("an operand hides a register or state of the same name"))
            }
            (_, true) => {
                Err(cursor
                    .error_at(start, "only a register, state, memory, a variable or `pc` can be assigned"))
            }
            (call @ (Expr::Call(..) | Expr::Pop(_)), false) => Ok(Statement::Evaluate(call)),
            (_, false) => Err(cursor.expected("`=`")),
        }
    }
}

fn text_argument(cursor: &mut Cursor) -> Parsed<String> {
    cursor.expect("(")?;
    let text = cursor.quoted()?.to_owned();
    cursor.expect(")")?;
    Ok(text)
}
