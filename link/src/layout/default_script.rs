//! A script that lays out a program as the linker does without one, for people and tools to start from.

use s1_targets::Target;

use crate::abi::{Platform, STANDARD_ABIS};
use crate::options::Options;
use crate::settings::OutputKind;

const TEMPLATE: &str = include_str!("default.ld");

/// The script for the ABI and the kind of output that the options name.
#[doc(hidden)]
pub fn default_script(options: &Options) -> String {
    let platform = Platform::find(|target| {
        options.emulation.as_deref().is_some_and(|name| target.emulations.contains(&name))
    });
    if let Some(target) = platform.and_then(|platform| Target::built_in(platform.table?.name)) {
        return target.table().stated_abi.iter().flat_map(|abi| abi.layout.clone()).collect();
    }
    let named =
        STANDARD_ABIS.into_iter().find(|abi| options.emulation.as_deref() == Some(abi.system().emulation));
    let system = named.unwrap_or(STANDARD_ABIS[0]).system();
    let format = format!("OUTPUT_FORMAT(\"{}\")\n", system.format_name);
    if options.kind == Some(OutputKind::Relocatable) {
        return format + "/* Sections of one name are joined, and keep that name. */\nSECTIONS\n{\n}\n";
    }
    let is_pic = matches!(options.kind, Some(OutputKind::Pie | OutputKind::Shared));
    let folders: String =
        system.library_folders.iter().map(|folder| format!("SEARCH_DIR(\"=/{folder}\");\n")).collect();
    let layout = TEMPLATE
        .replace("@BASE@", &format!("{:#x}", if is_pic { 0 } else { system.executable_base }))
        .replace("@REL@", if system.has_addends { "rela" } else { "rel" });
    format + &folders + &layout
}
