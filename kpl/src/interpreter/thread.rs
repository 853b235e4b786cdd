//! A thread's state, and its way to the memory that threads share.

use std::collections::{BTreeMap, BTreeSet};

use super::parting::Decisions;
use crate::checks::Checks;
use crate::fault::{Access, AccessKind};
use crate::ir::{ArrayId, LocalId, Stmt, ThreadId};
use crate::table::Key;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Thread {
    pub id: ThreadId,
    /// Its position among the threads that are held together.
    pub lane: usize,
    pub locals: Vec<u64>,
    /// The locals without a value, while the `uninitialized` check is on.
    pub forgotten: BTreeSet<LocalId>,
    /// The written cells of its private arrays.
    pub private: BTreeMap<ArrayId, BTreeMap<u64, u64>>,
    pub decisions: Decisions,
    /// Its next operation. Lock step uses neither this nor `iterations`.
    pub pc: usize,
    /// The iteration of each loop around `pc`, outermost first.
    pub iterations: Vec<u64>,
}

impl Thread {
    #[inline]
    pub fn local(&self, local: LocalId) -> u64 {
        self.locals[local.index()]
    }

    #[inline]
    pub fn assign(&mut self, local: LocalId, bits: u64) {
        self.locals[local.index()] = bits;
        if !self.forgotten.is_empty() {
            self.forgotten.remove(&local);
        }
    }

    /// Becomes a thread that has not begun, keeping its buffers.
    pub fn restart(&mut self, id: ThreadId, lane: usize, locals: usize) {
        (self.id, self.lane, self.pc) = (id, lane, 0);
        self.locals.clear();
        self.locals.resize(locals, 0);
        self.forgotten.clear();
        self.private.clear();
        self.decisions.clear();
        self.iterations.clear();
    }
}

/// One cell, in the copy of its array that the thread in hand sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Location {
    pub array: ArrayId,
    pub cell: u64,
}

/// An access as race detection sees it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Use<'a> {
    pub stmt: &'a Stmt,
    pub kind: AccessKind,
    /// The bits of a plain or an atomic store.
    pub stored: Option<u64>,
}

impl Use<'_> {
    /// The bits of a plain store, where equal stores are tolerated.
    pub fn benign(&self, checks: Checks) -> Option<u64> {
        self.stored.filter(|_| checks.allow_benign && self.kind == AccessKind::Write)
    }
}

/// The memory that threads share.
pub(crate) trait Memory {
    /// The last write that the thread's view has of a cell.
    fn read(&mut self, thread: &Thread, at: Location) -> Option<u64>;
    fn write(&mut self, thread: &Thread, at: Location, bits: u64);
    /// Adds an access to the thread's `R` or `W`, and gives the earlier ones that conflict.
    fn record(&mut self, thread: &Thread, at: Location, access: Use) -> Vec<Access>;
    /// Notes a load by an invariant, which never races.
    fn peek(&mut self, _thread: &Thread, _at: Location) {}
}
