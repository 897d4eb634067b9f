//! Assignments, imports and exports, and scopes.

use s1_targets::engine::Routine;

use crate::build::Assignment;
use crate::classic::TokenReader;
use crate::classic::expressions::AddressSize;
use crate::classic::tokens::Tokens;
use crate::text::{Fault, Parsed};
use crate::unit::{Binding, Definition};

const DEFAULT_PRIORITY: i64 = 7;
const LAST_PRIORITY: i64 = 32;

pub(super) fn assign(
    reader: &mut TokenReader,
    name: &str,
    tokens: &mut Tokens,
    kind: Assignment,
) -> Parsed<()> {
    let term = reader.expression(tokens)?;
    reader.assign(name, kind, term)?;
    // To ca65 any symbol starts a new run of local labels, and to the others only a label does.
    if reader.grammar.has_address_sizes {
        reader.own_locals(name);
    }
    Ok(())
}

/// `: zeropage` or its like, if one comes next.
pub(super) fn address_size(tokens: &mut Tokens) -> Parsed<Option<AddressSize>> {
    if !tokens.eat(":") {
        return Ok(None);
    }
    match tokens.name()?.to_ascii_lowercase().as_str() {
        "zeropage" | "zp" | "direct" => Ok(Some(AddressSize::Short)),
        "absolute" | "abs" | "near" => Ok(Some(AddressSize::Long)),
        "far" => Ok(Some(AddressSize::Far)),
        other => Err(Fault::new(format!("the address size `{other}` is not supported"))),
    }
}

/// `NAME: SIZE = VALUE, ...`, of which only the names have to be there.
pub(super) fn share(
    reader: &mut TokenReader,
    tokens: &mut Tokens,
    size: Option<AddressSize>,
    is_import: bool,
) -> Parsed<()> {
    tokens.list(|tokens| {
        let name = tokens.name()?;
        reader.share(&name, address_size(tokens)?.or(size), is_import);
        if tokens.eat("=") || tokens.eat(":=") {
            assign(reader, &name, tokens, Assignment::Once)
        } else {
            Ok(())
        }
    })
}

/// Imports names whether or not they are used, so that a library gives what defines them.
pub(super) fn force_import(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    tokens.list(|tokens| {
        let name = tokens.name()?;
        reader.share(&name, address_size(tokens)?, true);
        let id = reader.intern(&name);
        reader.builder().unit.symbols[id].is_used = true;
        Ok(())
    })
}

/// `NAME, KIND, PRIORITY`, which exports a routine for one of the linker's tables. Only `.condes` states the kind.
pub(super) fn declare_routine(reader: &mut TokenReader, tokens: &mut Tokens, kind: Option<u8>) -> Parsed<()> {
    let name = tokens.name()?;
    let kind = match kind {
        Some(kind) => kind,
        None => tokens.expect(",").and_then(|()| kind_of_routine(reader, tokens))?,
    };
    let priority =
        if tokens.eat(",") { reader.constant_in(tokens, 1, LAST_PRIORITY)? } else { DEFAULT_PRIORITY };
    reader.share(&name, None, false);
    let id = reader.intern(&Routine { kind, priority: priority as u8, name: &name }.marker());
    let marker = &mut reader.builder().unit.symbols[id];
    (marker.definition, marker.binding) = (Definition::Constant(0), Binding::Global);
    Ok(())
}

fn kind_of_routine(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<u8> {
    match Routine::KINDS.iter().position(|kind| tokens.eat(kind)) {
        Some(kind) => Ok(kind as u8),
        None => reader.constant_in(tokens, 0, Routine::LAST_KIND.into()).map(|kind| kind as u8),
    }
}

pub(super) fn procedure(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    let name = tokens.name()?;
    if address_size(tokens)? == Some(AddressSize::Far) {
        return Err(
            Fault::new("a far procedure is not supported").help("call it with `jsl`, and end it with `rtl`")
        );
    }
    let outcome = reader.define_label(&name);
    reader.open_scope(Some(&name), false).and(outcome)
}

pub(super) fn scope(reader: &mut TokenReader, tokens: &mut Tokens) -> Parsed<()> {
    let name = tokens.name().ok();
    address_size(tokens)?;
    reader.open_scope(name.as_deref(), false)
}
