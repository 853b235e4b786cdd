//! Turns alarms into facts: finds inputs, and has the interpreter run them.
//!
//! Invariant: a fault is evidence only if the interpreter had it in a run whose inputs meet every
//! precondition and that no `assume` discards.

mod guesses;
mod models;
mod shrink;
mod single_run;

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use kpl::checks::Checks;
use kpl::fault::Fault;
use kpl::inputs::{Cells, Inputs, Layout, Schedule, Selection, Witness};
use kpl::interpreter::{self, Ending, Interpreter, Run};
use kpl::ir::{ArrayId, CheckedKernel, LaunchShape, RequirementKind, StmtKind, ThreadId, Value};
use kpl::source::Sources;

pub use models::Scene;

use crate::docket::Key;

/// The steps of a first replay, of one that needs more, and of all replays for a kernel.
const SHORT_RUN: u64 = 200_000;
const LONG_RUN: u64 = 40_000_000;
const ALL_RUNS: u64 = 150_000_000;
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
    /// The faults of runs with small numbers and no overrun, which break no assumption.
    plain: BTreeSet<Key>,
    has_scouted: bool,
    early_guesses: u64,
    steps_left: u64,
    steps_used: u64,
}

impl<'k> Replayer<'k> {
    pub fn new(
        kernel: &'k CheckedKernel,
        sources: &'k Sources,
        shape: LaunchShape,
        checks: Checks,
        deadline: Instant,
    ) -> Self {
        let (mut has_atomics, mut has_assume) = (false, false);
        kernel.walk_with_callees(&kernel.main, &mut |stmt| {
            has_atomics |= matches!(stmt.kind, StmtKind::Atomic { .. });
            has_assume |= matches!(stmt.kind, StmtKind::Assume(_));
        });
        Self {
            kernel,
            sources,
            shape,
            checks,
            deadline,
            interpreter: OnceCell::new(),
            has_atomics,
            has_assume,
            seen: BTreeMap::new(),
            near_misses: Vec::new(),
            plain: BTreeSet::new(),
            has_scouted: false,
            early_guesses: 0,
            steps_left: ALL_RUNS,
            steps_used: 0,
        }
    }

    pub fn evidence(&self, key: Key) -> Option<Evidence> {
        self.seen.get(&key).cloned()
    }

    pub fn has_plain_evidence(&self, key: Key) -> bool {
        self.plain.contains(&key)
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
    ) -> Option<Run> {
        if self.steps_left == 0 || self.interpreter().unmet_requirement(&witness.inputs).is_some() {
            return None;
        }
        let mut options = interpreter::Options::replaying(witness, self.checks);
        options.step_limit = step_limit.min(self.steps_left);
        options.deadline = Some(self.deadline);
        options.stop_at_first_fault = stop_at_first_fault && !self.has_assume;
        let mut run = self.interpreter().run(&witness.inputs, &options).ok()?;
        self.steps_left = self.steps_left.saturating_sub(run.steps.max(1000));
        self.steps_used += run.steps;
        // Past its end, an array of distinct elements reads as a row of zeros.
        let repeats = |fault: &Fault| matches!(fault, Fault::OutOfBounds { array, .. } if self.distinct_arrays().any(|each| each == *array));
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
        let run = self.run(witness, step_limit, stop_at_first_fault)?;
        let before_overruns =
            run.faults.iter().take_while(|fault| !matches!(fault, Fault::OutOfBounds { .. }));
        let is_low =
            |fault: &&Fault| !matches!(fault, Fault::Race(conflict) if conflict.cell >= 1 << 30);
        if !run.faults.is_empty() && self.has_small_numbers(&witness.inputs) {
            self.plain
                .extend(before_overruns.filter(is_low).map(|fault| Key::of(self.sources, fault)));
        }
        for fault in &run.faults {
            let evidence =
                || (fault.clone(), Witness { threads: fault.threads(), ..witness.clone() });
            self.seen.entry(Key::of(self.sources, fault)).or_insert_with(evidence);
        }
        Some(run)
    }

    fn has_small_numbers(&self, inputs: &Inputs) -> bool {
        let is_small =
            |value: Value| value.ty().is_float() || (0..=1 << 12).contains(&value.to_integer());
        let layout = Layout::new(self.kernel, inputs);
        let is_small_cell = |array, (cell, bits)| {
            bits <= 1 << 12 || layout.cell_type(array, cell).is_some_and(|ty| ty.is_float())
        };
        inputs.params.values().all(|&value| is_small(value))
            && inputs.launch.group_count() <= 1 << 12
            && inputs
                .memory
                .iter()
                .all(|(&array, cells)| cells.iter().all(|cell| is_small_cell(array, cell)))
    }

    fn distinct_arrays(&self) -> impl Iterator<Item = ArrayId> + use<'k> {
        self.kernel.requirements.iter().filter_map(|requirement| match requirement.kind {
            RequirementKind::Distinct(array) => Some(array),
            RequirementKind::Holds(_) => None,
        })
    }

    /// Gives each array of distinct elements a length, and each unlisted element a value of its own.
    fn make_distinct(&self, inputs: &mut Inputs) {
        const LONGEST: u64 = 1 << 20;
        for array in self.distinct_arrays() {
            let listed = inputs.memory.remove(&array).unwrap_or_default();
            let declared = &self.kernel.arrays[array];
            if declared.shape.is_sized_at_launch() && declared.launch_length.is_none() {
                let threads =
                    inputs.launch.group_count().saturating_mul(inputs.launch.threads_per_group());
                let enough =
                    (threads.min(LONGEST.into()) as u64 * 4).max(listed.end()).clamp(256, LONGEST);
                inputs.lengths.entry(array).or_insert(enough as u32);
            }
            let count =
                Layout::new(self.kernel, inputs).cell_count(array).unwrap_or(LONGEST).min(LONGEST);
            let (mut taken, mut kept) = (rustc_hash::FxHashSet::default(), BTreeMap::new());
            kept.extend(listed.iter().filter(|&(cell, bits)| cell < count && taken.insert(bits)));
            let mut unused = (0..).filter(|bits| !taken.contains(bits));
            let cells: Vec<u64> = (0..count)
                .filter_map(|cell| kept.get(&cell).copied().or_else(|| unused.next()))
                .collect();
            inputs.memory.insert(array, Cells::from(cells));
        }
    }
}
