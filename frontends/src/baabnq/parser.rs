//! Baabnq tokens to statements, one at a time. Constant operands are folded on the way.

use s1_source::SourceFile;

use super::ast::{Condition, Expression, Operator, Statement};
use super::lexer::string_words;
use crate::syntax::{Kind, Name, Result, SourceErrors, Tokens, nearest_keyword};

pub(crate) const KEYWORDS: [&str; 15] = [
    "put", "new", "free", "static", "push", "pull", "lab", "jump", "sub", "return", "input", "print",
    "putchr", "asm", "use",
];

/// After an error, the rest of the statement has been skipped.
pub(super) fn statement<'a>(tokens: &mut Tokens<'a>) -> Result<Statement<'a>> {
    let parsed = tokens.statement(|tokens| {
        let statement = unterminated(tokens)?;
        tokens.expect(";")?;
        Ok(statement)
    });
    while parsed.is_err() && !tokens.at_end() && tokens.advance().text != ";" {}
    parsed
}

fn unterminated<'a>(tokens: &mut Tokens<'a>) -> Result<Statement<'a>> {
    let Some(keyword) = KEYWORDS.into_iter().find(|keyword| tokens.eat(keyword)) else {
        return Err(tokens.expected("a statement").suggest(nearest_keyword(tokens.peek().text, KEYWORDS)));
    };
    let has_text = tokens.peek().kind == Kind::String;
    Ok(match keyword {
        "put" => put(tokens)?,
        "new" if has_text => Statement::NewText(string_words(tokens.advance().text), variable(tokens)?),
        "new" => Statement::New(expression(tokens)?, variable(tokens)?),
        "static" if has_text => Statement::StaticText(string_words(tokens.advance().text), variable(tokens)?),
        "static" => Statement::Static(static_size(tokens)?, variable(tokens)?),
        "free" => Statement::Free(expression(tokens)?),
        "push" => Statement::Push(expression(tokens)?),
        "pull" => Statement::Pull(variable(tokens)?),
        "lab" => Statement::Label(label(tokens)?),
        "jump" => Statement::Jump(label(tokens)?, condition(tokens)?),
        "sub" => Statement::Call(label(tokens)?, condition(tokens)?),
        "input" => Statement::Input(variable(tokens)?),
        "print" => Statement::Print(expression(tokens)?),
        "putchr" => Statement::PutCharacter(expression(tokens)?),
        "asm" => Statement::Assembly(tokens.take(Kind::String, "instructions in single quotes")?),
        "use" => Statement::Use(tokens.take(Kind::String, "a path in single quotes")?),
        _ => Statement::Return,
    })
}

fn label<'a>(tokens: &mut Tokens<'a>) -> Result<Name<'a>> {
    tokens.name("a label", &KEYWORDS)
}

fn variable<'a>(tokens: &mut Tokens<'a>) -> Result<Name<'a>> {
    tokens.name("a variable", &KEYWORDS)
}

fn put<'a>(tokens: &mut Tokens<'a>) -> Result<Statement<'a>> {
    if let arrow @ ("=" | "<-") = tokens.ahead(1).text {
        let target = variable(tokens)?;
        tokens.advance();
        let source = expression(tokens)?;
        return Ok(if arrow == "=" {
            Statement::Assign(target, source)
        } else {
            Statement::Load(target, source)
        });
    }
    let value = expression(tokens)?;
    if !tokens.eat("->") {
        return Err(tokens.expected("`=`, `<-` or `->`"));
    }
    Ok(Statement::Store { value, address: expression(tokens)? })
}

fn static_size(tokens: &mut Tokens) -> Result<u16> {
    let size = tokens.take(Kind::Number, "a number or a string, as the size of static memory is fixed")?;
    match number(tokens.file, size.name())? {
        0 => Err(tokens.file.error(size.span, "the size of static memory must be above 0")),
        size => Ok(size),
    }
}

pub(super) fn number(file: &SourceFile, digits: Name) -> Result<u16> {
    digits.text.parse().map_err(|_| file.error(digits.span, "this number is above 65535, the largest word"))
}

fn condition<'a>(tokens: &mut Tokens<'a>) -> Result<Option<Condition<'a>>> {
    if !tokens.eat("~") {
        return Ok(None);
    }
    let left = expression(tokens)?;
    let comparisons = [
        ("<", [true, false, false]),
        ("==", [false, true, false]),
        (">", [false, false, true]),
        ("!=", [true, false, true]),
    ];
    let Some((_, holds)) = comparisons.into_iter().find(|(mark, _)| tokens.eat(mark)) else {
        return Err(tokens.expected("`==`, `!=`, `<` or `>`"));
    };
    Ok(Some(Condition { left, holds, right: expression(tokens)? }))
}

fn operator(tokens: &mut Tokens) -> Option<Operator> {
    use Operator::{Add, And, Or, ShiftLeft, ShiftRight, Subtract, Xor};
    let operators = [
        ("+", Add),
        ("-", Subtract),
        ("|", Or),
        ("&", And),
        ("^", Xor),
        ("<<", ShiftLeft),
        (">>", ShiftRight),
    ];
    operators.into_iter().find(|(mark, _)| tokens.eat(mark)).map(|(_, operator)| operator)
}

fn expression<'a>(tokens: &mut Tokens<'a>) -> Result<Expression<'a>> {
    let mut first = operand(tokens)?;
    let mut rest = Vec::new();
    while let Some(operator) = operator(tokens) {
        match (&first, operand(tokens)?) {
            (&Expression::Number(left), Expression::Number(right)) if rest.is_empty() => {
                first = Expression::Number(operator.apply(left, right));
            }
            // A number is cheaper on the right, where one instruction loads it.
            (Expression::Number(_), right) if rest.is_empty() && operator.commutes() => {
                rest.push((operator, std::mem::replace(&mut first, right)));
            }
            (_, right) => rest.push((operator, right)),
        }
    }
    Ok(if rest.is_empty() { first } else { Expression::Chain(Box::new(first), rest) })
}

fn operand<'a>(tokens: &mut Tokens<'a>) -> Result<Expression<'a>> {
    match tokens.peek().kind {
        Kind::Number => number(tokens.file, tokens.advance().name()).map(Expression::Number),
        Kind::Word => variable(tokens).map(Expression::Variable),
        _ if tokens.at("(") => tokens.nested(|tokens| tokens.between("(", ")", expression)),
        _ => Err(tokens.expected("a number, a variable or `(`")),
    }
}
