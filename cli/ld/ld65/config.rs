//! What a configuration says: areas of memory, the segments that go into each, and symbols.

use s1_source::{Diagnostic, Location, SourceFile};
use s1_targets::engine::Routine;

use super::syntax::{self, Entry, Value, Word};

/// The most areas, and the most segments.
const MAX_ENTRIES: usize = 4096;

#[derive(Default)]
pub(super) struct Config {
    pub(super) areas: Vec<Area>,
    pub(super) segments: Vec<Segment>,
    /// Statements of a linker script.
    pub(super) symbols: Vec<String>,
    pub(super) start_address: Option<String>,
    pub(super) tables: Vec<RoutineTable>,
}

/// A `CONDES` entry.
pub(super) struct RoutineTable {
    pub(super) kind: u8,
    pub(super) is_decreasing: bool,
    /// The segment at whose end it goes.
    pub(super) segment: String,
    /// The symbols for its address and its length, and one that is imported if it has any routine.
    pub(super) label: String,
    pub(super) count: Option<String>,
    pub(super) import: Option<String>,
}

/// The strings that stand for numbers are expressions of a linker script.
pub(super) struct Area {
    pub(super) name: String,
    pub(super) location: Location,
    pub(super) start: String,
    pub(super) size: String,
    /// Empty for an area that is not written.
    pub(super) file: String,
    pub(super) is_filled: bool,
    pub(super) fill: u8,
    pub(super) defines_symbols: bool,
}

pub(super) struct Segment {
    pub(super) name: String,
    pub(super) location: Location,
    /// The indexes of the areas in which it is stored and in which it runs.
    pub(super) load: usize,
    pub(super) run: usize,
    pub(super) is_written: bool,
    pub(super) start: Start,
    pub(super) load_alignment: Option<String>,
    pub(super) fill: u8,
    pub(super) defines_symbols: bool,
}

/// Where a segment starts in the area in which it runs.
pub(super) enum Start {
    Next,
    Aligned(String),
    Offset(String),
    Address(String),
}

impl Config {
    pub(super) fn parse(file: &SourceFile) -> Result<Config, Diagnostic> {
        let mut config = Config::default();
        let text = syntax::text_of(file);
        for entry in syntax::parse(file, &text)? {
            let mut attributes = Attributes { file, entry };
            config.add(&mut attributes)?;
            if let Some(&(word, _)) = attributes.entry.attributes.first() {
                return Err(attributes.error(word, "is repeated, out of place or not supported"));
            }
        }
        Ok(config)
    }

    /// The segments that take room in an area, in their order.
    pub(super) fn segments_in(&self, area: usize) -> impl Iterator<Item = &Segment> {
        self.segments.iter().filter(move |segment| segment.load == area || segment.run == area)
    }

    fn add(&mut self, attributes: &mut Attributes) -> Result<(), Diagnostic> {
        let Entry { block, name, .. } = attributes.entry;
        if self.areas.len().max(self.segments.len()) == MAX_ENTRIES {
            return Err(
                attributes.error(name, &format!("passes the limit of {MAX_ENTRIES} areas or segments"))
            );
        }
        match (block.text.to_ascii_uppercase().as_str(), name.text.to_ascii_uppercase().as_str()) {
            ("MEMORY", _) if self.areas.iter().all(|area| area.name != name.text) => {
                self.areas.push(attributes.area()?);
            }
            ("SEGMENTS", _) if self.segments.iter().all(|segment| segment.name != name.text) => {
                self.segments.push(attributes.segment(&self.areas)?);
            }
            ("MEMORY" | "SEGMENTS", _) => return Err(attributes.error(name, "is defined twice")),
            ("FILES", _) => drop(attributes.one_of("format", &["bin", "binary"])?),
            ("SYMBOLS", _) => self.symbols.push(attributes.symbol()?),
            ("FEATURES", "STARTADDRESS") => self.start_address = Some(attributes.required("default")?),
            ("FEATURES", "CONDES") => {
                let table = attributes.routine_table()?;
                if self.tables.iter().any(|known| known.kind == table.kind) {
                    return Err(attributes.error(name, "is defined twice for this type"));
                }
                self.tables.push(table);
            }
            ("FEATURES", _) => return Err(attributes.error(name, "is not supported")),
            _ => return Err(attributes.error(block, "is not supported")),
        }
        Ok(())
    }
}

/// Those of an entry that have not been taken yet.
struct Attributes<'t> {
    file: &'t SourceFile,
    entry: Entry<'t>,
}

impl<'t> Attributes<'t> {
    fn error(&self, word: Word, fault: &str) -> Diagnostic {
        Diagnostic::error(format!("`{}` {fault}", word.text)).at(self.file.locate(word.span))
    }

    fn take(&mut self, name: &str) -> Option<(Word<'t>, Value)> {
        let index =
            self.entry.attributes.iter().position(|(word, _)| word.text.eq_ignore_ascii_case(name))?;
        Some(self.entry.attributes.remove(index))
    }

    /// The attribute's value, as `convert` takes it. `wanted` says what that is.
    fn converted<T>(
        &mut self,
        name: &str,
        wanted: &str,
        convert: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, Diagnostic> {
        let Some((word, value)) = self.take(name) else { return Ok(None) };
        let converted = if let Value::Expression(text) = value { convert(&text) } else { None };
        converted.map(Some).ok_or_else(|| self.error(word, &format!("takes {wanted}")))
    }

    fn expression(&mut self, name: &str) -> Result<Option<String>, Diagnostic> {
        self.converted(name, "an expression", |text| Some(text.to_owned()))
    }

    fn missing(&self, name: &str) -> Diagnostic {
        self.error(self.entry.name, &format!("needs a `{name}`"))
    }

    fn required(&mut self, name: &str) -> Result<String, Diagnostic> {
        self.expression(name)?.ok_or_else(|| self.missing(name))
    }

    fn name(&mut self, attribute: &str) -> Result<Option<String>, Diagnostic> {
        let unquoted = |text: &str| {
            let name = text.strip_prefix('"')?.strip_suffix('"')?;
            (!name.contains('"')).then(|| name.to_owned())
        };
        self.converted(attribute, "a name", unquoted)
    }

    fn one_of(&mut self, name: &str, words: &[&'static str]) -> Result<Option<&'static str>, Diagnostic> {
        let find =
            |text: &str| words.iter().copied().find(|word| word.eq_ignore_ascii_case(text.trim_matches('"')));
        self.converted(name, &format!("one of {}", words.join(", ")), find)
    }

    fn switch(&mut self, name: &str) -> Result<bool, Diagnostic> {
        Ok(matches!(self.one_of(name, &["yes", "no", "true", "false"])?, Some("yes" | "true")))
    }

    fn fill(&mut self) -> Result<Option<u8>, Diagnostic> {
        self.converted("fillval", "a number from 0 to 255", |text| text.parse().ok())
    }

    fn area_index(&mut self, name: &str, areas: &[Area]) -> Result<Option<usize>, Diagnostic> {
        let find = |text: &str| {
            let wanted = text.trim_matches('"');
            areas.iter().position(|area| area.name == wanted)
        };
        self.converted(name, "the name of an area that `MEMORY` has defined", find)
    }

    fn area(&mut self) -> Result<Area, Diagnostic> {
        // Neither changes a byte: the assembler refuses `.bank`, which asks for the second.
        self.one_of("type", &["ro", "rw"])?;
        self.expression("bank")?;
        let file = match self.take("file") {
            None => "%O".to_owned(),
            Some((_, Value::Text(name))) => name,
            Some((word, Value::Expression(_))) => return Err(self.error(word, "takes a string or `%O`")),
        };
        Ok(Area {
            name: self.entry.name.text.to_owned(),
            location: self.file.locate(self.entry.name.span),
            start: self.required("start")?,
            size: self.required("size")?,
            file,
            is_filled: self.switch("fill")?,
            fill: self.fill()?.unwrap_or(0),
            defines_symbols: self.switch("define")?,
        })
    }

    fn segment(&mut self, areas: &[Area]) -> Result<Segment, Diagnostic> {
        let load = self.area_index("load", areas)?.ok_or_else(|| self.missing("load"))?;
        // Any segment may be missing.
        self.switch("optional")?;
        let start = if let Some(address) = self.expression("start")? {
            Start::Address(address)
        } else if let Some(offset) = self.expression("offset")? {
            Start::Offset(offset)
        } else {
            self.expression("align")?.map_or(Start::Next, Start::Aligned)
        };
        Ok(Segment {
            name: self.entry.name.text.to_owned(),
            location: self.file.locate(self.entry.name.span),
            load,
            run: self.area_index("run", areas)?.unwrap_or(load),
            is_written: !matches!(self.one_of("type", &["ro", "rw", "bss", "zp"])?, Some("bss" | "zp")),
            start,
            load_alignment: self.expression("align_load")?,
            fill: self.fill()?.unwrap_or(areas[load].fill),
            defines_symbols: self.switch("define")?,
        })
    }

    fn routine_table(&mut self) -> Result<RoutineTable, Diagnostic> {
        let kind_of = |text: &str| {
            let named =
                Routine::KINDS.iter().position(|kind| kind.eq_ignore_ascii_case(text.trim_matches('"')));
            named.map(|kind| kind as u8).or(text.parse().ok()).filter(|&kind| kind <= Routine::LAST_KIND)
        };
        let kinds = format!("{} or a number up to {}", Routine::KINDS.join(", "), Routine::LAST_KIND);
        Ok(RoutineTable {
            kind: self.converted("type", &kinds, kind_of)?.ok_or_else(|| self.missing("type"))?,
            is_decreasing: self.one_of("order", &["increasing", "decreasing"])? == Some("decreasing"),
            segment: self.name("segment")?.ok_or_else(|| self.missing("segment"))?,
            label: self.name("label")?.ok_or_else(|| self.missing("label"))?,
            count: self.name("count")?,
            import: self.name("import")?,
        })
    }

    fn symbol(&mut self) -> Result<String, Diagnostic> {
        let name = format!("\"{}\"", self.entry.name.text);
        // Objects do not record address sizes; a value that does not fit its use is an error there.
        self.expression("addrsize")?;
        Ok(match self.one_of("type", &["export", "import", "weak"])? {
            Some("export") => format!("{name} = {};", self.required("value")?),
            Some("weak") => format!("{name} = DEFINED({name}) ? {name} : {};", self.required("value")?),
            Some(_) => format!("EXTERN({name})"),
            None => return Err(self.missing("type")),
        })
    }
}
