//! The left side of a row: its operands and the punctuation between them.

use s1_source::{Span, nearest};

use super::Loader;
use super::formula::Width;
use super::row::Row;
use crate::form::{Field, Form, OperandKind, Piece};
use crate::formula::Source;
use crate::recipe::{Knowledge, Recipe, Step};
use crate::tokens::{Cursor, Kind, Parsed, Token, spell};

const MAX_OPERANDS: usize = 32;

/// An operand as its pattern declares it.
pub(super) struct Operand {
    pub(super) name: String,
    pub(super) kind: OperandKind,
    /// The check that its type asks for.
    pub(super) range: Option<Step>,
    /// The name of its type, if a `type` line declares it.
    pub(super) declared_type: Option<String>,
    /// It takes only a number that is known when it is read.
    pub(super) is_number: bool,
    pub(super) span: Span,
}

impl Loader<'_> {
    /// The row's operands, and a form that lacks only its encoding.
    pub(super) fn pattern(&self, row: &Row) -> Parsed<(Vec<Operand>, Form)> {
        let mut cursor = Cursor::new(self.file, &row.pattern);
        let mut operands: Vec<Operand> = Vec::new();
        let mut form = Form {
            mnemonic: spell(&row.mnemonic),
            pattern: Vec::new(),
            operands: Vec::new(),
            bytes: Vec::new(),
            mask: Vec::new(),
            fields: Vec::new(),
            splices: Vec::new(),
            late: Vec::new(),
            requirement: row.requirement,
            is_alias: row.is_alias,
            semantics: None,
            cycles: row.cycles,
            span: row.span,
        };
        while let Some(token) = cursor.take() {
            if !token.is_adjacent {
                form.pattern.push(Piece::Space);
            }
            let (operand, shown) = if token.is("{") {
                let inside = cursor.until(&["}"]);
                cursor.expect("}")?;
                (self.operand(&mut cursor.over(inside))?, spell(inside))
            } else if let Some(number) = token.number() {
                // A number in a pattern matches that value, however the source spells it.
                let recipe = Recipe { steps: vec![Step::Check(number, number)], slices: Vec::new() };
                form.fields.push(Field::new(Source::Operand(operands.len()), recipe));
                (Operand::plain(String::new(), token.span), token.text.to_string())
            } else {
                if token.text.is_empty() {
                    return Err(cursor.error("only a row's mnemonic can be empty"));
                }
                self.require_writable(token, &cursor)?;
                form.pattern.extend(literals(token));
                continue;
            };
            if !operand.name.is_empty() && operands.iter().any(|other| other.name == operand.name) {
                return Err(
                    cursor.error_at(operand.span, format!("two operands are named `{}`", operand.name))
                );
            }
            if operands.len() == MAX_OPERANDS {
                return Err(cursor.error(format!("this row passes the limit of {MAX_OPERANDS} operands")));
            }
            if operand.is_number {
                let recipe = Recipe { steps: vec![Step::Known(Knowledge::WhenRead)], slices: Vec::new() };
                form.fields.push(Field::new(Source::Operand(operands.len()), recipe));
            }
            form.pattern.push(Piece::Operand(operands.len()));
            form.operands.push((shown, operand.kind));
            operands.push(operand);
        }
        Ok((operands, form))
    }

    /// Refuses a mark that would end the statement in a source.
    fn require_writable(&self, token: &Token, cursor: &Cursor) -> Parsed<()> {
        let syntax = &self.table.syntax;
        let effect = if syntax.comments.iter().any(|mark| token.text.contains(mark)) {
            "starts a comment"
        } else if syntax.separator.is_some_and(|mark| token.text.contains(char::from(mark))) {
            "ends a statement"
        } else {
            return Ok(());
        };
        Err(cursor
            .error(format!("`{}` {effect} in this table's sources, so no pattern can hold it", token.text)))
    }

    /// What stands between the braces: `name`, `name:type` or `name:1..8`.
    fn operand(&self, cursor: &mut Cursor) -> Parsed<Operand> {
        let name = cursor.name("an operand's name")?.to_owned();
        let mut operand = Operand::plain(name, cursor.last);
        if !cursor.eat(":") {
            cursor.finish()?;
            return Ok(operand);
        }
        if cursor.at("-") || cursor.peek().and_then(Token::number).is_some() {
            let min = cursor.number()?;
            cursor.expect("..")?;
            operand.range = Some(Step::Check(min, cursor.number_in(min, i64::MAX)?));
            cursor.finish()?;
            return Ok(operand);
        }
        let type_name = cursor.name("a type")?;
        let machine = &self.table.machine;
        match (type_name, machine.find_name_set(type_name), Width::parse(type_name)) {
            (_, Some(set), _) if machine.name_set(set).members.iter().any(|(name, _)| name.is_empty()) => {
                let error = cursor.error("a set with an empty name can only be part of a mnemonic");
                return Err(error.help("for an operand that may be left out, give a mode an empty pattern"));
            }
            (_, Some(set), _) => operand.kind = OperandKind::Name(set),
            (_, _, Some(width)) => operand.range = width.range,
            ("f64", ..) => operand.kind = OperandKind::Double,
            ("label", ..) => operand.kind = OperandKind::Label,
            ("postfix", ..) => operand.kind = OperandKind::Postfix,
            _ if self.types.iter().any(|(known, _)| known == type_name) => {
                operand.declared_type = Some(type_name.to_owned())
            }
            ("number", ..) => operand.is_number = true,
            _ => {
                let known = machine
                    .name_sets
                    .iter()
                    .map(|set| &set.name)
                    .chain(self.types.iter().map(|(name, _)| name));
                return Err(cursor
                    .error(format!("`{type_name}` is not a set of registers or names, a mode or a type"))
                    .suggest(nearest(type_name, known)));
            }
        }
        cursor.finish()?;
        Ok(operand)
    }

    /// Refuses an operand that would not reach the bytes.
    pub(super) fn require_used(&self, row: &Row, operands: &[Operand], form: &Form) -> Parsed<()> {
        let only_asks = |field: &Field| matches!(field.recipe.steps[..], [Step::Known(_)]);
        let is_used = |index: usize| {
            // A row that is never decoded need not encode an operand that its condition ties down.
            let is_tested = |token: &Token| token.is(&operands[index].name);
            row.may_ignore_operands
                || (row.is_pseudo || row.is_alias) && row.condition.iter().flatten().any(is_tested)
                || form.fields.iter().any(|field| field.source.uses(index) && !only_asks(field))
                || row.is_pseudo && form.fields.iter().any(|field| field.source.tests(index))
                || form.splices.iter().any(|splice| splice.operand == index)
        };
        match (0..operands.len()).find(|&index| !is_used(index)) {
            Some(unused) => {
                let message = format!("the operand `{}` is never encoded", operands[unused].name);
                Err(Cursor::new(self.file, &[]).error_at(operands[unused].span, message))
            }
            None => Ok(()),
        }
    }
}

impl Operand {
    fn plain(name: String, span: Span) -> Operand {
        Operand { name, kind: OperandKind::Value, range: None, declared_type: None, is_number: false, span }
    }
}

/// Marks match one by one, so that `<<` in a pattern is no different from `< <`.
fn literals(token: &Token) -> Vec<Piece> {
    match token.kind {
        Kind::Mark => token.text.chars().map(|mark| Piece::Literal(mark.into())).collect(),
        _ => vec![Piece::Literal(token.text.to_string())],
    }
}
