//! The directives that turn a table's extensions on and off, `.attribute` and `.nopad`.

use s1_source::nearest;
use s1_targets::engine::riscv::{self, ARCHITECTURE_TAG, Architecture};
use s1_targets::engine::{AttributeValue, Module, Switch};

use crate::build::Builder;
use crate::parse::Parser;
use crate::text::{Cursor, Fault, Parsed, lossy};

/// `.extension +NAME, -NAME ...`, `.extension push` or `.extension pop`.
pub(crate) fn extension(builder: &mut Builder, cursor: &mut Cursor) -> Parsed<()> {
    let text = cursor.rest_of_statement();
    let switch = match &*lossy(cursor.text[text.clone()].trim_ascii()) {
        "push" => Switch::Push,
        "pop" => Switch::Pop,
        changes => Switch::Set(
            builder.setup.table.extensions.parse_changes(changes).map_err(|why| Fault::at(text, why))?,
        ),
    };
    builder.switch_extensions(&switch)
}

/// `.nopad`.
pub(crate) fn no_pad(builder: &mut Builder) -> Parsed<()> {
    builder.pads_code_sections = false;
    Ok(())
}

/// One of the table's own, such as `.option rvc`. `index` is that of the first with its name.
pub(crate) fn declared(index: usize, builder: &mut Builder, cursor: &mut Cursor) -> Parsed<()> {
    let table = builder.setup.table;
    let (name, text) = (&table.extensions.directives[index].0, cursor.rest_of_statement());
    let argument = lossy(cursor.text[text.clone()].trim_ascii());
    let namesakes = table.extensions.directives.iter().filter(|(other, ..)| other == name);
    if let Some((.., switch)) = namesakes.clone().find(|(_, known, _)| known.eq_ignore_ascii_case(&argument))
    {
        return builder.switch_extensions(switch);
    }
    if let (Module::RiscV, Some(("arch", list))) = (&table.syntax.module, argument.split_once(',')) {
        return change_architecture(builder, list.trim()).map_err(|why| Fault::at(text, why));
    }
    let near = nearest(&argument, namesakes.map(|(_, known, _)| known)).cloned();
    Err(Fault::at(text, format!("`{name}` does not take `{argument}`")).map(|error| error.suggest(near)))
}

/// `rv32imc`, or `+m, -c`.
fn change_architecture(builder: &mut Builder, list: &str) -> Result<(), String> {
    let (table, active) = (builder.setup.table, builder.unit.extensions);
    let active = if list.starts_with(['+', '-']) {
        let changes: Vec<&str> =
            list.split(',').map(|change| riscv::without_version(change.trim())).collect();
        table.extensions.switched_all(active, &table.extensions.parse_changes(&changes.join(","))?)
    } else {
        Architecture::parse(list)?.select(&table.extensions, active, table.machine.elf.class)?
    };
    builder.set_extensions(active);
    Ok(())
}

/// `.attribute TAG, VALUE`.
pub(crate) fn attribute(parser: &mut Parser, cursor: &mut Cursor) -> Parsed<()> {
    let table = parser.setup().table;
    let tags = table.stated_abi.iter().flat_map(|abi| &abi.attributes).flat_map(|format| &format.tags);
    cursor.mark();
    // A tag's full name is such as `Tag_RISCV_arch`.
    let word = lossy(cursor.peek_word());
    let name =
        word.strip_prefix("Tag_").and_then(|rest| rest.split_once('_')).map_or(&*word, |(_, name)| name);
    let tag = match tags.into_iter().find(|tag| tag.name == name) {
        Some(tag) => {
            cursor.word();
            tag.number
        }
        None => parser.constant_u32(cursor)?.into(),
    };
    cursor.expect(b',')?;
    let start = cursor.mark();
    let value = match tag % 2 {
        0 => AttributeValue::Number(parser.constant_u32(cursor)?.into()),
        _ => AttributeValue::Text(lossy(&cursor.string()?).into_owned()),
    };
    let builder = parser.builder();
    if let (Module::RiscV, ARCHITECTURE_TAG, AttributeValue::Text(name)) = (&table.syntax.module, tag, &value)
    {
        change_architecture(builder, name).map_err(|why| Fault::at(start..cursor.at, why))?;
        if builder.unit.sections.ids().all(|id| builder.unit.sections.is_empty(id)) {
            builder.unit.extensions_ever = builder.unit.extensions;
        }
    }
    builder.attributes.insert(tag, value);
    Ok(())
}
