//! The documents that the editor has open, and the paths by which the workspace knows them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_types::{Location, TextDocumentContentChangeEvent, TextDocumentItem, Uri};
use s1_ide::{Problem, Workspace};
use s1_source::Disk;

use super::{convert, uri};

/// The extension that stands for each of the editors' language identifiers, for a document that is not a file.
const EXTENSIONS: [(&str, &str); 6] = [
    ("s1-table", "s1t"),
    ("baabnq", "baabnq"),
    ("bellang", "blr"),
    ("balbismo", "balbismo"),
    ("bearvm", "bear"),
    ("grumpyir", "gir"),
];

pub(super) struct Document {
    /// As the editor spells it.
    pub(super) uri: Uri,
    pub(super) version: i32,
    /// The problems that the editor has for this version.
    pub(super) published: Option<Vec<Problem>>,
}

pub(super) struct Documents {
    pub(super) workspace: Workspace,
    pub(super) open: BTreeMap<PathBuf, Document>,
    unsaved_count: usize,
}

impl Documents {
    pub(super) fn new() -> Documents {
        Documents { workspace: Workspace::new(Arc::new(Disk)), open: BTreeMap::new(), unsaved_count: 0 }
    }

    pub(super) fn open(&mut self, TextDocumentItem { uri, language_id, version, text }: TextDocumentItem) {
        let path = self.path_of(&uri).unwrap_or_else(|| self.make_up_path(&uri, &language_id));
        self.workspace.set_text(&path, text);
        self.open.insert(path, Document { uri, version, published: None });
    }

    /// A path in a folder of its own that does not exist, for a document that has never been saved.
    fn make_up_path(&mut self, uri: &Uri, language: &str) -> PathBuf {
        self.unsaved_count += 1;
        let named = Path::new(uri.path().as_str()).extension().and_then(|extension| extension.to_str());
        let of_language =
            EXTENSIONS.iter().find(|(known, _)| *known == language).map(|(_, extension)| *extension);
        format!("/unsaved/{}/text.{}", self.unsaved_count, of_language.or(named).unwrap_or("s")).into()
    }

    pub(super) fn change(&mut self, uri: &Uri, version: i32, changes: Vec<TextDocumentContentChangeEvent>) {
        let Some((path, document)) = self.open.iter_mut().find(|(_, document)| document.uri == *uri) else {
            return;
        };
        (document.version, document.published) = (version, None);
        for change in changes {
            match change.range {
                Some(range) => self.workspace.replace(path, convert::own_range(range), &change.text),
                None => self.workspace.set_text(path, change.text),
            }
        }
    }

    pub(super) fn close(&mut self, uri: &Uri) {
        if let Some(path) = self.path_of(uri) {
            self.open.remove(&path);
            self.workspace.close(&path);
        }
    }

    pub(super) fn path_of(&self, uri: &Uri) -> Option<PathBuf> {
        let open = self.open.iter().find(|(_, document)| document.uri == *uri);
        open.map(|(path, _)| path.clone()).or_else(|| uri::to_path(uri))
    }

    pub(super) fn location(&self, location: &s1_ide::Location) -> Location {
        let open = self.open.get(&location.path).map(|document| document.uri.clone());
        Location::new(open.unwrap_or_else(|| uri::from_path(&location.path)), convert::range(location.range))
    }
}
