//! The s1 table language, and the built-in CPU tables.
