//! What is worked out once for all the runs of a kernel.

use std::sync::OnceLock;

use rustc_hash::FxHashSet;

use super::code::{Code, Op};
use crate::checks::Checks;
use crate::fault::AccessKind;
use crate::ir::{
    ArrayId, BarrierScope, CheckedKernel, ExprId, ExprKind, Kernel, Place, Space, Stmt, StmtKind,
};
use crate::predication::{Predicated, predicate};
use crate::table::Table;

pub(crate) struct Program<'k> {
    pub kernel: &'k Kernel,
    pub predicated: Predicated<'k>,
    pub code: Code<'k>,
    /// The kinds of access that the kernel can make to each array.
    accesses: Table<ArrayId, Vec<AccessKind>>,
    pub has_subgroup_barrier: bool,
    pub uses_subgroups: bool,
    tapes: Table<ExprId, OnceLock<Box<[ExprId]>>>,
}

impl<'k> Program<'k> {
    pub fn new(kernel: &'k CheckedKernel) -> Self {
        let mut accesses = kernel.arrays.map(|_, _| Vec::new());
        let mut has_subgroup_barrier = false;
        kernel.walk_with_callees(&kernel.main, &mut |stmt| {
            if let Some((place, kind)) = stmt.place().zip(AccessKind::of(stmt))
                && !accesses[place.array].contains(&kind)
            {
                accesses[place.array].push(kind);
            }
            has_subgroup_barrier |=
                matches!(stmt.kind, StmtKind::Barrier { scope: BarrierScope::Subgroup, .. });
        });
        let predicated = predicate(kernel);
        Self {
            kernel,
            code: Code::new(&predicated),
            predicated,
            accesses,
            has_subgroup_barrier,
            uses_subgroups: kernel.uses_subgroups(),
            tapes: kernel.exprs.map(|_, _| OnceLock::new()),
        }
    }

    /// Whether an operation is a move of a [`Turn`](crate::inputs::Turn).
    pub fn is_move(&self, pc: usize) -> bool {
        matches!(self.code.ops[pc], Op::Repeat(_)) || self.shared_access(pc).is_some()
    }

    /// The statement and the place of an operation that accesses memory that is not private.
    pub fn shared_access(&self, pc: usize) -> Option<(&'k Stmt, &'k Place)> {
        let Op::Basic { stmt, .. } = self.code.ops[pc] else { return None };
        let place = stmt.place()?;
        (self.kernel.arrays[place.array].space != Space::Private).then_some((stmt, place))
    }

    pub fn is_written(&self, array: ArrayId) -> bool {
        self.accesses[array].iter().any(|kind| kind.writes())
    }

    /// Whether an access of this kind can be a fault together with some access of the kernel's.
    pub fn can_conflict(&self, array: ArrayId, kind: AccessKind, checks: Checks) -> bool {
        self.accesses[array].iter().any(|&other| kind.conflicts_with(other, checks))
    }

    /// The expressions to evaluate for `root`, operands first and each once. Constants, params
    /// and lengths are left out, since a run computes them as it starts.
    #[inline]
    pub fn tape(&self, root: ExprId) -> &[ExprId] {
        self.tapes[root].get_or_init(|| {
            let (mut tape, mut pending, mut seen) = (Vec::new(), vec![root], FxHashSet::default());
            while let Some(expr) = pending.pop() {
                let kind = &self.kernel.exprs[expr].kind;
                if !matches!(kind, ExprKind::Constant(_) | ExprKind::Param(_) | ExprKind::Length(_))
                    && seen.insert(expr)
                {
                    tape.push(expr);
                    pending.extend(kind.operands());
                }
            }
            tape.sort_unstable();
            tape.into()
        })
    }
}
