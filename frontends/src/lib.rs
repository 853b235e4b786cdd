//! Reads KPL, shaders, OpenCL C and CUDA into the one IR.
//!
//! Invariant: a construct that has no exact translation becomes `Unsupported` at its span, or a
//! value that is left unconstrained. It is never dropped. This crate knows nothing of Z3 or wgpu.

pub mod c;
mod compiler;
mod directives;
mod draft;
mod guarantees;
mod operators;
mod options;
mod program;
mod prune;
mod read;
mod reader;
mod shader;
mod subscript;
mod text;

pub use options::Options;
pub use program::{Entry, Language, Native, Program};
pub use read::{read_file, read_text};
pub use shader::glslang_version;
