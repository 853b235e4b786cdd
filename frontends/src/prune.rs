//! Removes computations that nothing uses.
//!
//! Compilers' temporaries and split vectors leave many. They matter beyond speed: a dimension of
//! the launch that is only copied, as part of a vector, must not count as read.

use kpl::ir::{Block, ExprId, ExprKind, Kernel, LocalId, Stmt, StmtKind, walk};
use kpl::table::Table;
use rustc_hash::FxHashSet;

/// Each round can empty an `if`, whose condition is then dead for the next.
const MAX_ROUNDS: usize = 8;

/// A read of a `checked` local always stays, since the local may be uninitialized.
pub(crate) fn dead_code(main: &mut Block, kernel: &Kernel, checked: &FxHashSet<LocalId>) {
    // An expression comes after its operands.
    let mut reads_checked = kernel.exprs.map(|_, _| false);
    for (id, expr) in kernel.exprs.iter() {
        reads_checked[id] = matches!(expr.kind, ExprKind::Local(local) if checked.contains(&local))
            || expr.kind.operands().into_iter().any(|operand| reads_checked[operand]);
    }
    for _ in 0..MAX_ROUNDS {
        let live = live_locals(main, kernel, &reads_checked);
        let mut sweep = Sweep { live, reads_checked: &reads_checked, lost_condition: false };
        sweep.block(main);
        if !sweep.lost_condition {
            break;
        }
    }
}

fn live_locals(main: &Block, kernel: &Kernel, stays: &Table<ExprId, bool>) -> Table<LocalId, bool> {
    let mut assigned = kernel.locals.map(|_, _| Vec::new());
    let mut pending: Vec<ExprId> = Vec::new();
    walk(main, &mut |stmt| match stmt.kind {
        StmtKind::Assign { target, value } if !stays[value] => assigned[target].push(value),
        _ => pending.extend(stmt.expressions()),
    });
    let mut live = kernel.locals.map(|_, _| false);
    let mut seen = kernel.exprs.map(|_, _| false);
    while let Some(expr) = pending.pop() {
        if std::mem::replace(&mut seen[expr], true) {
            continue;
        }
        pending.extend(kernel.exprs[expr].kind.operands());
        if let ExprKind::Local(local) = kernel.exprs[expr].kind {
            live[local] = true;
            pending.append(&mut assigned[local]);
        }
    }
    live
}

struct Sweep<'a> {
    live: Table<LocalId, bool>,
    reads_checked: &'a Table<ExprId, bool>,
    lost_condition: bool,
}

impl Sweep<'_> {
    fn block(&mut self, block: &mut Block) {
        block.retain_mut(|stmt| kpl::recurse(|| self.keeps(stmt)));
    }

    /// Whatever is not named here stays. An access does, since it can race or be out of bounds.
    fn keeps(&mut self, stmt: &mut Stmt) -> bool {
        blocks_mut(&mut stmt.kind).into_iter().for_each(|inner| self.block(inner));
        match &mut stmt.kind {
            StmtKind::Assign { target, value } => self.live[*target] || self.reads_checked[*value],
            StmtKind::Forget(target) | StmtKind::Arbitrary(target) => self.live[*target],
            StmtKind::Atomic { result, .. } => {
                *result = result.filter(|&local| self.live[local]);
                true
            }
            StmtKind::If { condition, then, otherwise } => {
                let is_idle =
                    then.is_empty() && otherwise.is_empty() && !self.reads_checked[condition.value];
                self.lost_condition |= is_idle;
                !is_idle
            }
            _ => true,
        }
    }
}

/// The blocks directly inside a statement, other than those of invariants.
pub(crate) fn blocks_mut(statement: &mut StmtKind) -> Vec<&mut Block> {
    match statement {
        StmtKind::If { then, otherwise, .. } => vec![then, otherwise],
        StmtKind::Loop(cycle) => vec![&mut cycle.head, &mut cycle.body, &mut cycle.step],
        StmtKind::Scope { body, .. } => vec![body],
        StmtKind::Relate(relation) => vec![&mut relation.setup],
        StmtKind::Assign { .. }
        | StmtKind::Forget(_)
        | StmtKind::Arbitrary(_)
        | StmtKind::Reset(_)
        | StmtKind::Load { .. }
        | StmtKind::Store { .. }
        | StmtKind::Touch(_)
        | StmtKind::Atomic { .. }
        | StmtKind::Barrier { .. }
        | StmtKind::Subgroup { .. }
        | StmtKind::Break
        | StmtKind::Continue
        | StmtKind::Return
        | StmtKind::Call { .. }
        | StmtKind::Leave(_)
        | StmtKind::Assert { .. }
        | StmtKind::Assume(_)
        | StmtKind::Unsupported(_) => Vec::new(),
    }
}
