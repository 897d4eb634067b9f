//! Brings a saved file to one form: no byte-order mark, no UTF-16, and LF line ends.

use std::borrow::Cow;

use memchr::memchr;

/// Returns the bytes in normal form, or why they are not text.
pub(crate) fn normalize(saved: &[u8]) -> Result<Cow<'_, [u8]>, &'static str> {
    let text = to_utf8(saved)?;
    Ok(match unify_line_ends(&text) {
        Some(unified) => Cow::Owned(unified),
        None => text,
    })
}

fn to_utf8(saved: &[u8]) -> Result<Cow<'_, [u8]>, &'static str> {
    match saved {
        [0xef, 0xbb, 0xbf, rest @ ..] => Ok(Cow::Borrowed(rest)),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Err("it is saved as UTF-32; save it as UTF-8"),
        [0xff, 0xfe, rest @ ..] => from_utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => from_utf16(rest, u16::from_be_bytes),
        _ if has_utf16_line_ends(saved, 1) => from_utf16(saved, u16::from_le_bytes),
        _ if has_utf16_line_ends(saved, 0) => from_utf16(saved, u16::from_be_bytes),
        _ => Ok(Cow::Borrowed(saved)),
    }
}

/// Without a mark, UTF-16 shows in its blanks and line ends: each has a zero for its `high` byte.
fn has_utf16_line_ends(saved: &[u8], high: usize) -> bool {
    let pairs = || saved.chunks_exact(2).take(512);
    let mut blanks = pairs().filter(|pair| matches!(pair[1 - high], b' ' | b'\n' | b'\r'));
    let all_ascii = || pairs().all(|pair| pair[high] == 0);
    saved.len().is_multiple_of(2)
        && !saved.is_empty()
        && pairs().all(|pair| pair != [0, 0])
        && (blanks.any(|pair| pair[high] == 0) || all_ascii())
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Cow<'static, [u8]>, &'static str> {
    const BROKEN: &str = "it looks like UTF-16 but is not valid UTF-16; save it as UTF-8";
    let (pairs, []) = bytes.as_chunks::<2>() else { return Err(BROKEN) };
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    text.map(|text| Cow::Owned(text.into_bytes())).map_err(|_| BROKEN)
}

/// A lone CR ends a line unless it stands in quotes in a file of LF lines, where it is data.
fn unify_line_ends(text: &[u8]) -> Option<Vec<u8>> {
    memchr(b'\r', text)?;
    let has_line_feeds = memchr(b'\n', text).is_some();
    let mut unified = Vec::with_capacity(text.len());
    let mut quoted = false;
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'\r' if matches!(text[at + 1..], [b'\n', ..] | [b'\r', b'\n', ..]) => continue,
            b'\r' if !(quoted && has_line_feeds) => unified.push(b'\n'),
            _ => unified.push(byte),
        }
        match unified.last() {
            Some(b'\n') => quoted = false,
            Some(b'"') if !unified.ends_with(b"\\\"") => quoted = !quoted,
            _ => {}
        }
    }
    Some(unified)
}

#[cfg(test)]
mod tests {
    use super::normalize;

    const CLEAN: &str = "mov a, b\nці \"x\"\n";

    fn utf16(mark: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        format!("{mark}{CLEAN}").encode_utf16().flat_map(bytes).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_clean_text() {
        for saved in [
            format!("\u{feff}{CLEAN}").into_bytes(),
            CLEAN.replace('\n', "\r\n").into_bytes(),
            CLEAN.replace('\n', "\r\r\n").into_bytes(),
            CLEAN.replace('\n', "\r").into_bytes(),
            CLEAN.replacen('\n', "\r", 1).into_bytes(),
            utf16("\u{feff}", u16::to_le_bytes),
            utf16("\u{feff}", u16::to_be_bytes),
            utf16("", u16::to_le_bytes),
            utf16("", u16::to_be_bytes),
        ] {
            assert_eq!(normalize(&saved).unwrap(), CLEAN.as_bytes(), "{saved:?}");
        }
    }

    #[test]
    fn a_carriage_return_in_a_string_is_data() {
        let text = b".ascii \"a\rb\"\n";
        assert_eq!(*normalize(text).unwrap(), *text);
    }

    #[test]
    fn cut_utf16_is_refused() {
        assert!(normalize(&[0xff, 0xfe, b'a']).is_err());
    }
}
