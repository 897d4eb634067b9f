//! The functions that the plugin calls, and the state that they share with the linker.
//!
//! The interface passes them no context, so the state is global. No lock on it is held while the plugin runs.
//! Each function trusts its pointers to be what the interface says they are, as GNU ld does.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use object::elf;
use s1_link::optimizer::{Compiled, IrDefinition, IrInput, IrResolution, IrSymbol};
use s1_source::{Diagnostic, path_from_bytes};

use super::interface::{
    self, BAD_HANDLE, ClaimFileHook, FAILED, Handle, Hook, InputFile, OK, Status, Symbol,
};
use crate::report;

/// The longest message of the plugin that is shown whole.
const MESSAGE_SIZE: usize = 4096;

/// An input that the plugin has claimed, or is being offered.
pub(super) struct Input {
    pub(super) place: IrInput,
    pub(super) name: CString,
    /// The file, for as long as the plugin needs it open.
    pub(super) file: Option<File>,
    pub(super) symbols: Vec<IrSymbol>,
    pub(super) resolutions: Vec<IrResolution>,
    /// The contents, once the plugin has asked to see them.
    pub(super) view: Vec<u8>,
}

impl Input {
    pub(super) fn open(&mut self, handle: Handle) -> std::io::Result<InputFile> {
        let file = match &mut self.file {
            Some(file) => file,
            closed => closed.insert(File::open(&self.place.path)?),
        };
        let (offset, size) = (self.place.offset as i64, self.place.size as i64);
        Ok(InputFile {
            name: self.name.as_ptr(),
            descriptor: crate::system::descriptor(file)?,
            offset,
            size,
            handle,
        })
    }
}

#[derive(Default)]
pub(super) struct State {
    pub(super) claim_file: Option<ClaimFileHook>,
    pub(super) all_symbols_read: Option<Hook>,
    pub(super) cleanup: Option<Hook>,
    pub(super) inputs: Vec<Input>,
    pub(super) compiled: Compiled,
    /// The addresses of the names of the symbols that `--wrap` is given.
    pub(super) wrapped: Vec<usize>,
    pub(super) warnings: Vec<Diagnostic>,
    pub(super) error: Option<Diagnostic>,
}

pub(super) fn state() -> MutexGuard<'static, State> {
    static STATE: LazyLock<Mutex<State>> = LazyLock::new(Mutex::default);
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Has the plugin remove its temporary files, if it has not done so.
pub(super) fn clean_up() {
    let hook = state().cleanup.take();
    if let Some(hook) = hook {
        // SAFETY: the plugin registered this function to be called once, at the end, and is never unloaded.
        unsafe { hook() };
    }
}

fn with_input(handle: Handle, work: impl FnOnce(&mut Input) -> Status) -> Status {
    state().inputs.get_mut(handle.wrapping_sub(1)).map_or(BAD_HANDLE, work)
}

/// # Safety
///
/// `string` is null, or a C string that outlives the result.
unsafe fn bytes_of<'s>(string: *const c_char) -> &'s [u8] {
    // SAFETY: the caller's promise.
    if string.is_null() { &[] } else { unsafe { CStr::from_ptr(string) }.to_bytes() }
}

pub(super) extern "C" fn register_claim_file(hook: ClaimFileHook) -> Status {
    state().claim_file = Some(hook);
    OK
}

pub(super) extern "C" fn register_all_symbols_read(hook: Hook) -> Status {
    state().all_symbols_read = Some(hook);
    OK
}

pub(super) extern "C" fn register_cleanup(hook: Hook) -> Status {
    state().cleanup = Some(hook);
    OK
}

pub(super) unsafe extern "C" fn add_symbols(handle: Handle, count: c_int, symbols: *const Symbol) -> Status {
    let convert = |position: usize| {
        // SAFETY: the plugin passes `count` symbols, whose strings are null or valid.
        let (symbol, name, version, group) = unsafe {
            let symbol = &*symbols.add(position);
            (symbol, bytes_of(symbol.name), bytes_of(symbol.version), bytes_of(symbol.comdat_key))
        };
        let (definition, is_weak) = match symbol.kind as u8 {
            interface::UNDEFINED => (IrDefinition::Undefined, false),
            interface::WEAK_UNDEFINED => (IrDefinition::Undefined, true),
            interface::COMMON => (IrDefinition::Common, false),
            kind => (IrDefinition::Defined, kind == interface::WEAK_DEFINITION || !group.is_empty()),
        };
        IrSymbol {
            name: if version.is_empty() { name.to_vec() } else { [name, b"@", version].concat() },
            definition,
            is_weak,
            visibility: interface::VISIBILITIES
                .get(symbol.visibility as usize)
                .copied()
                .unwrap_or(elf::STV_DEFAULT),
            size: symbol.size,
        }
    };
    with_input(handle, |input| {
        input.symbols.extend((0..count.max(0) as usize).map(convert));
        OK
    })
}

pub(super) unsafe extern "C" fn get_symbols(handle: Handle, count: c_int, symbols: *mut Symbol) -> Status {
    with_input(handle, |input| {
        for (position, &resolution) in input.resolutions.iter().take(count.max(0) as usize).enumerate() {
            // SAFETY: the plugin passes `count` symbols for the linker to complete.
            unsafe { (*symbols.add(position)).resolution = resolution as c_int };
        }
        OK
    })
}

pub(super) unsafe extern "C" fn get_input_file(handle: Handle, file: *mut InputFile) -> Status {
    with_input(handle, |input| {
        let Ok(opened) = input.open(handle) else { return FAILED };
        // SAFETY: the plugin passes a record for the linker to fill.
        unsafe { file.write(opened) };
        OK
    })
}

pub(super) extern "C" fn release_input_file(handle: Handle) -> Status {
    with_input(handle, |input| {
        input.file = None;
        OK
    })
}

pub(super) unsafe extern "C" fn get_view(handle: Handle, view: *mut *const c_void) -> Status {
    with_input(handle, |input| {
        if input.view.is_empty() {
            let mut contents = vec![0; input.place.size as usize];
            if File::open(&input.place.path)
                .and_then(|mut file| {
                    file.seek(SeekFrom::Start(input.place.offset))
                        .and_then(|_| file.read_exact(&mut contents))
                })
                .is_err()
            {
                return FAILED;
            }
            input.view = contents;
        }
        // SAFETY: the plugin passes a pointer for the linker to set. The contents are never changed or freed.
        unsafe { view.write(input.view.as_ptr().cast()) };
        OK
    })
}

pub(super) unsafe extern "C" fn get_wrap_symbols(count: *mut u64, names: *mut *const usize) -> Status {
    let state = state();
    // SAFETY: the plugin passes two variables for the linker to set. The list is never changed or freed.
    unsafe {
        count.write(state.wrapped.len() as u64);
        names.write(state.wrapped.as_ptr());
    }
    OK
}

pub(super) unsafe extern "C" fn add_input_file(path: *const c_char) -> Status {
    // SAFETY: the plugin passes a string.
    state().compiled.files.push(path_from_bytes(unsafe { bytes_of(path) }));
    OK
}

pub(super) unsafe extern "C" fn add_input_library(name: *const c_char) -> Status {
    // SAFETY: the plugin passes a string.
    state().compiled.libraries.push(path_from_bytes(unsafe { bytes_of(name) }).into());
    OK
}

pub(super) unsafe extern "C" fn set_extra_library_path(path: *const c_char) -> Status {
    // SAFETY: the plugin passes a string.
    state().compiled.library_paths.push(path_from_bytes(unsafe { bytes_of(path) }));
    OK
}

unsafe extern "C" {
    fn snprintf(buffer: *mut c_char, size: usize, format: *const c_char, ...) -> c_int;
}

/// In C this is variadic, which a Rust function cannot be. On 64-bit Linux the first variable arguments travel in
/// the same registers as fixed ones would, so four are taken and passed on; the plugins use no more than that.
pub(super) unsafe extern "C" fn message(
    level: c_int,
    format: *const c_char,
    a: usize,
    b: usize,
    c: usize,
    d: usize,
) -> Status {
    const ARGUMENTS: usize = 4;
    let mut buffer = [0; MESSAGE_SIZE];
    // SAFETY: `format` is a string that describes the plugin's arguments, and is used only if all of those are here.
    let text = unsafe {
        if bytes_of(format).iter().filter(|&&byte| byte == b'%').count() <= ARGUMENTS {
            snprintf(buffer.as_mut_ptr(), buffer.len(), format, a, b, c, d);
            bytes_of(buffer.as_ptr())
        } else {
            bytes_of(format)
        }
    };
    let text = format!("the plugin says: {}", String::from_utf8_lossy(text).trim_end());
    match level {
        ..=interface::WARNING => state().warnings.push(Diagnostic::warning(text)),
        // The plugin counts on this not returning. The output has no name yet, so nothing is left of it.
        interface::FATAL => {
            report::print(&[Diagnostic::error(text)]);
            clean_up();
            std::process::exit(1);
        }
        _ => _ = state().error.get_or_insert(Diagnostic::error(text)),
    }
    OK
}
