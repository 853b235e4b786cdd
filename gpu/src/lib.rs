//! Runs kernels on a GPU through wgpu, and compares the results with the interpreter's.
//!
//! Invariant: this crate knows nothing of Z3, and a run that the device did not carry out in
//! full is an [`Error`], never a result.
//!
//! It is a stage of `kplverify`, whose library is the supported interface.

mod adapter;
mod codegen;
mod compare;
mod device;
mod dispatch;
mod emit;
mod error;
mod execution;
mod generated;
mod layout;
mod limits;
mod native;
mod session;
mod spirv;
mod supply;
mod texture;

pub use adapter::{AdapterInfo, Backend, Choice, adapters, quieten_drivers};
pub use compare::{Comparison, DEFAULT_TOLERANCE, Difference, Excuse, Reference};
pub use device::Device;
pub use emit::{emit_spirv, emit_wgsl};
pub use error::{Error, ErrorKind};
pub use execution::Execution;
pub use limits::LaunchLimits;
pub use native::Shader;
pub use session::Session;

/// naga, wgpu and the drivers recurse over the nesting of a shader.
const COMPILER_STACK: usize = 256 << 20;

fn on_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::grow(COMPILER_STACK, work)
}
