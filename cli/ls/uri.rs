//! Between paths and `file:` URIs.

use std::path::{Path, PathBuf};

use lsp_types::Uri;
use s1_source::{path_from_bytes, path_to_bytes};

/// `None` for a URI of another scheme.
pub(super) fn to_path(uri: &Uri) -> Option<PathBuf> {
    uri.scheme().filter(|scheme| scheme.eq_lowercase("file"))?;
    let mut bytes = uri.path().as_estr().decode().into_bytes().into_owned();
    let host = uri.authority().map(|authority| authority.host().as_str());
    match host.filter(|host| !matches!(*host, "" | "localhost")) {
        Some(host) => bytes = [b"//", host.as_bytes(), &bytes].concat(),
        None if cfg!(windows) && bytes.get(2) == Some(&b':') => _ = bytes.remove(0),
        None => {}
    }
    // This also makes the separators the system's own.
    Some(path_from_bytes(&bytes).components().collect())
}

pub(super) fn from_path(path: &Path) -> Uri {
    let mut encoded = String::new();
    for &byte in path_to_bytes(path).iter() {
        match byte {
            b'\\' if cfg!(windows) => encoded.push('/'),
            _ if byte.is_ascii_alphanumeric() || b"/-._~:".contains(&byte) => encoded.push(byte.into()),
            _ => encoded += &format!("%{byte:02X}"),
        }
    }
    let start = if encoded.starts_with('/') { "file://" } else { "file:///" };
    format!("{start}{encoded}").parse().expect("every byte that a URI cannot hold has been encoded")
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_path_of_any_bytes_comes_back() {
        let path = path_from_bytes(b"/a b/\xd1\x9e#?%\xff.s");
        assert_eq!(from_path(&path).as_str(), "file:///a%20b/%D1%9E%23%3F%25%FF.s");
        assert_eq!(to_path(&from_path(&path)), Some(path));
    }

    #[test]
    fn only_a_file_has_a_path() {
        assert_eq!(to_path(&"file://localhost/a.s".parse().unwrap()), Some("/a.s".into()));
        assert_eq!(to_path(&"untitled:Untitled-1".parse().unwrap()), None);
    }
}
