//! The playground's engine: the libraries behind one function from a request to its response, both in JSON.
//!
//! `web/src/protocol.ts` has the types of those. The module imports nothing, so it can reach nothing.

mod answers;
mod console;
mod project;
mod run;
mod session;

use std::cell::RefCell;

use serde_json::{Value, json};

use self::session::Session;

thread_local! {
    static SESSION: RefCell<Session> = RefCell::new(Session::new());
    /// Holds a request, and then its response.
    static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

/// Makes the buffer `length` bytes long, keeping what it holds, and gives its address.
// SAFETY: nothing else in the module has this name.
#[unsafe(no_mangle)]
pub extern "C" fn s1_buffer(length: usize) -> *mut u8 {
    BUFFER.with_borrow_mut(|buffer| {
        buffer.resize(length, 0);
        buffer.as_mut_ptr()
    })
}

/// Replaces the request in the buffer by its response, and gives the length of that.
// SAFETY: nothing else in the module has this name.
#[unsafe(no_mangle)]
pub extern "C" fn s1_respond() -> usize {
    BUFFER.with_borrow_mut(|buffer| {
        let request = serde_json::from_slice::<Value>(buffer).map_err(|error| error.to_string());
        let response = match request.and_then(|request| SESSION.with_borrow_mut(|it| it.respond(&request))) {
            Ok(result) => json!({ "result": result }),
            Err(error) => json!({ "error": error }),
        };
        *buffer = response.to_string().into_bytes();
        buffer.len()
    })
}
