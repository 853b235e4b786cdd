//! The rule that what an invariant assigns is its own.

use super::{Checked, malformed};
use crate::ir::{ExprId, ExprKind, Kernel, LocalId, Stmt, StmtKind, walk};

pub(super) fn check(kernel: &Kernel) -> Checked {
    let mut assigned_at = kernel.locals.map(|_, _| None);
    let (mut used, mut roots): (Vec<LocalId>, Vec<ExprId>) = Default::default();
    let mut pending: Vec<&Stmt> = kernel.bodies().flatten().collect();
    while let Some(stmt) = pending.pop() {
        used.extend(stmt.target());
        let StmtKind::Loop(cycle) = &stmt.kind else {
            roots.extend(stmt.expressions());
            pending.extend(stmt.blocks().into_iter().flatten());
            continue;
        };
        roots.push(cycle.condition.value);
        pending.extend([&cycle.head, &cycle.body, &cycle.step].into_iter().flatten());
        for invariant in &cycle.invariants {
            walk(&invariant.setup, &mut |stmt| {
                stmt.target().into_iter().for_each(|target| assigned_at[target] = Some(stmt.span));
            });
        }
    }
    let evaluated = kernel.exprs_within(roots);
    used.extend(kernel.exprs.iter().filter_map(|(id, expr)| match expr.kind {
        ExprKind::Local(local) if evaluated[id] => Some(local),
        _ => None,
    }));
    match used.into_iter().find_map(|local| assigned_at[local]) {
        Some(span) => Err(malformed(span, "an invariant assigns a local that the kernel uses")),
        None => Ok(()),
    }
}
