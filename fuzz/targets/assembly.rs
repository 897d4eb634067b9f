//! Assembly, for the built-in target and the dialect that the first two bytes pick. What assembles is disassembled too.

#![no_main]

use std::sync::Arc;

use s1_asm::{Options, assemble, disassemble};
use s1_source::{MemoryFiles, SourceFile};
use s1_targets::{Dialect, Target};

/// Sizes and counts that are allowed, but would only make the fuzzer wait.
const MAX_OBJECT_BYTES: usize = 1 << 14;
/// Blanks that make a source long enough for a second thread.
const PADDING: usize = 1 << 18;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[target, choice, ref text @ ..] = input else { return };
    let names: Vec<_> = Target::built_in_names().collect();
    let target = Target::built_in(names[usize::from(target) % names.len()]).unwrap();
    let Ok(source) = SourceFile::from_bytes("fuzz.s", text.to_vec()) else { return };
    let mut options = Options::default();
    options.files = Arc::new(MemoryFiles::new());
    options.dialect = Dialect::NAMED.get(usize::from(choice & 7)).map(|&(_, dialect)| dialect);
    (options.listing, options.debug_lines) = (choice & 64 != 0, choice & 128 != 0);
    options.whole_program = choice & 16 != 0;
    if options.dialect == Some(Dialect::Customasm) && choice & 32 != 0 {
        return drop(s1_asm::table_of_rules(source, &options));
    }
    if choice & 32 != 0 {
        let [alone, helped] = [1, 2].map(|threads| {
            options.threads = threads;
            let padded = [text, b"\n", &[b' '; PADDING]].concat();
            let source = SourceFile::from_bytes("fuzz.s", padded).ok()?;
            assemble(&target, [source], &options).ok().map(|assembly| assembly.object)
        });
        return assert!(alone == helped);
    }
    match assemble(&target, [source], &options) {
        Ok(assembly) if assembly.object.len() < MAX_OBJECT_BYTES && choice & 8 != 0 => {
            drop(disassemble(&assembly.object))
        }
        Ok(_) => {}
        Err(errors) => assert!(errors.has_errors() && !errors.to_string().is_empty()),
    }
});
