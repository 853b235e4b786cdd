//! The walk that follows calls without inlining them, for the rules that depend on what a
//! procedure calls. It visits each statement once.

use super::{AtomicOp, Invariant, Kernel, ProcedureId, Stmt, StmtKind};
use crate::source::Span;
use crate::table::Table;

/// What a statement can do beyond loading and assigning locals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    Write,
    AtomicLoad,
    AtomicWrite,
    Meeting,
    Assertion,
    Assumption,
}

/// What some code amounts to with its calls inlined.
#[derive(Clone, Copy, Default)]
pub(crate) struct Summary {
    pub size: usize,
    pub depth: usize,
    /// The first thing in it that an invariant may not do.
    effect: Option<(Span, Effect)>,
}

/// The rules of one stage. The walk goes on after each breach.
pub(crate) trait Rules {
    fn invariants_allow(&self, effect: Effect) -> bool;

    /// An invariant of the loop at `cycle` reaches an effect that is not allowed.
    fn effect_in_invariant(&mut self, cycle: Span, invariant: &Invariant, effect: (Span, Effect));

    /// A call leads back to `callee`, one of the `open` procedures, which are outermost first.
    fn recursion(&mut self, open: &[ProcedureId], callee: ProcedureId, call: Span);

    /// What a procedure adds to a size, apart from one for each statement.
    fn weight(&self, _procedure: ProcedureId) -> usize {
        0
    }

    /// A block amounts to this much up to and including the statement at `last`.
    fn block_so_far(&mut self, _summary: Summary, _last: Span) {}
}

/// Applies the rules to `main` and to every procedure, and gives the summary of `main`.
pub(crate) fn follow(kernel: &Kernel, rules: &mut impl Rules) -> Summary {
    let visits = kernel.procedures.map(|_, _| Visit::Pending);
    let mut walk = Walk { kernel, rules, visits, open: Vec::new() };
    let main = walk.block(&kernel.main);
    for (procedure, _) in kernel.procedures.iter() {
        walk.procedure(procedure, kernel.span);
    }
    main
}

#[derive(Clone, Copy)]
enum Visit {
    Pending,
    Open,
    Done(Summary),
}

struct Walk<'a, R> {
    kernel: &'a Kernel,
    rules: &'a mut R,
    visits: Table<ProcedureId, Visit>,
    open: Vec<ProcedureId>,
}

impl<R: Rules> Walk<'_, R> {
    fn procedure(&mut self, procedure: ProcedureId, call: Span) -> Summary {
        match self.visits[procedure] {
            Visit::Done(summary) => summary,
            Visit::Open => {
                self.rules.recursion(&self.open, procedure, call);
                Summary::default()
            }
            Visit::Pending => {
                self.visits[procedure] = Visit::Open;
                self.open.push(procedure);
                let mut summary = self.block(&self.kernel.procedures[procedure].body);
                summary.size = summary.size.saturating_add(self.rules.weight(procedure));
                self.open.pop();
                self.visits[procedure] = Visit::Done(summary);
                summary
            }
        }
    }

    fn block(&mut self, block: &[Stmt]) -> Summary {
        let mut summary = Summary::default();
        for stmt in block {
            summary.include(crate::recurse(|| self.statement(stmt)), 0);
            self.rules.block_so_far(summary, stmt.span);
        }
        summary
    }

    fn statement(&mut self, stmt: &Stmt) -> Summary {
        let effect = Effect::of(stmt).filter(|&effect| !self.rules.invariants_allow(effect));
        let mut summary = Summary { size: 1, depth: 0, effect: effect.map(|it| (stmt.span, it)) };
        if let StmtKind::Call { procedure, .. } = stmt.kind {
            summary.include(self.procedure(procedure, stmt.span), 1);
        }
        // A loop's first blocks are those of its invariants.
        let invariants = if let StmtKind::Loop(it) = &stmt.kind { &it.invariants[..] } else { &[] };
        for (position, block) in stmt.blocks().into_iter().enumerate() {
            let part = self.block(block);
            if let Some((invariant, effect)) = invariants.get(position).zip(part.effect) {
                self.rules.effect_in_invariant(stmt.span, invariant, effect);
            }
            summary.include(part, 1);
        }
        summary
    }
}

impl Summary {
    fn include(&mut self, part: Summary, levels_down: usize) {
        self.size = self.size.saturating_add(part.size);
        self.depth = self.depth.max(part.depth + levels_down);
        self.effect = self.effect.or(part.effect);
    }
}

impl Effect {
    fn of(stmt: &Stmt) -> Option<Self> {
        use StmtKind::*;
        match stmt.kind {
            Store { .. } | Touch(_) | Reset(_) => Some(Self::Write),
            Atomic { op: AtomicOp::Load, .. } => Some(Self::AtomicLoad),
            Atomic { .. } => Some(Self::AtomicWrite),
            Barrier { .. } | Subgroup { .. } => Some(Self::Meeting),
            Assert { .. } => Some(Self::Assertion),
            Assume(_) => Some(Self::Assumption),
            Relate(ref it) => Some(if it.is_assumed { Self::Assumption } else { Self::Assertion }),
            Assign { .. }
            | Forget(_)
            | Arbitrary(_)
            | Load { .. }
            | If { .. }
            | Loop(_)
            | Break
            | Continue
            | Return
            | Call { .. }
            | Scope { .. }
            | Leave(_)
            | Unsupported(_) => None,
        }
    }
}
