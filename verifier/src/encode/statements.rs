//! The statements that are not control flow.

use kpl::fault::AccessKind;
use kpl::finding::FindingKind;
use kpl::ir::{
    BarrierScope, Claim as Kind, Condition, ExprId, LocalId, Spaces, Stmt, StmtKind, SubgroupOp,
};
use kpl::source::Span;

use super::expressions::Evaluator;
use super::state::{Slot, State};
use super::{Barrier, Claim, Effect, Encoder, Mystery, Origins, Site};
use crate::program::{is_checked, locals_read};
use crate::term::{Interval, Rewriter, Substitution, Term};

impl Encoder<'_> {
    pub(super) fn basic(&mut self, stmt: &Stmt, state: &mut State) {
        use StmtKind::*;
        let span = stmt.span;
        self.claim_defined(span, || stmt.expressions(), state);
        let wanted = stmt.target().filter(|&target| self.program.needs.locals[target]);
        let result = match &stmt.kind {
            Assign { value, .. } => wanted.map(|_| self.evaluate(*value, state)),
            Forget(_) | Arbitrary(_) => wanted.map(|target| self.anything(target)),
            Subgroup { op, .. } => wanted.map(|target| self.subgroup_result(*op, target)),
            Load { place, .. } => self.load(span, place, wanted, state),
            Atomic { op, place, operand, .. } => {
                self.atomic(span, *op, place, *operand, wanted, state)
            }
            _ => {
                self.effect(stmt, state);
                None
            }
        };
        if let (Some(target), Some(value)) = (wanted, result) {
            self.assign(target, value, state);
            if matches!(stmt.kind, Forget(_)) && self.forgotten.contains(&target) {
                state.slots.insert(Slot::Undefined(target), self.terms.one);
            }
        }
    }

    /// A statement that assigns no local.
    fn effect(&mut self, stmt: &Stmt, state: &mut State) {
        use StmtKind::*;
        let span = stmt.span;
        match &stmt.kind {
            Reset(array) => {
                state.contents[*array] = self.as_declared(*array);
                self.declared_after[*array] = self.trace.accesses.len();
            }
            Store { place, value } => self.store(span, place, *value, state),
            Touch(place) => {
                self.access(span, place, AccessKind::Write, Effect::Touch, state);
            }
            Barrier { scope, orders } => self.barrier(span, *scope, *orders, state),
            Assert { condition, claim } => {
                let (kind, subject) = match claim {
                    Kind::Written => (FindingKind::Assertion, "this assertion holds"),
                    Kind::InBounds(_) => (FindingKind::OutOfBounds, "this pointer is valid"),
                    Kind::Sequenced { .. } => (FindingKind::Unsequenced, "this write is sequenced"),
                };
                if is_checked(self.program.kernel, self.settings.checks, claim, *condition) {
                    let holds = self.truth(*condition, state);
                    self.claim(span, kind, subject.into(), holds, state);
                }
            }
            Assume(condition) => {
                let holds = self.truth(*condition, state);
                let fact = self.fact(state.guard(self.terms), holds, Vec::new());
                let first = self.formals[6..].iter().map(|&iteration| (iteration, self.terms.zero));
                let at_first = Substitution::new(self.terms, first).rewrite(self.terms, fact.holds);
                self.trace.assumed.push((span, at_first));
                self.learn(vec![fact]);
            }
            Unsupported(what) => {
                self.claim(span, FindingKind::Unsupported, what.clone(), self.terms.never, state)
            }
            Assign { .. }
            | Forget(_)
            | Arbitrary(_)
            | Subgroup { .. }
            | Load { .. }
            | Atomic { .. }
            | If { .. }
            | Loop(_)
            | Break
            | Continue
            | Return
            | Call { .. }
            | Scope { .. }
            | Leave(_)
            | Relate(_) => {
                self.claim(
                    span,
                    FindingKind::Unsupported,
                    "a statement out of place".into(),
                    self.terms.never,
                    state,
                );
            }
        }
    }

    pub(super) fn bind(&mut self, span: Span, pairs: &[(LocalId, ExprId)], state: &mut State) {
        self.claim_defined(span, || pairs.iter().map(|pair| pair.1).collect(), state);
        let wanted = pairs.iter().filter(|pair| self.program.needs.locals[pair.0]);
        let values: Vec<_> =
            wanted.map(|&(formal, argument)| (formal, self.evaluate(argument, state))).collect();
        values.into_iter().for_each(|(formal, value)| self.assign(formal, value, state));
    }

    pub(super) fn condition(&mut self, condition: Condition, state: &State) -> Term {
        self.claim_defined(condition.span, || vec![condition.value], state);
        self.truth(condition.value, state)
    }

    pub(super) fn claim(
        &mut self,
        span: Span,
        kind: FindingKind,
        subject: String,
        holds: Term,
        state: &State,
    ) {
        let (at, violated) = (self.point(state), self.terms.not(holds));
        if violated != self.terms.never {
            self.trace.claims.push(Claim {
                span,
                kind,
                subject,
                at,
                violated,
                looks_ahead: false,
                has_partner: false,
            });
        }
    }

    pub(super) fn claim_defined(
        &mut self,
        span: Span,
        exprs: impl FnOnce() -> Vec<ExprId>,
        state: &State,
    ) {
        if self.forgotten.is_empty() {
            return;
        }
        for local in locals_read(self.program.kernel, exprs()) {
            let defined = self.terms.is_zero(state.get(self.terms, Slot::Undefined(local)));
            let name = self.program.kernel.locals[local].name.as_deref().unwrap_or("this value");
            self.claim(
                span,
                FindingKind::Uninitialized,
                format!("`{name}` has been assigned"),
                defined,
                state,
            );
        }
    }

    pub(super) fn assign(&mut self, target: LocalId, value: Term, state: &mut State) {
        state.slots.insert(Slot::Value(target), value);
        state.slots.remove(&Slot::Undefined(target));
    }

    pub(super) fn evaluate(&mut self, expr: ExprId, state: &State) -> Term {
        let zero = self.terms.zero;
        let locals = |local| state.slots.get(&Slot::Value(local)).copied().unwrap_or(zero);
        Evaluator::new(
            self.terms,
            self.program.kernel,
            &self.trace.launch,
            &locals,
            self.settings.detailed,
        )
        .value(expr)
    }

    pub(super) fn truth(&mut self, expr: ExprId, state: &State) -> Term {
        let value = self.evaluate(expr, state);
        self.terms.non_zero(value)
    }

    fn anything(&mut self, like: LocalId) -> Term {
        let local = &self.program.kernel.locals[like];
        self.unknown(
            Mystery::Arbitrary,
            local.name.as_deref().unwrap_or("value"),
            Interval::of(local.ty),
        )
        .1
    }

    /// Which lanes are active together is not promised, so little is known.
    fn subgroup_result(&mut self, op: SubgroupOp, target: LocalId) -> Term {
        match op {
            SubgroupOp::Ballot { word } => {
                let lanes =
                    self.trace.launch.subgroup_size.saturating_sub(32 * u32::from(word)).min(32);
                self.unknown(Mystery::Arbitrary, "ballot", Interval::new(0, (1 << lanes) - 1)).1
            }
            SubgroupOp::Combine(..) | SubgroupOp::First | SubgroupOp::Shuffle { .. } => {
                self.anything(target)
            }
        }
    }

    fn barrier(&mut self, span: Span, scope: BarrierScope, orders: Spaces, state: &mut State) {
        let here =
            Origins::at(self.terms, Site::Barrier(self.trace.barriers.len()), &self.formals[6..]);
        let (at, segment) = (self.point(state), self.segment(state));
        self.trace.barriers.push(Barrier { span, scope, at, segment });
        for (track, origins) in self.tracks.iter().zip(&mut state.origins) {
            if track.passes((scope, orders)) {
                *origins = here.clone();
            }
        }
        for (id, array) in self.program.kernel.arrays.iter() {
            if orders.contains(array.space) && self.can_change(id, state) {
                state.contents[id] = match scope {
                    BarrierScope::Group => {
                        self.memory.after_barrier(state.contents[id], &self.formals)
                    }
                    BarrierScope::Subgroup => self.memory.unknown(&self.formals, false),
                };
            }
        }
    }

    /// Whether a barrier could bring the thread news of an array whose contents matter.
    pub(super) fn can_change(&self, array: kpl::ir::ArrayId, state: &State) -> bool {
        self.program.needs.contents[array]
            && self.program.written[array]
            && !self.memory.is_current(array, state.contents[array])
    }
}
