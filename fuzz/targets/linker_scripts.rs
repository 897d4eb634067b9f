//! Linker scripts, on x86-64 and on a CPU with two spaces of wide units, and version scripts.

#![no_main]

use std::sync::LazyLock;

use s1_link::settings::{InputMode, Reading};
use s1_link::{Format, Input, Options, OutputKind};
use s1_source::SourceFile;
use s1_targets::Target;

const TABLE: &str = "format 1\ntarget wide\nspace code: 65536 x 24 bits for code
space data: 65536 x 16 bits for data\ninstructions\njmp {t} = 0x01 t:u16\n";
const SOURCE: &str = ".global helper\nhelper: jmp word\n.data\nword: .2byte helper\n.bss\n.zero 4\n";

static OBJECT: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let target = Target::load(SourceFile::new("wide.s1t", TABLE)).unwrap();
    s1_asm::assemble(&target, [SourceFile::new("main.s", SOURCE)], &Default::default()).unwrap().object
});

/// A rule such as `folder/boot.o(.text)` opens that file.
fn has_path(text: &str) -> bool {
    text.replace("/DISCARD/", "").replace("/ ", "").contains('/')
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    // These would have the fuzzer open files that are not its own.
    if ["INCLUDE", "INPUT", "GROUP", "STARTUP", "SEARCH_DIR", "\0"].iter().any(|word| text.contains(word))
        || has_path(text)
    {
        return;
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let mode = InputMode { reading: Reading::Bytes, ..InputMode::default() };
    let data = Input::memory("data", vec![1; 5]).with_mode(mode);

    let mut native = Options::new([Input::script(file.path()), data.clone()]);
    let kinds = [OutputKind::Executable, OutputKind::Pie, OutputKind::Executable, OutputKind::Relocatable];
    native.kind = Some(kinds[text.len() % 4]);
    s1_fuzz::link(native);
    let mut rom = Options::new([Input::script(file.path()), Input::memory("main.o", OBJECT.clone())]);
    rom.format = Some([Format::Elf, Format::SRecord, Format::Readmemh][text.len() % 3]);
    s1_fuzz::link(rom);
    let mut library = Options::new([data]);
    library.kind = Some(OutputKind::Shared);
    library.dynamic.version_scripts.push(file.path().to_owned());
    s1_fuzz::link(library);
});
