//! BearVM text to its tree.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::take_while1;
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, value};
use nom::sequence::preceded;
use s1_source::SourceFile;

use super::ast::{Expression, Form, Function, Phi, Program, Statement, StatementKind, Struct};
use super::habits::HABITS;
use crate::ir::{BinaryOp, Condition};
use crate::syntax::lexing::{self, Lexed};
use crate::syntax::{Kind, Name, Recovery, Report, Result, SourceErrors, Token, Tokens, nearest_keyword};

/// The words that start an expression, and so cannot name a struct after `alloc`.
pub(super) const OPERATIONS: &str = "const cast add sub mul div lt le gt ge eq phi call spawn sync load alloc alloc_array \
    arena_create arena_alloc get_index_ref get_field_ref READ WRITE";

/// The words that start a definition or a statement.
pub(super) const STATEMENTS: &str = "struct ret jmp br_if while set store free arena_destroy";

pub(crate) fn token(input: &str) -> Lexed<'_> {
    alt((
        lexing::blanks,
        lexing::word,
        value(Kind::Prefixed, (one_of("%@"), take_while1(lexing::is_name_part))),
        preceded(opt(char('-')), lexing::decimal),
        lexing::line_comment(";"),
        lexing::string("\"\\\0"),
        lexing::mark("= , : ( ) { } [ ] ."),
    ))
    .parse(input)
}

const RECOVERY: Recovery = Recovery {
    open: "{",
    close: "}",
    is_at_start: |tokens| tokens.at_line_start() && !tokens.at("{") && tokens.previous().text != ",",
};

pub(super) fn program<'a>(file: &'a SourceFile, report: &mut Report) -> Result<Program<'a>> {
    let mut program = Program { structs: Vec::new(), functions: Vec::new() };
    Tokens::new(file, token, &HABITS, report)?.parse_all(report, |tokens| {
        tokens.each_until("", &RECOVERY, |tokens| definition(tokens, &mut program))
    })?;
    Ok(program)
}

fn definition<'a>(tokens: &mut Tokens<'a>, program: &mut Program<'a>) -> Result<()> {
    if tokens.eat("struct") {
        let name = word(tokens, "the struct's name")?;
        tokens.expect("{")?;
        program.structs.push(Struct { name, fields: labelled_list(tokens, "}", "a field", type_name)? });
    } else if tokens.peek().text.starts_with('@') {
        program.functions.push(function(tokens)?);
    } else {
        return Err(tokens.expected("`struct`, or a function such as `@main`"));
    }
    Ok(())
}

fn word<'a>(tokens: &mut Tokens<'a>, what: &str) -> Result<Name<'a>> {
    tokens.take(Kind::Word, what).map(Token::name)
}

fn type_name<'a>(tokens: &mut Tokens<'a>) -> Result<Name<'a>> {
    word(tokens, "a type")
}

fn annotation<'a>(tokens: &mut Tokens<'a>) -> Result<Option<Name<'a>>> {
    tokens.eat(":").then(|| type_name(tokens)).transpose()
}

fn register<'a>(tokens: &mut Tokens<'a>) -> Result<Name<'a>> {
    if tokens.peek().text.starts_with('%') {
        Ok(tokens.advance().name())
    } else {
        Err(tokens.expected("a register"))
    }
}

fn function_name<'a>(tokens: &mut Tokens<'a>) -> Result<Name<'a>> {
    match tokens.peek().text.strip_prefix('@') {
        Some(text) => Ok(Name { text, span: tokens.advance().span }),
        None => word(tokens, "a function's name"),
    }
}

fn after<'a, T>(
    tokens: &mut Tokens<'a>,
    mark: &str,
    item: impl FnOnce(&mut Tokens<'a>) -> Result<T>,
) -> Result<T> {
    tokens.expect(mark)?;
    item(tokens)
}

/// Items up to `closer`, each with or without a comma after it.
fn list<'a, T>(
    tokens: &mut Tokens<'a>,
    closer: &str,
    mut item: impl FnMut(&mut Tokens<'a>) -> Result<T>,
) -> Result<Vec<T>> {
    tokens.until(closer, |tokens| {
        let parsed = item(tokens)?;
        tokens.eat(",");
        Ok(parsed)
    })
}

fn labelled_list<'a, T>(
    tokens: &mut Tokens<'a>,
    closer: &str,
    what: &str,
    item: fn(&mut Tokens<'a>) -> Result<T>,
) -> Result<Vec<(Name<'a>, T)>> {
    list(tokens, closer, |tokens| Ok((word(tokens, what)?, after(tokens, ":", item)?)))
}

fn function<'a>(tokens: &mut Tokens<'a>) -> Result<Function<'a>> {
    let name = function_name(tokens)?;
    let parameter = |tokens: &mut Tokens<'a>| Ok((register(tokens)?, annotation(tokens)?));
    let parameters = if tokens.eat("(") { list(tokens, ")", parameter)? } else { Vec::new() };
    Ok(Function { name, parameters, result: annotation(tokens)?, body: body(tokens)? })
}

fn body<'a>(tokens: &mut Tokens<'a>) -> Result<Vec<Statement<'a>>> {
    tokens.expect("{")?;
    tokens.nested(|tokens| {
        tokens.each_until("}", &RECOVERY, |tokens| {
            Ok(Statement { span: tokens.peek().span, kind: statement(tokens)? })
        })
    })
}

fn at_label(tokens: &Tokens) -> bool {
    tokens.peek().kind == Kind::Word && tokens.ahead(1).text == ":"
}

fn statement<'a>(tokens: &mut Tokens<'a>) -> Result<StatementKind<'a>> {
    let label = |tokens: &mut Tokens<'a>| word(tokens, "a label");
    Ok(if at_label(tokens) {
        StatementKind::Label(label(tokens)?, after(tokens, ":", phis)?)
    } else if tokens.peek().text.starts_with('%') {
        StatementKind::Assign(register(tokens)?, after(tokens, "=", expression)?)
    } else if tokens.at("call") {
        StatementKind::Call(expression(tokens)?)
    } else if tokens.eat("ret") {
        StatementKind::Return(if tokens.at("}") || at_label(tokens) {
            None
        } else {
            Some(expression(tokens)?)
        })
    } else if tokens.eat("jmp") {
        StatementKind::Jump(label(tokens)?)
    } else if tokens.eat("br_if") {
        let condition = register(tokens)?;
        StatementKind::Branch {
            condition,
            then: after(tokens, ",", label)?,
            otherwise: after(tokens, ",", label)?,
        }
    } else if tokens.eat("while") {
        StatementKind::While(after(tokens, "(", expression)?, after(tokens, ")", body)?)
    } else if tokens.eat("set") {
        let register = register(tokens)?;
        let field = after(tokens, ".", field)?;
        StatementKind::SetField { register, field, value: after(tokens, "=", expression)? }
    } else if tokens.eat("store") {
        StatementKind::Store(register(tokens)?, after(tokens, ",", expression)?)
    } else if tokens.eat("free") {
        StatementKind::Free(register(tokens)?)
    } else if tokens.eat("arena_destroy") {
        StatementKind::DestroyArena(register(tokens)?)
    } else {
        return Err(tokens.expected("a statement"));
    })
}

fn field<'a>(tokens: &mut Tokens<'a>) -> Result<Name<'a>> {
    word(tokens, "a field")
}

fn phis<'a>(tokens: &mut Tokens<'a>) -> Result<Vec<Phi<'a>>> {
    let input = |tokens: &mut Tokens<'a>| {
        register(tokens).map(|name| Expression { form: Form::Register(name), span: name.span })
    };
    let mut phis = Vec::new();
    while [1, 2, 3].map(|count| tokens.ahead(count).text) == ["=", "phi", "["] {
        let register = register(tokens)?;
        for _ in 0..3 {
            tokens.advance();
        }
        phis.push(Phi { register, inputs: labelled_list(tokens, "]", "a label", input)? });
    }
    Ok(phis)
}

fn expression<'a>(tokens: &mut Tokens<'a>) -> Result<Expression<'a>> {
    let first = tokens.peek();
    let form = tokens.nested(|tokens| match first.kind {
        Kind::Number if first.text.contains('.') => Ok(Form::Decimal(tokens.advance().text)),
        Kind::Number => {
            let number = tokens.advance().text.parse().map(Form::Integer);
            number.map_err(|_| tokens.file.error(first.span, "this number does not fit in 64 signed bits"))
        }
        Kind::String => Ok(Form::String(lexing::unescape(tokens.advance().text, "nt\"\\"))),
        _ if first.text.starts_with('%') => {
            let register = register(tokens)?;
            Ok(if tokens.eat(".") { Form::Field(register, field(tokens)?) } else { Form::Register(register) })
        }
        Kind::Word if is_operation(first.text) => operation(tokens),
        _ if first.text == "{" || (first.kind == Kind::Word && tokens.ahead(1).text == "{") => {
            let name = (first.kind == Kind::Word).then(|| tokens.advance().name());
            tokens.advance();
            Ok(Form::Struct(name, labelled_list(tokens, "}", "a field", expression)?))
        }
        _ => {
            Err(tokens.expected("an expression").suggest(nearest_keyword(first.text, OPERATIONS.split(' '))))
        }
    })?;
    Ok(Expression { form, span: tokens.since(first.span) })
}

fn is_operation(word: &str) -> bool {
    OPERATIONS.split(' ').any(|operation| operation == word)
}

fn boxed<'a>(tokens: &mut Tokens<'a>) -> Result<Box<Expression<'a>>> {
    expression(tokens).map(Box::new)
}

fn pair<'a>(tokens: &mut Tokens<'a>) -> Result<Box<[Expression<'a>; 2]>> {
    Ok(Box::new([expression(tokens)?, after(tokens, ",", expression)?]))
}

fn arguments<'a>(tokens: &mut Tokens<'a>) -> Result<Vec<Expression<'a>>> {
    if tokens.eat("(") { list(tokens, ")", expression) } else { Ok(Vec::new()) }
}

fn operation<'a>(tokens: &mut Tokens<'a>) -> Result<Form<'a>> {
    let head = tokens.advance();
    Ok(match head.text {
        "READ" => Form::Integer(0),
        "WRITE" => Form::Integer(1),
        "const" => match (expression(tokens)?, annotation(tokens)?) {
            (value, Some(ty)) => Form::Convert(ty, Box::new(value)),
            (value, None) => value.form,
        },
        "cast" => Form::Convert(type_name(tokens)?, boxed(tokens)?),
        "add" => Form::Arithmetic(BinaryOp::Add, pair(tokens)?),
        "sub" => Form::Arithmetic(BinaryOp::Subtract, pair(tokens)?),
        "mul" => Form::Arithmetic(BinaryOp::Multiply, pair(tokens)?),
        "div" => Form::Arithmetic(BinaryOp::Divide, pair(tokens)?),
        "lt" => Form::Comparison(Condition::Less, pair(tokens)?),
        "le" => Form::Comparison(Condition::LessOrEqual, pair(tokens)?),
        "gt" => Form::Comparison(Condition::Greater, pair(tokens)?),
        "ge" => Form::Comparison(Condition::GreaterOrEqual, pair(tokens)?),
        "eq" => Form::Comparison(Condition::Equal, pair(tokens)?),
        "call" => Form::Call(function_name(tokens)?, arguments(tokens)?),
        "spawn" => Form::Spawn(after(tokens, "call", function_name)?, arguments(tokens)?),
        "sync" => Form::Sync(register(tokens)?),
        "load" => Form::Load(register(tokens)?),
        "alloc" if tokens.peek().kind == Kind::Word && !is_operation(tokens.peek().text) => {
            Form::NewStruct(type_name(tokens)?)
        }
        "alloc" => Form::NewBuffer(boxed(tokens)?),
        "alloc_array" => Form::NewArray(type_name(tokens)?, after(tokens, ",", boxed)?),
        "arena_create" => Form::NewArena,
        "arena_alloc" => Form::NewInArena(register(tokens)?, after(tokens, ",", boxed)?),
        "get_index_ref" => Form::ElementReference(register(tokens)?, after(tokens, ",", boxed)?),
        "get_field_ref" => Form::FieldReference(register(tokens)?, after(tokens, ",", field)?),
        _ => {
            let error = tokens.file.error(head.span, "`phi` must stand at the head of a labelled block");
            return Err(
                error.help("write it as `%x = phi [label: %y, ...]`, before the block's other statements")
            );
        }
    })
}
