//! A thread's way into the pages of a [`World`](super::world::World), and its races there.

use super::code::Op;
use super::pages::{Address, Pages, Reach, Record};
use super::stage::{Director, Stage};
use super::thread::{Location, Memory, Thread, Use};
use crate::fault::{Access, AccessKind};

pub(super) struct Accessor<'w, D> {
    pub pages: &'w mut Pages,
    pub stage: &'w Stage<'w>,
    pub director: &'w mut D,
}

impl<D: Director> Accessor<'_, D> {
    fn is_watched(&self, at: Address) -> bool {
        self.stage.program.is_written(at.array) && self.director.watches(at)
    }

    fn is_unordered(&self, old: &Record, lane: usize) -> bool {
        self.stage.distance(old.lane, lane).is_none_or(|distance| distance > old.reach)
    }

    /// Tells the director if the order of a new access and an earlier one can matter.
    fn watch(&mut self, at: Address, new: &Record) {
        let depends = |old: &Record| self.director.depends([old, new]);
        let is_contended = self.pages.records(at).any(|mut records| {
            let first = records.clone().next();
            first.is_some_and(|&first| depends(&Record { stored: None, ..first }))
                && records.any(|old| depends(old) && self.is_unordered(old, new.lane))
        });
        if is_contended {
            self.director.learn(at);
        }
    }

    /// One earlier access by each operation that has one in conflict with a new access.
    fn conflicts(&self, at: Address, lane: usize, access: Use) -> Vec<Access> {
        let (stage, kind) = (self.stage, access.kind);
        let benign = access.benign(stage.checks);
        let is_tolerated = |old: &Record| {
            (benign.is_some() && (old.kind, old.stored) == (kind, benign))
                || (stage.checks.only_intra_group && stage.distance(old.lane, lane).is_none())
        };
        let conflicts = self.pages.records(at).filter_map(|mut records| {
            let first =
                records.clone().next().filter(|it| kind.conflicts_with(it.kind, stage.checks))?;
            let Op::Basic { stmt, in_invariant: false } = stage.program.code.ops[first.pc] else {
                return None;
            };
            let old = records.find(|old| self.is_unordered(old, lane) && !is_tolerated(old))?;
            Some(Access { thread: stage.thread(old.lane), span: stmt.span, kind: old.kind })
        });
        conflicts.collect()
    }
}

impl<D: Director> Memory for Accessor<'_, D> {
    fn read(&mut self, thread: &Thread, at: Location) -> Option<u64> {
        self.pages.read(self.stage.address(thread.lane, at))
    }

    fn write(&mut self, thread: &Thread, at: Location, bits: u64) {
        self.pages.write(self.stage.address(thread.lane, at), bits);
    }

    fn record(&mut self, thread: &Thread, at: Location, access: Use) -> Vec<Access> {
        let (stage, lane, kind) = (self.stage, thread.lane, access.kind);
        let at = stage.address(lane, at);
        let mut new =
            Record { pc: thread.pc, kind, lane, reach: Reach::Thread, stored: access.stored };
        if self.is_watched(at) {
            self.watch(at, &new);
        } else if stage.program.can_conflict(at.array, kind, stage.checks) {
            // A value that cannot matter would keep equal states apart.
            new.stored = access.benign(stage.checks);
        } else {
            return Vec::new();
        }
        let conflicts = self.conflicts(at, lane, access);
        self.pages.record(at, new);
        conflicts
    }

    fn peek(&mut self, thread: &Thread, at: Location) {
        let (lane, pc, at) = (thread.lane, thread.pc, self.stage.address(thread.lane, at));
        if self.is_watched(at) {
            let new =
                Record { pc, kind: AccessKind::Read, lane, reach: Reach::Thread, stored: None };
            self.watch(at, &new);
            self.pages.record(at, new);
        }
    }
}
