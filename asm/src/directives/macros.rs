//! Defining and calling macros.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::macro_arguments::Bindings;
use crate::assembler::Assembler;
use crate::limits;
use crate::read::{Cursor, Expansion, Fault, Read, lossy};

struct Parameter {
    name: Vec<u8>,
    default: Vec<u8>,
    is_required: bool,
    takes_the_rest: bool,
}

/// The text of a macro or a repeat.
pub(super) struct Body {
    text: Vec<u8>,
    pub(super) expansion: Expansion,
    /// The names that `local` declares, which are new in every expansion.
    locals: Vec<Vec<u8>>,
    /// The labels that it defines, which get new names once they are taken.
    labels: Vec<Vec<u8>>,
}

pub(crate) struct Macro {
    parameters: Vec<Parameter>,
    body: Body,
}

#[derive(Default)]
pub(crate) struct Macros {
    /// By name in lower case.
    defined: FxHashMap<Vec<u8>, Rc<Macro>>,
    /// How many calls there have been: the value of `\@`.
    calls: usize,
    renamed_labels: usize,
    /// The depth of input at each call that is under way.
    active: Vec<usize>,
    /// The counts of the repeats that are under way, multiplied.
    pub(super) repeats: Option<u64>,
    pub(super) is_alternate: bool,
}

impl Macros {
    #[inline]
    pub(crate) fn find(&self, name: &[u8]) -> Option<Rc<Macro>> {
        match name {
            _ if self.defined.is_empty() => None,
            _ if name.iter().any(u8::is_ascii_uppercase) => {
                self.defined.get(&name.to_ascii_lowercase()).cloned()
            }
            _ => self.defined.get(name).cloned(),
        }
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.defined.keys().filter_map(|name| str::from_utf8(name).ok())
    }
}

impl Assembler<'_> {
    pub(super) fn define_macro(&mut self, cursor: &mut Cursor) -> Read<()> {
        let start = cursor.mark();
        let name = cursor.word();
        let blamed = start..cursor.at;
        let parameters =
            if name.is_empty() { Err(cursor.expected("the macro's name")) } else { self.parameters(cursor) };
        let body = self.read_body(cursor, format!("the macro `{}`", lossy(name)), &[".macro"], ".endm");
        self.recent.forget();
        let defined = Macro { parameters: parameters?, body: body? };
        match self.macros.defined.insert(name.to_ascii_lowercase(), Rc::new(defined)) {
            Some(_) => Err(Fault::at(blamed, format!("the macro `{}` is already defined", lossy(name)))),
            None => Ok(()),
        }
    }

    fn parameters(&mut self, cursor: &mut Cursor) -> Read<Vec<Parameter>> {
        let mut parameters: Vec<Parameter> = Vec::new();
        cursor.eat(b',');
        while !cursor.at_end() {
            let start = cursor.at;
            let name = cursor.word().to_vec();
            if name.is_empty() {
                return Err(cursor.expected("a parameter's name"));
            }
            if parameters.len() == limits::MACRO_PARAMETERS {
                let message = format!("this passes the limit of {} parameters", limits::MACRO_PARAMETERS);
                return Err(Fault::at(start..cursor.at, message));
            }
            if parameters.iter().any(|earlier| earlier.name == name || earlier.takes_the_rest) {
                return Err(Fault::at(
                    start..cursor.at,
                    "a parameter needs a name of its own, and cannot follow a `:vararg`",
                ));
            }
            let is_qualified = cursor.eat(b':');
            let (is_required, takes_the_rest) =
                (is_qualified && cursor.eat_word("req"), is_qualified && cursor.eat_word("vararg"));
            if is_qualified && !is_required && !takes_the_rest {
                return Err(cursor.expected("`req` or `vararg`"));
            }
            let default = if cursor.eat(b'=') { self.macro_argument(cursor)? } else { Vec::new() };
            parameters.push(Parameter { name, default, is_required, takes_the_rest });
            cursor.eat(b',');
        }
        Ok(parameters)
    }

    /// Takes the text from the end of this statement up to the `closer` that matches it.
    pub(super) fn read_body(
        &mut self,
        cursor: &mut Cursor,
        what: String,
        openers: &[&str],
        closer: &str,
    ) -> Read<Body> {
        cursor.rest_of_statement();
        let (start, mut nested) = (cursor.at, 0);
        let end = loop {
            let (name, at) =
                self.next_directive(cursor).ok_or_else(|| Fault::new(format!("this has no `{closer}`")))?;
            nested += i32::from(openers.iter().any(|opener| opener.as_bytes() == name))
                - i32::from(closer.as_bytes() == name);
            if nested < 0 {
                break at;
            }
        };
        let is_repeat = closer == ".endr";
        if is_repeat {
            self.inputs.enclose_markers(start..end);
        }
        let expansion = self.inputs.expansion(what, is_repeat, self.inputs.origin(start));
        let mut body = Body {
            text: cursor.text[start..end].to_vec(),
            expansion,
            locals: Vec::new(),
            labels: Vec::new(),
        };
        self.find_labels(&mut body);
        Ok(body)
    }

    /// Notes the labels that a body defines, and blanks out its `local` statements.
    fn find_labels(&self, body: &mut Body) {
        let text = body.text.clone();
        let mut cursor = Cursor { text: &text, at: 0, lexicon: self.lexicon };
        while !cursor.rest().is_empty() {
            let start = cursor.mark();
            let is_local = { cursor }.eat_word("local");
            if self.table.syntax.has_own_statements
                && !is_local
                && let Some((name, _)) = self.own_label(&mut cursor)
            {
                body.labels.extend((!name[0].is_ascii_digit()).then(|| name.to_vec()));
                continue;
            }
            let mut word = cursor.word();
            let is_keyword = self
                .table
                .syntax
                .label_keyword
                .as_ref()
                .is_some_and(|keyword| self.is_keyword(word, keyword));
            if is_keyword {
                word = cursor.word();
            }
            if word.first().is_some_and(|first| !first.is_ascii_digit())
                && (is_keyword && cursor.at_end() || cursor.eat(b':'))
            {
                // GNU as refuses a label that a second expansion defines again, and so do we on x86.
                body.labels.extend((!self.is_x86()).then(|| word.to_vec()));
                continue;
            }
            let rest = &text[cursor.rest_of_statement()];
            if word.eq_ignore_ascii_case(b"local") && self.table.forms.of(word).is_empty() {
                body.locals.extend(
                    rest.split(|byte| b", \t".contains(byte))
                        .filter(|name| !name.is_empty())
                        .map(<[u8]>::to_vec),
                );
                body.text[start..cursor.at].fill(b' ');
            }
            if cursor.end_statement().is_err() {
                return;
            }
        }
    }

    /// Appends one expansion of `body`.
    pub(super) fn expand_body(&mut self, body: &Body, bindings: &Bindings, out: &mut Vec<u8>) {
        let is_taken = |label: &&Vec<u8>| self.is_name_defined(label);
        let renamed = body.locals.iter().chain(body.labels.iter().filter(is_taken));
        let number = self.macros.renamed_labels;
        let new_names: Vec<_> = renamed.map(|name| (name, format!(".L{}.{number}", lossy(name)))).collect();
        self.macros.renamed_labels += 1;
        let mut bare: Vec<(&[u8], &[u8])> =
            new_names.iter().map(|(old, new)| (&old[..], new.as_bytes())).collect();
        if self.macros.is_alternate {
            bare.extend(bindings);
        }
        self.substitute(&body.text, bindings, &bare, out);
    }

    pub(crate) fn call_macro(&mut self, called: &Macro, cursor: &mut Cursor) -> Read<()> {
        let arguments = self.call_arguments(&called.parameters, cursor)?;
        let count = self.macros.calls.to_string();
        let mut bindings: Vec<(&[u8], &[u8])> = vec![(b"@", count.as_bytes())];
        for (parameter, argument) in called.parameters.iter().zip(&arguments) {
            if argument.is_empty() && parameter.is_required {
                return Err(Fault::new(format!(
                    "{} needs a value for `{}`",
                    called.body.expansion.what,
                    lossy(&parameter.name)
                )));
            }
            bindings.push((&parameter.name, if argument.is_empty() { &parameter.default } else { argument }));
        }
        self.macros.calls += 1;
        self.macros.active.push(self.inputs.depth());
        let mut is_first_round = true;
        let outcome = self.read_expansion(&called.body.expansion, |assembler, out| {
            if is_first_round {
                assembler.expand_body(&called.body, &bindings, out);
            }
            Ok(std::mem::take(&mut is_first_round))
        });
        self.macros.active.pop();
        outcome
    }

    /// The text for each parameter, given by position or as `name=text`.
    fn call_arguments(&mut self, parameters: &[Parameter], cursor: &mut Cursor) -> Read<Vec<Vec<u8>>> {
        let mut arguments = vec![Vec::new(); parameters.len()];
        let mut next = 0;
        while !cursor.at_end() {
            let (start, mut after_name) = (cursor.at, *cursor);
            let name = after_name.word();
            if !name.is_empty() && after_name.eat(b'=') && after_name.ahead(0) != b'=' {
                let named = parameters.iter().position(|parameter| parameter.name == name);
                next = named.ok_or_else(|| {
                    Fault::at(
                        start..start + name.len(),
                        format!("the macro has no parameter `{}`", lossy(name)),
                    )
                })?;
                *cursor = after_name;
            }
            let argument = match parameters.get(next) {
                None => {
                    return Err(Fault::at(
                        cursor.rest_of_statement(),
                        format!("the macro takes only {} arguments", parameters.len()),
                    ));
                }
                Some(parameter) if parameter.takes_the_rest => {
                    cursor.text[cursor.rest_of_statement()].to_vec()
                }
                Some(_) => self.macro_argument(cursor)?,
            };
            arguments[next] = argument;
            next += 1;
            cursor.eat(b',');
        }
        Ok(arguments)
    }

    pub(super) fn exit_macro(&mut self) -> Read<()> {
        let &depth = self.macros.active.last().ok_or_else(|| Fault::new("there is no macro to leave"))?;
        self.conditions.retain(|condition| condition.depth <= depth);
        self.inputs.unwinds_to = Some(depth);
        Ok(())
    }

    pub(super) fn purge_macro(&mut self, cursor: &mut Cursor) -> Read<()> {
        self.list(cursor, |assembler, cursor| {
            let name = cursor.word();
            if assembler.macros.defined.remove(&name.to_ascii_lowercase()).is_none() {
                assembler.warn(format!("there is no macro `{}` to remove", lossy(name)));
            }
            Ok(())
        })
    }

    pub(super) fn use_alternate_macros(&mut self, is_alternate: bool) -> Read<()> {
        self.macros.is_alternate = is_alternate;
        Ok(())
    }
}

impl Body {
    pub(super) fn size(&self) -> usize {
        self.text.len()
    }
}
