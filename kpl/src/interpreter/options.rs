//! What a run is asked for, and what it gives.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use crate::checks::Checks;
use crate::fault::Fault;
use crate::inputs::{Cells, Schedule, Selection, Witness};
use crate::ir::ArrayId;
use crate::source::Span;

#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    pub checks: Checks,
    pub schedule: Schedule,
    pub selection: Selection,
    /// One step is one statement of one thread.
    pub step_limit: u64,
    pub deadline: Option<Instant>,
    pub stop_at_first_fault: bool,
    /// For a caller that tolerates some faults and takes the run as a proof: faults at one place
    /// are told apart by their array or local, and an invariant's loads can be uninitialized.
    pub exhaustive: bool,
    pub abstraction: Abstraction,
    /// Called every few thousand steps.
    pub progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            checks: Checks::default(),
            schedule: Schedule::default(),
            selection: Selection::default(),
            step_limit: 250_000_000,
            deadline: None,
            stop_at_first_fault: false,
            exhaustive: false,
            abstraction: Abstraction::None,
            progress: None,
        }
    }
}

impl Options {
    /// The options under which a witness shows its fault.
    pub fn replaying(witness: &Witness, checks: Checks) -> Self {
        let selection = witness.selection.clone();
        Self { checks, schedule: witness.schedule, selection, ..Self::default() }
    }
}

/// The `abs-level` of the formal text. An abstract run may have faults that the kernel has not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Abstraction {
    #[default]
    None,
    /// A barrier gives the threads of a group one arbitrary memory.
    Equality { seed: u64 },
    /// Every read gives an arbitrary value.
    Adversarial { seed: u64 },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    pub groups_done: u64,
    pub groups: u64,
    pub steps: u64,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The first fault of each kind and pair of spans, in the order in which they happened.
    /// [`Options::exhaustive`] lists more.
    ///
    /// The run goes on after a fault, except that a divergence ends its group. A read out of
    /// bounds gives 0 and such a write is dropped; neither races.
    pub faults: Vec<Fault>,
    /// The final contents of every global array and texture.
    pub arrays: BTreeMap<ArrayId, Cells>,
    /// The highest cell that was read or written, for each array of any space that has one.
    pub highest_cells: BTreeMap<ArrayId, u64>,
    pub steps: u64,
    pub ending: Ending,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The selected threads got as far as they can, or the run stopped at its first fault.
    Finished,
    /// This `assume` was false. The run does not count, so it has no faults.
    Discarded(Span),
    /// The span is the condition of the innermost running loop, or else the kernel's.
    StepLimit(Span),
    Deadline,
    Unsupported {
        span: Span,
        what: String,
    },
}
