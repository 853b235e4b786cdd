//! What all the threads of a run have in common: the inputs, the limits and the faults so far.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::time::Instant;

use rustc_hash::FxHashSet;

use super::evaluate::Evaluator;
use super::program::Program;
use super::{Abstraction, Ending, Event, EventKind, Options, Progress, Run};
use crate::diagnostic::Diagnostic;
use crate::fault::{Fault, FaultKey, Subject};
use crate::inputs::{Cells, Inputs, Layout};
use crate::ir::{ArrayId, Kernel, ThreadId};
use crate::source::Span;
use crate::table::{Key, Table};

/// How many steps pass between looks at the clock.
const STEPS_PER_POLL: u64 = 4096;

pub(crate) type Observer<'a> = &'a mut dyn FnMut(&Event);

/// Why threads stop before their end.
#[derive(Debug)]
pub(crate) enum Stop {
    /// This group can go no further, but others can.
    Group,
    Run(Ending),
    /// The step limit, until the loop that is to blame is known.
    OutOfSteps,
    Failed(Box<Diagnostic>),
}

impl Stop {
    pub fn in_loop(self, condition: Span) -> Self {
        if let Self::OutOfSteps = self { Self::Run(Ending::StepLimit(condition)) } else { self }
    }
}

pub(crate) struct Machine<'a> {
    pub program: &'a Program<'a>,
    pub kernel: &'a Kernel,
    pub inputs: &'a Inputs,
    pub options: &'a Options,
    pub layout: Layout,
    pub evaluator: Evaluator<'a>,
    /// The path of the access in hand, kept for its capacity.
    pub path: Vec<i128>,
    pub highest_cells: Table<ArrayId, Option<u64>>,
    /// Under the equality abstraction, what picks each array's contents since the last barrier.
    pub arbitrary_since: Table<ArrayId, Option<u64>>,
    pub progress: Progress,
    initial: Table<ArrayId, Cow<'a, Cells>>,
    observer: Option<Observer<'a>>,
    faults: Vec<Fault>,
    reported: FxHashSet<(FaultKey, Option<Subject>)>,
    next_poll: u64,
    draws: u64,
}

impl<'a> Machine<'a> {
    pub fn new(
        program: &'a Program<'a>,
        inputs: &'a Inputs,
        options: &'a Options,
        observer: Option<Observer<'a>>,
    ) -> Result<Self, Diagnostic> {
        let kernel = program.kernel;
        super::requirements::check_fit(program, inputs)?;
        let layout = Layout::new(kernel, inputs);
        let countless = |&(id, _): &(ArrayId, _)| layout.cell_count(id) == Some(u64::MAX);
        if let Some((_, array)) = kernel.arrays.iter().find(countless) {
            return Err(Diagnostic::new(format!("`{}` would have 2^64 elements", array.name))
                .label(array.span, "too large to run"));
        }
        Ok(Self {
            program,
            kernel,
            inputs,
            options,
            layout,
            evaluator: Evaluator::new(program, inputs),
            path: Vec::new(),
            highest_cells: kernel.arrays.map(|_, _| None),
            arbitrary_since: kernel.arrays.map(|_, _| None),
            progress: Progress::default(),
            initial: kernel.arrays.map(|id, _| inputs.initial_cells(kernel, id)),
            observer,
            faults: Vec::new(),
            reported: FxHashSet::default(),
            next_poll: 0,
            draws: 0,
        })
    }

    /// Accounts for steps that are about to be taken.
    #[inline]
    pub fn charge(&mut self, steps: usize) -> Result<(), Stop> {
        let total = self.progress.steps.saturating_add(steps as u64);
        if total > self.next_poll {
            self.poll(total)?;
        }
        self.progress.steps = total;
        Ok(())
    }

    #[cold]
    fn poll(&mut self, total: u64) -> Result<(), Stop> {
        if self.options.stop_at_first_fault && !self.faults.is_empty() {
            return Err(Stop::Run(Ending::Finished));
        }
        if total > self.options.step_limit {
            return Err(Stop::OutOfSteps);
        }
        if self.options.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Stop::Run(Ending::Deadline));
        }
        if let Some(show) = &self.options.progress {
            show(self.progress);
        }
        self.next_poll = total.saturating_add(STEPS_PER_POLL).min(self.options.step_limit);
        Ok(())
    }

    pub fn report(&mut self, fault: Fault) {
        let subject = fault.subject().filter(|_| self.options.exhaustive);
        if self.reported.insert((fault.key(), subject)) {
            let (thread, span) = fault.culprit();
            self.emit(thread, span, EventKind::Fault(&fault));
            self.faults.push(fault);
            self.next_poll = 0;
        }
    }

    /// The faults since the last call, after which each can be reported anew.
    pub fn take_faults(&mut self) -> Vec<Fault> {
        self.reported.clear();
        std::mem::take(&mut self.faults)
    }

    #[inline]
    pub fn emit(&mut self, thread: ThreadId, span: Span, kind: EventKind) {
        if let Some(observer) = &mut self.observer {
            observer(&Event { thread, span, kind });
        }
    }

    /// What a cell holds while no write covers it. It may have more bits than the cell.
    #[inline]
    pub fn base(&self, array: ArrayId, cell: u64) -> u64 {
        if let Some(salt) = self.arbitrary_since[array] {
            return scramble(scramble(salt ^ array.index() as u64) ^ cell);
        }
        self.initial[array].get(cell)
    }

    /// The contents of global memory after these writes, which come in ascending order.
    pub fn global_memory<Writes: Iterator<Item = (u64, u64)>>(
        &self,
        writes: impl Fn(ArrayId) -> Writes,
    ) -> BTreeMap<ArrayId, Cells> {
        let global = self.kernel.arrays.iter().filter(|(_, array)| array.space.spans_groups());
        let contents = |id| {
            let mut cells = Cells::clone(&self.initial[id]);
            writes(id).for_each(|(cell, bits)| cells.set(cell, bits));
            cells
        };
        global.map(|(id, _)| (id, contents(id))).collect()
    }

    /// The next arbitrary word of an abstract run.
    pub fn draw(&mut self) -> u64 {
        let seed = match self.options.abstraction {
            Abstraction::None => 0,
            Abstraction::Equality { seed } | Abstraction::Adversarial { seed } => seed,
        };
        self.draws += 1;
        scramble(scramble(seed) ^ self.draws)
    }

    pub fn finish(
        mut self,
        outcome: Result<(), Stop>,
        arrays: BTreeMap<ArrayId, Cells>,
    ) -> Result<Run, Diagnostic> {
        let ending = match outcome {
            Ok(()) | Err(Stop::Group) => Ending::Finished,
            Err(Stop::Run(ending)) => ending,
            Err(Stop::OutOfSteps) => Ending::StepLimit(self.kernel.span),
            Err(Stop::Failed(failure)) => return Err(*failure),
        };
        if let Ending::Discarded(_) = ending {
            self.faults.clear();
        } else if self.options.stop_at_first_fault {
            self.faults.truncate(1);
        }
        let highest = self.highest_cells.iter().filter_map(|(id, cell)| Some((id, (*cell)?)));
        let (highest_cells, steps) = (highest.collect(), self.progress.steps);
        Ok(Run { faults: self.faults, arrays, highest_cells, steps, ending })
    }
}

/// The SplitMix64 mixing function. A keyed hash lets a memory be arbitrary without being stored.
fn scramble(word: u64) -> u64 {
    let word = word.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    word ^ (word >> 31)
}
