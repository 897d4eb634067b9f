//! The framing of the messages that editors send.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut input = bytes;
    while let Ok(Some(_)) = s1_toolkit::framing::read(&mut input) {}
});
