//! The declarations of a standard ABI that stand by themselves: those that use no instruction.

use super::extensions::requirement;
use crate::abi::attributes::{AttributeFormat, AttributeTag};
use crate::abi::relaxation::Relaxation;
use crate::abi::{StatedAbi, Unwinding};
use crate::extension::Extensions;
use crate::tokens::{Cursor, Parsed};

pub(super) const KEYWORDS: [&str; 6] =
    ["emulation", "layout", "unwind", "attributes", "attribute", "relaxation"];

pub(super) fn declare(
    keyword: &str,
    abi: &mut StatedAbi,
    extensions: &Extensions,
    cursor: &mut Cursor,
) -> Parsed<()> {
    match keyword {
        "emulation" => {
            while cursor.peek().is_some() && !cursor.at("format") {
                abi.emulations.push(cursor.run("a name")?);
            }
            cursor.expect("format")?;
            abi.format_name = Some(cursor.quoted()?.to_owned());
        }
        "layout" => abi.layout = Some(script(cursor)),
        "unwind" => abi.unwinding = Some(unwinding(cursor)?),
        "attributes" => {
            let vendor = cursor.quoted()?.to_owned();
            cursor.expect("in")?;
            let section = cursor.run("a section's name")?;
            cursor.expect("type")?;
            let section_type = cursor.number_in(1, u32::MAX.into())? as u32;
            abi.attributes = Some(AttributeFormat { section, section_type, vendor, tags: Vec::new() });
        }
        "attribute" => {
            let format =
                abi.attributes.as_mut().ok_or_else(|| cursor.error("`attributes` has to come first"))?;
            let number = cursor.number_in(4, u32::MAX.into())? as u64;
            let name = cursor.name("the attribute's name")?.to_owned();
            format.tags.push(AttributeTag { name, number, has_to_agree: cursor.eat("same") });
        }
        _ => relaxation(&mut abi.relaxation, extensions, cursor)?,
    }
    Ok(())
}

/// The rest of the entry as it is written, without its comments.
fn script(cursor: &mut Cursor) -> String {
    let (tokens, text) = (cursor.until(&[]), cursor.file.bytes());
    let mut script = Vec::new();
    let mut end = tokens.first().map_or(0, |first| first.span.start());
    for token in tokens {
        let gap = &text[end..token.span.start()];
        script.extend(&gap[gap.iter().rposition(|&byte| byte == b'\n').unwrap_or(0)..]);
        script.extend(&text[token.span.start()..token.span.end()]);
        end = token.span.end();
    }
    String::from_utf8_lossy(&script).replace("\n    ", "\n") + "\n"
}

/// `stack N [+ N], return N [at N], alignment N [, version N]`.
fn unwinding(cursor: &mut Cursor) -> Parsed<Unwinding> {
    cursor.expect("stack")?;
    let stack_pointer = cursor.number_in(0, 127)? as u8;
    let frame_offset = if cursor.eat("+") { cursor.number_in(0, 4096)? } else { 0 };
    cursor.expect(",")?;
    cursor.expect("return")?;
    let return_address = cursor.number_in(0, 127)? as u8;
    let return_offset = if cursor.eat("at") { Some(cursor.number_in(-4096, 4096)?) } else { None };
    cursor.expect(",")?;
    cursor.expect("alignment")?;
    let data_alignment = cursor.number_in(-64, -1)?;
    let mut version = 1;
    if cursor.eat(",") {
        cursor.expect("version")?;
        version = cursor.choose([("1", 1), ("3", 3)])?;
    }
    Ok(Unwinding { stack_pointer, return_address, frame_offset, return_offset, data_alignment, version })
}

/// One setting of the linker's relaxation.
fn relaxation(relaxation: &mut Relaxation, extensions: &Extensions, cursor: &mut Cursor) -> Parsed<()> {
    if cursor.at("with") || cursor.at("without") {
        relaxation.requirement = requirement(extensions, cursor)?;
        return Ok(());
    }
    match cursor.one_of(&["with", "by", "keeps", "except", "unless", "gp"])? {
        "by" => relaxation.is_default = cursor.choose([("default", true), ("request", false)])?,
        "keeps" => relaxation.keeps_labels = cursor.choose([("labels", true)])?,
        "gp" => relaxation.global_pointer = Some(cursor.quoted()?.to_owned()),
        word => {
            let names = if word == "except" {
                &mut relaxation.exempt_sections
            } else {
                &mut relaxation.vetoing_sections
            };
            while names.is_empty() || cursor.peek().is_some() {
                names.push(cursor.run("a section's name")?);
            }
        }
    }
    Ok(())
}
