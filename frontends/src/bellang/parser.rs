//! Bellang text to its program.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{take_until, take_while1};
use nom::character::complete::char;
use nom::combinator::value;
use s1_source::{Diagnostic, SourceFile};

use super::ast::{
    Assignment, Cell, Expression, External, Form, Function, Item, Parameter, Program, Statement,
};
use super::habits::HABITS;
use super::number::Number;
use super::words::{self, Action, EMBEDDED, OPERATORS};
use crate::syntax::lexing::{self, Lexed};
use crate::syntax::{Kind, Name, Recovery, Report, Result, SourceErrors, Tokens, nearest_keyword};

pub(crate) fn token(input: &str) -> Lexed<'_> {
    alt((
        lexing::blanks,
        value(Kind::Number, Number::parse),
        value(Kind::Word, take_while1(words::is_word_part)),
        value(Kind::Blank, (char('>'), take_until("<"), char('<'))),
        value(lexing::UNCLOSED_COMMENT, char('>')),
        lexing::mark(r"( ) [ ] , @ \\\\ ////"),
    ))
    .parse(input)
}

const RECOVERY: Recovery = Recovery {
    open: words::OPEN,
    close: words::CLOSE,
    is_at_start: |tokens| {
        [words::END, words::CLOSE].contains(&tokens.previous().text) && !tokens.at(words::ELSE)
    },
};

pub(super) fn program<'a>(file: &'a SourceFile, report: &mut Report) -> Result<Program<'a>> {
    let mut program = Program { items: Vec::new(), externals: Vec::new() };
    Tokens::new(file, token, &HABITS, report)?
        .explaining(explained)
        .parse_all(report, |tokens| tokens.each_until("", &RECOVERY, |tokens| item(tokens, &mut program)))?;
    Ok(program)
}

/// A mistyped keyword is a name, so the parser stumbles on it or later in the same statement.
fn explained(error: Diagnostic, tokens: &Tokens) -> Diagnostic {
    let statement = tokens
        .taken()
        .iter()
        .rev()
        .take_while(|token| ![words::END, words::OPEN, words::CLOSE].contains(&token.text));
    let suspects = std::iter::once(tokens.peek()).chain(statement.copied().filter(|token| token.text != "i"));
    let look_alike = suspects
        .filter_map(|token| Some((token.span, words::look_alike_note(token.text, words::keywords())?)))
        .next();
    match look_alike {
        Some((span, note)) => tokens.file.error(span, note),
        None if tokens.peek().kind == Kind::Word && !words::is_keyword(tokens.peek().text) => {
            error.suggest(nearest_keyword(tokens.peek().text, words::keywords()))
        }
        None => error,
    }
}

fn item<'a>(tokens: &mut Tokens<'a>, program: &mut Program<'a>) -> Result<()> {
    if tokens.eat("@") {
        program
            .externals
            .push(External { name: name(tokens)?, parameters: tokens.bracketed_list(name)?.len() });
        tokens.expect("@")?;
    } else if tokens.ahead(1).text == "(" {
        let parameter = |tokens: &mut Tokens<'a>| Ok(Parameter { name: name(tokens)?, constant: false });
        let name = name(tokens)?;
        let parameters = tokens.bracketed_list(parameter)?;
        program.items.push(Item::Function(Function { name, parameters, body: block(tokens)? }));
    } else {
        program.items.push(Item::Global(assignment(tokens)?));
        tokens.expect(words::END)?;
    }
    Ok(())
}

fn name<'a>(tokens: &mut Tokens<'a>) -> Result<Name<'a>> {
    if words::is_keyword(tokens.peek().text) {
        return Err(tokens.expected("a name"));
    }
    let name = tokens.take(Kind::Word, "a name")?.name();
    Ok(if name.text == words::START { Name { text: words::MAIN, ..name } } else { name })
}

fn block<'a>(tokens: &mut Tokens<'a>) -> Result<Vec<Statement<'a>>> {
    tokens.expect(words::OPEN)?;
    if tokens.at(words::CLOSE) {
        return Err(tokens.expected("a statement").note("a block cannot be empty"));
    }
    tokens.nested(|tokens| tokens.each_until(words::CLOSE, &RECOVERY, statement))
}

fn statement<'a>(tokens: &mut Tokens<'a>) -> Result<Statement<'a>> {
    if tokens.eat(words::IF) {
        let condition = enclosed(tokens, "(", ")")?;
        let then = block(tokens)?;
        return Ok(Statement::If(
            condition,
            then,
            if tokens.eat(words::ELSE) { block(tokens)? } else { Vec::new() },
        ));
    }
    if tokens.eat(words::WHILE) {
        return Ok(Statement::While(enclosed(tokens, "(", ")")?, block(tokens)?));
    }
    let statement = if tokens.eat(words::RETURN) {
        Statement::Return(chain(tokens, 0)?)
    } else if tokens.at(words::CONSTANT) || [words::BECOMES, "["].contains(&tokens.ahead(1).text) {
        Statement::Assign(assignment(tokens)?)
    } else {
        Statement::Evaluate(chain(tokens, 0)?)
    };
    tokens.expect(words::END)?;
    Ok(statement)
}

fn assignment<'a>(tokens: &mut Tokens<'a>) -> Result<Assignment<'a>> {
    let constant = tokens.eat(words::CONSTANT);
    let name = name(tokens)?;
    let index = tokens.at("[").then(|| enclosed(tokens, "[", "]").map(Box::new)).transpose()?;
    tokens.expect(words::BECOMES)?;
    Ok(Assignment { constant, target: Cell { name, index }, value: chain(tokens, 0)? })
}

fn enclosed<'a>(tokens: &mut Tokens<'a>, opener: &str, closer: &str) -> Result<Expression<'a>> {
    tokens.between(opener, closer, |tokens| chain(tokens, 0))
}

fn chain<'a>(tokens: &mut Tokens<'a>, loosest: u8) -> Result<Expression<'a>> {
    let first = primary(tokens)?;
    let mut rest = Vec::new();
    while let Some(operator) =
        OPERATORS.iter().find(|operator| operator.level >= loosest && tokens.eat(operator.word))
    {
        rest.push((operator, chain(tokens, operator.level + 1)?));
        if operator.action == Action::Power && tokens.at(operator.word) {
            return Err(tokens
                .file
                .error(tokens.peek().span, "`ў` does not chain; put one power in brackets"));
        }
    }
    if rest.is_empty() {
        return Ok(first);
    }
    Ok(Expression { span: tokens.since(first.span), form: Form::Chain(Box::new(first), rest) })
}

fn primary<'a>(tokens: &mut Tokens<'a>) -> Result<Expression<'a>> {
    let start = tokens.peek().span;
    Ok(Expression { form: tokens.nested(primary_form)?, span: tokens.since(start) })
}

fn primary_form<'a>(tokens: &mut Tokens<'a>) -> Result<Form<'a>> {
    let first = tokens.peek();
    let arguments = |tokens: &mut Tokens<'a>| tokens.bracketed_list(|tokens| chain(tokens, 0));
    Ok(if let Ok((_, number)) = Number::parse(first.text) {
        tokens.advance();
        Form::Number(number)
    } else if first.text == "(" {
        enclosed(tokens, "(", ")")?.form
    } else if tokens.eat(words::NOT) {
        Form::Not(Box::new(primary(tokens)?))
    } else if tokens.eat(words::PLUS.word) {
        primary(tokens)?.form
    } else if tokens.eat(words::MINUS.word) {
        Form::negated(primary(tokens)?)
    } else if let Some(embedded) = EMBEDDED.iter().find(|embedded| tokens.eat(embedded.word)) {
        Form::Embedded(embedded, arguments(tokens)?)
    } else if first.kind != Kind::Word || words::is_keyword(first.text) {
        return Err(tokens.expected("an expression"));
    } else if tokens.ahead(1).text == "(" {
        Form::Call(name(tokens)?, arguments(tokens)?)
    } else {
        let name = name(tokens)?;
        if tokens.at("[") {
            let error =
                tokens.file.error(tokens.peek().span, "only the target of an assignment has brackets");
            return Err(error.help(format!(
                "to read a cell, write `{} {} index`",
                name.text,
                words::INDEXED
            )));
        }
        Form::Cell(Cell {
            name,
            index: tokens.eat(words::INDEXED).then(|| primary(tokens).map(Box::new)).transpose()?,
        })
    })
}
