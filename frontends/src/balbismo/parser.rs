//! Balbismo text to its tree.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_until};
use nom::combinator::value;
use s1_source::SourceFile;

use super::ast::{
    Expression, ExpressionKind, Format, Function, Operator, Parameter, Place, Primitive, Statement,
    StatementKind,
};
use super::habits;
use crate::ir::{BinaryOp, Condition, Type, Value};
use crate::syntax::lexing::{self, Lexed};
use crate::syntax::{Kind, Name, Recovery, Report, Result, SourceErrors, Tokens};

pub(crate) const KEYWORDS: [&str; 8] = ["int", "float", "printf", "scanf", "if", "else", "while", "return"];

pub(crate) fn token(input: &str) -> Lexed<'_> {
    alt((
        lexing::blanks,
        lexing::word,
        lexing::decimal,
        lexing::line_comment("//"),
        value(Kind::Blank, (tag("/*"), take_until("*/"), tag("*/"))),
        value(lexing::UNCLOSED_COMMENT, tag("/*")),
        lexing::string("\"\\\n\0"),
        lexing::mark("; ( ) == = + - * / % [ ] { } , != ! <= < >= > && ||"),
    ))
    .parse(input)
}

const RECOVERY: Recovery = Recovery {
    open: "{",
    close: "}",
    is_at_start: |tokens| match tokens.previous().text {
        // A `for` loop from C has two of these in its brackets.
        ";" => tokens.at_line_start(),
        last => last == "}" && !tokens.at("else") && !tokens.at(";"),
    },
};

pub(super) fn program<'a>(file: &'a SourceFile, report: &mut Report) -> Result<Vec<Function<'a>>> {
    Tokens::new(file, token, &habits::HABITS, report)?
        .explaining(habits::explain)
        .parse_all(report, |tokens| tokens.each_until("", &RECOVERY, function))
}

fn function<'a>(tokens: &mut Tokens<'a>) -> Result<Function<'a>> {
    let result = primitive(tokens)?;
    let name = name(tokens)?;
    let parameters = tokens.bracketed_list(parameter)?;
    let body = block(tokens)?;
    Ok(Function { result, name, parameters, body, end: tokens.previous().span })
}

fn name<'a>(tokens: &mut Tokens<'a>) -> Result<Name<'a>> {
    tokens.name("a name", &KEYWORDS)
}

fn primitive(tokens: &mut Tokens) -> Result<Primitive> {
    let found = [("int", Type::I64), ("float", Type::F64)].into_iter().find(|(word, _)| tokens.eat(word));
    found.map(|(_, ty)| ty).ok_or_else(|| tokens.expected("`int` or `float`"))
}

fn parameter<'a>(tokens: &mut Tokens<'a>) -> Result<Parameter<'a>> {
    let ty = primitive(tokens)?;
    let is_array = tokens.eat("[");
    if is_array {
        tokens.expect("]")?;
    }
    Ok(Parameter { ty, is_array, name: name(tokens)? })
}

fn block<'a>(tokens: &mut Tokens<'a>) -> Result<Vec<Statement<'a>>> {
    tokens.expect("{")?;
    tokens.nested(|tokens| tokens.each_until("}", &RECOVERY, statement))
}

fn statement<'a>(tokens: &mut Tokens<'a>) -> Result<Statement<'a>> {
    let span = tokens.peek().span;
    let kind = if tokens.at("{") {
        StatementKind::Block(block(tokens)?)
    } else if tokens.eat("if") {
        conditional(tokens)?
    } else if tokens.eat("while") {
        StatementKind::While(enclosed(tokens, "(", ")")?, block(tokens)?)
    } else {
        let kind = simple_statement(tokens)?;
        tokens.expect(";")?;
        kind
    };
    Ok(Statement { kind, span })
}

fn conditional<'a>(tokens: &mut Tokens<'a>) -> Result<StatementKind<'a>> {
    let mut arms = Vec::new();
    loop {
        arms.push((enclosed(tokens, "(", ")")?, block(tokens)?));
        if !tokens.eat("else") {
            return Ok(StatementKind::If(arms, Vec::new()));
        }
        if !tokens.eat("if") {
            return Ok(StatementKind::If(arms, block(tokens)?));
        }
    }
}

fn simple_statement<'a>(tokens: &mut Tokens<'a>) -> Result<StatementKind<'a>> {
    Ok(match tokens.peek().text {
        "int" | "float" => declaration(tokens)?,
        "return" => {
            tokens.advance();
            StatementKind::Return(if tokens.at(";") { None } else { Some(expression(tokens)?) })
        }
        "printf" => StatementKind::Printf(format(tokens)?, after_commas(tokens, expression)?),
        "scanf" => StatementKind::Scanf(format(tokens)?, after_commas(tokens, place)?),
        _ if tokens.peek().kind != Kind::Word => return Err(tokens.expected("a statement")),
        _ if tokens.ahead(1).text == "(" => StatementKind::Call(unary(tokens)?),
        _ => {
            let place = place(tokens)?;
            tokens.expect("=")?;
            StatementKind::Assign(place, expression(tokens)?)
        }
    })
}

fn declaration<'a>(tokens: &mut Tokens<'a>) -> Result<StatementKind<'a>> {
    let ty = primitive(tokens)?;
    if tokens.at("[") {
        let size = enclosed(tokens, "[", "]")?;
        return Ok(StatementKind::Array(ty, name(tokens)?, size));
    }
    let name = name(tokens)?;
    Ok(StatementKind::Scalar(ty, name, if tokens.eat("=") { Some(expression(tokens)?) } else { None }))
}

/// `printf` or `scanf`, up to its string.
fn format(tokens: &mut Tokens) -> Result<Format> {
    tokens.advance();
    tokens.expect("(")?;
    let string = tokens.take(Kind::String, "a format string")?;
    Ok(Format { text: lexing::unescape(string.text, "ntr\"\\"), span: string.span })
}

fn after_commas<'a, T>(tokens: &mut Tokens<'a>, item: fn(&mut Tokens<'a>) -> Result<T>) -> Result<Vec<T>> {
    tokens
        .until(")", |tokens| if tokens.eat(",") { item(tokens) } else { Err(tokens.expected("`,` or `)`")) })
}

fn place<'a>(tokens: &mut Tokens<'a>) -> Result<Place<'a>> {
    let name = name(tokens)?;
    Ok(Place { name, index: if tokens.at("[") { Some(Box::new(enclosed(tokens, "[", "]")?)) } else { None } })
}

fn enclosed<'a>(tokens: &mut Tokens<'a>, opener: &str, closer: &str) -> Result<Expression<'a>> {
    tokens.between(opener, closer, expression)
}

/// A binary operator and its level; higher levels bind tighter.
fn operator(text: &str) -> Option<(Operator, u8)> {
    Some(match text {
        "||" => (Operator::Logic(BinaryOp::Or), 0),
        "&&" => (Operator::Logic(BinaryOp::And), 1),
        "==" => (Operator::Comparison(Condition::Equal), 2),
        "!=" => (Operator::Comparison(Condition::NotEqual), 2),
        "<" => (Operator::Comparison(Condition::Less), 3),
        ">" => (Operator::Comparison(Condition::Greater), 3),
        "<=" => (Operator::Comparison(Condition::LessOrEqual), 3),
        ">=" => (Operator::Comparison(Condition::GreaterOrEqual), 3),
        "+" => (Operator::Arithmetic(BinaryOp::Add), 4),
        "-" => (Operator::Arithmetic(BinaryOp::Subtract), 4),
        "*" => (Operator::Arithmetic(BinaryOp::Multiply), 5),
        "/" => (Operator::Arithmetic(BinaryOp::Divide), 5),
        "%" => (Operator::Arithmetic(BinaryOp::Remainder), 5),
        _ => return None,
    })
}

fn expression<'a>(tokens: &mut Tokens<'a>) -> Result<Expression<'a>> {
    chain(tokens, 0)
}

fn chain<'a>(tokens: &mut Tokens<'a>, loosest: u8) -> Result<Expression<'a>> {
    let first = unary(tokens)?;
    let mut rest = Vec::new();
    while let Some((operator, level)) = operator(tokens.peek().text).filter(|&(_, level)| level >= loosest) {
        tokens.advance();
        rest.push((operator, chain(tokens, level + 1)?));
    }
    if rest.is_empty() {
        return Ok(first);
    }
    Ok(Expression { span: tokens.since(first.span), kind: ExpressionKind::Chain(Box::new(first), rest) })
}

fn unary<'a>(tokens: &mut Tokens<'a>) -> Result<Expression<'a>> {
    let first = tokens.peek();
    let operand = |tokens: &mut Tokens<'a>| {
        tokens.advance();
        unary(tokens).map(Box::new)
    };
    let kind = tokens.nested(|tokens| {
        Ok(match (first.kind, first.text) {
            (_, "(") => enclosed(tokens, "(", ")")?.kind,
            (_, "+") => ExpressionKind::Plus(operand(tokens)?),
            (_, "-") => ExpressionKind::Minus(operand(tokens)?),
            (_, "!") => ExpressionKind::Not(operand(tokens)?),
            (_, "int" | "float") => {
                ExpressionKind::Cast(primitive(tokens)?, Box::new(enclosed(tokens, "(", ")")?))
            }
            (Kind::Number, _) => ExpressionKind::Literal(number(tokens)?),
            (Kind::Word, _) if tokens.ahead(1).text == "(" => {
                ExpressionKind::Call(name(tokens)?, tokens.bracketed_list(expression)?)
            }
            (Kind::Word, _) => ExpressionKind::Place(place(tokens)?),
            _ => return Err(tokens.expected("an expression")),
        })
    })?;
    Ok(Expression { kind, span: tokens.since(first.span) })
}

fn number(tokens: &mut Tokens) -> Result<Value> {
    let token = tokens.advance();
    let value = if token.text.contains('.') {
        token.text.parse().ok().map(|number| Value::float(Type::F64, number))
    } else {
        token.text.parse().ok().map(Value::i64)
    };
    value.ok_or_else(|| {
        tokens.file.error(token.span, format!("this number is above the largest `int`, {}", i64::MAX))
    })
}
