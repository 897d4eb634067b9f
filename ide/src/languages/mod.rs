//! The five languages.

mod baabnq;
mod balbismo;
mod bear;
mod bellang;
mod grumpy;
mod walk;

use s1_frontends::survey::{self, Class};
use s1_frontends::{Language, Options, SearchPath};
use s1_source::{Diagnostics, SourceFile, Span};

use self::walk::Walk;
use crate::answers::Kind;
use crate::files::{View, folder_of};
use crate::index::{Index, Source, Token, restore_comments, take_comments};
use crate::settings::Settings;

const TYPES: [&str; 9] = ["int", "float", "double", "string", "bool", "void", "i32", "unit", "array"];

/// Checks the first of the `sources`, and adds those that it uses.
pub(crate) fn check(
    language: Language,
    settings: &Settings,
    view: &View,
    sources: &mut Vec<Source>,
) -> Diagnostics {
    let Source { path, text } = sources[0].clone();
    let known = view.dependencies();
    let folders: Vec<_> =
        settings.include_folders.iter().cloned().chain([folder_of(&path).to_owned()]).collect();
    let search_path = SearchPath::new(view, &folders);
    let externals =
        (language == Language::BellangTree).then(|| SourceFile::read_from(view, path.with_extension("dep")));
    let mut options = Options::default();
    options.only_checks = true;
    options.files = Some(&search_path);
    options.tree_externals = externals.as_ref().and_then(|file| file.as_ref().ok());
    let file = SourceFile::new(path.display().to_string(), text.as_str());
    let diagnostics = match s1_frontends::compile(&file, language, &options) {
        Ok(compiled) => compiled.warnings,
        Err(diagnostics) => diagnostics,
    };
    for path in view.dependencies().difference(&known) {
        sources.extend(view.text(path).ok().map(|text| Source { path: path.clone(), text }));
    }
    diagnostics
}

pub(crate) fn keywords(language: Language) -> Vec<(&'static str, Kind)> {
    let kind_of = |keyword| match language {
        Language::Baabnq => baabnq::kind_of_keyword(keyword),
        _ if TYPES.contains(&keyword) => Kind::Type,
        _ => Kind::Keyword,
    };
    survey::keywords(language).into_iter().map(|keyword| (keyword, kind_of(keyword))).collect()
}

pub(crate) fn index(language: Language, sources: &[Source]) -> Index {
    let mut tokens: Vec<_> = sources.iter().map(|source| tokens(language, source.text.as_str())).collect();
    let comments: Vec<_> = tokens.iter_mut().map(take_comments).collect();
    let (mut index, mut program) = (Index::new(tokens), baabnq::Program::default());
    for (file, (source, comments)) in sources.iter().zip(comments).enumerate() {
        let walk = &mut Walk { index: &mut index, file, text: &source.text };
        match language {
            Language::Baabnq => program.resolve(walk),
            Language::Balbismo => balbismo::resolve(walk),
            Language::Bear => bear::resolve(walk),
            Language::Bellang => bellang::resolve(walk),
            Language::Grumpy => grumpy::resolve(walk),
            _ => {}
        }
        restore_comments(&mut index.tokens[file], comments);
    }
    index
}

fn tokens(language: Language, text: &str) -> Vec<Token> {
    let (keywords, mut tokens) = (keywords(language), Vec::new());
    for (class, mut span) in survey::lexemes(language, text) {
        // The sigil of `%register` or `@function` is no part of the name.
        if language == Language::Bear && class == Class::Word && text[span.start()..].starts_with(['%', '@'])
        {
            tokens.push(Token::new(Kind::Operator, Span::new(span.start(), span.start() + 1)));
            span = Span::new(span.start() + 1, span.end());
        }
        let kind = match class {
            Class::Comment => Kind::Comment,
            Class::Number => Kind::Number,
            Class::String => Kind::String,
            Class::Mark => Kind::Operator,
            Class::Mnemonic => Kind::Mnemonic,
            Class::Word => {
                let word = &text[span.start()..span.end()];
                keywords.iter().find(|keyword| keyword.0 == word).map_or(Kind::Unknown, |keyword| keyword.1)
            }
        };
        tokens.push(Token::new(kind, span));
    }
    tokens
}
