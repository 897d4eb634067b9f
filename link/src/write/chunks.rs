//! Computes the bytes of output sections, a chunk at a time.
//!
//! A chunk is small enough to stay in a core's cache from its first copy until it has been hashed and
//! written. Where the chunks end depends only on the layout, so the number of threads changes nothing.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use s1_source::{Diagnostic, Diagnostics};

use super::{cannot_write, own_tables};
use crate::elf;
use crate::explain::faults;
use crate::ids::OutputId;
use crate::image::Image;
use crate::layout::{Content, Filler, Member, OutputSection};
use crate::output::zero;
use crate::relocate::{Fault, apply};
use crate::x86_64::nops;

const CHUNK_SIZE: u64 = 256 * 1024;

pub(super) struct Chunk {
    pub(super) section: OutputId,
    pub(super) bytes: Range<u64>,
    members: Range<usize>,
}

/// Cuts a section into chunks, between members. Long gaps of zeros are in none.
pub(super) fn cut(id: OutputId, section: &OutputSection) -> Vec<Chunk> {
    let mut chunks = Vec::new();
    let mut open = Chunk { section: id, bytes: 0..0, members: 0..0 };
    let starts = section.members.iter().map(|member| (member.offset, member.size)).chain([(section.size, 0)]);
    for (position, (offset, size)) in starts.enumerate().filter(|_| section.kind != elf::SHT_NOBITS) {
        while offset + size - open.bytes.start > CHUNK_SIZE && open.bytes.start < offset {
            let end = offset.min(open.bytes.end.max(open.bytes.start + CHUNK_SIZE));
            let start = if section.fills.is_empty() { offset } else { end };
            let next = Chunk { section: id, bytes: start..start, members: position..position };
            chunks.push(Chunk { bytes: open.bytes.start..end, ..std::mem::replace(&mut open, next) });
        }
        (open.bytes.end, open.members.end) = (offset + size, section.members.len().min(position + 1));
    }
    chunks.push(open);
    chunks.retain(|chunk| !chunk.bytes.is_empty());
    chunks
}

/// Computes each chunk and passes it to `consume`, in parallel. The results are in the order of the chunks.
pub(super) fn produce<T: Send>(
    image: &Image,
    chunks: &[Chunk],
    consume: impl Fn(&Chunk, &[u8]) -> std::io::Result<T> + Sync,
) -> Result<Vec<T>, Diagnostics> {
    // A chunk that is one large member goes first, so that no thread is left with it at the end.
    let mut queue: Vec<usize> = (0..chunks.len()).collect();
    queue.sort_by_key(|&number| {
        std::cmp::Reverse((chunks[number].bytes.end - chunks[number].bytes.start) / (2 * CHUNK_SIZE))
    });
    let next = AtomicUsize::new(0);
    let work = |_| {
        let (mut buffer, mut results, mut faults) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(&number) = queue.get(next.fetch_add(1, Relaxed)) {
            let chunk = &chunks[number];
            zero(&mut buffer, chunk.bytes.end - chunk.bytes.start).map_err(cannot_write)?;
            render(image, chunk, &mut buffer, &mut faults)?;
            results.push((number, consume(chunk, &buffer).map_err(cannot_write)?));
        }
        Ok::<_, Diagnostic>((results, faults))
    };
    let shares: Result<Vec<_>, _> =
        (0..rayon::current_num_threads()).into_par_iter().with_max_len(1).map(work).collect();
    let (results, faults): (Vec<Vec<_>>, Vec<Vec<Fault>>) = shares?.into_iter().unzip();
    faults::report(image.program, faults.concat())?;
    let mut results: Vec<(usize, T)> = results.into_iter().flatten().collect();
    results.sort_unstable_by_key(|&(number, _)| number);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}

/// The whole contents of each of `sections`.
pub(super) fn contents(image: &Image, sections: &[OutputId]) -> Result<Vec<Vec<u8>>, Diagnostics> {
    let whole = |&id: &OutputId| {
        let section = &image.layout.sections[id];
        Chunk { section: id, bytes: 0..section.size, members: 0..section.members.len() }
    };
    let chunks: Vec<Chunk> = sections.iter().map(whole).collect();
    produce(image, &chunks, |_, bytes| Ok(bytes.to_vec()))
}

fn render(image: &Image, chunk: &Chunk, out: &mut [u8], faults: &mut Vec<Fault>) -> Result<(), Diagnostic> {
    let section = &image.layout.sections[chunk.section];
    let within = |range: Range<u64>| {
        (range.start - chunk.bytes.start) as usize..(range.end - chunk.bytes.start) as usize
    };
    let mut gap_start = chunk.bytes.start;
    // An empty member may be a `FILL`, which changes the pattern in the middle of a gap.
    for member in &section.members[chunk.members.clone()] {
        fill(section, gap_start, &mut out[within(gap_start..member.offset)]);
        gap_start = member.offset + member.size;
        write_member(image, member, &mut out[within(member.offset..gap_start)], faults)?;
    }
    fill(section, gap_start, &mut out[within(gap_start..chunk.bytes.end)]);
    Ok(())
}

/// Fills a gap that starts at `offset` of its section.
fn fill(section: &OutputSection, offset: u64, gap: &mut [u8]) {
    match section.fills.iter().rfind(|&&(from, _)| from <= offset) {
        Some((_, Filler::Pattern(pattern))) => {
            gap.iter_mut().zip(pattern.iter().cycle()).for_each(|(byte, value)| *byte = *value)
        }
        Some((_, Filler::Nops)) => nops::fill(gap),
        None => {}
    }
}

fn write_member(
    image: &Image,
    member: &Member,
    out: &mut [u8],
    faults: &mut Vec<Fault>,
) -> Result<(), Diagnostic> {
    match member.content {
        Content::Input(id) => apply::write_section(image, id, out, faults),
        Content::Pool(pool, part) => image.pools.pools[pool].write_part(part as usize, out),
        Content::Bytes(_, bytes) => out.copy_from_slice(bytes),
        Content::Part(table, part) => own_tables::write(image, table, part, out)?,
        Content::Script(_, value) => image.program.machine.encoding.put_number(value, out),
    }
    Ok(())
}
