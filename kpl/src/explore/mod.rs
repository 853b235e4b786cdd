//! A model checker over the sequentially consistent interleavings of a small launch.
//! `docs/exploration.md` describes what it finds and why its reduction misses nothing.
//!
//! Invariant: every finding is replayed by the interpreter before it is reported, and the verdict
//! is `verified` only if the search came to its end.

mod adjacent;
mod contention;
mod cycles;
mod graph;
mod liveness;
mod outcomes;
mod property;
mod report;
mod schedule;
mod search;
mod state;
mod step;

use std::sync::Arc;
use std::time::Instant;

pub use outcomes::Outcomes;
pub use property::{Property, Tense};

use crate::checks::Checks;
use crate::diagnostic::Diagnostic;
use crate::finding::{Finding, FindingKind, Verdict};
use crate::inputs::Inputs;
use crate::interpreter::machine::Machine;
use crate::interpreter::{self, Interpreter};
use crate::ir::CheckedKernel;
use crate::source::Sources;
use report::Reporter;
use search::Search;

#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    pub checks: Checks,
    /// Parsed against the kernel that is explored.
    pub properties: Vec<Property>,
    pub state_limit: usize,
    pub deadline: Option<Instant>,
    /// Whether to interleave only the accesses whose order matters. Without it, every access to
    /// memory that threads share is a point at which any thread may run.
    pub reduce: bool,
    /// Whether atomics order plain accesses, so that what a lock or a flag protects does not race.
    pub synchronizing_atomics: bool,
    /// Called every so often with the number of states found.
    pub progress: Option<Arc<dyn Fn(usize) + Send + Sync>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            checks: Checks::default(),
            properties: Vec::new(),
            state_limit: 2_000_000,
            deadline: None,
            reduce: true,
            synchronizing_atomics: false,
            progress: None,
        }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exploration {
    /// A confirmed one has its schedule in its notes. A limit that was reached before any defect
    /// was found is an unconfirmed one.
    pub findings: Vec<Finding>,
    pub outcomes: Outcomes,
    pub coverage: Coverage,
}

/// How far the search got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coverage {
    pub states: usize,
    pub transitions: usize,
    /// The states that were found, but whose successors were not.
    pub frontier: usize,
    /// Every schedule was followed for at least this many choices of a thread, or to its end.
    pub depth: usize,
    /// The cells whose accesses were interleaved.
    pub contended_cells: usize,
    /// `None` if every schedule is covered.
    pub limit: Option<Limit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    States,
    Time,
    Memory,
    /// The search does not go on for long once it has a defect to report.
    DefectFound,
}

impl Exploration {
    /// `Verified` is about this launch and these inputs only.
    pub fn verdict(&self) -> Verdict {
        Verdict::of(&self.findings)
    }
}

/// Explores every schedule of one launch on one input. `Err` means that the inputs do not fit the
/// kernel, that the launch is too large, or that a property reads out of bounds.
pub fn explore(
    kernel: &CheckedKernel,
    sources: &Sources,
    inputs: &Inputs,
    options: &Options,
) -> Result<Exploration, Diagnostic> {
    let interpreter = Interpreter::new(kernel);
    let unlimited =
        interpreter::Options { checks: options.checks, step_limit: u64::MAX, ..Default::default() };
    let machine = Machine::new(&interpreter.program, inputs, &unlimited, None)?;
    let mut search = Search::new(machine, options)?;
    let mut reporter = Reporter::new(&interpreter, sources, inputs, options);
    loop {
        let round = search.round(!reporter.findings.is_empty())?;
        reporter.examine(&mut search, &round)?;
        if round.coverage.limit.is_none() && round.must_restart {
            continue;
        }
        let mut findings = reporter.findings;
        let outcomes = search.finals.outcomes(&search.machine);
        if let Some((span, what)) = &search.unsupported {
            let reason = Diagnostic::new(format!("{what} is not supported"))
                .label(*span, "some schedule reaches this");
            findings.push(Finding::unconfirmed(FindingKind::Unsupported, reason));
        } else if findings.is_empty() {
            findings.extend(report::shortfall(kernel, &round.coverage, &outcomes, &search));
        }
        return Ok(Exploration { findings, outcomes, coverage: round.coverage });
    }
}
