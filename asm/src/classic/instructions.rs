//! Works out the expressions among an instruction's operands, and hands the rest to the table as text.

use rustc_hash::FxHashSet;
use s1_targets::engine::{Piece, Table};

use super::TokenReader;
use super::expressions::AddressSize;
use super::grammar::Unary;
use super::tokens::{Token, Tokens};
use crate::isa::{ReadOperands, Wish};
use crate::limits;
use crate::text::{Fault, Parsed};

/// How a table's patterns ask for an address with its bank.
const FAR_MARK: &str = "f:";

/// The registers and other words of a table's patterns, in lower case.
pub(super) struct TableWords(FxHashSet<String>);

impl TableWords {
    pub(super) fn of(table: &Table) -> TableWords {
        let members = table.machine.name_sets.iter().flat_map(|set| &set.members).map(|(name, _)| name);
        let literals =
            table.forms.all().iter().flat_map(|form| &form.pattern).filter_map(|piece| match piece {
                Piece::Literal(word) => Some(word),
                _ => None,
            });
        TableWords(members.chain(literals).map(|word| word.to_ascii_lowercase()).collect())
    }

    fn has(&self, name: &str) -> bool {
        self.0.contains(name.trim_end_matches('\'').to_ascii_lowercase().as_str())
    }
}

impl TokenReader<'_> {
    pub(super) fn instruction(&mut self, mnemonic: &str, mut tokens: Tokens) -> Parsed<()> {
        let mut operands =
            ReadOperands { assumed_address: self.assumed_address(), ..ReadOperands::default() };
        if self.grammar.has_address_sizes && is_branch_on_bit(mnemonic) {
            self.branch_on_bit(&mut tokens, &mut operands)?;
        } else if !tokens.is_empty() {
            self.operands(&mut tokens, &mut operands, 0)?;
        }
        tokens.expect_end()?;
        if operands.is_far && self.has_far_form(mnemonic) {
            operands.put_first(FAR_MARK);
        }
        if self.follows_flags {
            self.follow_flags(mnemonic, &operands)?;
        }
        self.segments.note_contents(self.sink.builder().section_id());
        self.sink.with_line_row(|sink| self.isa.assemble_read(sink, mnemonic.as_bytes(), &operands))
    }

    /// ca65 has put out two bytes of these by the time that it reads the target.
    fn branch_on_bit(&mut self, tokens: &mut Tokens, out: &mut ReadOperands) -> Parsed<()> {
        self.one_operand(Tokens(tokens.item()), out, 0)?;
        tokens.expect(",")?;
        out.text.push(',');
        self.bytes_before_operand = 2;
        let outcome = self.operands(tokens, out, 0);
        self.bytes_before_operand = 0;
        outcome
    }

    fn has_far_form(&self, mnemonic: &str) -> bool {
        let forms = &self.setup.table.forms;
        forms.of(mnemonic.as_bytes()).iter().any(|&index| forms.all()[index].outline().contains(FAR_MARK))
    }

    /// ca65's `.smart`: `rep` and `sep` set the widths of the 65816's registers.
    fn follow_flags(&mut self, mnemonic: &str, operands: &ReadOperands) -> Parsed<()> {
        let directives = match mnemonic.to_ascii_lowercase().as_str() {
            "rep" => [(0x20, ".a16"), (0x10, ".i16")],
            "sep" => [(0x20, ".a8"), (0x10, ".i8")],
            _ => return Ok(()),
        };
        let Some(flags) = operands.values.first().and_then(|(_, value)| value.constant()) else {
            self.builder().warn("`.smart` cannot follow flags that are not known here");
            return Ok(());
        };
        let switches = directives.into_iter().filter(|(bit, _)| flags & bit != 0);
        let table = self.setup.table;
        switches
            .filter_map(|(_, name)| table.extensions.plain_directive(name))
            .try_for_each(|it| self.builder().switch_extensions(it))
    }

    fn operands(&mut self, tokens: &mut Tokens, out: &mut ReadOperands, depth: u32) -> Parsed<()> {
        if depth == limits::EXPRESSION_DEPTH {
            return Err(Fault::new(format!("this passes the limit of {depth} levels of nesting")));
        }
        loop {
            self.one_operand(Tokens(tokens.item()), out, depth)?;
            if !tokens.eat(",") {
                return Ok(());
            }
            out.text.push(',');
        }
    }

    fn one_operand(&mut self, mut tokens: Tokens, out: &mut ReadOperands, depth: u32) -> Parsed<()> {
        match tokens.0 {
            [Token::Name(word)] if self.table_words.has(word) => {
                out.text += word;
                Ok(())
            }
            [Token::Name(word), Token::Mark("+" | "-"), ..] if depth > 0 && self.table_words.has(word) => {
                out.text.extend([word, "+"]);
                let displacement = [&[Token::Number(0)], &tokens.0[1..]].concat();
                self.value_operand(Tokens(&displacement), out)
            }
            [Token::Mark(open @ ("(" | "[")), inside @ .., Token::Mark(close)]
                if is_one_group(tokens) && depth == 0 =>
            {
                let is_round = self.grammar.has_either_bracket && !self.table_words.has("[");
                let (open, close) =
                    if is_round && (*open, *close) == ("[", "]") { ("(", ")") } else { (*open, *close) };
                let mut inside = Tokens(inside);
                let opened_at = out.text.len();
                out.text += open;
                self.operands(&mut inside, out, depth + 1)?;
                out.close(close, opened_at);
                inside.expect_end()
            }
            [Token::Mark("#"), ..] => {
                out.text.push('#');
                tokens.take();
                let mut term = self.expression(&mut tokens)?;
                // Where the operand may have 16 bits, the table's own range has to do.
                if self.wraps_values && self.setup.table.extensions.plain_directive(".a16").is_none() {
                    term = self.unary(Unary::Byte(0), term)?;
                }
                out.push(term.value);
                tokens.expect_end()
            }
            _ => self.value_operand(tokens, out),
        }
    }

    fn value_operand(&mut self, mut tokens: Tokens, out: &mut ReadOperands) -> Parsed<()> {
        let mut stated = match tokens.0 {
            [prefix, Token::Mark(":"), ..] if prefix.is("z") => Some(AddressSize::Short),
            [prefix, Token::Mark(":"), ..] if prefix.is("a") => Some(AddressSize::Long),
            [prefix, Token::Mark(":"), ..] if prefix.is("f") => Some(AddressSize::Far),
            _ => None,
        };
        if stated.is_some() {
            tokens.0 = &tokens.0[2..];
        } else if self.grammar.long_address_marks.split(' ').any(|mark| tokens.eat(mark)) {
            stated = Some(AddressSize::Long);
        }
        let term = self.expression(&mut tokens)?;
        // Where addresses are assumed they are counted as the source is read, so no size can wait.
        let is_settled = self.grammar.has_address_sizes || out.assumed_address.is_some();
        let size = stated.or_else(|| is_settled.then(|| term.address_size()));
        if let (None, Some(size)) = (out.wish, size) {
            out.is_far = size == AddressSize::Far && out.text.is_empty();
            out.wish = Some(if size == AddressSize::Short { Wish::Shortest } else { Wish::Longest });
        }
        out.push(term.value);
        tokens.expect_end()
    }
}

fn is_branch_on_bit(mnemonic: &str) -> bool {
    matches!(mnemonic.as_bytes(), [b'b' | b'B', b'b' | b'B', b'r' | b'R' | b's' | b'S', b'0'..=b'7'])
}

/// Whether the first bracket closes only at the end, as it does not in `(1 + 2) * (3 + 4)`.
fn is_one_group(mut tokens: Tokens) -> bool {
    tokens.take();
    while !tokens.item().is_empty() && tokens.eat(",") {}
    tokens.0.len() == 1
}
