//! Translates the path that a program takes into a superblock.
//!
//! While the instructions run, `recorder` walks their semantics with symbols for values, and builds a `graph` in
//! which `simplify` folds and shares. Wherever the path could have gone another way there is a guard, and an exit
//! that says what the machine holds there. `plan` then decides what is computed on the path, and what only on the
//! way out of it, such as flags that no instruction reads. `emit` gives the values slots and writes the operations.

mod bounds;
mod emit;
mod graph;
mod memory;
mod operands;
mod plan;
mod recorder;
mod simplify;

pub(crate) use recorder::{Recording, Surroundings};
