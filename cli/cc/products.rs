//! The files that one run of `s1cc` writes: all of them, or none.

use std::io::Write;
use std::path::PathBuf;

use crate::output::{self, Mode, Replacement};
use crate::report::Failure;

/// A file to write once nothing else can fail.
pub(super) struct Product {
    pub(super) path: PathBuf,
    pub(super) bytes: Vec<u8>,
    pub(super) mode: Mode,
}

impl Product {
    pub(super) fn data(path: PathBuf, bytes: impl Into<Vec<u8>>) -> Product {
        Product { path, bytes: bytes.into(), mode: Mode::Data }
    }
}

/// No file takes its place until every one is complete. None may replace one of the `inputs`, or another.
pub(super) fn write_all(products: &[Product], inputs: &[PathBuf]) -> Result<(), Failure> {
    for (position, Product { path, .. }) in products.iter().enumerate() {
        output::refuse_overwriting(path, inputs)?;
        if products[..position].iter().any(|earlier| earlier.path == *path) {
            return Err(Failure::usage(format!("two sources would both be written to `{}`", path.display())));
        }
    }
    let mut complete = Vec::new();
    for Product { path, bytes, mode } in products {
        let Some(file) = output::replaceable_file(path) else {
            output::write(path, bytes, *mode)?;
            continue;
        };
        let unwritable = move |error| Failure::writing(path.display(), &error);
        let replacement = Replacement::new(file, *mode).map_err(unwritable)?;
        replacement.file().write_all(bytes).map_err(unwritable)?;
        complete.push((replacement, unwritable));
    }
    complete
        .into_iter()
        .try_for_each(|(mut replacement, unwritable)| replacement.finish().map_err(unwritable))
}
