//! Tables. One that loads is made to disassemble its own text, which tries its rows in both directions,
//! and to run it.

#![no_main]

use s1_source::SourceFile;
use s1_targets::Target;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Target::load(SourceFile::new("fuzz.s1t", text)) {
        Ok(target) => {
            let image: Vec<u8> = text.bytes().rev().take(24).map(|byte| byte.wrapping_mul(37)).collect();
            drop(s1_asm::disassemble_image(&target, &image, 0));
            let program = s1_emu::Program::from_image(&target, &image, 0);
            if let Some(mut machine) = program.ok().and_then(|program| s1_emu::Machine::new(&program).ok()) {
                drop((machine.run(300), machine.screen()));
            }
        }
        Err(errors) => assert!(errors.has_errors() && !errors.to_string().is_empty()),
    }
});
