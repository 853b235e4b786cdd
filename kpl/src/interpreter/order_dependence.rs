//! Which final cells may depend on the order in which threads reach their atomics.
//!
//! One run shows which atomics meet on a cell with no barrier between them. The result of such
//! an atomic is *tainted* if the other writes, and the cell is if both write and do not commute.
//! Taint then spreads through the code to a fixed point: to whatever is computed from it, and to
//! everything under a branch on it. It may reach too far, never too short.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::Op;
use super::program::Program;
use super::{EventKind, Interpreter, Options, Run};
use crate::diagnostic::Diagnostic;
use crate::fault::{AccessKind, Commuting, commuting_operator};
use crate::inputs::Inputs;
use crate::ir::{
    ArrayId, BarrierScope, ExprId, ExprKind, LocalId, Space, Stmt, StmtKind, SubgroupOp, ThreadId,
};

/// The cells whose final contents may differ between the schedules of a race-free run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct OrderDependence {
    whole: BTreeSet<ArrayId>,
    cells: BTreeMap<ArrayId, BTreeSet<u64>>,
}

impl OrderDependence {
    pub fn contains(&self, array: ArrayId, cell: u64) -> bool {
        self.covers(array) || self.cells.get(&array).is_some_and(|cells| cells.contains(&cell))
    }

    /// Whether it is all of an array, because the order decides which cells are written.
    pub fn covers(&self, array: ArrayId) -> bool {
        self.whole.contains(&array)
    }
}

/// A statement, by its address.
type Site = *const Stmt;

/// A group, and a number that changes at each of its barriers.
type Interval = ([u32; 3], u64);

/// The atomics of one statement on one cell, at a level at which nothing orders them.
struct Visit<Party> {
    site: Site,
    commuting: Option<Commuting>,
    writes: bool,
    /// `None` once there are several.
    party: Option<Party>,
}

#[derive(Default)]
struct Observations {
    touched: FxHashMap<Site, FxHashSet<u64>>,
    across_groups: FxHashMap<(ArrayId, u64), Vec<Visit<[u32; 3]>>>,
    within_groups: FxHashMap<(ArrayId, u64, Interval), Vec<Visit<ThreadId>>>,
}

impl Interpreter<'_> {
    /// Runs the kernel, and says which cells of the result another schedule may change.
    pub fn run_with_order_dependence(
        &self,
        inputs: &Inputs,
        options: &Options,
    ) -> Result<(Run, OrderDependence), Diagnostic> {
        let kernel = self.program.kernel;
        if !kernel.has_atomics() {
            return Ok((self.run(inputs, options)?, OrderDependence::default()));
        }
        let mut seen = Observations::default();
        let mut intervals: FxHashMap<Space, u64> = FxHashMap::default();
        let run = self.observe(inputs, options, |event| match event.kind {
            EventKind::Access { stmt, array, cell, kind, .. } => {
                if self.program.is_written(array) {
                    seen.touched.entry(stmt).or_default().insert(cell);
                }
                if kind.is_atomic() {
                    let (space, thread) = (kernel.arrays[array].space, event.thread);
                    let commuting = commuting_operator(kernel, stmt);
                    let key = (array, cell, (thread.group, *intervals.entry(space).or_default()));
                    note(seen.within_groups.entry(key).or_default(), stmt, commuting, kind, thread);
                    if space.spans_groups() {
                        let visits = seen.across_groups.entry((array, cell)).or_default();
                        note(visits, stmt, commuting, kind, thread.group);
                    }
                }
            }
            EventKind::Barrier { scope: BarrierScope::Group, orders } => {
                let ordered = intervals.iter_mut().filter(|(space, _)| orders.contains(**space));
                ordered.for_each(|(_, interval)| *interval += 1);
            }
            EventKind::Barrier { .. } | EventKind::Branch(_) | EventKind::Fault(_) => {}
        })?;
        Ok((run, Taint::spread(&self.program, &seen)))
    }
}

fn note<Party: PartialEq>(
    visits: &mut Vec<Visit<Party>>,
    site: Site,
    commuting: Option<Commuting>,
    kind: AccessKind,
    party: Party,
) {
    match visits.iter_mut().find(|visit| visit.site == site) {
        Some(visit) => visit.party = visit.party.take().filter(|only| *only == party),
        None => visits.push(Visit { site, commuting, writes: kind.writes(), party: Some(party) }),
    }
}

struct Taint<'a> {
    program: &'a Program<'a>,
    seen: &'a Observations,
    results: FxHashSet<Site>,
    /// The stores whose cells have been tainted.
    stores: FxHashSet<Site>,
    locals: FxHashSet<LocalId>,
    /// The operations that a thread may or may not reach.
    control: Vec<bool>,
    memory: OrderDependence,
    has_grown: bool,
}

impl<'a> Taint<'a> {
    fn spread(program: &'a Program<'a>, seen: &'a Observations) -> OrderDependence {
        let mut taint = Self {
            program,
            seen,
            results: FxHashSet::default(),
            stores: FxHashSet::default(),
            locals: FxHashSet::default(),
            control: vec![false; program.code.ops.len()],
            memory: OrderDependence::default(),
            has_grown: true,
        };
        seen.across_groups.iter().for_each(|(key, visits)| taint.seed(key.0, key.1, visits));
        seen.within_groups.iter().for_each(|(key, visits)| taint.seed(key.0, key.1, visits));
        while std::mem::take(&mut taint.has_grown) {
            (0..program.code.ops.len()).for_each(|pc| taint.operation(pc));
        }
        taint.memory
    }

    fn seed<Party: PartialEq>(&mut self, array: ArrayId, cell: u64, visits: &[Visit<Party>]) {
        for writer in visits.iter().filter(|visit| visit.writes) {
            for other in visits.iter().filter(|it| it.party.is_none() || it.party != writer.party) {
                self.results.insert(other.site);
                if other.writes
                    && (other.commuting.is_none() || other.commuting != writer.commuting)
                {
                    self.memory.cells.entry(array).or_default().insert(cell);
                }
            }
        }
    }

    fn reaches(&self, expr: ExprId) -> bool {
        self.program.tape(expr).iter().any(|&part| {
            matches!(self.program.kernel.exprs[part].kind,
                ExprKind::Local(local) if self.locals.contains(&local))
        })
    }

    fn local(&mut self, local: LocalId, is_tainted: bool) {
        self.has_grown |= is_tainted && self.locals.insert(local);
    }

    fn operation(&mut self, pc: usize) {
        let is_optional = self.control[pc];
        let target = match self.program.code.ops[pc] {
            Op::Basic { stmt, .. } => return self.statement(stmt, is_optional),
            Op::Bind(call) => {
                let formals = &self.program.kernel.procedures[call.procedure].formals;
                for (&formal, &argument) in formals.iter().zip(call.arguments) {
                    self.local(formal, is_optional || self.reaches(argument));
                }
                return;
            }
            Op::Subgroup(it) => {
                let by_lane = matches!(it.op, SubgroupOp::Shuffle { lane } if self.reaches(lane));
                return self.local(it.target, is_optional || by_lane || self.reaches(it.operand));
            }
            Op::Branch { condition, otherwise } if is_optional || self.reaches(condition.value) => {
                otherwise
            }
            Op::Jump(target) | Op::Repeat(target) if is_optional => target,
            Op::Branch { .. }
            | Op::Jump(_)
            | Op::Repeat(_)
            | Op::Invariant(_)
            | Op::Enter
            | Op::Barrier(_)
            | Op::End => return,
        };
        for passed in &mut self.control[pc.min(target)..pc.max(target)] {
            self.has_grown |= !std::mem::replace(passed, true);
        }
    }

    fn statement(&mut self, stmt: &Stmt, is_optional: bool) {
        let mut is_tainted =
            is_optional || stmt.expressions().into_iter().any(|it| self.reaches(it));
        if let StmtKind::Reset(array) = stmt.kind {
            self.has_grown |= is_optional && self.memory.whole.insert(array);
        }
        if let Some((place, kind)) = stmt.place().zip(AccessKind::of(stmt)) {
            let (array, site): (_, Site) = (place.array, stmt);
            let touched = || self.seen.touched.get(&site).into_iter().flatten().copied();
            let is_private = self.program.kernel.arrays[array].space == Space::Private;
            let moves = is_optional || is_private || place.indices().any(|it| self.reaches(it));
            if kind.writes() && is_tainted && !matches!(stmt.kind, StmtKind::Touch(_)) {
                if moves {
                    self.has_grown |= self.memory.whole.insert(array);
                } else if self.stores.insert(site) {
                    self.has_grown = true;
                    self.memory.cells.entry(array).or_default().extend(touched());
                }
            }
            is_tainted |= self.results.contains(&site)
                || self.memory.covers(array)
                || touched().any(|cell| self.memory.contains(array, cell));
        }
        stmt.target().into_iter().for_each(|target| self.local(target, is_tainted));
    }
}
