//! What there is to say about the word under a cursor.

use crate::analysis::{Analysis, Subject};
use crate::answers::{BitField, Block, Encoding, Explanation, Hover, Kind};
use crate::index::{SymbolId, comment_on};
use crate::table;

const MAX_QUOTED_CHARACTERS: usize = 200;

pub(crate) fn hover(analysis: &Analysis, file: usize, offset: usize) -> Option<Hover> {
    let (text, token) = (&analysis.sources[file].text, analysis.index().token_at(file, offset)?);
    let explained = || analysis.explain(file, text.line_of(offset)).map(of_instruction).unwrap_or_default();
    let is_in_table = matches!(analysis.subject, Subject::Table(_));
    let blocks = match (token.kind, token.symbol) {
        (Kind::Comment, _) => return None,
        (Kind::Mnemonic, _) if !is_in_table || token.is_definition => explained(),
        (Kind::Macro, Some(symbol)) => [of_symbol(analysis, symbol), explained()].concat(),
        (_, Some(symbol)) => of_symbol(analysis, symbol),
        (Kind::Keyword | Kind::Function, None) if is_in_table => {
            let (usage, meaning) = table::words::help(text.slice(token.span))?;
            vec![Block::Code(usage.to_owned()), Block::Prose(meaning.to_owned())]
        }
        _ if is_in_table => return None,
        _ => explained(),
    };
    (!blocks.is_empty()).then(|| Hover { range: text.range(token.span), blocks })
}

/// The line that defines a symbol, its comment, and its value.
fn of_symbol(analysis: &Analysis, id: SymbolId) -> Vec<Block> {
    let (index, mut blocks) = (analysis.index(), Vec::new());
    let symbol = &index[id];
    if let Some(site) = symbol.definition {
        let text = &analysis.sources[site.file].text;
        let line = text.line_of(site.span.start());
        let code =
            index.tokens_in(site.file, text.line_span(line)).iter().filter(|it| it.kind != Kind::Comment);
        let span = code.fold(site.span, |span, token| span.to(token.span));
        blocks.push(Block::Code(text.slice(span).chars().take(MAX_QUOTED_CHARACTERS).collect()));
        let comment = comment_on(text, &index.tokens[site.file], line);
        blocks.extend((!comment.is_empty()).then_some(Block::Prose(comment)));
    } else if symbol.is_shared {
        blocks.push(Block::Prose("This file does not define it.".to_owned()));
    }
    if let Some(value) = analysis.assembly().zip(symbol.surveyed).and_then(|(it, symbol)| it.value_of(symbol))
    {
        blocks.push(Block::Prose(match symbol.kind {
            Kind::Label => format!("Address: {value:#06x}"),
            _ if value < 10 => format!("Value: {value}"),
            _ => format!("Value: {value} ({value:#x})"),
        }));
    }
    blocks
}

fn of_instruction(Explanation { comment, encodings, forms }: Explanation) -> Vec<Block> {
    let mut blocks = Vec::new();
    blocks.extend((!comment.is_empty()).then_some(Block::Prose(comment)));
    blocks.extend(encodings.iter().map(|encoding| Block::Code(drawn(encoding))));
    if !forms.is_empty() {
        blocks.extend([Block::Prose("Forms:".to_owned()), Block::Code(forms.join("\n"))]);
    }
    blocks
}

/// An instruction's text, bytes and cycles on one line, then its bits with the name of each field below them.
fn drawn(Encoding { text, hex, cycles, words }: &Encoding) -> String {
    let head = [text.as_str(), hex, cycles.as_deref().unwrap_or_default()];
    let head: Vec<&str> = head.into_iter().filter(|part| !part.is_empty()).collect();
    let row = |cell: fn(&BitField) -> &str| {
        let padded = |field: &BitField| {
            format!("{:1$}", cell(field), field.bits.len().max(field.label.chars().count()))
        };
        let words = words.iter().map(|word| word.iter().map(padded).collect::<Vec<_>>().join(" "));
        words.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    [head.join("    "), row(|field| &field.bits), row(|field| &field.label)].join("\n").trim_end().to_owned()
}
