//! Tells statements apart: labels, assignments, directives, macro calls and instructions.

use std::rc::Rc;

use s1_source::nearest;

use super::TokenReader;
use super::directives::{Action, Directive};
use super::grammar::Labels;
use super::inputs::Lines;
use super::tokens::{self, Token, Tokens};
use crate::text::{Fault, Parsed};

/// A line, with its label taken off.
pub(super) struct Statement<'t> {
    pub(super) label: Option<Label>,
    pub(super) rest: Tokens<'t>,
}

pub(super) enum Label {
    Named(Rc<str>),
    Unnamed,
}

impl TokenReader<'_> {
    pub(super) fn find_directive(&self, token: &Token) -> Option<&'static Directive> {
        match token {
            Token::Name(name) => self.directives.find(name),
            Token::Mark(mark) => self.directives.find(mark),
            _ => None,
        }
    }

    /// What the statement's directive does, if it has one.
    pub(super) fn action_of(&self, statement: &Statement) -> Option<Action> {
        self.find_directive(statement.rest.0.first()?).map(|&(_, action)| action)
    }

    pub(super) fn split_label<'t>(&self, line: &[u8], tokens: &'t [Token]) -> Statement<'t> {
        let named =
            |name: &Rc<str>, rest| Statement { label: Some(Label::Named(name.clone())), rest: Tokens(rest) };
        let defines =
            |token: &Token| self.find_directive(token).is_some_and(|(_, action)| action.takes_label());
        match tokens {
            [Token::Name(name), Token::Mark(":"), rest @ ..] => named(name, rest),
            [Token::Mark(":"), rest @ ..] if self.spelling.has_unnamed_labels => {
                Statement { label: Some(Label::Unnamed), rest: Tokens(rest) }
            }
            [first @ Token::Name(name), rest @ ..] => {
                let is_known = self.find_directive(first).is_some()
                    || self.macros.has(name)
                    || !self.setup.table.forms.of(name.as_bytes()).is_empty();
                let starts_line = line.first().is_some_and(u8::is_ascii_graphic);
                let is_label = match self.spelling_of_labels() {
                    Labels::Marked => false,
                    Labels::UnknownInFirstColumn => starts_line && !is_known,
                    Labels::InFirstColumn => starts_line && !(is_known && name.starts_with('.')),
                    Labels::Anywhere => !is_known,
                };
                if is_label || rest.first().is_some_and(defines) && self.find_directive(first).is_none() {
                    return named(name, rest);
                }
                Statement { label: None, rest: Tokens(tokens) }
            }
            _ => Statement { label: None, rest: Tokens(tokens) },
        }
    }

    fn spelling_of_labels(&self) -> Labels {
        self.names.labels.unwrap_or(self.grammar.labels)
    }

    /// Reads one line. A directive that has a body takes that from the `lines` after it.
    pub(super) fn statement(&mut self, line: &[u8], lines: &mut Lines) -> Parsed<()> {
        if line.starts_with(b"*")
            && self.grammar.labels == Labels::InFirstColumn
            && !line[1..].trim_ascii_start().starts_with(b"=")
        {
            return Ok(());
        }
        let (tokens, fault) = tokens::scan(line, &self.spelling);
        let action = self.action_of(&self.split_label(line, &tokens));
        if self.is_skipping() && !matches!(action, Some(Action::Branch(_))) {
            self.skip(action);
            return Ok(());
        }
        match fault {
            Some(fault) if !matches!(action, Some(Action::Ignore)) => return Err(fault),
            _ => {}
        }
        let tokens = self.expand(tokens, action)?;
        let mut statement = self.split_label(line, &tokens);
        let action = self.action_of(&statement);
        if let Some(Action::Define(define)) = action {
            let Some(Label::Named(name)) = statement.label else {
                return Err(Fault::new("this needs a name before it"));
            };
            statement.rest.take();
            define(self, &name, &mut statement.rest)?;
            return statement.rest.expect_end();
        }
        if let Some(Action::Macro) = action {
            return self.define_macro(statement, lines);
        }
        match statement.label {
            _ if self.is_skipping() => {}
            Some(Label::Named(name)) if matches!(action, Some(Action::Move(_))) => {
                let outcome = self.operation(action, statement.rest, lines);
                return self.define_label(&name).and(outcome);
            }
            Some(Label::Named(name)) if action.is_some() => {
                let (full_name, start) = (self.full_name(&name), self.builder().position());
                self.define_label(&name)?;
                self.operation(action, statement.rest, lines)?;
                self.note_size(full_name, start);
                return Ok(());
            }
            Some(Label::Named(name)) => self.define_label(&name)?,
            Some(Label::Unnamed) => self.define_unnamed_label()?,
            None => {}
        }
        self.operation(action, statement.rest, lines)
    }

    fn operation(&mut self, action: Option<Action>, mut rest: Tokens, lines: &mut Lines) -> Parsed<()> {
        if rest.next_is(self.grammar.here) && rest.0.get(1).is_some_and(|token| token.is("=")) {
            rest.0 = &rest.0[2..];
            return self.set_address(&mut rest).and_then(|()| rest.expect_end());
        }
        let Some(first) = rest.take() else { return Ok(()) };
        match (action, first) {
            (_, Token::Name(name)) if self.macros.has(name) => return self.call_macro(name, rest),
            (Some(action), _) => self.run(action, first, &mut rest, lines)?,
            (None, Token::Name(name)) if !self.setup.table.forms.of(name.as_bytes()).is_empty() => {
                return self.instruction(name, rest);
            }
            (None, Token::Name(name)) => match self.setup.table.extensions.plain_directive(name) {
                Some(switch) => self.builder().switch_extensions(switch)?,
                None => return Err(self.unknown_word(name)),
            },
            (None, other) => {
                return Err(Fault::new(format!("expected a directive or an instruction, found `{other}`")));
            }
        }
        rest.expect_end()
    }

    fn unknown_word(&self, word: &str) -> Fault {
        if word.starts_with('.') {
            let names = self.grammar.directives.iter().flat_map(|(names, _)| names.split(' '));
            let fault = Fault::new(format!(
                "the directive `{word}` is unknown, or not supported in `{}`",
                self.grammar.name
            ));
            return fault.map(|error| error.suggest(nearest(word, names)));
        }
        let near = nearest(word, self.isa.spellings(word.as_bytes()).into_iter().chain(self.macros.names()));
        Fault::new(format!("unknown mnemonic `{word}`")).map(|error| error.suggest(near))
    }
}
