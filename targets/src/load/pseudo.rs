//! Compiles a pseudo-instruction into forms like any other, by joining the forms it expands to.
//!
//! So it takes part in the choice of the shortest form, its operands keep every inner range check, and
//! the assembler and linker need not know that it is special.

use s1_source::{SourceFile, Span, nearest};

use super::Loader;
use super::formula;
use super::pattern::Operand;
use super::row::Row;
use crate::expansion::{LateInstruction, Part};
use crate::form::{Field, Form, OperandKind, Splice};
use crate::formula::{Formula, Source};
use crate::matcher::{Capture, Match, best_matches, is_word_byte};
use crate::recipe::{Knowledge, Recipe, Step, Term};
use crate::tokens::{Cursor, Entries, Kind, Parsed, Token, spell};

const MAX_COMBINATIONS: usize = 1024;
const MAX_BYTES: usize = 4096;
const ARGUMENTS: &str =
    "an expansion computes with `{operands}`, its own labels, numbers, and symbols that `extern` declares";

enum Statement {
    Label(String),
    /// The code of a postfix operand.
    Splice(usize),
    Instruction {
        operands: String,
        matches: Vec<Match>,
        span: Span,
    },
}

impl Statement {
    fn choices(&self) -> usize {
        if let Statement::Instruction { matches, .. } = self { matches.len() } else { 1 }
    }

    /// Whether the right choice of form depends on the user's operands.
    fn is_open(&self) -> bool {
        matches!(self, Statement::Instruction { operands, .. } if operands.contains('{'))
    }
}

impl Loader<'_> {
    pub(super) fn pseudo_forms(&self, row: &Row) -> Parsed<Vec<Form>> {
        let (operands, outline) = self.pattern(row)?;
        let mut cursor = Cursor::new(self.file, &row.body);
        if let Some(typed) = operands.iter().find(|operand| operand.declared_type.is_some()) {
            let error =
                cursor.error_at(typed.span, "a pseudo-instruction's operand cannot have a declared type");
            return Err(error.help("leave the type out: the instructions it expands to check it"));
        }
        let statements = self.statements(&mut cursor, &operands)?;
        if operands.iter().any(|operand| operand.is_number) {
            return self.late_form(row, &operands, &statements, outline).map(Vec::from_iter);
        }
        let count =
            statements.iter().fold(1usize, |count, statement| count.saturating_mul(statement.choices()));
        if count > MAX_COMBINATIONS {
            return Err(cursor.error_at(
                row.span,
                format!("this passes the limit of {MAX_COMBINATIONS} combinations of forms"),
            ));
        }

        let mut joined = Vec::new();
        for mut combination in 0..count {
            let mut choose = |statement: &Statement| {
                let choice = combination % statement.choices();
                combination /= statement.choices();
                choice
            };
            let choices: Vec<usize> = statements.iter().map(&mut choose).collect();
            let joiner =
                Joiner { loader: self, operands: &operands, statements: &statements, choices: &choices };
            let Some(mut form) = joiner.join(outline.clone())? else { continue };
            self.require_used(row, &operands, &form)?;
            if !self.add_condition(row, &operands, joiner.units_before(statements.len()), &mut form)? {
                return Ok(Vec::new());
            }
            let open_choices = statements.iter().zip(&choices).filter(|(statement, _)| statement.is_open());
            let open_choices: Vec<usize> = open_choices.map(|(_, &choice)| choice).collect();
            joined.push(((open_choices, form.requirement), form));
        }
        // Where the user's operands play no part, only the shortest form that fits is of any use.
        joined.sort_by(|a, b| (&a.0, a.1.bytes.len()).cmp(&(&b.0, b.1.bytes.len())));
        joined.dedup_by(|later, earlier| later.0 == earlier.0);
        if joined.is_empty() {
            return Err(
                cursor.error_at(row.span, "a number in this expansion fits no form of its instruction")
            );
        }
        Ok(joined.into_iter().map(|(_, form)| form).collect())
    }

    /// The form of a row with a `number` operand, whose instructions are kept as text with gaps.
    fn late_form(
        &self,
        row: &Row,
        operands: &[Operand],
        statements: &[Statement],
        mut form: Form,
    ) -> Parsed<Option<Form>> {
        let cursor = Cursor::new(self.file, &[]);
        for statement in statements {
            let Statement::Instruction { operands: text, matches, span } = statement else {
                return Err(
                    cursor.error_at(row.span, "with a `number` operand, an expansion cannot have labels")
                );
            };
            let inner = &self.table.forms.all()[matches[0].form];
            let (mut parts, mut copied) = (Vec::new(), 0);
            for (capture, &(_, kind)) in matches[0].captures.iter().zip(&inner.operands) {
                let Capture::Text(range) = capture else { continue };
                let argument = &text[range.clone()];
                parts.push(Part::Text(text[copied..range.start].to_owned()));
                parts.push(match (kind, placeholder(operands, argument.as_bytes())) {
                    (OperandKind::Name(set), Some(index)) => Part::Name(set, index),
                    _ => {
                        let formula = self.argument(argument, operands, &|_| None);
                        let formula = formula.map_err(|message| cursor.error_at(*span, message))?;
                        formula
                            .operations()
                            .ok_or_else(|| cursor.error_at(*span, "this has to be a number"))?;
                        Part::Number(formula)
                    }
                });
                copied = range.end;
            }
            parts.push(Part::Text(text[copied..].to_owned()));
            form.late.push(LateInstruction { mnemonic: inner.mnemonic.clone(), operands: parts });
        }
        for (index, operand) in operands.iter().enumerate() {
            let steps = [Step::Known(Knowledge::WhenRead)].into_iter().chain(operand.range).collect();
            form.fields.push(Field::new(Source::Operand(index), Recipe { steps, slices: Vec::new() }));
        }
        Ok(self.add_condition(row, operands, 0, &mut form)?.then_some(form))
    }

    /// An operand of an instruction in an expansion. `place` gives what the expansion's labels stand for.
    fn argument(
        &self,
        text: &str,
        operands: &[Operand],
        place: &dyn Fn(&str) -> Option<Formula>,
    ) -> Result<Formula, String> {
        let names = |name: &str| {
            if let Some(outer) = placeholder(operands, name.as_bytes()) {
                return Some(Formula::Of(
                    Source::Operand(outer),
                    operands[outer].range.into_iter().collect(),
                ));
            }
            let is_symbol = self.symbols.iter().any(|symbol| symbol == name);
            place(name)
                .or_else(|| self.constant(name))
                .or_else(|| is_symbol.then(|| Formula::of(Source::Symbol(name.into()))))
        };
        // Most operands are one name, and reading each as a file would be most of the time that a table takes to load.
        if text.starts_with('{')
            && let Some(formula) = names(text)
        {
            return Ok(formula);
        }
        let file = SourceFile::new("", text);
        let parsed = Entries::new(&file, text, 0).next().unwrap_or(Ok(Vec::new())).and_then(|tokens| {
            let mut cursor = Cursor::new(&file, &tokens);
            let formula = formula::parse(&mut cursor, &names, &self.table.syntax.operators)?;
            cursor.finish()?;
            Ok(formula)
        });
        parsed.map_err(|error| format!("in `{text}`: {}", error.message()))
    }

    fn statements(&self, cursor: &mut Cursor, operands: &[Operand]) -> Parsed<Vec<Statement>> {
        let mut statements = Vec::new();
        if matches!(cursor.rest, [only] if only.is("nothing")) && self.table.forms.of(b"nothing").is_empty() {
            return Ok(statements);
        }
        while cursor.peek().is_some() {
            let mut tokens = cursor.until(&[";"]);
            cursor.eat(";");
            while let [label, colon, rest @ ..] = tokens
                && label.kind == Kind::Word
                && colon.is(":")
            {
                statements.push(Statement::Label(label.text.to_string()));
                tokens = rest;
            }
            if !tokens.is_empty() {
                statements.push(self.statement(tokens, operands, cursor)?);
            }
        }
        Ok(statements)
    }

    fn statement(&self, tokens: &[Token], outer: &[Operand], cursor: &Cursor) -> Parsed<Statement> {
        let text = spell(tokens);
        let span = tokens[0].span;
        let kind_of = |text: &[u8]| placeholder(outer, text).map(|index| outer[index].kind);
        if let Some(index) =
            placeholder(outer, text.as_bytes()).filter(|&at| outer[at].kind == OperandKind::Postfix)
        {
            return Ok(Statement::Splice(index));
        }
        let (mnemonic, operands) = text.split_at(text.bytes().take_while(|&byte| is_word_byte(byte)).count());
        let forms = &self.table.forms;
        let admits = |wanted: OperandKind, text: &[u8]| match kind_of(text) {
            Some(OperandKind::Label) if wanted == OperandKind::Double => true,
            Some(kind) => kind == wanted,
            None => matches!(wanted, OperandKind::Value | OperandKind::Double),
        };
        for (mnemonic, operands) in [(mnemonic, operands), ("", &text)] {
            let matches = best_matches(
                &self.table,
                forms.of(mnemonic.as_bytes()).iter().copied(),
                operands.as_bytes(),
                &admits,
            );
            if !matches.is_empty() {
                return Ok(Statement::Instruction {
                    operands: operands.to_owned(),
                    matches: matches.into_vec(),
                    span,
                });
            }
        }
        if mnemonic.is_empty() || forms.of(mnemonic.as_bytes()).is_empty() {
            let shown = if mnemonic.is_empty() { &text } else { mnemonic };
            let error = cursor
                .error_at(span, format!("`{shown}` is not an instruction, or a pseudo-instruction above"));
            return Err(match tokens[0].number() {
                Some(_) => error.help("an encoding follows `=`, and `=>` is for a list of instructions"),
                None if mnemonic.starts_with('.') => {
                    error.help("for data, add a row such as `data {v} = v:16 alias`")
                }
                None => error.suggest(nearest(mnemonic, forms.mnemonics())),
            });
        }
        let error = cursor.error_at(span, format!("no form of `{mnemonic}` takes `{}`", operands.trim()));
        Err(error.note(forms.outlines(mnemonic.as_bytes())).help(
            "write an operand of this row as `{name}`; a register has to be of the same set on both sides",
        ))
    }
}

/// The operand that the text `{name}` stands for.
fn placeholder(operands: &[Operand], text: &[u8]) -> Option<usize> {
    let name = text.strip_prefix(b"{")?.strip_suffix(b"}")?;
    operands.iter().position(|operand| operand.name.as_bytes() == name)
}

/// Joins one choice of form for each statement.
struct Joiner<'a> {
    loader: &'a Loader<'a>,
    operands: &'a [Operand],
    statements: &'a [Statement],
    choices: &'a [usize],
}

impl Joiner<'_> {
    fn chosen(&self, index: usize) -> Option<(&Match, &Form)> {
        let Statement::Instruction { matches, .. } = &self.statements[index] else { return None };
        let chosen = &matches[self.choices[index]];
        Some((chosen, &self.loader.table.forms.all()[chosen.form]))
    }

    /// How many units come before the statement of this index.
    fn units_before(&self, index: usize) -> i64 {
        let machine = &self.loader.table.machine;
        let bytes: usize =
            (0..index).filter_map(|earlier| self.chosen(earlier)).map(|(_, form)| form.bytes.len()).sum();
        bytes as i64 / i64::from(machine.space(machine.code).unit_bytes())
    }

    /// The joined form; `None` if a number in the expansion does not fit this choice.
    fn join(&self, mut joined: Form) -> Parsed<Option<Form>> {
        for (index, statement) in self.statements.iter().enumerate() {
            let start = joined.bytes.len();
            if let Statement::Splice(operand) = *statement {
                joined.splices.push(Splice { byte: start, operand });
            }
            let (Statement::Instruction { operands, span, .. }, Some((chosen, form))) =
                (statement, self.chosen(index))
            else {
                continue;
            };
            let error = |message: String| Cursor::new(self.loader.file, &[]).error_at(*span, message);
            if start + form.bytes.len() > MAX_BYTES {
                return Err(error(format!("this expansion passes the limit of {MAX_BYTES} bytes")));
            }
            if !form.late.is_empty() {
                return Ok(None);
            }
            let Some(requirement) = joined.requirement.and(form.requirement) else { return Ok(None) };
            joined.requirement = requirement;
            joined.bytes.extend(&form.bytes);
            let argument = |source: &Source| {
                self.argument(index, source, &chosen.captures, operands)
                    .map_err(|message| error(message).help(ARGUMENTS))
            };
            for splice in &form.splices {
                if let Formula::Of(Source::Operand(operand), _) = argument(&Source::Operand(splice.operand))?
                {
                    joined.splices.push(Splice { byte: start + splice.byte, operand });
                }
            }
            for field in &form.fields {
                let Some(mut value) = field.source.with(&argument)? else { return Ok(None) };
                if let (&Source::Operand(inner), Formula::Constant(number)) = (&field.source, &mut value)
                    && form.operands[inner].1 == OperandKind::Double
                {
                    *number = (*number as f64).to_bits() as i64;
                }
                if !add_field(&mut joined, value, &field.recipe, start, self.units_before(index)) {
                    return Ok(None);
                }
            }
        }
        Ok(Some(joined))
    }

    /// What the statement of this index gives for one field of its form.
    fn argument(
        &self,
        index: usize,
        source: &Source,
        captures: &[Capture],
        text: &str,
    ) -> Result<Formula, String> {
        let here = Formula::here_plus(self.units_before(index));
        let Source::Operand(inner) = *source else { return Ok(here) };
        let text = match &captures[inner] {
            Capture::Name(number) => return Ok(Formula::Constant((*number).into())),
            Capture::Text(range) => &text[range.clone()],
        };
        let place = |name: &str| {
            let is_label = |known: &Statement| matches!(known, Statement::Label(label) if label == name);
            let label = self.statements.iter().position(is_label);
            label
                .map(|at| Formula::here_plus(self.units_before(at)))
                .or_else(|| (name == ".").then(|| here.clone()))
        };
        let formula = self.loader.argument(text, self.operands, &place)?;
        match &formula {
            Formula::Of(source, steps) if steps.contains(&Step::Linker(Term::Partner)) => {
                let is_at_start =
                    matches!(steps[..], [Step::Linker(_), ..] | [Step::Add(0), Step::Linker(_), ..]);
                if !self.loader.states_abi || *source == Source::Here && !is_at_start {
                    return Err(format!(
                        "`{text}` needs a standard ABI, and a label at the start of the expansion"
                    ));
                }
                Ok(formula)
            }
            _ => Ok(formula),
        }
    }
}

/// Adds an inner form's field, which lies `bytes` bytes or `units` units into the whole. Returns whether it fits.
fn add_field(joined: &mut Form, value: Formula, inner: &Recipe, bytes: usize, units: i64) -> bool {
    let from_start = |step: &Step| match step {
        Step::SubtractHere => vec![Step::SubtractHere, Step::Add(-units)],
        Step::SubtractPage(ahead, mask) => vec![Step::SubtractPage(ahead.wrapping_add(units), *mask)],
        other => vec![*other],
    };
    let steps: Vec<Step> = inner.steps.iter().flat_map(from_start).collect();
    let slices = inner.moved(bytes).slices;
    match value.then(&steps) {
        Some(Formula::Constant(value)) => {
            Recipe { steps: Vec::new(), slices }.apply(&mut joined.bytes, value, 0).is_ok()
        }
        Some(Formula::Of(source, steps)) => {
            joined.fields.push(Field::new(source, Recipe { steps, slices }));
            true
        }
        None => false,
    }
}
