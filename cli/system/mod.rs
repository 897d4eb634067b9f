//! What the programs need of files beyond the standard library's portable part.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(not(unix), path = "windows.rs")]
mod files;
#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "not_linux.rs")]
mod linux;

pub(crate) use self::files::{
    FileId, descriptor, forbid_executing, is_device_name, set_permissions, write_all_at,
};
pub(crate) use self::linux::{create_nameless, execute, name_nameless, reserve};

/// One of the three files that a program starts with.
#[derive(Clone, Copy)]
pub(crate) enum StandardStream {
    Input,
    Output,
    Error,
}
