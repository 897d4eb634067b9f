//! GrumpyIR text to its tree.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{char, digit1};
use nom::combinator::{opt, value};
use s1_source::SourceFile;

use super::ast::{Expression, Form, Function, Program, Step, Type};
use super::habits::{HABITS, REMAINDER};
use crate::ir::{BinaryOp, Condition};
use crate::syntax::lexing::{self, Lexed};
use crate::syntax::{Kind, Name, Recovery, Report, Result, SourceErrors, Tokens};

pub(crate) const KEYWORDS: [&str; 13] =
    ["true", "false", "tt", "fun", "neg", "let", "seq", "alloc", "set", "get", "cond", "funptr", "call"];

pub(crate) fn token(input: &str) -> Lexed<'_> {
    alt((
        lexing::blanks,
        lexing::word,
        value(Kind::Number, (opt(char('-')), digit1)),
        lexing::line_comment(";"),
        nested_comment,
        lexing::mark("( ) % -> + - * / < =="),
    ))
    .parse(input)
}

fn nested_comment(input: &str) -> Lexed<'_> {
    let (inside, _) = tag("/*")(input)?;
    let mut rest = inside.as_bytes();
    let mut depth = 1;
    while depth > 0 {
        match rest {
            [b'/', b'*', after @ ..] => {
                depth += 1;
                rest = after;
            }
            [b'*', b'/', after @ ..] => {
                depth -= 1;
                rest = after;
            }
            [_, after @ ..] => rest = after,
            [] => return Ok((inside, lexing::UNCLOSED_COMMENT)),
        }
    }
    Ok((&inside[inside.len() - rest.len()..], Kind::Blank))
}

const RECOVERY: Recovery =
    Recovery { open: "(", close: ")", is_at_start: |tokens| tokens.at("(") && tokens.ahead(1).text == "fun" };

pub(super) fn program<'a>(file: &'a SourceFile, report: &mut Report) -> Result<Program<'a>> {
    Tokens::new(file, token, &HABITS, report)?.parse_all(report, |tokens| {
        let functions = tokens.each_until("%", &RECOVERY, function)?;
        let main = expression(tokens)?;
        tokens.take(Kind::End, "the end of the file after the main expression")?;
        Ok(Program { functions, main })
    })
}

fn name<'a>(tokens: &mut Tokens<'a>) -> Result<Name<'a>> {
    tokens.name("a name", &KEYWORDS)
}

fn function<'a>(tokens: &mut Tokens<'a>) -> Result<Function<'a>> {
    if !(tokens.eat("(") && tokens.eat("fun")) {
        return Err(tokens.expected("`(fun`, or `%` before the main expression"));
    }
    let name = name(tokens)?;
    let parameters = tokens.until("->", parameter)?;
    let result = ty(tokens)?;
    let body = expression(tokens)?;
    tokens.expect(")")?;
    Ok(Function { name, parameters, result, body })
}

fn parameter<'a>(tokens: &mut Tokens<'a>) -> Result<(Name<'a>, Type)> {
    if !tokens.eat("(") {
        return Err(tokens.expected("a parameter such as `(x i32)`, or `->`"));
    }
    let parameter = (name(tokens)?, ty(tokens)?);
    tokens.expect(")")?;
    Ok(parameter)
}

fn ty(tokens: &mut Tokens) -> Result<Type> {
    if tokens.eat("(") {
        tokens.expect("array")?;
        let element = tokens.nested(ty)?;
        tokens.expect(")")?;
        return Ok(element.array());
    }
    let types = [("i32", Type::INTEGER), ("bool", Type::BOOLEAN), ("unit", Type::UNIT)];
    let found = types.into_iter().find(|(word, _)| tokens.eat(word));
    found.map(|(_, ty)| ty).ok_or_else(|| tokens.expected("`i32`, `bool`, `unit` or `(array ...)`"))
}

fn expression<'a>(tokens: &mut Tokens<'a>) -> Result<Expression<'a>> {
    let first = tokens.peek();
    let literals = [("true", Type::BOOLEAN, 1), ("false", Type::BOOLEAN, 0), ("tt", Type::UNIT, 0)];
    let form = if let Some((_, ty, value)) = literals.into_iter().find(|(word, ..)| tokens.eat(word)) {
        Form::Literal(ty, value)
    } else if first.kind == Kind::Number {
        let too_wide = |_| tokens.file.error(first.span, "this number does not fit in 32 signed bits");
        let number = first.text.parse().map_err(too_wide)?;
        tokens.advance();
        Form::Literal(Type::INTEGER, number)
    } else if first.text == "(" {
        tokens.nested(|tokens| if at_step(tokens) { steps(tokens) } else { application(tokens) })?
    } else {
        Form::Variable(tokens.name("an expression", &KEYWORDS)?)
    };
    Ok(Expression { form, span: tokens.since(first.span) })
}

fn at_step(tokens: &Tokens) -> bool {
    tokens.at("(") && matches!(tokens.ahead(1).text, "let" | "seq" | "cond")
}

fn steps<'a>(tokens: &mut Tokens<'a>) -> Result<Form<'a>> {
    let mut steps = Vec::new();
    while at_step(tokens) {
        tokens.advance();
        steps.push(match tokens.advance().text {
            "let" => Step::Let(name(tokens)?, expression(tokens)?),
            "seq" => Step::Seq(expression(tokens)?),
            _ => Step::Cond(expression(tokens)?, expression(tokens)?),
        });
    }
    let last = expression(tokens)?;
    for _ in &steps {
        tokens.expect(")")?;
    }
    Ok(Form::Steps(steps, Box::new(last)))
}

fn application<'a>(tokens: &mut Tokens<'a>) -> Result<Form<'a>> {
    tokens.advance();
    let head = tokens.peek();
    if head.kind == Kind::Word && !KEYWORDS.contains(&head.text) {
        return Ok(Form::Call(name(tokens)?, tokens.until(")", expression)?));
    }
    let pair =
        |tokens: &mut Tokens<'a>| -> Result<_> { Ok(Box::new([expression(tokens)?, expression(tokens)?])) };
    let form = match tokens.advance().text {
        "neg" => Form::Not(Box::new(expression(tokens)?)),
        "+" => Form::Arithmetic(BinaryOp::Add, pair(tokens)?),
        "-" => Form::Arithmetic(BinaryOp::Subtract, pair(tokens)?),
        "*" => Form::Arithmetic(BinaryOp::Multiply, pair(tokens)?),
        "/" => Form::Arithmetic(BinaryOp::Divide, pair(tokens)?),
        "<" => Form::Comparison(Condition::Less, pair(tokens)?),
        "==" => Form::Comparison(Condition::Equal, pair(tokens)?),
        "alloc" => Form::Alloc(pair(tokens)?),
        "get" => Form::Get(pair(tokens)?),
        "set" => Form::Set(Box::new([expression(tokens)?, expression(tokens)?, expression(tokens)?])),
        "funptr" => Form::FunctionPointer(name(tokens)?),
        "call" => {
            let callee = expression(tokens)?;
            let arguments = tokens.until(")", expression)?;
            return Ok(match callee.form {
                Form::FunctionPointer(name) => Form::Call(name, arguments),
                _ => Form::CallPointer(Box::new(callee), arguments),
            });
        }
        "%" => return Err(tokens.file.error(head.span, "GrumpyIR has no operator `%`").help(REMAINDER)),
        _ => return Err(tokens.file.error(head.span, "expected an operator or a function's name after `(`")),
    };
    tokens.expect(")")?;
    Ok(form)
}
