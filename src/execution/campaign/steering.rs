//! Which inputs had better be small: those that can flow into an index, a loop condition, or an
//! angle, of which devices take the sine accurately only near 0.

use std::collections::{BTreeMap, BTreeSet};

use kpl::fault::AccessKind;
use kpl::ir::{ArrayId, ExprId, ExprKind, Kernel, LocalId, MathFn, ParamId, StmtKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Carrier {
    Expr(ExprId),
    Local(LocalId),
    Param(ParamId),
    Array(ArrayId),
}

pub fn steering(kernel: &Kernel) -> BTreeSet<Carrier> {
    let mut sources: BTreeMap<Carrier, Vec<Carrier>> = BTreeMap::new();
    let mut pending: Vec<Carrier> = Vec::new();
    kernel.walk_with_callees(&kernel.main, &mut |stmt| {
        let mut from: Vec<Carrier> = stmt.expressions().into_iter().map(Carrier::Expr).collect();
        let mut to: Vec<Carrier> = stmt.target().map(Carrier::Local).into_iter().collect();
        if let Some(place) = stmt.place() {
            pending.extend(from.drain(..place.indices().count()));
            from.push(Carrier::Array(place.array));
            let writes = AccessKind::of(stmt).is_some_and(AccessKind::writes);
            to.extend(writes.then_some(Carrier::Array(place.array)));
        }
        if let StmtKind::Loop(cycle) = &stmt.kind {
            pending.push(Carrier::Expr(cycle.condition.value));
            // The guard of a loop may as well be an `if` that leaves it.
            let guards = cycle.body.iter().chain(&cycle.step).filter(|it| {
                it.blocks().into_iter().flatten().any(|inner| inner.kind == StmtKind::Break)
            });
            pending.extend(guards.flat_map(|guard| guard.expressions()).map(Carrier::Expr));
        }
        if let StmtKind::Call { procedure, .. } = stmt.kind {
            for (&formal, &argument) in kernel.procedures[procedure].formals.iter().zip(&from) {
                sources.entry(Carrier::Local(formal)).or_default().push(argument);
            }
        }
        to.into_iter().for_each(|target| sources.entry(target).or_default().extend(&from));
    });
    for expr in kernel.exprs.values() {
        if let ExprKind::Math(MathFn::Sin | MathFn::Cos | MathFn::Tan, angle) = &expr.kind {
            pending.extend(angle.iter().copied().map(Carrier::Expr));
        }
    }
    let mut steering = BTreeSet::new();
    while let Some(carrier) = pending.pop() {
        if !steering.insert(carrier) {
            continue;
        }
        pending.extend(sources.get(&carrier).into_iter().flatten());
        if let Carrier::Expr(expr) = carrier {
            match &kernel.exprs[expr].kind {
                ExprKind::Local(local) => pending.push(Carrier::Local(*local)),
                ExprKind::Param(param) => pending.push(Carrier::Param(*param)),
                other => pending.extend(other.operands().into_iter().map(Carrier::Expr)),
            }
        }
    }
    steering
}
