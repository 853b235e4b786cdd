//! The result of one run on a device.

use std::collections::BTreeMap;
use std::time::Duration;

use kpl::finding::Finding;
use kpl::ir::ArrayId;

use crate::texture::Texels;

/// What a device made of one set of inputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Execution {
    /// The bits of every cell of every global array and texture. An array that was given no
    /// length ends at the last element that was touched or listed.
    pub arrays: BTreeMap<ArrayId, Vec<u64>>,
    /// From submitting the dispatch to its end, without the copies to and from the device.
    pub dispatch_time: Duration,
    /// A failed assertion or an index out of bounds. Only a generated shader looks for them.
    pub fault: Option<Finding>,
    /// The arrays that were textures on the device.
    pub(crate) formats: BTreeMap<ArrayId, Texels>,
}
