//! Errors and warnings as values.

use std::fmt;

use crate::location::Location;

/// Whether a diagnostic stops the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The input is wrong, and there is no output.
    Error,
    /// The input is suspect, and the output stands.
    Warning,
}

/// Something that a [`Diagnostic`] says after its message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remark {
    /// A fact.
    Note(String),
    /// A remedy.
    Help(String),
    /// Another place that bears on the diagnostic, and how.
    Related(String, Location),
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Parts {
    severity: Severity,
    message: String,
    location: Option<Location>,
    remarks: Vec<Remark>,
}

/// One error or warning: its cause, its place, and remarks that help to mend it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Diagnostic(Box<Parts>);

impl Diagnostic {
    /// An error. The message starts in lower case and has no full stop.
    pub fn error(message: impl Into<String>) -> Diagnostic {
        let message = message.into();
        Diagnostic(Box::new(Parts {
            severity: Severity::Error,
            message,
            location: None,
            remarks: Vec::new(),
        }))
    }

    /// A warning.
    pub fn warning(message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).with_severity(Severity::Warning)
    }

    /// The same diagnostic, as an error or as a warning.
    pub fn with_severity(mut self, severity: Severity) -> Diagnostic {
        self.0.severity = severity;
        self
    }

    /// Sets the place to blame.
    pub fn at(mut self, location: Location) -> Diagnostic {
        self.0.location = Some(location);
        self
    }

    /// Adds a fact.
    pub fn note(self, text: impl Into<String>) -> Diagnostic {
        self.remark(Remark::Note(text.into()))
    }

    /// Adds a remedy.
    pub fn help(self, text: impl Into<String>) -> Diagnostic {
        self.remark(Remark::Help(text.into()))
    }

    /// Adds "did you mean", if there is a `near` name to offer.
    pub fn suggest(self, near: Option<impl fmt::Display>) -> Diagnostic {
        match near {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None => self,
        }
    }

    /// Adds another place that bears on this one.
    pub fn related(self, text: impl Into<String>, location: Location) -> Diagnostic {
        self.remark(Remark::Related(text.into(), location))
    }

    /// The same diagnostic, with each of its places changed.
    #[doc(hidden)]
    pub fn map_locations(mut self, change: impl Fn(Location) -> Location) -> Diagnostic {
        self.0.location = self.0.location.take().map(&change);
        for remark in &mut self.0.remarks {
            if let Remark::Related(_, location) = remark {
                *location = change(location.clone());
            }
        }
        self
    }

    fn remark(mut self, remark: Remark) -> Diagnostic {
        self.0.remarks.push(remark);
        self
    }

    /// Whether this is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// The cause, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The place to blame, if there is one.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// The notes, remedies and related places, in the order in which they are shown.
    pub fn remarks(&self) -> &[Remark] {
        &self.0.remarks
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.render(false).trim_end())
    }
}

impl std::error::Error for Diagnostic {}

/// All that one run found, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Diagnostics(Vec<Diagnostic>);

impl Diagnostics {
    /// An empty list.
    pub fn new() -> Diagnostics {
        Diagnostics::default()
    }

    /// Adds one.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        self.0.push(diagnostic);
    }

    /// Whether any is an error.
    pub fn has_errors(&self) -> bool {
        self.0.iter().any(|diagnostic| diagnostic.severity() == Severity::Error)
    }
}

impl std::ops::Deref for Diagnostics {
    type Target = [Diagnostic];

    fn deref(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Diagnostics {
        Diagnostics(vec![diagnostic])
    }
}

impl FromIterator<Diagnostic> for Diagnostics {
    fn from_iter<I: IntoIterator<Item = Diagnostic>>(diagnostics: I) -> Diagnostics {
        Diagnostics(Vec::from_iter(diagnostics))
    }
}

impl Extend<Diagnostic> for Diagnostics {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, diagnostics: I) {
        self.0.extend(diagnostics);
    }
}

impl IntoIterator for Diagnostics {
    type Item = Diagnostic;
    type IntoIter = std::vec::IntoIter<Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for diagnostic in &self.0 {
            writeln!(out, "{diagnostic}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Diagnostics {}
