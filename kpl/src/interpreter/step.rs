//! The rules for a thread's steps. Every schedule uses these.

use super::access::{Effect, Request};
use super::machine::{Machine, Stop};
use super::thread::{Memory, Thread};
use super::{Ending, EventKind};
use crate::fault::{AccessKind, Fault};
use crate::ir::{Claim, Condition, ExprId, LocalId, Stmt, StmtKind, Value};
use crate::predication::Call;
use crate::source::Span;

impl Machine<'_> {
    /// `step-t` for an enabled thread.
    #[inline]
    pub fn step_t(
        &mut self,
        stmt: &Stmt,
        in_invariant: bool,
        thread: &mut Thread,
        memory: &mut impl Memory,
    ) -> Result<(), Stop> {
        let span = stmt.span;
        let request =
            |place, kind, ty, effect| Request { stmt, place, kind, ty, effect, in_invariant };
        match stmt.kind {
            StmtKind::Assign { target, value } => self.t_assign(target, value, span, thread),
            StmtKind::Forget(local) => {
                thread.assign(local, 0);
                if self.options.checks.uninitialized {
                    thread.forgotten.insert(local);
                }
            }
            StmtKind::Arbitrary(local) => thread.assign(local, 0),
            StmtKind::Reset(array) => _ = thread.private.remove(&array),
            StmtKind::Load { target, ref place } => {
                let ty = self.kernel.locals[target].ty;
                let load = request(place, AccessKind::Read, ty, Effect::Keep);
                let value = self.access(&load, thread, memory);
                thread.assign(target, value.bits());
            }
            StmtKind::Store { ref place, value } => {
                let value = self.evaluate(value, span, thread);
                let store = request(place, AccessKind::Write, value.ty(), Effect::Store(value));
                self.access(&store, thread, memory);
            }
            StmtKind::Touch(ref place) => {
                let ty = self.kernel.arrays[place.array].shape.cell_type(&place.path);
                let ty = ty.expect("a checked path ends at a cell");
                self.access(&request(place, AccessKind::Write, ty, Effect::Keep), thread, memory);
            }
            StmtKind::Atomic { op, ref place, operand, result } => {
                let effect = self.atomic_effect(op, operand, span, thread);
                let ty = self.kernel.type_of(operand);
                let atomic = request(place, AccessKind::of_atomic(op), ty, effect);
                let old = self.access(&atomic, thread, memory);
                result.into_iter().for_each(|result| thread.assign(result, old.bits()));
            }
            StmtKind::Assert { condition, ref claim } => {
                self.claim(Condition { value: condition, span }, claim, thread);
            }
            StmtKind::Assume(condition) => {
                if !self.evaluate(condition, span, thread).is_true() {
                    return Err(Stop::Run(Ending::Discarded(span)));
                }
            }
            StmtKind::Relate(_) => {
                let what = "running an annotation that relates two threads".to_owned();
                return Err(Stop::Run(Ending::Unsupported { span, what }));
            }
            StmtKind::Unsupported(ref what) => {
                return Err(Stop::Run(Ending::Unsupported { span, what: what.clone() }));
            }
            StmtKind::Barrier { .. }
            | StmtKind::Subgroup { .. }
            | StmtKind::If { .. }
            | StmtKind::Loop(_)
            | StmtKind::Break
            | StmtKind::Continue
            | StmtKind::Return
            | StmtKind::Call { .. }
            | StmtKind::Scope { .. }
            | StmtKind::Leave(_) => unreachable!("predication does not call these basic"),
        }
        Ok(())
    }

    #[inline]
    pub fn evaluate(&mut self, expr: ExprId, span: Span, thread: &Thread) -> Value {
        let value = self.evaluator.eval_word(expr, thread);
        if !thread.forgotten.is_empty()
            && let Some(local) = self.evaluator.forgotten_local(expr, thread)
        {
            self.report(Fault::UninitializedLocal { thread: thread.id, span, local });
        }
        value
    }

    /// `eval-bool` of the condition of an `if` or a loop.
    #[inline]
    pub fn decide(&mut self, condition: Condition, thread: &mut Thread) -> bool {
        let taken = self.evaluate(condition.value, condition.span, thread).is_true();
        thread.decisions.push(taken);
        self.emit(thread.id, condition.span, EventKind::Branch(taken));
        taken
    }

    pub fn claim(&mut self, condition: Condition, claim: &Claim, thread: &Thread) {
        let Condition { value, span } = condition;
        let is_checked = match claim {
            Claim::Written | Claim::InBounds(_) => true,
            Claim::Sequenced { .. } => self.options.checks.unsequenced,
        };
        if is_checked && !self.evaluate(value, span, thread).is_true() {
            self.report(Fault::Assertion { thread: thread.id, span, claim: claim.clone() });
        }
    }

    /// Evaluates all the arguments of a call, and then assigns them to the formals.
    pub fn bind(&mut self, call: Call, thread: &mut Thread) {
        let values: Vec<Value> =
            call.arguments.iter().map(|&it| self.evaluate(it, call.span, thread)).collect();
        for (&formal, value) in self.kernel.procedures[call.procedure].formals.iter().zip(values) {
            thread.assign(formal, value.bits());
        }
    }

    /// T-Assign.
    #[inline]
    fn t_assign(&mut self, target: LocalId, value: ExprId, span: Span, thread: &mut Thread) {
        let value = self.evaluate(value, span, thread);
        thread.assign(target, value.bits());
    }
}
