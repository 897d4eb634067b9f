//! Which definition a symbol gets, and which members leave their archives.

use s1_source::SourceFile;
use s1_targets::Target;

use super::resolve::Resolution;
use super::{Flags, Origin, selection};
use crate::abi::Platform;
use crate::files::store::{FileName, InputFile, Store};
use crate::input::archive::Archive;
use crate::input::member::Contribution;
use crate::options::Options;
use crate::read::Item;
use crate::script::Script;
use crate::settings::OutputKind;

/// Resolves inputs that are each some assembly. One with several sources is an archive of them.
fn resolve(inputs: &[&[&str]], kind: OutputKind, check: impl FnOnce(&Resolution)) {
    let (target, options) = (Target::built_in("x86-64").unwrap(), Options::new([]));
    let store = Store::new(options.files.clone());
    let assemble = |source: &&str| {
        let file = SourceFile::new("test.s", *source);
        let object = s1_asm::assemble(&target, [file], &Default::default()).unwrap().object;
        let name = FileName { path: store.join(&[source.as_bytes()]), member: None };
        InputFile { name, bytes: store.keep(object) }
    };
    let read = |sources: &&[&str]| match sources.iter().map(assemble).collect::<Vec<_>>()[..] {
        [only] => Contribution::read(only).map(|(object, keys)| (Item::Contribution(object), keys)),
        ref members => Archive::index(members.to_vec()).map(|(archive, keys)| (Item::Archive(archive), keys)),
    };
    let items = inputs.iter().map(read).collect::<Result<_, _>>().unwrap();
    let script = Script::default();
    let link = selection::Link {
        options: &options,
        script: &script,
        kind,
        platform: Platform::DEFAULT,
        store: &store,
    };
    check(&selection::Selection::new(link, items).unwrap().finish());
}

/// The source of the object that defines `x`.
fn definer(resolution: &Resolution) -> Option<String> {
    let object = resolution.symbols[resolution.symbols.find(b"x")?].object()?;
    Some(resolution.objects[object].name().to_string())
}

const STRONG: &str = ".globl x; x: .byte 1";
const WEAK: &str = ".weak x; x: .byte 2";
const COMMON: &str = ".comm x, 4, 4";
const USE: &str = ".quad x";

#[test]
fn strong_beats_common_which_beats_weak_in_any_order() {
    for (winner, loser) in [(STRONG, COMMON), (STRONG, WEAK), (COMMON, WEAK)] {
        for [first, second] in [[winner, loser], [loser, winner]] {
            resolve(&[&[first], &[second]], OutputKind::Executable, |resolution| {
                assert_eq!(definer(resolution).as_deref(), Some(winner));
                assert!(resolution.duplicates.is_empty());
            });
        }
    }
}

#[test]
fn only_two_strong_definitions_are_duplicates() {
    resolve(&[&[STRONG], &[STRONG]], OutputKind::Executable, |resolution| {
        assert_eq!(resolution.duplicates.len(), 1)
    });
    resolve(&[&[WEAK], &[".weak x; x:"]], OutputKind::Executable, |resolution| {
        assert_eq!(definer(resolution).as_deref(), Some(WEAK));
    });
}

#[test]
fn common_symbols_take_the_largest_size_and_alignment() {
    resolve(&[&[".comm x, 16, 2"], &[".comm x, 4, 8"]], OutputKind::Executable, |resolution| {
        let x = resolution.symbols[resolution.symbols.find(b"x").unwrap()];
        assert!(matches!(x.origin, Origin::Common(_)));
        assert_eq!((x.size, x.value), (16, 8));
    });
}

#[test]
fn an_archive_gives_what_is_wanted_and_what_that_wants() {
    let members = [".globl y; y:", ".globl unused; unused:", ".globl x; x: .quad y"];
    resolve(&[&[USE], &members], OutputKind::Shared, |resolution| {
        let names: Vec<String> = resolution.objects.iter().map(|object| object.name().to_string()).collect();
        assert_eq!(names, [USE, members[2], members[0]]);
    });
}

#[test]
fn a_weak_reference_takes_no_member() {
    resolve(&[&[".weak x; .quad x"], &[STRONG, ""]], OutputKind::Executable, |resolution| {
        assert_eq!(definer(resolution), None);
        assert!(!resolution.symbols[resolution.symbols.find(b"x").unwrap()].has(Flags::WANTED));
    });
}

#[test]
fn only_a_program_searches_an_earlier_archive_again() {
    resolve(&[&[STRONG, ""], &[USE]], OutputKind::Shared, |resolution| assert_eq!(definer(resolution), None));
    resolve(&[&[STRONG, ""], &[USE]], OutputKind::Pie, |resolution| assert!(definer(resolution).is_some()));
}
