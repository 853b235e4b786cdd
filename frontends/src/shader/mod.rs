//! WGSL through naga, SPIR-V directly, and GLSL through glslang and SPIR-V.

mod build;
mod glsl;
mod preprocess;
mod spirv;
mod wgsl;

pub use glsl::glslang_version;
pub(crate) use glsl::read as read_glsl;
pub(crate) use spirv::read_file as read_spirv;
pub(crate) use wgsl::read as read_wgsl;
