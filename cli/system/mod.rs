//! What the programs need of the system beyond the standard library's portable part.

#[cfg_attr(unix, path = "unix/console.rs")]
#[cfg_attr(not(unix), path = "windows/console.rs")]
mod console;
#[cfg_attr(unix, path = "unix/files.rs")]
#[cfg_attr(not(unix), path = "windows/files.rs")]
mod files;
#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "not_linux.rs")]
mod linux;

pub(crate) use self::console::{Keyboard, Reader, sleep, terminal_size};
pub(crate) use self::files::{
    FileId, descriptor, forbid_executing, is_device_name, set_permissions, write_all_at,
};
pub(crate) use self::linux::{create_nameless, execute, name_nameless, reserve};

/// The most that a [`Reader`] gives at once.
const READ_BYTES: usize = 1 << 13;

/// One of the three files that a program starts with.
#[derive(Clone, Copy)]
pub(crate) enum StandardStream {
    Input,
    Output,
    Error,
}
