//! Tables. One that loads is made to disassemble its own text, which tries its rows in both directions.

#![no_main]

use s1_source::SourceFile;
use s1_targets::Target;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Target::load(SourceFile::new("fuzz.s1t", text)) {
        Ok(target) => {
            let image: Vec<u8> = text.bytes().rev().take(24).map(|byte| byte.wrapping_mul(37)).collect();
            drop(s1_asm::disassemble_image(&target, &image, 0));
        }
        Err(errors) => assert!(errors.has_errors() && !errors.to_string().is_empty()),
    }
});
