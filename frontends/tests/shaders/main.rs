//! Shaders are read and then run in the interpreter, whose results are known.

mod bad_input;
mod convergence;
mod glsl;
mod guarantees;
mod preprocessor;
mod support;
mod wgsl;
mod wgsl_functions;
