//! Why the statements of an instruction do not run to their end.

#[derive(Debug, PartialEq)]
pub(crate) enum Abort {
    Halt(u8),
    Fault(String),
    NeedsInput,
    /// The instruction needs something that only a real step can do.
    Refused,
}

/// The error is boxed so that a value and its verdict come back in two registers.
pub(crate) type Flow<T> = Result<T, Box<Abort>>;

#[cold]
pub(crate) fn fault<T>(cause: impl Into<String>) -> Flow<T> {
    Err(Abort::Fault(cause.into()).into())
}

#[cold]
pub(crate) fn refuse<T>() -> Flow<T> {
    Err(Abort::Refused.into())
}
