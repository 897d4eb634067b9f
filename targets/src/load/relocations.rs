//! The declarations that speak in instructions, and so wait for the real rows: `relocation`, `relax` and `padding`.
//!
//! Each is read as a row whose operand is `value`. So a relocation computes what the field of its example does, and
//! no encoding is stated twice.

use s1_source::nearest;

use super::declarations::bits;
use super::row::Row;
use super::{Loader, extensions};
use crate::abi::relaxation::Rule;
use crate::abi::{Effect, RelocationType, StatedAbi};
use crate::form::{Form, Linkage, OperandKind};
use crate::formula::Source;
use crate::recipe::{Recipe, Step, Term};
use crate::tokens::{Cursor, Parsed, Token};

pub(super) const KEYWORDS: [&str; 3] = ["relocation", "relax", "padding"];

impl Loader<'_> {
    pub(super) fn deferred_declaration(&mut self, tokens: &[Token]) -> Parsed<()> {
        let mut cursor = Cursor::new(self.file, tokens);
        match cursor.one_of(&KEYWORDS)? {
            "relocation" => {
                let relocation = self.relocation(&mut cursor)?;
                self.stated_abi().add(relocation).map_err(|why| cursor.error_at(tokens[0].span, why))?;
            }
            "relax" => {
                for rule in self.rules(&mut cursor)? {
                    let abi = self.stated_abi();
                    for relocation in &mut abi.relocations {
                        relocation.is_relaxable |= rule.types.contains(&relocation.number);
                    }
                    let rules = &mut abi.relaxation.rules;
                    rules.insert(rules.partition_point(|other| other.new_size() <= rule.new_size()), rule);
                }
            }
            _ => self.table.padding = self.padding(&mut cursor)?,
        }
        cursor.finish()
    }

    pub(super) fn stated_abi(&mut self) -> &mut StatedAbi {
        self.table.stated_abi.get_or_insert_default()
    }

    /// `NUMBER NAME [filled] [with ...] [EFFECT]`.
    fn relocation(&self, cursor: &mut Cursor) -> Parsed<RelocationType> {
        let number = cursor.number_in(0, 191)? as u32;
        let name = cursor.name("the relocation's name")?.to_owned();
        let is_filled = cursor.eat("filled");
        let requirement = extensions::requirement(&self.table.extensions, cursor)?;
        let mut term = None;
        let effect = if cursor.peek().is_none() {
            Effect::None
        } else if cursor.at("=") || cursor.at("=>") {
            let fields;
            (term, fields) = self.fields(cursor)?;
            Effect::Store(fields)
        } else {
            match cursor.one_of(&["=", "=>", "adds", "subtracts", "spans", "sets", "allows", "aligns"])? {
                "adds" => Effect::Add(bits(cursor, 64)?),
                "subtracts" if cursor.eat("leb128") => Effect::SubtractLeb128,
                "subtracts" => Effect::Subtract(bits(cursor, 64)?),
                "spans" => Effect::Span(bits(cursor, 64)?),
                "sets" => cursor.expect("leb128").map(|()| Effect::SetLeb128)?,
                "allows" => cursor.expect("relaxation").map(|()| Effect::AllowRelaxation)?,
                _ => Effect::Align,
            }
        };
        Ok(RelocationType { number, name, term, effect, is_filled, is_relaxable: false, requirement })
    }

    /// The fields that `value` goes into, and the term that they start from.
    fn fields(&self, cursor: &mut Cursor) -> Parsed<(Option<Term>, Vec<Recipe>)> {
        let forms = self.forms_of(cursor, with_value(&[], cursor), &[])?;
        let (mut terms, mut recipes) = (Vec::new(), Vec::new());
        for field in forms.into_iter().take(1).flat_map(|form| form.fields) {
            let (term, steps) = Step::split_term(&field.recipe.steps);
            if field.source != Source::Operand(0) || steps.iter().any(|step| matches!(step, Step::Linker(_)))
            {
                return Err(cursor.error("the linker cannot work this out from `value`"));
            }
            terms.push(term);
            recipes.push(Recipe { steps: steps.to_vec(), slices: field.recipe.slices });
        }
        match terms[..] {
            [first, ..] if terms.iter().all(|&term| term == first) => Ok((first, recipes)),
            _ => Err(cursor.error("this has to use `value`, and in each field through the same function")),
        }
    }

    /// The forms of `= ENCODING` or `=> INSTRUCTIONS`, which end at one of the `stops`.
    fn forms_of(&self, cursor: &mut Cursor, pattern: Vec<Token>, stops: &[&str]) -> Parsed<Vec<Form>> {
        let is_pseudo = cursor.one_of(&["=", "=>"])? == "=>";
        let span = cursor.last;
        let row = Row::example(span, pattern, cursor.until(stops), is_pseudo);
        if is_pseudo { self.pseudo_forms(&row) } else { self.real_form(&row).map(Vec::from_iter) }
    }

    /// `NAME ... [OPERANDS] : ENCODING (= ENCODING | => INSTRUCTIONS) [after NAME ...]`.
    fn rules(&self, cursor: &mut Cursor) -> Parsed<Vec<Rule>> {
        let types = self.relocation_numbers(cursor)?;
        let mut operands = Vec::new();
        while cursor.at("{") {
            operands.extend_from_slice(cursor.until(&["}"]));
            operands.extend(cursor.take().cloned());
        }
        cursor.expect(":")?;
        let span = cursor.last;
        let old = self.real_form(&Row::example(span, operands.clone(), cursor.until(&["=", "=>"]), false))?;
        let old = old.ok_or_else(|| cursor.error("this encoding matches nothing"))?;
        let news = self.forms_of(cursor, with_value(&operands, cursor), &["after"])?;
        if news.iter().any(|new| new.bytes.len() > old.bytes.len()) {
            return Err(cursor.error("the new code is longer than the old"));
        }
        let after = if cursor.eat("after") { self.relocation_numbers(cursor)? } else { Vec::new() };
        let rule = |new| Rule { types: types.clone(), after: after.clone(), old: old.clone(), new };
        Ok(news.into_iter().map(rule).collect())
    }

    fn relocation_numbers(&self, cursor: &mut Cursor) -> Parsed<Vec<u32>> {
        let known = self.table.stated_abi.iter().flat_map(|abi| &abi.relocations);
        let mut numbers = Vec::new();
        while numbers.is_empty() || !(cursor.peek().is_none() || cursor.at(":") || cursor.at("{")) {
            let name = cursor.name("a relocation")?;
            let relocation = known.clone().find(|known| known.name == name).ok_or_else(|| {
                let error = cursor.error(format!("no relocation `{name}` is declared above"));
                error.suggest(nearest(name, known.clone().map(|known| &known.name)))
            })?;
            numbers.push(relocation.number);
        }
        Ok(numbers)
    }

    /// `INSTRUCTION; INSTRUCTION ...`. The result has the longest first.
    fn padding(&self, cursor: &mut Cursor) -> Parsed<Vec<Form>> {
        let mut forms = Vec::new();
        while forms.is_empty() || cursor.eat(";") {
            let row = Row::example(cursor.last, Vec::new(), cursor.until(&[";"]), true);
            let form = self.pseudo_forms(&row)?.into_iter().next();
            let form = form.filter(|form| !form.bytes.is_empty() && form.fields.is_empty());
            forms.push(
                form.ok_or_else(|| cursor.error("padding needs an instruction that has no addresses"))?,
            );
        }
        forms.sort_by_key(|form| std::cmp::Reverse(form.bytes.len()));
        Ok(forms)
    }
}

/// A pattern of the `operands`, and then `{value}`.
fn with_value(operands: &[Token], cursor: &Cursor) -> Vec<Token> {
    let value = ["{", "value", "}"].map(|text| Token::made(text, cursor.last));
    [operands, &value].concat()
}

/// Notes of each field of a form whether the linker could fill it.
pub(super) fn note_linkage(abi: &StatedAbi, form: &mut Form) {
    for field in &mut form.fields {
        let may_be_address = match field.source {
            Source::Operand(index) => !matches!(form.operands[index].1, OperandKind::Name(_)),
            Source::Here | Source::Symbol(_) => true,
            Source::Computed(_) => false,
        };
        let asks_linker = field.recipe.steps.iter().any(|step| matches!(step, Step::Linker(_)));
        if may_be_address && (asks_linker || !field.recipe.slices.is_empty()) {
            let linkage = |relocation: &RelocationType| match relocation.is_relaxable {
                true => Linkage::Relaxable,
                false => Linkage::Relocatable,
            };
            field.linkage = abi.filling(&field.recipe).map(linkage).max().unwrap_or_default();
        }
    }
}
