//! Build attributes: what an object says of the machine that it needs, in the format that ARM's ABI began.
//!
//! The section is the letter `A`, then for each vendor a length, its name and subsections. The one for the whole
//! file is a list of tags, each with a string if it is odd and a number if it is even.

use std::collections::BTreeMap;

use crate::machine::Endian;

const VERSION: u8 = b'A';
const TAG_FILE: u8 = 1;
const LENGTH_BYTES: usize = 4;

#[derive(Debug)]
#[doc(hidden)]
pub struct AttributeFormat {
    pub section: String,
    /// `sh_type`.
    pub section_type: u32,
    pub vendor: String,
    pub tags: Vec<AttributeTag>,
}

#[derive(Debug)]
#[doc(hidden)]
pub struct AttributeTag {
    pub name: String,
    pub number: u64,
    /// Objects that both have it link together only if they give it the same value.
    pub has_to_agree: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[doc(hidden)]
pub enum AttributeValue {
    Number(u64),
    Text(String),
}

#[doc(hidden)]
pub type Attributes = BTreeMap<u64, AttributeValue>;

impl AttributeFormat {
    pub fn write(&self, attributes: &Attributes, endian: Endian) -> Vec<u8> {
        let mut list = Vec::new();
        // Zero is what a tag means where it is left out.
        for (&tag, value) in attributes.iter().filter(|(_, value)| **value != AttributeValue::Number(0)) {
            push_number(&mut list, tag);
            match value {
                AttributeValue::Number(number) => push_number(&mut list, *number),
                AttributeValue::Text(text) => list.extend(text.bytes().chain([0])),
            }
        }
        let length = |bytes: usize| {
            let mut field = [0; LENGTH_BYTES];
            endian.write(&mut field, (LENGTH_BYTES + bytes) as u64);
            field
        };
        let of_file = [&[TAG_FILE][..], &length(1 + list.len()), &list].concat();
        let of_vendor = [self.vendor.as_bytes(), &[0], &of_file].concat();
        [&[VERSION][..], &length(of_vendor.len()), &of_vendor].concat()
    }

    /// This vendor's attributes for the whole file; `None` if the section is damaged.
    pub fn read(&self, section: &[u8], endian: Endian) -> Option<Attributes> {
        let mut attributes = Attributes::new();
        let mut rest = section.strip_prefix(&[VERSION])?;
        while !rest.is_empty() {
            let mut of_vendor = take_counted(&mut rest, 0, endian)?;
            if take_text(&mut of_vendor)? != self.vendor {
                continue;
            }
            while let Some(&scope) = of_vendor.first() {
                let mut list = take_counted(&mut of_vendor, 1, endian)?;
                while scope == TAG_FILE && !list.is_empty() {
                    let tag = take_number(&mut list)?;
                    let value = match tag % 2 {
                        0 => AttributeValue::Number(take_number(&mut list)?),
                        _ => AttributeValue::Text(take_text(&mut list)?.to_owned()),
                    };
                    attributes.insert(tag, value);
                }
            }
        }
        Some(attributes)
    }
}

fn push_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn take_number(bytes: &mut &[u8]) -> Option<u64> {
    let digits = bytes.split_off(..=bytes.iter().position(|&byte| byte < 0x80)?)?;
    Some(digits.iter().rfold(0, |number, &digit| number << 7 | u64::from(digit & 0x7f)))
}

fn take_text<'b>(bytes: &mut &'b [u8]) -> Option<&'b str> {
    let length = bytes.iter().position(|&byte| byte == 0)?;
    str::from_utf8(&bytes.split_off(..=length)?[..length]).ok()
}

/// The body of a record whose length stands `at` bytes into it, and counts the whole.
fn take_counted<'b>(bytes: &mut &'b [u8], at: usize, endian: Endian) -> Option<&'b [u8]> {
    let length = endian.read(bytes.get(at..at + LENGTH_BYTES)?) as usize;
    bytes.split_off(..length)?.get(at + LENGTH_BYTES..)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn attributes_read_back_and_a_cut_section_is_refused() {
        let format = AttributeFormat {
            section: String::new(),
            section_type: 0,
            vendor: "riscv".into(),
            tags: Vec::new(),
        };
        let attributes = Attributes::from([
            (4, AttributeValue::Number(300)),
            (5, AttributeValue::Text("rv32i2p1".into())),
        ]);
        for endian in [Endian::Little, Endian::Big] {
            let section = format.write(&attributes, endian);
            assert_eq!(format.read(&section, endian), Some(attributes.clone()));
            assert!((2..section.len()).all(|length| format.read(&section[..length], endian).is_none()));
        }
    }
}
