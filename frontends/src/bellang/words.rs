//! Bellang's keywords, and their spellings in trees.

use crate::ir::{BinaryOp, Condition};

pub(super) const OPEN: &str = r"\\\\";
pub(super) const CLOSE: &str = "////";
pub(super) const END: &str = "нарэшце";
pub(super) const IF: &str = "калі";
pub(super) const ELSE: &str = "інакш";
pub(super) const WHILE: &str = "пакуль";
pub(super) const RETURN: &str = "вышпурнуць";
pub(super) const CONSTANT: &str = "непахісны";
pub(super) const BECOMES: &str = "апыняецца";
pub(super) const INDEXED: &str = "зрушаны_на";
pub(super) const NOT: &str = "не";
/// The entry function has two names. Trees and symbols use the second.
pub(super) const START: &str = "пачатак";
pub(super) const MAIN: &str = "main";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Action {
    Arithmetic(BinaryOp),
    Power,
    Comparison(Condition),
    Logic(BinaryOp),
}

#[derive(PartialEq)]
pub(super) struct Operator {
    pub(super) word: &'static str,
    pub(super) in_tree: &'static str,
    /// Higher levels bind tighter.
    pub(super) level: u8,
    pub(super) action: Action,
}

const fn operator(word: &'static str, in_tree: &'static str, level: u8, action: Action) -> Operator {
    Operator { word, in_tree, level, action }
}

pub(super) const PLUS: Operator = operator("дадаць", "+", 2, Action::Arithmetic(BinaryOp::Add));
pub(super) const MINUS: Operator = operator("за_недахопам", "-", 2, Action::Arithmetic(BinaryOp::Subtract));

pub(super) static OPERATORS: [Operator; 13] = [
    operator("і", "&&", 0, Action::Logic(BinaryOp::And)),
    operator("ці", "||", 0, Action::Logic(BinaryOp::Or)),
    operator("роўны_з", "==", 1, Action::Comparison(Condition::Equal)),
    operator("розьніцца_з", "!=", 1, Action::Comparison(Condition::NotEqual)),
    operator("драбнейшы_за", "<", 1, Action::Comparison(Condition::Less)),
    operator("большы_за", ">", 1, Action::Comparison(Condition::Greater)),
    operator("драбнейшы_ці_роўны_з", "<=", 1, Action::Comparison(Condition::LessOrEqual)),
    operator("большы_ці_роўны_з", ">=", 1, Action::Comparison(Condition::GreaterOrEqual)),
    PLUS,
    MINUS,
    operator("памножаны_на", "*", 3, Action::Arithmetic(BinaryOp::Multiply)),
    operator("падзелены_на", "/", 3, Action::Arithmetic(BinaryOp::Divide)),
    operator("ў", "^", 4, Action::Power),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Service {
    Sine,
    Cosine,
    Round,
    Print,
    Scan,
    Show,
}

pub(super) struct Embedded {
    pub(super) word: &'static str,
    pub(super) in_tree: &'static str,
    pub(super) parameters: usize,
    pub(super) service: Service,
}

pub(super) static EMBEDDED: [Embedded; 6] = [
    Embedded { word: "сінус", in_tree: "sin", parameters: 1, service: Service::Sine },
    Embedded { word: "косінус", in_tree: "cos", parameters: 1, service: Service::Cosine },
    Embedded { word: "абсекчы", in_tree: "int", parameters: 1, service: Service::Round },
    Embedded { word: "адказаць", in_tree: "print", parameters: 1, service: Service::Print },
    Embedded { word: "запытаць", in_tree: "scan", parameters: 0, service: Service::Scan },
    Embedded { word: "надрукаваць", in_tree: "show", parameters: 2, service: Service::Show },
];

pub(crate) fn keywords<'a>() -> impl Iterator<Item = &'a str> {
    let structure = [END, IF, ELSE, WHILE, RETURN, CONSTANT, BECOMES, INDEXED, NOT];
    structure.into_iter().chain(OPERATORS.iter().map(|o| o.word)).chain(EMBEDDED.iter().map(|e| e.word))
}

pub(super) fn is_keyword(word: &str) -> bool {
    keywords().any(|keyword| keyword == word)
}

pub(super) fn is_word_part(c: char) -> bool {
    (c == '_' || !c.is_ascii_punctuation()) && !crate::syntax::lexing::is_deceptive(c)
}

/// Latin letters, each with the Cyrillic one that looks the same.
const LOOK_ALIKES: [(char, char); 8] =
    [('i', 'і'), ('a', 'а'), ('c', 'с'), ('e', 'е'), ('o', 'о'), ('p', 'р'), ('x', 'х'), ('y', 'у')];

/// `word` in the Cyrillic letters that it looks like.
fn as_it_looks(word: &str) -> String {
    let cyrillic = |c| LOOK_ALIKES.iter().find(|pair| pair.0 == c).map_or(c, |pair| pair.1);
    word.chars().map(cyrillic).collect::<String>().replace("у\u{306}", "ў").replace("и\u{306}", "й")
}

/// A note, if `word` is not one of the `meant` words but looks just like it.
pub(super) fn look_alike_note<'a>(word: &str, mut meant: impl Iterator<Item = &'a str>) -> Option<String> {
    let looks = as_it_looks(word);
    let twin = meant.find(|known| *known != word && as_it_looks(known) == looks)?;
    let (found, wanted) = word.chars().zip(twin.chars()).find(|(found, wanted)| found != wanted)?;
    let describe = |c: char| {
        format!("a {} `{c}` (U+{:04X})", if c.is_ascii() { "Latin" } else { "Cyrillic" }, u32::from(c))
    };
    let accent = if word.contains('\u{306}') { " and a separate breve (U+0306)" } else { "" };
    Some(format!("`{word}` has {}{accent} where `{twin}` has {}", describe(found), describe(wanted)))
}
