//! Where the output goes.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use s1_source::Diagnostics;

/// What a link has to say beside its output.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// What is doubtful but did not stop the link.
    pub warnings: Diagnostics,
    /// Whether the output is a file that the system can run or load, and so should be allowed to execute.
    pub is_executable: bool,
    /// Every file that was read, scripts and libraries included.
    pub files_read: Vec<PathBuf>,
    /// Every section and symbol with its address, if [`Options::map`](crate::Options::map) asked for that.
    /// It is text for people, and its layout may change.
    pub map: Option<String>,
    /// The file that a script's `OUTPUT` names.
    #[doc(hidden)]
    pub script_output: Option<PathBuf>,
    /// The other reports that were asked for, such as how full each memory region is.
    #[doc(hidden)]
    pub listing: String,
    /// The input sections that take memory, if the options ask for them. Those whose contents are merged are left out.
    #[doc(hidden)]
    pub placed_sections: Vec<PlacedSection>,
    /// The image of each chip, if the options split the image.
    #[doc(hidden)]
    pub chip_images: Vec<ChipImage>,
}

/// A part of a flat image, in the same format.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct ChipImage {
    /// Such as `-1`.
    pub(crate) suffix: String,
    pub bytes: Vec<u8>,
}

impl ChipImage {
    /// Its file, if `whole` is that of the whole image.
    pub fn path_beside(&self, whole: &Path) -> PathBuf {
        ChipImage::path_with(whole, &self.suffix)
    }

    pub(crate) fn path_with(whole: &Path, suffix: &str) -> PathBuf {
        let mut name = whole.file_stem().unwrap_or_default().to_owned();
        name.push(suffix);
        whole.with_file_name(name).with_added_extension(whole.extension().unwrap_or_default())
    }
}

/// An input section as the output holds it.
#[derive(Clone, Debug)]
pub struct PlacedSection {
    /// The number of its header in its object.
    pub index: usize,
    /// In units, as symbols count.
    pub address: u64,
    /// Its contents after relocation, if it is stored.
    pub bytes: Vec<u8>,
}

/// A place for the output, which several threads write at once, each to its own part.
pub trait Output: Sync {
    /// Makes the output `size` zero bytes long. It is called once, before any write.
    fn allocate(&mut self, size: u64) -> io::Result<()>;

    /// Puts `bytes` at `offset`, which is inside the allocated size.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Is called once, when the link has succeeded and all of the output is written.
    fn finish(&mut self, _: &Report) {}
}

/// An output in memory.
#[derive(Default)]
pub(crate) struct Memory(Mutex<Vec<u8>>);

impl Memory {
    pub(crate) fn into_bytes(self) -> Vec<u8> {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Output for Memory {
    fn allocate(&mut self, size: u64) -> io::Result<()> {
        let mut bytes = Vec::new();
        zero(&mut bytes, size)?;
        self.0 = Mutex::new(bytes);
        Ok(())
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut memory = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        memory[offset as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }
}

/// Makes `buffer` hold `size` zero bytes. Sizes come from the inputs, so too large a one must not abort.
pub(crate) fn zero(buffer: &mut Vec<u8>, size: u64) -> io::Result<()> {
    let size = usize::try_from(size).map_err(|_| io::ErrorKind::OutOfMemory)?;
    buffer.clear();
    buffer.try_reserve(size).map_err(|_| io::ErrorKind::OutOfMemory)?;
    buffer.resize(size, 0);
    Ok(())
}
