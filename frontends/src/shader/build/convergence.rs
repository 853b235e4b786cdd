//! Finds the subgroup operations that every lane of a subgroup reaches.
//!
//! The verifier knows nothing of which lanes are active, so it cannot tell that `subgroupElect`
//! picks just one. Where all are, it picks lane 0, and that takes the operation's place.

use kpl::ir::{
    Binding, Block, Builtin, ExprId, ExprKind, Kernel, LabelId, LocalId, Loop, Stmt, StmtKind,
    SubgroupOp, Sweep,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::unfenced::{Site, site};

/// What the lowering notes for [`Convergence::settle`].
#[derive(Default)]
pub struct Convergence {
    /// The results of subgroup operations, each with its value if every lane takes part.
    pub if_whole: FxHashMap<LocalId, ExprId>,
    /// Expressions that read the local id, and yet are the same throughout a subgroup.
    pub subgroup_ids: FxHashSet<ExprId>,
}

impl Convergence {
    /// Replaces the operations that every lane reaches, and says whether there were any.
    pub fn settle(&self, main: &mut Block, kernel: &Kernel) -> bool {
        if self.if_whole.is_empty() {
            return false;
        }
        let mut analysis = Analysis {
            kernel,
            subgroup_ids: &self.subgroup_ids,
            varying: FxHashSet::default(),
            parted_loops: FxHashSet::default(),
            undefined: FxHashSet::default(),
            strays: Vec::new(),
            partial: FxHashSet::default(),
        };
        loop {
            let before = analysis.progress();
            analysis.block(main, true);
            analysis.strays.clear();
            if analysis.progress() == before {
                return self.replace(main, &analysis.partial);
            }
        }
    }

    fn replace(&self, block: &mut Block, partial: &FxHashSet<LocalId>) -> bool {
        let mut has_replaced = false;
        for stmt in block {
            if let StmtKind::Subgroup { target, .. } = stmt.kind
                && let Some(&value) = self.if_whole.get(&target)
                && !partial.contains(&target)
            {
                (stmt.kind, has_replaced) = (StmtKind::Assign { target, value }, true);
            }
            for inner in crate::prune::blocks_mut(&mut stmt.kind) {
                has_replaced |= kpl::recurse(|| self.replace(inner, partial));
            }
        }
        has_replaced
    }
}

/// The construct that a jump leaves.
#[derive(Clone, Copy, PartialEq)]
enum Exit {
    Iteration,
    Scope(LabelId),
    Main,
}

struct Analysis<'a> {
    kernel: &'a Kernel,
    subgroup_ids: &'a FxHashSet<ExprId>,
    /// The locals in which two lanes may ever differ.
    varying: FxHashSet<LocalId>,
    /// The loops in whose iterations the lanes may not all be.
    parted_loops: FxHashSet<Site>,
    /// The locals that may have no value yet at the current statement.
    undefined: FxHashSet<LocalId>,
    /// The jumps that only some lanes may have taken, to places still ahead.
    strays: Vec<Exit>,
    /// The results of the operations that some lane may miss.
    partial: FxHashSet<LocalId>,
}

impl Analysis<'_> {
    fn progress(&self) -> usize {
        self.varying.len() + self.parted_loops.len()
    }

    fn varies(&self, expr: ExprId) -> bool {
        match &self.kernel.exprs[expr].kind {
            _ if self.subgroup_ids.contains(&expr) => false,
            ExprKind::Builtin(builtin) => matches!(builtin, Builtin::LocalId(_)),
            ExprKind::Local(local) => {
                self.varying.contains(local) || self.undefined.contains(local)
            }
            kind => kpl::recurse(|| kind.operands().into_iter().any(|each| self.varies(each))),
        }
    }

    /// `is_whole` says that all lanes enter the block if any does.
    fn block(&mut self, block: &Block, is_whole: bool) {
        let undefined = self.undefined.clone();
        for stmt in block {
            kpl::recurse(|| self.statement(stmt, is_whole && self.strays.is_empty()));
        }
        // The block may not have run to its end.
        self.undefined.extend(undefined);
    }

    fn assign(&mut self, target: LocalId, is_alike: bool) {
        self.undefined.remove(&target);
        if !is_alike {
            self.varying.insert(target);
        }
    }

    fn jump(&mut self, exit: Exit, is_whole: bool) {
        if !is_whole {
            self.strays.push(exit);
        }
    }

    /// The lanes that took an exit since there were `first` strays join the others again.
    fn rejoin(&mut self, first: usize, exit: Exit) {
        let later = self.strays.split_off(first);
        self.strays.extend(later.into_iter().filter(|&stray| stray != exit));
    }

    fn cycle(&mut self, site: Site, cycle: &Loop, is_whole: bool) {
        let (first, is_whole) = (self.strays.len(), is_whole && !self.parted_loops.contains(&site));
        self.block(&cycle.head, is_whole);
        let condition_varies = self.varies(cycle.condition.value);
        self.block(&cycle.body, is_whole);
        self.block(&cycle.step, is_whole);
        if condition_varies || self.strays.len() > first {
            self.parted_loops.insert(site);
        }
        self.rejoin(first, Exit::Iteration);
    }

    fn statement(&mut self, stmt: &Stmt, is_whole: bool) {
        let is_alike = is_whole && !stmt.expressions().into_iter().any(|expr| self.varies(expr));
        match &stmt.kind {
            StmtKind::Assign { target, .. } => self.assign(*target, is_alike),
            StmtKind::Forget(target) => _ = self.undefined.insert(*target),
            StmtKind::Load { target, place } => {
                let is_read_only = matches!(
                    self.kernel.arrays[place.array].binding,
                    Some(
                        Binding::Uniform { .. }
                            | Binding::Immediate
                            | Binding::Storage { writable: false, .. }
                    )
                );
                self.assign(*target, is_alike && is_read_only);
            }
            StmtKind::Arbitrary(target) | StmtKind::Atomic { result: Some(target), .. } => {
                self.assign(*target, false);
            }
            StmtKind::Subgroup { op, target, .. } => {
                let is_common = matches!(
                    op,
                    SubgroupOp::Combine(_, Sweep::All)
                        | SubgroupOp::Ballot { .. }
                        | SubgroupOp::First
                );
                self.assign(*target, is_whole && is_common);
                self.partial.extend((!is_whole).then_some(*target));
            }
            StmtKind::If { condition, then, otherwise } => {
                let is_whole = is_whole && !self.varies(condition.value);
                self.block(then, is_whole);
                self.block(otherwise, is_whole);
            }
            StmtKind::Loop(cycle) => self.cycle(site(stmt), cycle, is_whole),
            StmtKind::Scope { label, body } => {
                let first = self.strays.len();
                self.block(body, is_whole);
                self.rejoin(first, Exit::Scope(*label));
            }
            StmtKind::Break | StmtKind::Continue => self.jump(Exit::Iteration, is_whole),
            StmtKind::Leave(label) => self.jump(Exit::Scope(*label), is_whole),
            StmtKind::Return => self.jump(Exit::Main, is_whole),
            // Neither is followed, so nothing after it is known.
            StmtKind::Call { .. } | StmtKind::Unsupported(_) => self.jump(Exit::Main, false),
            StmtKind::Reset(_)
            | StmtKind::Store { .. }
            | StmtKind::Touch(_)
            | StmtKind::Atomic { result: None, .. }
            | StmtKind::Barrier { .. }
            | StmtKind::Assert { .. }
            | StmtKind::Relate(_)
            | StmtKind::Assume(_) => {}
        }
    }
}
