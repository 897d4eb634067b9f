//! Takes the files that a configuration asks for out of the linked program.

use std::collections::{BTreeMap, HashMap, HashSet};

use object::{Object, ObjectSection, ObjectSymbol, SectionIndex, SectionKind};
use s1_source::Diagnostic;
use s1_targets::engine::GAPS_PREFIX;

use super::config::{Area, Config, Segment};
use super::script::{address_symbol, presence_symbol, size_symbol, start_symbol};

/// The most that an area may hold, so that a wrong size cannot fill the disk.
const MAX_AREA_BYTES: u64 = 1 << 26;

pub(super) struct Program<'f> {
    file: object::File<'f>,
    sections: HashMap<&'f str, SectionIndex>,
    symbols: HashMap<&'f str, u64>,
}

impl<'f> Program<'f> {
    pub(super) fn read(linked: &'f [u8]) -> Result<Program<'f>, Diagnostic> {
        let file = object::File::parse(linked).map_err(|error| Diagnostic::error(error.to_string()))?;
        let symbols =
            file.symbols().filter_map(|symbol| Some((symbol.name().ok()?, symbol.address()))).collect();
        let sections = file.sections().filter_map(|it| Some((it.name().ok()?, it.index()))).collect();
        Ok(Program { file, sections, symbols })
    }

    pub(super) fn symbol_names(&self) -> impl Iterator<Item = &'f str> {
        self.symbols.keys().copied()
    }

    pub(super) fn has_symbol(&self, name: &str) -> bool {
        self.symbols.contains_key(name)
    }

    fn section(&self, name: &str) -> Option<object::Section<'f, '_>> {
        self.file.section_by_index(*self.sections.get(name)?).ok()
    }

    /// The contents of each file, by its name in the configuration.
    pub(super) fn images<'c>(&self, config: &'c Config) -> Result<BTreeMap<&'c str, Vec<u8>>, Diagnostic> {
        self.refuse_strays(config)?;
        let mut images = BTreeMap::<_, Vec<u8>>::new();
        for (index, area) in config.areas.iter().enumerate() {
            let image = self.image_of_area(config, index)?;
            if !area.file.is_empty() {
                images.entry(area.file.as_str()).or_default().extend(image);
            }
        }
        Ok(images)
    }

    /// In the form that the VICE emulator reads.
    pub(super) fn labels(&self) -> String {
        let is_plain = |name: &str| !name.is_empty() && !name.contains([' ', '\'', '.']);
        let mut labels: Vec<_> = self.symbols.iter().filter(|(name, _)| is_plain(name)).collect();
        labels.sort_by_key(|&(name, address)| (address, name));
        labels.iter().map(|(name, address)| format!("al {:06X} .{name}\n", **address as u32)).collect()
    }

    fn refuse_strays(&self, config: &Config) -> Result<(), Diagnostic> {
        let takes_memory = |kind| {
            !matches!(
                kind,
                SectionKind::Metadata
                    | SectionKind::Note
                    | SectionKind::Other
                    | SectionKind::OtherString
                    | SectionKind::Debug
            )
        };
        let loaded =
            self.file.sections().filter(|section| section.size() > 0 && takes_memory(section.kind()));
        let placed: HashSet<&str> = config.segments.iter().map(|segment| segment.name.as_str()).collect();
        match loaded.filter_map(|section| section.name().ok()).find(|name| !placed.contains(name)) {
            Some(name) => {
                Err(Diagnostic::error(format!("the configuration has no place for the segment `{name}`")))
            }
            None => Ok(()),
        }
    }

    fn value(&self, symbol: &str) -> Result<u64, Diagnostic> {
        let missing = || Diagnostic::error("a configuration needs the symbols that the flags strip");
        self.symbols.get(symbol).copied().ok_or_else(missing)
    }

    fn image_of_area(&self, config: &Config, index: usize) -> Result<Vec<u8>, Diagnostic> {
        let area = &config.areas[index];
        let (start, size) = (self.value(&start_symbol(area))?, self.value(&size_symbol(area))?);
        let (mut image, mut next, end) = (Vec::new(), start, start.saturating_add(size));
        for segment in config.segments_in(index) {
            if self.value(&presence_symbol(segment))? == 0 {
                continue;
            }
            let bytes = self.contents(segment).unwrap_or_default();
            let address = self.value(&address_symbol(segment, area))?;
            let fault = |text: String| {
                Diagnostic::error(format!("the segment `{}` {text}", segment.name))
                    .at(segment.location.clone())
            };
            if address < next {
                return Err(fault(format!(
                    "starts at ${address:04X}, but `{}` is in use up to ${next:04X}",
                    area.name
                )));
            }
            let (gap, is_written) = (address - next, segment.is_written && segment.load == index);
            next = address.saturating_add(bytes.len() as u64);
            if next > end {
                return Err(fault(format!("overflows `{}` by ${:X}", area.name, next - end)));
            }
            if is_written {
                pad(&mut image, gap, area.fill, area)?;
                image.extend(bytes);
            } else if area.is_filled {
                pad(&mut image, gap, area.fill, area)?;
                pad(&mut image, bytes.len() as u64, segment.fill, area)?;
            }
        }
        if area.is_filled {
            pad(&mut image, end - next, area.fill, area)?;
        }
        Ok(image)
    }

    /// With its fill in the space that the source only reserved. `None` if it is empty.
    fn contents(&self, segment: &Segment) -> Option<Vec<u8>> {
        let section = self.section(&segment.name).filter(|section| section.size() > 0)?;
        let mut bytes = section.data().ok()?.to_vec();
        bytes.resize(section.size().min(MAX_AREA_BYTES) as usize, segment.fill);
        let gaps = self.section(&format!("{GAPS_PREFIX}{}", segment.name));
        let (numbers, _) = gaps.and_then(|gaps| gaps.data().ok()).unwrap_or_default().as_chunks::<4>();
        for gap in numbers.chunks_exact(2) {
            let start = u64::from(u32::from_le_bytes(gap[0])).wrapping_sub(section.address());
            let reserved = bytes.iter_mut().skip(start as usize).take(u32::from_le_bytes(gap[1]) as usize);
            reserved.for_each(|byte| *byte = segment.fill);
        }
        Some(bytes)
    }
}

fn pad(image: &mut Vec<u8>, count: u64, fill: u8, area: &Area) -> Result<(), Diagnostic> {
    if count > MAX_AREA_BYTES.saturating_sub(image.len() as u64) {
        let message = format!("`{}` passes the limit of {} MiB in an area", area.name, MAX_AREA_BYTES >> 20);
        return Err(Diagnostic::error(message).at(area.location.clone()));
    }
    image.resize(image.len() + count as usize, fill);
    Ok(())
}
