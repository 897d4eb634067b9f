//! A table that passes one of the documented limits is refused, with the limit named.

use s1_source::SourceFile;
use s1_targets::Target;

#[track_caller]
fn refused(declarations: &str, rows: &str, message: &str) {
    let text = format!("format 1\ntarget t\nspace m: 256 x 8 bits\n{declarations}\ninstructions\n{rows}\n");
    let errors = Target::load(SourceFile::new("t.s1t", text)).unwrap_err().to_string();
    assert!(errors.contains(message), "{errors}");
}

/// The lines that `line` makes of each number from 1 to `count`, and the one before it.
fn chain(count: usize, line: impl Fn(usize, usize) -> String) -> String {
    (1..=count).map(|number| line(number, number - 1) + "\n").collect()
}

#[test]
fn length_and_nesting() {
    let halt = |depth| format!("a = 0:8 do halt({}1{})", "(".repeat(depth), ")".repeat(depth));
    refused("", &halt(100_000), "limit of 2000 words");
    refused("", &halt(100), "limit of 64 levels");
}

#[test]
fn names() {
    refused("registers r: 8 bits = r0..r2000000000", "", "limit of 4096");
    refused("list l = r0..r32", "", "limit of 32");
}

#[test]
fn the_size_of_a_row() {
    let operands = chain(33, |number, _| format!("{{x{number}}},")).replace('\n', " ");
    refused("", &format!("a {operands} = 0:8"), "limit of 32 operands");
    refused("", &format!("a = {}", "0:64 ".repeat(65)), "to 4096 bits");
}

#[test]
fn what_doubles_at_each_step() {
    let modes = chain(5, |this, last| format!("mode m{this}: {{x:m{last}}}, {{y:m{last}}} ="));
    refused(&format!("mode m0: a =\nmode m0: b =\n{modes}"), "a {x:m5} = 0:8", "limit of 10000 combinations");
    let pseudos = chain(60, |this, last| format!("p{this} => p{last}; p{last}"));
    refused("", &format!("p0 = 0:8\n{pseudos}"), "limit of 4096 bytes");
    let definitions = chain(20, |this, last| format!("define f{this}(x) = f{last}(f{last}(x))"));
    refused(
        &format!("define f0(x) = x + x\n{definitions}"),
        "a = 0:8 do halt(f20(1))",
        "limit of 20000 operations",
    );
}
