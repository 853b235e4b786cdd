//! The partial-order reduction: threads are interleaved only at the cells that they contend for.
//!
//! Which cells those are is learnt. The search begins with none, watches all other accesses, and
//! begins again whenever two of them turn out to depend on each other with no barrier between.
//! A search that learns nothing has missed nothing: up to its first such pair, any schedule is a
//! reordering of independent steps of one that was followed, which would have shown the pair.

use rustc_hash::{FxHashMap, FxHashSet};

use super::liveness::Liveness;
use crate::fault::{Commuting, commuting_operator};
use crate::interpreter::machine::Machine;
use crate::interpreter::pages::{Address, Record};
use crate::interpreter::program::Program;
use crate::interpreter::stage::{Director, Stage};
use crate::interpreter::thread::{Location, Thread};

/// How often a thread repeats loops in one step before it pauses, in case they never end.
const REPEATS_PER_STEP: u32 = 64;

pub(super) struct Contention {
    /// Without the reduction, every cell counts as contended.
    reduce: bool,
    cells: FxHashSet<Address>,
    /// What has been learnt since the search began. It has no effect until the next one.
    learnt: FxHashSet<Address>,
    /// For each operation, the operator of an atomic that commutes and whose result is unused.
    commuting: Vec<Option<Commuting>>,
    repeats: FxHashMap<usize, u32>,
    /// Whether the next move is the one that was chosen.
    is_chosen: bool,
}

impl Contention {
    pub fn new(program: &Program, liveness: &Liveness, reduce: bool) -> Self {
        let commuting = (0..program.code.ops.len()).map(|pc| {
            let (stmt, _) = program.shared_access(pc)?;
            let is_used = stmt.target().is_some_and(|result| liveness.is_live(pc + 1, result));
            commuting_operator(program.kernel, stmt).filter(|_| !is_used)
        });
        Self {
            reduce,
            cells: FxHashSet::default(),
            learnt: FxHashSet::default(),
            commuting: commuting.collect(),
            repeats: FxHashMap::default(),
            is_chosen: false,
        }
    }

    pub fn begin_search(&mut self) {
        self.cells.extend(self.learnt.drain());
    }

    pub fn begin_step(&mut self, is_chosen: bool) {
        self.repeats.clear();
        self.is_chosen = is_chosen;
    }

    pub fn has_learnt(&self) -> bool {
        !self.learnt.is_empty()
    }

    /// Whether a cell is known to be contended, if only since the search began.
    pub fn includes(&self, at: Address) -> bool {
        !self.watches(at) || self.learnt.contains(&at)
    }

    pub fn count(&self) -> usize {
        self.cells.len() + self.learnt.len()
    }
}

impl Director for Contention {
    fn allows(&mut self, machine: &mut Machine, stage: &Stage, thread: &Thread) -> bool {
        if std::mem::take(&mut self.is_chosen) {
            return true;
        }
        let Some((_, place)) = stage.program.shared_access(thread.pc) else {
            let repeats = self.repeats.entry(thread.lane).or_default();
            *repeats += 1;
            return *repeats <= REPEATS_PER_STEP;
        };
        // An access out of bounds touches nothing.
        machine.foresee(place, thread).is_none_or(|cell| {
            self.watches(stage.address(thread.lane, Location { array: place.array, cell }))
        })
    }

    fn watches(&self, at: Address) -> bool {
        self.reduce && !self.cells.contains(&at)
    }

    fn depends(&self, [a, b]: [&Record; 2]) -> bool {
        let operator = self.commuting[a.pc];
        (a.kind.writes() || b.kind.writes())
            && (a.stored.is_none() || a.stored != b.stored)
            && (operator.is_none() || operator != self.commuting[b.pc])
    }

    fn learn(&mut self, at: Address) {
        if self.watches(at) {
            self.learnt.insert(at);
        }
    }
}
