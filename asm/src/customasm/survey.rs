//! What an editor can show of a program in this dialect.

use s1_source::{Diagnostics, SourceFile};

use super::banks::Bank;
use super::evaluate::Evaluator;
use super::files::Files;
use super::image::Piece;
use super::program::{Definitions, Loader};
use super::statements::{Kind, Statement};
use super::{Image, image, passes};
use crate::emit::ListedSection;
use crate::findings::{self, Line, Survey, Symbol, SymbolValue};
use crate::options::Options;
use crate::vocabulary::Vocabulary;

const DIRECTIVES: &str = "#addr #align #assert #bank #bankdef #bits #const #d #d8 #d16 #d32 #d64 #elif #else #fn #if \
    #include #labelalign #once #res #ruledef #subruledef";

pub(crate) fn vocabulary() -> Vocabulary {
    Vocabulary {
        line_comments: vec![";".to_owned()],
        block_comment: Some((";*", "*;")),
        name_starts: ".#".to_owned(),
        name_marks: ".".to_owned(),
        local_mark: Some('.'),
        number_prefixes: vec![("$".to_owned(), 16), ("%".to_owned(), 2)],
        has_escapes: true,
        directives: DIRECTIVES.split(' ').map(str::to_owned).collect(),
        ..Vocabulary::default()
    }
}

pub(crate) fn survey(source: SourceFile, options: &Options) -> (Survey, Result<Image, Diagnostics>) {
    let mut survey = Survey { files: vec![source.name().to_owned()], ..Survey::default() };
    let image = fill(&mut survey, source, options);
    (survey, image)
}

/// Goes as far as the errors allow.
fn fill(survey: &mut Survey, source: SourceFile, options: &Options) -> Result<Image, Diagnostics> {
    let files =
        Files { system: &*options.files, folders: &options.include_folders, found: Default::default() };
    let statements = Loader::new(&files, &options.defines)?.load(vec![source])?;
    for statement in &statements {
        let line = line_of(statement, &mut survey.files);
        if let (Kind::Symbol(..), Some(name)) = (&statement.kind, statement.scope.last()) {
            let (name, value) = (name.to_string(), SymbolValue::Other);
            survey.symbols.push(Symbol { name, value, line, outer_line: line, is_shared: false });
        }
    }
    let definitions = Definitions::of(&statements)?;
    let mut evaluator = Evaluator::with_constants(&statements, &definitions, &files)?;
    evaluator.define_banks(&statements)?;
    let pieces = passes::settle(&statements, &mut evaluator)?;
    for symbol in &mut survey.symbols {
        let known = evaluator.symbols.get(symbol.name.as_str());
        let number = known.and_then(|known| i64::try_from(&known.value.integer().ok()?.value).ok());
        symbol.value = number.map_or(SymbolValue::Other, SymbolValue::Number);
    }
    let placed = pieces.iter().filter(|piece| piece.size > 0).map(|piece| findings::Statement {
        line: line_of(piece.statement, &mut survey.files),
        section: 0,
        bytes: (piece.start / 8) as usize..(piece.start + piece.size).div_ceil(8) as usize,
        assumed_address: address_of(piece, &evaluator.banks),
    });
    survey.statements = placed.collect();
    let (bytes, bits) = image::build(pieces, &evaluator.banks)?;
    survey.sections.push(ListedSection {
        shown_bits: None,
        index: 0,
        address: 0,
        is_code: true,
        unit_bytes: 1,
        bytes: bytes.clone(),
        pending: vec![0; bytes.len()],
    });
    Ok(Image { bytes, bits, included: files.found.take() })
}

fn line_of(statement: &Statement, files: &mut Vec<String>) -> Line {
    let name = statement.source.file.name();
    let file = files.iter().position(|known| known == name).unwrap_or_else(|| {
        files.push(name.to_owned());
        files.len() - 1
    });
    Line { file, number: statement.line() }
}

/// Banks do not overlap in the image, so a piece is in the last that starts before it.
fn address_of(piece: &Piece, banks: &[Bank]) -> Option<u64> {
    let before = banks.iter().filter_map(|bank| Some((bank.output.filter(|&at| at <= piece.start)?, bank)));
    let (output, bank) = before.max_by_key(|&(output, _)| output)?;
    u64::try_from(&bank.address + (piece.start - output) / bank.unit).ok()
}
