//! Views of a witness's run for reports: what its threads did, and who else touched the array.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::FxHashMap;

use super::{Event, EventKind, Interpreter, Options};
use crate::checks::Checks;
use crate::diagnostic::Diagnostic;
use crate::fault::{AccessKind, Conflict, Fault};
use crate::inputs::{Layout, Witness};
use crate::ir::{BarrierScope, ThreadId};
use crate::source::Span;

/// How many of its last events a trace shows for each thread.
const EVENTS_PER_THREAD: usize = 10;
/// How many of them come before and after the thread's part in the fault, if it has gone on.
const EVENTS_AROUND_FAULT: usize = EVENTS_PER_THREAD / 2;
/// The most uses that a footprint lists, apart from those of the two racing threads.
const MAX_USES: usize = 1 << 16;

/// One step of a trace.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TraceLine {
    pub thread: ThreadId,
    pub span: Span,
    /// What the thread does there: "writes 7 to `tile[4]`".
    pub text: String,
    /// Whether it is one of the steps that the fault consists of.
    pub is_fault: bool,
    /// How many steps of this thread are left out just before it.
    pub omitted_before: u64,
}

/// That a thread accessed a cell from one place in the source, once or more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct CellUse {
    pub thread: ThreadId,
    pub cell: u64,
    pub kind: AccessKind,
    pub span: Span,
}

impl Event<'_> {
    /// What the thread does, to follow its name.
    pub(crate) fn describe(&self, layout: &Layout) -> String {
        match self.kind {
            EventKind::Access { array, cell, kind, before, after, .. } => {
                let cell = layout.describe(array, cell);
                match kind {
                    AccessKind::Read => format!("reads {before} from `{cell}`"),
                    AccessKind::Write => format!("writes {after} to `{cell}`"),
                    AccessKind::AtomicLoad => format!("atomically reads {before} from `{cell}`"),
                    AccessKind::AtomicStore => format!("atomically writes {after} to `{cell}`"),
                    AccessKind::AtomicUpdate if before == after => {
                        format!("atomically finds {before} in `{cell}` and leaves it")
                    }
                    AccessKind::AtomicUpdate => {
                        format!("atomically changes `{cell}` from {before} to {after}")
                    }
                }
            }
            EventKind::Branch(taken) => format!("finds the condition {taken}"),
            EventKind::Barrier { .. } => "passes the barrier".into(),
            EventKind::Fault(fault) => match fault {
                Fault::Race(_) => "makes a race".into(),
                Fault::AtomicOrder(_) => "makes an atomic that nothing orders".into(),
                Fault::Divergence { .. } => "waits at the barrier".into(),
                Fault::Assertion { .. } => "fails the check".into(),
                Fault::OutOfBounds { index, .. } => {
                    format!("goes out of bounds with index {index}")
                }
                Fault::UninitializedCell { .. } | Fault::UninitializedLocal { .. } => {
                    "uses a value that nothing has written".into()
                }
            },
        }
    }

    /// Whether this is one of the accesses of a conflict, or the branch of a divergence.
    pub(crate) fn is_part_of(&self, fault: &Fault) -> bool {
        match (self.kind, fault) {
            (EventKind::Access { array, cell, .. }, Fault::Race(it) | Fault::AtomicOrder(it)) => {
                let sides = [it.first, it.second].map(|side| (side.thread, side.span));
                (array, cell) == (it.array, it.cell) && sides.contains(&(self.thread, self.span))
            }
            (EventKind::Branch(_), Fault::Divergence { parted_at, .. }) => {
                *parted_at == Some(self.span)
            }
            _ => false,
        }
    }
}

/// The last lines of one thread, each with its number among the thread's and among all.
#[derive(Default)]
struct Tail {
    count: u64,
    recent: VecDeque<(u64, u64, TraceLine)>,
    /// Those up to its latest part in the fault.
    leading_to_fault: Vec<(u64, u64, TraceLine)>,
}

impl Tail {
    fn push(&mut self, time: u64, line: TraceLine) {
        let is_fault = line.is_fault;
        self.recent.push_back((self.count, time, line));
        self.count += 1;
        if self.recent.len() > EVENTS_PER_THREAD {
            self.recent.pop_front();
        }
        if is_fault {
            self.leading_to_fault = self.recent.iter().cloned().collect();
        }
    }

    fn lines(self) -> impl Iterator<Item = (u64, TraceLine)> {
        let mut kept = self.leading_to_fault;
        let last = kept.last().map(|line| line.0);
        let later: Vec<_> = self.recent.into_iter().filter(|line| Some(line.0) > last).collect();
        let room = if last.is_some() { EVENTS_AROUND_FAULT } else { EVENTS_PER_THREAD };
        let skipped = later.len().saturating_sub(room);
        kept.extend(later.into_iter().skip(skipped));
        let mut expected = 0;
        kept.into_iter().map(move |(number, time, line)| {
            let omitted_before = number - std::mem::replace(&mut expected, number + 1);
            (time, TraceLine { omitted_before, ..line })
        })
    }
}

impl Interpreter<'_> {
    /// The last accesses, branches and barriers of a fault's threads, in order, up to the fault.
    /// `fault` is one of those that the witness's run has.
    pub fn trace(
        &self,
        witness: &Witness,
        checks: Checks,
        fault: &Fault,
    ) -> Result<Vec<TraceLine>, Diagnostic> {
        let layout = Layout::new(self.program.kernel, &witness.inputs);
        let threads = fault.threads();
        let mut tails: Vec<Tail> = threads.iter().map(|_| Tail::default()).collect();
        let (mut time, mut has_happened) = (0, false);
        self.observe(&witness.inputs, &Options::replaying(witness, checks), |event| {
            let Some(side) = threads.iter().position(|&thread| thread == event.thread) else {
                return;
            };
            let mut is_fault = event.is_part_of(fault);
            if has_happened {
                return;
            } else if let EventKind::Fault(seen) = event.kind {
                has_happened = seen.key() == fault.key();
                // A conflict is shown as its two accesses.
                if !has_happened || matches!(seen, Fault::Race(_) | Fault::AtomicOrder(_)) {
                    return;
                }
                is_fault = true;
            }
            let (thread, span, text) = (event.thread, event.span, event.describe(&layout));
            time += 1;
            tails[side].push(time, TraceLine { thread, span, text, is_fault, omitted_before: 0 });
        })?;
        let mut lines: Vec<_> = tails.into_iter().flat_map(Tail::lines).collect();
        lines.sort_by_key(|(time, _)| *time);
        Ok(lines.into_iter().map(|(_, line)| line).collect())
    }

    /// Which thread touches which cell of the array of a conflict, sorted. It covers the group
    /// of each of the two accesses, in the barrier interval in which that access happens.
    pub fn footprint(
        &self,
        witness: &Witness,
        checks: Checks,
        conflict: &Conflict,
    ) -> Result<Vec<CellUse>, Diagnostic> {
        let space = self.program.kernel.arrays[conflict.array].space;
        let sides = [conflict.first, conflict.second];
        let mut intervals: FxHashMap<[u32; 3], Interval> = FxHashMap::default();
        let needed = if sides[0].thread.group == sides[1].thread.group { 2 } else { 1 };
        self.observe(&witness.inputs, &Options::replaying(witness, checks), |event| {
            let Event { thread, span, .. } = *event;
            if sides.iter().all(|side| side.thread.group != thread.group) {
                return;
            }
            let interval = intervals.entry(thread.group).or_default();
            match event.kind {
                _ if interval.is_closed => {}
                EventKind::Access { array, cell, kind, .. } if array == conflict.array => {
                    let side = sides.iter().position(|side| side.thread == thread);
                    if side.is_some() || interval.uses.len() < MAX_USES {
                        interval.uses.insert(CellUse { thread, cell, kind, span });
                    }
                    let is_it = |&side: &usize| (sides[side].span, conflict.cell) == (span, cell);
                    interval.sides.extend(side.filter(is_it));
                }
                EventKind::Barrier { scope: BarrierScope::Group, orders }
                    if orders.contains(space) =>
                {
                    if interval.sides.len() == needed {
                        interval.is_closed = true;
                    } else {
                        *interval = Interval::default();
                    }
                }
                _ => {}
            }
        })?;
        let uses: BTreeSet<_> = intervals.into_values().flat_map(|it| it.uses).collect();
        Ok(uses.into_iter().collect())
    }
}

#[derive(Default)]
struct Interval {
    uses: BTreeSet<CellUse>,
    /// Which of the two conflicting accesses it has.
    sides: BTreeSet<usize>,
    is_closed: bool,
}
