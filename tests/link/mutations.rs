//! Damaged objects, archives, libraries and scripts give an output or an error, and never a panic.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use libtest_mimic::{Failed, Trial};
use s1_link::{Format, Input, Options, Output, OutputKind, link_into};

use crate::support::{Scratch, repository};

/// `S1_MUTATIONS` sets another number of rounds, for a longer search.
const ROUNDS: u64 = 1500;

struct Subject {
    name: &'static str,
    /// A command that makes the file `seed`, and whatever else the link reads.
    setup: &'static str,
    mutate: fn(&mut Vec<u8>, &mut Rng),
    link: fn(Input, &Scratch, &mut Rng) -> Options,
}

const SUBJECTS: &[Subject] = &[
    Subject {
        name: "object",
        setup: "g++ -O1 -g -fPIC -fcf-protection -c varied.cc -o seed",
        mutate: mutate_binary,
        link: |seed, scratch, rng| any_output([seed, Input::file(scratch.path("helper.o"))], rng),
    },
    Subject {
        name: "i386 object",
        setup: "gcc -m32 -O1 -g -fPIC -fcf-protection -c helper.c -o seed",
        mutate: mutate_binary,
        link: |seed, _, rng| any_output([seed], rng),
    },
    Subject {
        name: "compressed object",
        setup: "gcc -g3 -gz -fPIC -c helper.c -o seed",
        mutate: mutate_binary,
        link: |seed, _, rng| any_output([seed], rng),
    },
    Subject {
        name: "archive",
        setup: "cp helper.o a-member-with-a-long-name.o && ar rcD seed a-member*.o",
        mutate: mutate_binary,
        link: |seed, scratch, rng| any_output([Input::file(scratch.path("varied.o")), seed], rng),
    },
    Subject {
        name: "shared library",
        setup: "s1ld -shared -z noseparate-code -z norelro helper.o --version-script versions.map -o seed",
        mutate: mutate_binary,
        link: |seed, scratch, rng| any_output([Input::file(scratch.path("varied.o")), seed], rng),
    },
    Subject {
        name: "table target's object",
        setup: "s1as -t rv32i riscv.s -o seed",
        mutate: mutate_binary,
        link: |seed, _, rng| {
            let mut options = Options::new([seed]);
            options.format = rng.choice([Format::Elf, Format::IntelHex, Format::Readmemh]);
            options.map = true;
            options
        },
    },
    Subject {
        name: "relaxable object",
        setup: "s1as -march=rv32imc -g relaxable.s -o seed",
        mutate: mutate_binary,
        link: |seed, _, rng| {
            let mut options = Options::new([seed]);
            (options.gc_sections, options.map) = (rng.bool(), true);
            options.kind = rng.choice([None, None, Some(OutputKind::Relocatable)]).unwrap();
            options
        },
    },
    Subject {
        name: "linker script",
        setup: "cp layout.ld seed",
        mutate: mutate_text,
        link: |_, scratch, rng| {
            let mut options =
                Options::new([Input::script(scratch.path("seed")), Input::file(scratch.path("helper.o"))]);
            options.format = rng.choice([Format::Elf, Format::IntelHex, Format::SRecord]);
            options.map = true;
            options
        },
    },
    Subject {
        name: "loader's configuration",
        setup: "mkdir -p etc opt && cp loader.conf seed && ln -s ../seed etc/ld.so.conf \
            && s1ld -shared helper.o -soname libhelper.so -o opt/libhelper.so \
            && echo '.globl front; front: jmp *helper@GOTPCREL(%rip)' | as -o front.o \
            && s1ld -shared front.o opt/libhelper.so -o libfront.so \
            && echo '.globl _start; _start: call front' | as -o main.o",
        mutate: mutate_text,
        link: |_, scratch, _| {
            let mut options =
                Options::new(["main.o", "libfront.so"].map(|name| Input::file(scratch.path(name))));
            options.sysroot = Some(scratch.path(""));
            options
        },
    },
    Subject {
        name: "version script",
        setup: "cp versions.map seed",
        mutate: mutate_text,
        link: |_, scratch, _| {
            let mut options =
                Options::new(["varied.o", "helper.o"].map(|name| Input::file(scratch.path(name))));
            options.kind = Some(OutputKind::Shared);
            options.dynamic.version_scripts.push(scratch.path("seed"));
            options
        },
    },
];

fn any_output<const COUNT: usize>(inputs: [Input; COUNT], rng: &mut Rng) -> Options {
    let mut options = Options::new(inputs);
    options.kind =
        rng.choice([OutputKind::Executable, OutputKind::Pie, OutputKind::Shared, OutputKind::Relocatable]);
    options.gc_sections = rng.bool();
    options.layout.merge_tails = rng.bool();
    options.eh_frame_header = true;
    options.dynamic.pack_relocations = rng.bool();
    options.map = rng.bool();
    options.emit_relocs = rng.bool();
    // Reporting an undefined symbol reads the line tables, and allowing it lets the link go on.
    options.symbols.undefined = Some(s1_link::settings::Policy::Warn);
    options
}

fn mutate_binary(bytes: &mut Vec<u8>, rng: &mut Rng) {
    // The tables that describe an ELF file are at its end.
    let from = if rng.bool() { 0 } else { bytes.len() * 2 / 3 };
    let at = rng.usize(from..bytes.len());
    match rng.u8(..20) {
        0 => bytes.truncate(at + 1),
        1..8 => bytes[at] ^= 1 << rng.u8(..8),
        8..12 => bytes[at] = rng.u8(..),
        _ => {
            let width = 1 << rng.usize(1..4);
            let extremes = [0, rng.u64(..40), u64::MAX, u64::MAX - rng.u64(..40), 1 << rng.u32(..64)];
            let value = rng.choice(extremes).unwrap().to_le_bytes();
            bytes[at / width * width..].iter_mut().zip(&value[..width]).for_each(|(byte, new)| *byte = *new);
        }
    }
}

fn mutate_text(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let mut words: Vec<&[u8]> =
        bytes.chunk_by(|a, b| a.is_ascii_alphanumeric() && b.is_ascii_alphanumeric()).collect();
    let extremes =
        ["0", "3", "-1", "0xfffffffffffffff0", "0x7fffffffffffffff", "1<<40", ".", "\"", "/*", "\u{e9}"];
    let numbers = (0..words.len()).filter(|&at| words[at][0].is_ascii_digit()).collect::<Vec<_>>();
    let (at, other) = (rng.usize(..words.len()), rng.usize(..words.len()));
    let extreme = rng.choice(extremes).unwrap().as_bytes();
    match rng.u8(..6) {
        0 => words[at] = b" ",
        1 => words[at] = words[other],
        2 => words.insert(at, extreme),
        _ => words[rng.choice(numbers).unwrap_or(at)] = extreme,
    }
    *bytes = words.concat();
}

/// Keeps nothing, but checks that every write is inside the output.
struct Bounds(u64);

impl Output for Bounds {
    fn allocate(&mut self, size: u64) -> io::Result<()> {
        self.0 = size;
        if size < 1 << 24 { Ok(()) } else { Err(io::ErrorKind::StorageFull.into()) }
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        assert!(offset + bytes.len() as u64 <= self.0, "a write is outside the output");
        Ok(())
    }
}

pub fn trials() -> impl Iterator<Item = Trial> {
    SUBJECTS.iter().map(|subject| Trial::test(format!("mutations/{}", subject.name), || subject.run()))
}

impl Subject {
    fn run(&self) -> Result<(), Failed> {
        let (scratch, seeds) = (Scratch::new(), repository("tests/link/seeds"));
        scratch.succeed(&format!(
            "cp '{}'/* . && gcc -O1 -fPIC -c varied.cc helper.c && {}",
            seeds.display(),
            self.setup
        ));
        let original = scratch.read("seed");
        let rounds = std::env::var("S1_MUTATIONS").map_or(ROUNDS, |count| count.parse().unwrap());
        let (mut accepted, mut panicked) = (0, Vec::new());
        for round in 0..rounds {
            let (mut rng, mut bytes) = (Rng::with_seed(round), original.clone());
            (0..rng.u8(1..4)).for_each(|_| (self.mutate)(&mut bytes, &mut rng));
            // Truncating the old file instead would make some file systems flush it.
            std::fs::remove_file(scratch.path("seed"))?;
            scratch.write("seed", &bytes);
            let options = (self.link)(Input::memory("seed", bytes), &scratch, &mut rng);
            match catch_unwind(AssertUnwindSafe(|| link_into(&options, &mut Bounds(0)))) {
                Ok(Ok(_)) => accepted += 1,
                Ok(Err(errors)) => {
                    assert!(errors.iter().any(|error| error.render(false).starts_with("error")))
                }
                Err(_) => panicked.push(round),
            }
        }
        assert!(panicked.is_empty(), "these rounds panicked: {panicked:?}");
        assert!((rounds / 50..rounds).contains(&accepted), "{accepted} of {rounds} links succeeded");
        Ok(())
    }
}
