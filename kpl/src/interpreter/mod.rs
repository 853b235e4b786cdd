//! The formal semantics, executable. Every `defect` is a run of this interpreter.
//!
//! Invariant: every run is a sequentially consistent execution that the kernel really has, and
//! no two unordered accesses of it go uncompared. So each fault is a fact, and a run without
//! faults is a proof wherever control flow and indices do not depend on memory.
//!
//! | Rules of the formal text | File |
//! | --- | --- |
//! | `eval-word`, `eval-bool` | `evaluate.rs` |
//! | `step-t`, T-Assign | `step.rs` |
//! | T-Read, T-Write, T-Read-Adv, T-Write-Adv | `access.rs` |
//! | T-Disabled and the K rules | `lock_step.rs` |
//! | The G rules | `group.rs` |
//! | `merge` | `views.rs` |
//! | `group-race`, `kernel-race` | `history.rs` |
//!
//! The formal text steps all groups together. Groups affect each other only through races and
//! atomics, so here they run one after another, and only one group's threads are held at a time.
//! `stepper.rs` runs one thread at a time instead, with the same T rules, and `world.rs` holds all
//! the groups at once so that their threads can take turns in any order.

mod access;
mod accessor;
pub(crate) mod code;
mod evaluate;
mod event;
mod group;
mod history;
mod lock_step;
pub(crate) mod machine;
mod meeting;
mod options;
mod order_dependence;
pub(crate) mod pages;
mod parting;
pub(crate) mod program;
mod requirements;
mod roster;
pub(crate) mod stage;
mod step;
mod stepper;
mod subgroup;
pub(crate) mod thread;
mod trace;
mod views;
pub(crate) mod world;

pub use event::{Event, EventKind};
pub use options::{Abstraction, Ending, Options, Progress, Run};
pub use order_dependence::OrderDependence;
pub use requirements::unmet_requirement;
pub use trace::{CellUse, TraceLine};

use crate::diagnostic::Diagnostic;
use crate::inputs::{Inputs, Schedule, Selection};
use crate::ir::CheckedKernel;
use group::Group;
use machine::{Machine, Observer, Stop};
use program::Program;
use roster::Roster;
use stage::Stage;
use world::World;

/// Runs a kernel once. A fault in the kernel is a result; `Err` means that the inputs do not fit
/// the kernel, or that the run is too large to hold.
///
/// Preconditions are not checked here: see [`unmet_requirement`].
pub fn run(kernel: &CheckedKernel, inputs: &Inputs, options: &Options) -> Result<Run, Diagnostic> {
    Interpreter::new(kernel).run(inputs, options)
}

/// A kernel prepared for any number of runs.
pub struct Interpreter<'k> {
    pub(crate) program: Program<'k>,
}

impl<'k> Interpreter<'k> {
    pub fn new(kernel: &'k CheckedKernel) -> Self {
        Self { program: Program::new(kernel) }
    }

    /// As [`run`].
    pub fn run(&self, inputs: &Inputs, options: &Options) -> Result<Run, Diagnostic> {
        self.execute(inputs, options, None)
    }

    /// Runs the kernel and shows `observer` each event as it happens.
    pub fn observe(
        &self,
        inputs: &Inputs,
        options: &Options,
        mut observer: impl FnMut(&Event),
    ) -> Result<Run, Diagnostic> {
        self.execute(inputs, options, Some(&mut observer))
    }

    fn execute<'a>(
        &'a self,
        inputs: &'a Inputs,
        options: &'a Options,
        observer: Option<Observer<'a>>,
    ) -> Result<Run, Diagnostic> {
        let mut machine = Machine::new(&self.program, inputs, options, observer)?;
        let (outcome, arrays) = if let Selection::Turns(turns) = &options.selection {
            let stage = Stage::new(&machine)?;
            let mut world = World::new(&stage);
            let outcome = world.replay(&mut machine, &stage, turns);
            (outcome, machine.global_memory(|array| world.pages.written(array)))
        } else {
            let roster = Roster::new(&self.program, inputs.launch, options)?;
            let mut group = Group::new(&mut machine, &roster);
            let outcome = run_groups(&mut group, options);
            (outcome, group.machine.global_memory(|array| group.views.written(array)))
        };
        machine.finish(outcome, arrays)
    }
}

fn run_groups(group: &mut Group, options: &Options) -> Result<(), Stop> {
    // A subgroup that runs in lock step has no schedule in which one thread runs ahead.
    let lock_step = options.schedule == Schedule::LockStep || options.checks.lock_step_subgroups;
    for ordinal in 0..group.roster.group_count() {
        group.begin(ordinal)?;
        let outcome = if lock_step { lock_step::run(group) } else { stepper::run(group) };
        match outcome {
            Ok(()) | Err(Stop::Group) => {}
            Err(stop) => return Err(stop),
        }
    }
    Ok(())
}
