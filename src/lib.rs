//! Proves GPU kernels free of data races and barrier divergence, or shows the input that breaks
//! them.
//!
//! This library lets a project check its shaders in its own tests, including those that it
//! assembles at run time. It starts no GPU.
//!
//! ```
//! use kplverify::{Kernel, Verdict};
//!
//! let shader = |barrier: &str| format!("
//!     var<workgroup> tile: array<u32, 64>;
//!     @group(0) @binding(0) var<storage, read_write> out: array<u32>;
//!
//!     @compute @workgroup_size(64)
//!     fn main(@builtin(local_invocation_index) lane: u32) {{
//!         tile[lane] = lane;
//!         {barrier}
//!         out[lane] = tile[63u - lane];
//!     }}");
//!
//! Kernel::wgsl(shader("workgroupBarrier();")).groups("1").verify().assert_verified();
//!
//! let report = Kernel::wgsl(shader("")).groups("1").verify();
//! assert_eq!(report.verdict(), Verdict::Defect);
//! assert_eq!(report.findings()[0].code, "race");
//! ```
//!
//! The items on this page are the supported Rust interface. The `kpl*` crates behind them are
//! stages of the tool, and change with it.

// Data flows one way: a module uses only those of the groups below its own.

// The two ways in: the command line and the library.
mod cli;
mod library;

// The subcommands.
mod commands;

// `verify` on a project, and the one kernel of any other subcommand.
mod execution;
mod gate;

// An entry point's verdict, the flags that all kernels take, and files of numbers.
mod data;
mod flags;
mod verification;

// `kplverify.toml`, and the standard streams.
mod config;
mod output;

// How a subcommand ends.
mod failure;

// The report and its formats.
mod report;

// What each finding means, what a user can say about a kernel, and the spelling of paths.
mod explain;
mod paths;
mod settings;

#[doc(hidden)]
pub use cli::command_main;
pub use library::{Finding, Kernel, Location, Report, Verdict};
