//! The words that `-z` takes.

use s1_link::Options;
use s1_link::settings::Policy;

use super::flags::{Outcome, number};

const BIND_NOW: u32 = 0x1;

/// The words that each set a bit of `DT_FLAGS_1`.
const LOADER_FLAGS: [(&str, u32); 11] = [
    ("now", BIND_NOW),
    ("global", 0x2),
    ("nodelete", 0x8),
    ("loadfltr", 0x10),
    ("initfirst", 0x20),
    ("nodlopen", 0x40),
    ("origin", 0x80),
    ("interpose", 0x400),
    ("nodefaultlib", 0x800),
    ("nodump", 0x1000),
    ("globalaudit", 0x100_0000),
];

pub(super) fn apply(options: &mut Options, word: &str) -> Outcome {
    let (layout, dynamic, symbols) = (&mut options.layout, &mut options.dynamic, &mut options.symbols);
    let unsupported = || format!("s1ld does not support `-z {word}`");
    match word.split_once('=') {
        Some(("max-page-size", size)) => layout.page_size = Some(page_size(size)?),
        // Protection is rounded to the page size of x86-64, which is the least that this can ask for.
        Some(("common-page-size", size)) => drop(page_size(size)?),
        Some(("stack-size", size)) => layout.stack_size = Some(number(size)?),
        Some(("start-stop-visibility", name)) => {
            let number =
                ["default", "internal", "hidden", "protected"].iter().position(|known| *known == name);
            symbols.bound_visibility = Some(number.ok_or_else(unsupported)? as u8);
        }
        Some(("cet-report", "none")) => layout.missing_protection = None,
        Some(("cet-report", "warning")) => layout.missing_protection = Some(Policy::Warn),
        Some(("cet-report", "error")) => layout.missing_protection = Some(Policy::Deny),
        Some(_) => return Err(unsupported()),
        None => match word {
            "lazy" => dynamic.flags &= !BIND_NOW,
            "relro" | "norelro" => layout.relro = word == "relro",
            "execstack" | "noexecstack" => layout.executable_stack = Some(word == "execstack"),
            "separate-code" | "noseparate-code" => layout.separate_code = word == "separate-code",
            "pack-relative-relocs" | "nopack-relative-relocs" => {
                dynamic.pack_relocations = !word.starts_with("no")
            }
            "ibt" => layout.x86_features |= 1,
            "ibtplt" => layout.tracked_plt = true,
            "shstk" => layout.x86_features |= 2,
            "x86-64-baseline" => layout.x86_levels |= 1,
            "x86-64-v2" => layout.x86_levels |= 2,
            "x86-64-v3" => layout.x86_levels |= 4,
            "x86-64-v4" => layout.x86_levels |= 8,
            "start-stop-gc" | "nostart-stop-gc" => symbols.collect_bounded_sections = !word.starts_with("no"),
            "dynamic-undefined-weak" | "nodynamic-undefined-weak" => {
                dynamic.settle_weak_references = word.starts_with("no")
            }
            "defs" => symbols.undefined = Some(Policy::Deny),
            "undefs" => symbols.undefined = Some(Policy::Allow),
            "muldefs" => symbols.allow_duplicates = true,
            "text" => dynamic.text_relocations = Some(Policy::Deny),
            "notext" | "textoff" => dynamic.text_relocations = Some(Policy::Allow),
            "nocopyreloc" => dynamic.no_copy_relocations = true,
            // These ask for what s1ld does anyway, or only for the order of the loader's relocations.
            "combreloc" | "nocombreloc" | "noextern-protected-data" | "nocommon" => {}
            _ => {
                dynamic.flags |=
                    LOADER_FLAGS.iter().find(|(name, _)| *name == word).ok_or_else(unsupported)?.1
            }
        },
    }
    Ok(())
}

fn page_size(text: &str) -> Result<u64, String> {
    let size = Some(number(text)?).filter(|size| size.is_power_of_two() && *size <= 1 << 30);
    size.ok_or_else(|| format!("the page size {text} is not a power of two up to 2^30"))
}
