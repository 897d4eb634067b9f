//! `s1ls` and `s1run --dap`, as an editor sees them. `editors/` has the tests with real clients.

mod client;
mod language_server;
#[path = "../support/mod.rs"]
mod support;
