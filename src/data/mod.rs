//! The contents of arrays in lists and files: text, CSV, NumPy's `.npy` and raw binary.

mod filling;
mod format;
mod npy;
mod read;
mod text;
pub mod write;

pub use filling::Destination;
pub use read::read;
