//! What the subcommands that work on one kernel share: reading it, choosing its inputs, and
//! running it in the interpreter or on a device.

#[cfg(feature = "gpu")]
pub mod campaign;
#[cfg(feature = "gpu")]
pub mod device;
pub mod findings;
pub mod inputs;
mod loaded;
pub mod progress;

pub use loaded::{Loaded, Results};
