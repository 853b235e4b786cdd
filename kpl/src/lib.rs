//! The KPL kernel language: its syntax, the IR that every front end produces, and the
//! executable semantics that every verdict is checked against.
//!
//! Invariant: this crate knows nothing of Z3, naga or wgpu.
//!
//! It is a stage of `kplverify`, whose library is the supported interface.

pub mod checks;
pub mod diagnostic;
pub mod explore;
pub mod fault;
pub mod finding;
mod finding_kind;
pub mod inputs;
pub mod interpreter;
pub mod ir;
pub mod predication;
pub mod print;
pub mod source;
pub mod syntax;
pub mod table;
pub mod text;

/// Runs one level of a recursive walk, on a fresh stack segment if this one is nearly full.
pub fn recurse<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, level)
}
