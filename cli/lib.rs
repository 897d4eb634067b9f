//! The five programs. This library is their shared insides, not an interface.
