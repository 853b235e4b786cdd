//! The accesses that may reach each barrier with no fence after them.

use std::mem::take;

use kpl::ir::{
    ArrayId, AtomicOp, BarrierScope, Block, Kernel, LabelId, LocalId, Space, Spaces, Stmt,
    StmtKind, walk,
};
use rustc_hash::{FxHashMap, FxHashSet};

pub const SPACES: [Space; 3] = [Space::Global, Space::Texture, Space::Shared];

/// More accesses than this are not told apart.
const MOST_ACCESSES: usize = 64;

#[derive(Clone, Copy)]
pub struct Fence {
    /// The threads to which it publishes.
    pub scope: BarrierScope,
    pub spaces: Spaces,
}

/// A statement, by its address while its block is unchanged.
pub type Site = *const Stmt;

pub fn site(stmt: &Stmt) -> Site {
    stmt
}

/// What a thread may have done in one space.
#[derive(Clone, Default, PartialEq)]
pub struct Unfenced {
    /// The accesses since the last fence, each with whether it may have run more than once.
    pub accesses: FxHashMap<Site, bool>,
    /// There are others, which cannot be echoed.
    has_others: bool,
    /// A fence has published an access since the last barrier.
    has_published: bool,
}

impl Unfenced {
    pub fn is_empty(&self) -> bool {
        self.accesses.is_empty() && !self.has_others
    }

    /// Whether a barrier orders some of the accesses before it, and the rest are known.
    pub fn needs_echoes(&self) -> bool {
        self.has_published && !self.has_others && !self.accesses.is_empty()
    }

    fn add(&mut self, access: Option<Site>) {
        match access {
            Some(site) => {
                _ = self.accesses.entry(site).and_modify(|again| *again = true).or_default()
            }
            None => self.has_others = true,
        }
        self.trim();
    }

    fn join(&mut self, other: &Self) {
        for (&site, &repeats) in &other.accesses {
            *self.accesses.entry(site).or_default() |= repeats;
        }
        self.has_others |= other.has_others;
        self.has_published |= other.has_published;
        self.trim();
    }

    fn trim(&mut self) {
        self.has_others |= self.accesses.len() > MOST_ACCESSES;
        if self.has_others {
            self.accesses.clear();
        }
    }

    fn publish(&mut self) {
        *self = Self { has_published: self.has_published || !self.is_empty(), ..Self::default() };
    }
}

/// For each of the [`SPACES`], as the group and as the subgroup see it.
#[derive(Clone, Default, PartialEq)]
struct State {
    group: [Unfenced; 3],
    subgroup: [Unfenced; 3],
}

fn join(own: &mut [Unfenced; 3], other: &[Unfenced; 3]) {
    own.iter_mut().zip(other).for_each(|(own, other)| own.join(other));
}

impl State {
    fn join(&mut self, other: &Self) {
        join(&mut self.group, &other.group);
        join(&mut self.subgroup, &other.subgroup);
    }
}

/// For each barrier, what is unfenced towards the threads that wait there, in each of the [`SPACES`].
pub fn at_barriers(
    main: &Block,
    kernel: &Kernel,
    fences: &FxHashMap<LocalId, Fence>,
) -> FxHashMap<Site, [Unfenced; 3]> {
    let mut written = FxHashSet::default();
    walk(main, &mut |stmt| {
        if !matches!(stmt.kind, StmtKind::Load { .. } | StmtKind::Atomic { op: AtomicOp::Load, .. })
        {
            written.extend(stmt.place().map(|place| place.array));
        }
    });
    let (at_break, at_continue, at_leave, at_barriers) = Default::default();
    let mut flow = Flow { kernel, fences, written, at_break, at_continue, at_leave, at_barriers };
    flow.block(main, &mut State::default());
    flow.at_barriers
}

struct Flow<'a> {
    kernel: &'a Kernel,
    fences: &'a FxHashMap<LocalId, Fence>,
    written: FxHashSet<ArrayId>,
    at_break: State,
    at_continue: State,
    at_leave: FxHashMap<LabelId, State>,
    at_barriers: FxHashMap<Site, [Unfenced; 3]>,
}

impl Flow<'_> {
    fn block(&mut self, block: &Block, state: &mut State) {
        block.iter().for_each(|stmt| kpl::recurse(|| self.statement(stmt, state)));
    }

    fn statement(&mut self, stmt: &Stmt, state: &mut State) {
        match &stmt.kind {
            StmtKind::Load { place, .. }
            | StmtKind::Store { place, .. }
            | StmtKind::Touch(place)
            | StmtKind::Atomic { place, .. } => {
                let space = self.kernel.arrays[place.array].space;
                let position = SPACES.iter().position(|&each| each == space);
                if let Some(position) = position.filter(|_| self.written.contains(&place.array)) {
                    // No access that changes nothing is an atomic store for `atomic-order`.
                    let has_echo =
                        !matches!(stmt.kind, StmtKind::Atomic { op: AtomicOp::Store, .. });
                    state.group[position].add(has_echo.then(|| site(stmt)));
                    state.subgroup[position].add(None);
                }
            }
            StmtKind::Arbitrary(marker) => {
                let Some(fence) = self.fences.get(marker) else { return };
                for position in (0..3).filter(|&position| fence.spaces.contains(SPACES[position])) {
                    state.subgroup[position].publish();
                    if fence.scope == BarrierScope::Group {
                        state.group[position].publish();
                    }
                }
            }
            StmtKind::Barrier { scope, .. } => {
                let seen = match scope {
                    BarrierScope::Group => &mut state.group,
                    BarrierScope::Subgroup => &mut state.subgroup,
                };
                join(self.at_barriers.entry(site(stmt)).or_default(), seen);
                seen.iter_mut().for_each(|unfenced| unfenced.has_published = false);
            }
            StmtKind::If { then, otherwise, .. } => {
                let mut other = state.clone();
                self.block(then, state);
                self.block(otherwise, &mut other);
                state.join(&other);
            }
            StmtKind::Loop(cycle) => {
                let outer = (take(&mut self.at_break), take(&mut self.at_continue));
                loop {
                    let mut next = state.clone();
                    self.block(&cycle.head, &mut next);
                    self.at_break.join(&next);
                    self.block(&cycle.body, &mut next);
                    next.join(&self.at_continue);
                    self.block(&cycle.step, &mut next);
                    next.join(state);
                    if std::mem::replace(state, next) == *state {
                        break;
                    }
                }
                *state = take(&mut self.at_break);
                (self.at_break, self.at_continue) = outer;
            }
            StmtKind::Scope { label, body } => {
                self.block(body, state);
                state.join(&self.at_leave.remove(label).unwrap_or_default());
            }
            StmtKind::Break => self.at_break.join(&take(state)),
            StmtKind::Continue => self.at_continue.join(&take(state)),
            StmtKind::Leave(label) => self.at_leave.entry(*label).or_default().join(&take(state)),
            StmtKind::Return => *state = State::default(),
            StmtKind::Call { .. } => {
                state.group.iter_mut().chain(&mut state.subgroup).for_each(|each| each.add(None));
            }
            StmtKind::Assign { .. }
            | StmtKind::Forget(_)
            | StmtKind::Reset(_)
            | StmtKind::Subgroup { .. }
            | StmtKind::Assert { .. }
            | StmtKind::Assume(_)
            | StmtKind::Relate(_)
            | StmtKind::Unsupported(_) => {}
        }
    }
}
