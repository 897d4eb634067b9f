//! Writes the formulas that the linker works out, as statements of a linker script.
//!
//! A script can name only global symbols. So each label and each step of a formula gets a made-up name, with a
//! fingerprint of the object in it that keeps it apart from those of other objects.

use object::elf;
use rustc_hash::FxHashMap;
use s1_targets::engine::FORMULA_PREFIX;

use super::contents::{Contents, Referent};
use crate::evaluate::{Evaluated, EvaluationError, Evaluator};
use crate::limits;
use crate::origins::Origin;
use crate::report::Report;
use crate::unit::{Assertion, Binding, Definition, Equate, Operation, Operator, SymbolId, Symbols, Value};

/// Stands for the fingerprint until that is known. No name or message has one.
const FINGERPRINT: &str = "\0";

#[derive(Default)]
pub(super) struct Formulas {
    /// Empty if the object needs none.
    pub(super) text: String,
    fingerprint: u64,
    /// The labels that the text has made-up names for.
    labels: Vec<SymbolId>,
}

impl Formulas {
    /// Those of the exports and of the relocations, and the `assertions` that only the linker can check.
    pub(super) fn new(
        evaluator: Evaluator,
        contents: &[Contents],
        assertions: &[Assertion],
        report: &mut Report,
    ) -> Formulas {
        let symbols = &evaluator.unit.symbols;
        let mut writer =
            Writer { evaluator, formulas: Formulas::default(), operands: FxHashMap::default(), depth: 0 };
        let exported = symbols.ids().filter(|&id| symbols[id].is_global());
        let relocations = contents.iter().flat_map(|section| &section.relocations);
        let relocated = relocations.filter_map(|relocation| match relocation.referent {
            Referent::Symbol(id) => Some(id),
            _ => None,
        });
        for id in exported.chain(relocated).filter(|&id| symbols[id].has_formula) {
            if let Err(error) = writer.operand(id) {
                report.error(symbols[id].origin, error);
            }
        }
        for assertion in assertions {
            if let Err(error) = writer.assertion(assertion, report) {
                report.error(assertion.origin, error);
            }
        }
        let Formulas { text, labels, .. } = writer.formulas;
        if text.is_empty() {
            return Formulas::default();
        }
        let source = report.origins.files().map(|file| file.name().as_bytes());
        let fingerprint =
            fnv1a(source.chain(contents.iter().map(|it| &it.bytes[..])).chain([text.as_bytes()]));
        Formulas { text: text.replace(FINGERPRINT, &format!("{fingerprint:x}")), fingerprint, labels }
    }

    /// The value that the symbol table gives each symbol with a formula. It differs between objects, so that a second
    /// definition is never taken for the same one.
    pub(super) fn placeholder(&self) -> i64 {
        (self.fingerprint as u32).into()
    }

    /// Makes the global symbols that the text speaks of, and has the relocations use them.
    pub(super) fn add_symbols(&self, symbols: &mut Symbols, contents: &mut [Contents]) {
        if self.text.is_empty() {
            return;
        }
        let add = |symbols: &mut Symbols, original: SymbolId, definition: Definition| {
            let name = made_up_name(&format!("{:x}", self.fingerprint), original);
            let id = symbols.intern(name.as_bytes(), Origin::default());
            let symbol = &mut symbols[id];
            (symbol.definition, symbol.binding, symbol.visibility) =
                (definition, Binding::Global, elf::STV_HIDDEN);
            id
        };
        for &label in &self.labels {
            add(symbols, label, Definition::Expression(Value::symbol(label), Equate::Place));
        }
        for relocation in contents.iter_mut().flat_map(|section| &mut section.relocations) {
            if let Referent::Symbol(id) = &mut relocation.referent
                && symbols[*id].has_formula
                && !symbols[*id].is_global()
            {
                *id = add(symbols, *id, Definition::Constant(self.placeholder()));
            }
        }
    }
}

fn made_up_name(fingerprint: &str, id: SymbolId) -> String {
    format!("{FORMULA_PREFIX}{fingerprint}.{}", id.index())
}

fn fnv1a<'b>(parts: impl Iterator<Item = &'b [u8]>) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    parts.flatten().fold(0xcbf2_9ce4_8422_2325, step)
}

struct Writer<'e> {
    evaluator: Evaluator<'e>,
    formulas: Formulas,
    /// How the text spells each symbol that it has met.
    operands: FxHashMap<SymbolId, String>,
    depth: u32,
}

impl Writer<'_> {
    fn assertion(&mut self, assertion: &Assertion, report: &Report) -> Evaluated<()> {
        let (file, line) = report.origins.source_line(assertion.origin);
        let message = format!("{file}:{line}: {}", assertion.message);
        let message = message.replace('"', "'").replace(char::is_control, " ");
        let (condition, severity) =
            (self.value(assertion.condition)?, if assertion.is_warning { "WARNING " } else { "" });
        self.formulas.text += &format!("{severity}ASSERT({condition}, \"{message}\")\n");
        Ok(())
    }

    fn value(&mut self, Value { plus, minus, addend }: Value) -> Evaluated<String> {
        let mut text = match plus {
            Some(id) => self.operand(id)?,
            None => number(addend),
        };
        if let Some(id) = minus {
            text = format!("({text} - {})", self.operand(id)?);
        }
        Ok(if plus.is_some() && addend != 0 { format!("({text} + {})", number(addend)) } else { text })
    }

    /// How to spell a symbol. If it takes a statement to give it its value, that is written first.
    fn operand(&mut self, id: SymbolId) -> Evaluated<String> {
        if let Some(known) = self.operands.get(&id) {
            return Ok(known.clone());
        }
        if self.depth == limits::EXPRESSION_DEPTH {
            return Err(EvaluationError::too_deep());
        }
        self.depth += 1;
        let operand = match self.evaluator.constant(Value::symbol(id)) {
            Ok(constant) => Ok(number(constant)),
            // Without `ABSOLUTE`, a script computes with the offset in the section.
            Err(_) => self.define(id).map(|name| format!("ABSOLUTE(\"{name}\")")),
        };
        self.depth -= 1;
        operand.inspect(|operand| _ = self.operands.insert(id, operand.clone()))
    }

    /// Sees to it that the linker knows the symbol, and gives the name under which it does.
    fn define(&mut self, id: SymbolId) -> Evaluated<String> {
        let symbols = &self.evaluator.unit.symbols;
        let symbol = &symbols[id];
        let name =
            if symbol.is_global() { symbols.display(id).into() } else { made_up_name(FINGERPRINT, id) };
        let formula = match symbol.definition {
            _ if symbol.is_global() && !symbol.has_formula => return Ok(name),
            Definition::Expression(value, _) => self.value(value)?,
            Definition::Operation(index) => self.operation(symbols.operations[index as usize])?,
            _ => {
                self.formulas.labels.push(id);
                return Ok(name);
            }
        };
        self.formulas.text += &format!("\"{name}\" = {formula};\n");
        Ok(name)
    }

    fn operation(&mut self, Operation { operator, left, right }: Operation) -> Evaluated<String> {
        use Operator::*;
        let (left, right) = (self.value(left)?, self.value(right)?);
        let spelling = match operator {
            Multiply => "*",
            Divide => "/",
            Remainder => "%",
            ShiftLeft => "<<",
            ShiftRight => ">>",
            Or => "|",
            OrNot => "| ~",
            Xor => "^",
            And => "&",
            Add => "+",
            Subtract => "-",
            Equal => "==",
            NotEqual => "!=",
            Less => "<",
            LessOrEqual => "<=",
            Greater => ">",
            GreaterOrEqual => ">=",
            LogicalAnd => "&&",
            LogicalOr => "||",
            Declared(_) => return Err(EvaluationError::Unlinkable),
        };
        // A script shifts and compares without signs, and its truth is 1 where ours is -1.
        const SIGN: &str = "(1 << 63)";
        Ok(match operator {
            ShiftRight => format!("(({left} ^ {SIGN}) >> {right}) - ({SIGN} >> {right})"),
            _ if operator.is_comparison() => format!("0 - (({left} ^ {SIGN}) {spelling} ({right} ^ {SIGN}))"),
            _ => format!("{left} {spelling} {right}"),
        })
    }
}

fn number(number: i64) -> String {
    if number < 0 { format!("(0 - {})", number.unsigned_abs()) } else { number.to_string() }
}
