//! The picture that a board's screen shows, and its PNG file.

use s1_targets::engine::ScreenLayout;

use crate::arithmetic::mask;
use crate::probe::Probe;

/// What a screen shows at one moment.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Screen {
    /// The pixels in a row.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
    /// The red, green and blue of each pixel, row by row from the top.
    pub pixels: Vec<[u8; 3]>,
}

impl Screen {
    pub(crate) fn of(probe: Probe) -> Option<Screen> {
        let table = probe.model.table();
        let layout = table.board.screen.as_ref()?;
        let unit_bits = table.machine.space(layout.space).unit_bits();
        let units = (layout.pixel_bits / unit_bits).max(1);
        let pixels_per_unit = (unit_bits / layout.pixel_bits).max(1);
        let pixels = probe.walk(|walker| {
            let pixel = |index: u32| {
                let address = layout.address + u64::from(index / pixels_per_unit) * u64::from(units);
                // A bank may show nothing.
                let value = walker.read_memory(layout.space, address as i64, units).unwrap_or(0);
                let from_left = index % pixels_per_unit;
                let position =
                    if layout.is_lowest_first { from_left } else { pixels_per_unit - 1 - from_left };
                color(layout, (value >> (position * layout.pixel_bits) & mask(layout.pixel_bits)) as u32)
            };
            (0..layout.width * layout.height).map(pixel).collect()
        });
        Some(Screen { width: layout.width, height: layout.height, pixels })
    }

    /// A PNG file of the picture, pixel for pixel.
    pub fn to_png(&self) -> Vec<u8> {
        const EIGHT_BIT_RGB: [u8; 5] = [8, 2, 0, 0, 0];
        const NO_FILTER: u8 = 0;
        let mut rows = Vec::new();
        for row in self.pixels.chunks(self.width.max(1) as usize) {
            rows.push(NO_FILTER);
            rows.extend(row.as_flattened());
        }
        let header = [&self.width.to_be_bytes()[..], &self.height.to_be_bytes(), &EIGHT_BIT_RGB].concat();
        let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
        for (name, data) in [(b"IHDR", header), (b"IDAT", zlib_stored(&rows)), (b"IEND", Vec::new())] {
            file.extend((data.len() as u32).to_be_bytes());
            let start = file.len();
            file.extend(name.iter().chain(&data));
            file.extend(crc32(&file[start..]).to_be_bytes());
        }
        file
    }
}

fn color(layout: &ScreenLayout, value: u32) -> [u8; 3] {
    let level = |lowest: u32, bits: u32| {
        let highest = mask(bits) as u32;
        ((value >> lowest & highest) * 255 / highest) as u8
    };
    match (layout.palette.get(value as usize), layout.pixel_bits) {
        (None, 16) => [level(11, 5), level(5, 6), level(0, 5)],
        (None, bits @ ..=8) => [level(0, bits); 3],
        (listed, _) => {
            let [_, red, green, blue] = listed.unwrap_or(&value).to_be_bytes();
            [red, green, blue]
        }
    }
}

/// A zlib stream that does not compress. Screens are small.
fn zlib_stored(data: &[u8]) -> Vec<u8> {
    const ADLER_MODULUS: u32 = 65_521;
    let mut stream = vec![0x78, 0x01];
    let mut blocks = data.chunks(u16::MAX.into()).peekable();
    while let Some(block) = blocks.next() {
        let length = block.len() as u16;
        stream.push(blocks.peek().is_none().into());
        stream.extend([length.to_le_bytes(), (!length).to_le_bytes()].as_flattened());
        stream.extend(block);
    }
    let (mut sum, mut sum_of_sums) = (1, 0);
    for &byte in data {
        sum = (sum + u32::from(byte)) % ADLER_MODULUS;
        sum_of_sums = (sum_of_sums + sum) % ADLER_MODULUS;
    }
    stream.extend((sum_of_sums << 16 | sum).to_be_bytes());
    stream
}

fn crc32(data: &[u8]) -> u32 {
    const POLYNOMIAL: u32 = 0xedb8_8320;
    let shift = |crc: u32, _| crc >> 1 ^ if crc & 1 != 0 { POLYNOMIAL } else { 0 };
    !data.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift))
}
