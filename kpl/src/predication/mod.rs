//! Predication: every jump becomes the raising of a flag.
//!
//! The formal semantics runs each statement under a predicate `p`, and a thread for which `p` is
//! false does nothing. `belim`, `celim` and `relim` replace `break`, `continue` and `return` by
//! `v := true` for a fresh `v`, and the construct that they leave runs under `p && !v`. `lelim`
//! does the same for [`StmtKind::Leave`].
//!
//! The formal text substitutes each time a loop or call is entered. There is no recursion, so one
//! flag for each construct does as well, and all four substitutions are made here in one pass.

use crate::ir::{
    BarrierScope, Condition, ExprId, Kernel, LabelId, LocalId, Loop, ProcedureId, Spaces, Stmt,
    StmtKind, SubgroupOp,
};
use crate::source::Span;
use crate::table::Table;

crate::key!(
    /// A variable `v` of `belim`, `celim`, `relim` or `lelim`. It is false as its construct begins.
    pub(crate) FlagId
);

/// The jump that a flag stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Jump {
    Break,
    Continue,
    Return,
    Leave,
}

/// A kernel without jumps.
#[derive(Debug)]
pub(crate) struct Predicated<'k> {
    pub flags: Table<FlagId, Jump>,
    pub procedures: Table<ProcedureId, Guarded<'k>>,
    pub main: Guarded<'k>,
}

/// Statements that run under `p && !flag`.
#[derive(Debug)]
pub(crate) struct Guarded<'k> {
    pub flag: FlagId,
    pub body: Vec<Node<'k>>,
}

#[derive(Debug)]
pub(crate) enum Node<'k> {
    /// A statement that a thread takes alone, and that leads to the next.
    Basic(&'k Stmt),
    /// `v := true`
    Raise(FlagId),
    Barrier(Barrier),
    Subgroup(Exchange),
    If {
        condition: Condition,
        then: Vec<Node<'k>>,
        otherwise: Vec<Node<'k>>,
    },
    While(Box<While<'k>>),
    Call(Call<'k>),
    Scope(Guarded<'k>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Barrier {
    pub span: Span,
    pub scope: BarrierScope,
    pub orders: Spaces,
}

/// A subgroup operation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exchange {
    pub span: Span,
    pub op: SubgroupOp,
    pub operand: ExprId,
    pub target: LocalId,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Call<'k> {
    pub span: Span,
    pub procedure: ProcedureId,
    pub arguments: &'k [ExprId],
}

/// A loop, all of which runs under `p && !broken`.
#[derive(Debug)]
pub(crate) struct While<'k> {
    pub broken: FlagId,
    pub invariants: Vec<(Vec<Node<'k>>, Condition)>,
    pub head: Vec<Node<'k>>,
    pub condition: Condition,
    /// Guarded by the flag of `continue`.
    pub body: Guarded<'k>,
    pub step: Vec<Node<'k>>,
}

/// `kernel` must have been checked.
pub(crate) fn predicate(kernel: &Kernel) -> Predicated<'_> {
    let mut pass = Pass { flags: Table::default(), on_leave: kernel.labels.map(|_, ()| None) };
    let mut body = |block| pass.guarded(Jump::Return, block, |v| Substitution::default().relim(v));
    let main = body(&kernel.main);
    let procedures = kernel.procedures.map(|id, _| body(&kernel.procedures[id].body));
    Predicated { flags: pass.flags, procedures, main }
}

/// The flag that each kind of jump raises at this point of the kernel.
#[derive(Clone, Copy, Default)]
struct Substitution {
    on_break: Option<FlagId>,
    on_continue: Option<FlagId>,
    on_return: Option<FlagId>,
}

impl Substitution {
    /// Replaces top-level `Break` with `v := true`. An inner loop makes its own substitution.
    fn belim(self, v: FlagId) -> Self {
        Self { on_break: Some(v), ..self }
    }

    /// Replaces top-level `Continue` with `v := true`.
    fn celim(self, v: FlagId) -> Self {
        Self { on_continue: Some(v), ..self }
    }

    /// Replaces `Return` with `v := true`, inside loops too.
    fn relim(self, v: FlagId) -> Self {
        Self { on_return: Some(v), ..self }
    }
}

struct Pass {
    flags: Table<FlagId, Jump>,
    on_leave: Table<LabelId, Option<FlagId>>,
}

impl Pass {
    /// Replaces `Leave(label)` with `v := true`, inside loops and other scopes too.
    fn lelim<'k>(&mut self, label: LabelId, body: &'k [Stmt], jumps: Substitution) -> Guarded<'k> {
        let flag = self.flags.push(Jump::Leave);
        self.on_leave[label] = Some(flag);
        Guarded { flag, body: self.block(body, jumps) }
    }

    fn guarded<'k>(
        &mut self,
        jump: Jump,
        body: &'k [Stmt],
        eliminate: impl FnOnce(FlagId) -> Substitution,
    ) -> Guarded<'k> {
        let flag = self.flags.push(jump);
        Guarded { flag, body: self.block(body, eliminate(flag)) }
    }

    fn block<'k>(&mut self, block: &'k [Stmt], jumps: Substitution) -> Vec<Node<'k>> {
        crate::recurse(|| block.iter().map(|stmt| self.statement(stmt, jumps)).collect())
    }

    fn statement<'k>(&mut self, stmt: &'k Stmt, jumps: Substitution) -> Node<'k> {
        let span = stmt.span;
        let raise = |flag: Option<FlagId>| Node::Raise(flag.expect("a checked jump has a target"));
        match stmt.kind {
            StmtKind::Assign { .. }
            | StmtKind::Forget(_)
            | StmtKind::Arbitrary(_)
            | StmtKind::Reset(_)
            | StmtKind::Load { .. }
            | StmtKind::Store { .. }
            | StmtKind::Touch(_)
            | StmtKind::Atomic { .. }
            | StmtKind::Assert { .. }
            | StmtKind::Assume(_)
            | StmtKind::Relate(_)
            | StmtKind::Unsupported(_) => Node::Basic(stmt),
            StmtKind::Barrier { scope, orders } => Node::Barrier(Barrier { span, scope, orders }),
            StmtKind::Subgroup { op, operand, target } => {
                Node::Subgroup(Exchange { span, op, operand, target })
            }
            StmtKind::If { condition, ref then, ref otherwise } => Node::If {
                condition,
                then: self.block(then, jumps),
                otherwise: self.block(otherwise, jumps),
            },
            StmtKind::Loop(ref cycle) => Node::While(Box::new(self.cycle(cycle, jumps))),
            StmtKind::Break => raise(jumps.on_break),
            StmtKind::Continue => raise(jumps.on_continue),
            StmtKind::Return => raise(jumps.on_return),
            StmtKind::Leave(label) => raise(self.on_leave[label]),
            StmtKind::Call { procedure, ref arguments } => {
                Node::Call(Call { span, procedure, arguments })
            }
            StmtKind::Scope { label, ref body } => Node::Scope(self.lelim(label, body, jumps)),
        }
    }

    fn cycle<'k>(&mut self, cycle: &'k Loop, jumps: Substitution) -> While<'k> {
        let broken = self.flags.push(Jump::Break);
        let jumps = jumps.belim(broken);
        let invariants = cycle.invariants.iter();
        While {
            broken,
            invariants: invariants.map(|it| (self.block(&it.setup, jumps), it.condition)).collect(),
            head: self.block(&cycle.head, jumps),
            condition: cycle.condition,
            body: self.guarded(Jump::Continue, &cycle.body, |v| jumps.celim(v)),
            step: self.block(&cycle.step, jumps),
        }
    }
}
