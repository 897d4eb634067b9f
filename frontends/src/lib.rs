//! Compilers from five small languages to s1 assembly.
