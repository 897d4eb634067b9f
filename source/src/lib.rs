//! Source files, spans and diagnostics for the s1 toolkit.
