//! What a kernel's code uses.

use rustc_hash::FxHashSet;

use super::{
    ArrayId, Axis, BarrierScope, Block, Builtin, ExprId, ExprKind, Kernel, ParamId,
    RequirementKind, Stmt, StmtKind, walk,
};
use crate::table::Table;

impl Kernel {
    /// Visits the statements of a block, and once each those of the procedures that it can call.
    pub fn walk_with_callees<'a>(&'a self, block: &'a [Stmt], visit: &mut impl FnMut(&'a Stmt)) {
        let mut seen = FxHashSet::default();
        let mut pending = vec![block];
        while let Some(block) = pending.pop() {
            walk(block, &mut |stmt| {
                visit(stmt);
                if let StmtKind::Call { procedure, .. } = stmt.kind
                    && seen.insert(procedure)
                {
                    pending.push(&self.procedures[procedure].body);
                }
            });
        }
    }

    /// Whether `main` can reach such a statement.
    pub fn has_statement(&self, mut matches: impl FnMut(&Stmt) -> bool) -> bool {
        let mut found = false;
        self.walk_with_callees(&self.main, &mut |stmt| found = found || matches(stmt));
        found
    }

    pub fn has_atomics(&self) -> bool {
        self.has_statement(|stmt| matches!(stmt.kind, StmtKind::Atomic { .. }))
    }

    /// Whether the subgroup size can matter, unless subgroups run in lock step.
    pub(crate) fn uses_subgroups(&self) -> bool {
        self.exprs.values().any(|expr| expr.kind == ExprKind::Builtin(Builtin::SubgroupSize))
            || self.has_statement(|stmt| {
                matches!(
                    stmt.kind,
                    StmtKind::Subgroup { .. }
                        | StmtKind::Barrier { scope: BarrierScope::Subgroup, .. }
                )
            })
    }

    /// Which expressions a statement that `main` can reach evaluates.
    pub fn used_exprs(&self) -> Table<ExprId, bool> {
        let mut roots = Vec::new();
        self.walk_with_callees(&self.main, &mut |stmt| roots.extend(stmt.expressions()));
        self.exprs_within(roots)
    }

    /// Which params a statement that `main` can reach evaluates.
    pub fn params_read(&self) -> Table<ParamId, bool> {
        let (used, mut read) = (self.used_exprs(), self.params.map(|_, _| false));
        for (_, expr) in self.exprs.iter().filter(|(id, _)| used[*id]) {
            if let ExprKind::Param(param) = expr.kind {
                read[param] = true;
            }
        }
        read
    }

    /// Which expressions are among these, or are parts of them.
    pub(crate) fn exprs_within(&self, mut pending: Vec<ExprId>) -> Table<ExprId, bool> {
        let mut within = self.exprs.map(|_, _| false);
        while let Some(expr) = pending.pop() {
            if !std::mem::replace(&mut within[expr], true) {
                pending.extend(self.exprs[expr].kind.operands());
            }
        }
        within
    }

    /// The bools that the host guarantees.
    pub fn required_conditions(&self) -> impl Iterator<Item = ExprId> {
        self.requirements.iter().filter_map(|requirement| match requirement.kind {
            RequirementKind::Holds(condition) => Some(condition),
            RequirementKind::Distinct(_) => None,
        })
    }

    /// The bodies of all the procedures, and then `main`.
    pub(crate) fn bodies(&self) -> impl Iterator<Item = &Block> {
        self.procedures.values().map(|procedure| &procedure.body).chain([&self.main])
    }

    /// The arrays whose launch length is given, required or read. Nothing is known of the others'.
    pub fn measured_arrays(&self) -> Table<ArrayId, bool> {
        let mut measured = self.arrays.map(|_, array| array.launch_length.is_some());
        for expr in self.exprs.values() {
            if let ExprKind::Length(array) = expr.kind {
                measured[array] = true;
            }
        }
        measured
    }

    /// The built-in values that a precondition names or that the kernel reads, other than into a
    /// local that nothing uses.
    pub fn builtins_read(&self) -> Vec<Builtin> {
        let mut assigned = self.locals.map(|_, _| Vec::new());
        let mut pending: Vec<ExprId> = self.required_conditions().collect();
        self.walk_with_callees(&self.main, &mut |stmt| match stmt.kind {
            StmtKind::Assign { target, value } => assigned[target].push(value),
            _ => pending.extend(stmt.expressions()),
        });
        let (mut seen, mut read) = (self.exprs.map(|_, _| false), Vec::new());
        while let Some(expr) = pending.pop() {
            match self.exprs[expr].kind {
                _ if std::mem::replace(&mut seen[expr], true) => {}
                ExprKind::Builtin(builtin) if !read.contains(&builtin) => read.push(builtin),
                ExprKind::Local(local) => pending.append(&mut assigned[local]),
                ref kind => pending.extend(kind.operands()),
            }
        }
        read
    }

    /// For each dimension, whether the kernel reads a thread's or a group's index in it.
    pub fn axes_read(&self) -> [bool; 3] {
        let read = self.builtins_read();
        Axis::ALL.map(|axis| {
            read.contains(&Builtin::LocalId(axis)) || read.contains(&Builtin::GroupId(axis))
        })
    }
}
