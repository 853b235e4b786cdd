//! Turns alarms into facts: finds inputs, and has the interpreter run them.
//!
//! Invariant: a fault is evidence only if the interpreter had it in a run whose inputs meet every
//! precondition and that no `assume` discards.

mod distinct;
mod exhaustive;
mod guesses;
mod made_up;
mod models;
mod shrink;

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use kpl::checks::Checks;
use kpl::fault::Fault;
use kpl::inputs::{Inputs, Schedule, Selection, Witness};
use kpl::interpreter::{self, Ending, Event, Interpreter, Run};
use kpl::ir::{CheckedKernel, LaunchShape, ThreadId};
use kpl::source::Sources;

pub use exhaustive::Trial;
pub use models::Scene;

use crate::docket::Key;
use crate::stopwatch::Stopwatch;

/// The steps of a first replay, and of one that needs more.
const SHORT_RUN: u64 = 200_000;
const LONG_RUN: u64 = 40_000_000;
/// The steps of all replays for a kernel, for each second of the time limit.
const STEPS_A_SECOND: f64 = 2_500_000.0;
/// Of a larger group, only the threads of the fault are run.
const LARGEST_GROUP: u128 = 1 << 14;

pub type Evidence = (Fault, Witness);

pub struct Replayer<'k> {
    kernel: &'k CheckedKernel,
    sources: &'k Sources,
    /// With no dimension left unstated.
    shape: LaunchShape,
    checks: Checks,
    deadline: Instant,
    interpreter: OnceCell<Interpreter<'k>>,
    has_atomics: bool,
    has_assume: bool,
    /// Every fault that any run has had. It is reported only if it cannot be ruled out, since a
    /// run may break an assumption.
    seen: BTreeMap<Key, Evidence>,
    /// Runs that came close, for guesses to vary.
    near_misses: Vec<Witness>,
    early_guesses: u64,
    steps_left: u64,
    /// The part of them that replays of models must leave.
    steps_for_guesses: u64,
    steps_used: u64,
}

impl<'k> Replayer<'k> {
    pub fn new(
        kernel: &'k CheckedKernel,
        sources: &'k Sources,
        shape: LaunchShape,
        checks: Checks,
        deadline: Instant,
        time_limit: Duration,
    ) -> Self {
        let steps = (time_limit.as_secs_f64() * STEPS_A_SECOND) as u64;
        Self {
            kernel,
            sources,
            shape,
            checks,
            deadline,
            interpreter: OnceCell::new(),
            has_atomics: kernel.has_atomics(),
            has_assume: kernel.has_statement(|stmt| stmt.is_assumption()),
            seen: BTreeMap::new(),
            near_misses: Vec::new(),
            early_guesses: 0,
            steps_left: steps,
            steps_for_guesses: steps / 3,
            steps_used: 0,
        }
    }

    pub fn evidence(&self, key: Key) -> Option<Evidence> {
        self.seen.get(&key).cloned()
    }

    /// Every fault that a run has had.
    pub fn seen(&self) -> impl Iterator<Item = (Key, &Evidence)> {
        self.seen.iter().map(|(&key, evidence)| (key, evidence))
    }

    pub fn steps_used(&self) -> u64 {
        self.steps_used
    }

    fn interpreter(&self) -> &Interpreter<'k> {
        self.interpreter.get_or_init(|| Interpreter::new(self.kernel))
    }

    /// The run of as few threads as can show a fault of these.
    fn witness(&self, inputs: Inputs, threads: Vec<ThreadId>, schedule: Schedule) -> Witness {
        let mut groups: Vec<[u32; 3]> = threads.iter().map(|thread| thread.group).collect();
        groups.dedup();
        let selection = if self.has_assume || threads.is_empty() {
            Selection::All
        } else if inputs.launch.threads_per_group() > LARGEST_GROUP {
            Selection::Threads(threads.clone())
        } else {
            Selection::Groups(groups)
        };
        Witness { inputs, schedule, selection, threads }
    }

    /// `None` if the run does not count.
    fn run(
        &mut self,
        witness: &Witness,
        step_limit: u64,
        stop_at_first_fault: bool,
        observer: Option<&mut dyn FnMut(&Event)>,
    ) -> Option<Run> {
        if self.steps_left == 0 || self.interpreter().unmet_requirement(&witness.inputs).is_some() {
            return None;
        }
        let mut options = interpreter::Options::replaying(witness, self.checks);
        options.step_limit = step_limit.min(self.steps_left);
        options.deadline = Some(self.deadline);
        options.stop_at_first_fault = stop_at_first_fault && !self.has_assume;
        let mut stopwatch = Stopwatch::start();
        let run = match observer {
            Some(observer) => self.interpreter().observe(&witness.inputs, &options, observer),
            None => self.interpreter().run(&witness.inputs, &options),
        };
        let mut run = run.ok()?;
        stopwatch.lap(|| format!("run {} steps, {} faults", run.steps, run.faults.len()));
        self.steps_left = self.steps_left.saturating_sub(run.steps.max(1000));
        self.steps_used += run.steps;
        // Past its end, an array of distinct elements reads as a row of zeros.
        let repeats = |fault: &Fault| match *fault {
            Fault::OutOfBounds { array, .. } => self.distinct_arrays().any(|each| each == array),
            _ => false,
        };
        if let Some(position) = run.faults.iter().position(repeats) {
            run.faults.truncate(position + 1);
        }
        if self.has_assume && run.ending != Ending::Finished {
            run.faults.clear();
        }
        Some(run)
    }

    /// Runs a witness and remembers its faults.
    fn replay(
        &mut self,
        witness: &Witness,
        step_limit: u64,
        stop_at_first_fault: bool,
    ) -> Option<Run> {
        let run = self.run(witness, step_limit, stop_at_first_fault, None)?;
        self.remember(witness, &run);
        Some(run)
    }

    /// As [`Self::replay`], to the end.
    fn observe(&mut self, witness: &Witness, step_limit: u64, observer: &mut dyn FnMut(&Event)) {
        if let Some(run) = self.run(witness, step_limit, false, Some(observer)) {
            self.remember(witness, &run);
        }
    }

    fn remember(&mut self, witness: &Witness, run: &Run) {
        for fault in &run.faults {
            let evidence =
                || (fault.clone(), Witness { threads: fault.threads(), ..witness.clone() });
            self.seen.entry(Key::of(self.sources, fault)).or_insert_with(evidence);
        }
    }
}
