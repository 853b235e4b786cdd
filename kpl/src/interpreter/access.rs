//! The rules for a thread's loads, stores and atomics.

use super::machine::Machine;
use super::thread::{Location, Memory, Thread, Use};
use super::{Abstraction, EventKind};
use crate::fault::{Access, AccessKind, Conflict, Fault};
use crate::inputs::Overrun;
use crate::ir::{
    ArrayId, AtomicOp, ExprId, Initial, Place, Scalar, Space, Step, Stmt, Value, arithmetic,
};
use crate::source::Span;

/// What an access does to its cell.
#[derive(Clone, Copy)]
pub(super) enum Effect {
    Keep,
    Store(Value),
    Atomic { op: AtomicOp, operand: Value, expected: u64 },
}

impl Effect {
    fn apply(self, old: Value) -> Value {
        let (op, operand, expected) = match self {
            Self::Keep => return old,
            Self::Store(value) => return value,
            Self::Atomic { op, operand, expected } => (op, operand, expected),
        };
        let (number, limit) = (old.to_integer(), operand.to_integer());
        let integer = |number| Value::from_integer(old.ty(), number);
        match op {
            AtomicOp::CompareExchange { .. } if old.bits() == expected => operand,
            AtomicOp::Load | AtomicOp::CompareExchange { .. } => old,
            AtomicOp::Store | AtomicOp::Exchange => operand,
            AtomicOp::Update(op) => arithmetic::binary(op, old, operand),
            AtomicOp::IncrementWrapping => integer(if number >= limit { 0 } else { number + 1 }),
            AtomicOp::DecrementWrapping if number == 0 || number > limit => operand,
            AtomicOp::DecrementWrapping => integer(number - 1),
        }
    }
}

/// One access, before its cell is known.
pub(super) struct Request<'a> {
    pub stmt: &'a Stmt,
    pub place: &'a Place,
    pub kind: AccessKind,
    pub ty: Scalar,
    pub effect: Effect,
    pub in_invariant: bool,
}

impl Machine<'_> {
    pub(super) fn atomic_effect(
        &mut self,
        op: AtomicOp,
        operand: ExprId,
        span: Span,
        by: &Thread,
    ) -> Effect {
        let expected = match op {
            AtomicOp::Load => return Effect::Keep,
            AtomicOp::CompareExchange { expected } => self.evaluate(expected, span, by).bits(),
            _ => 0,
        };
        Effect::Atomic { op, operand: self.evaluate(operand, span, by), expected }
    }

    /// The cell that an access is about to touch, found without reporting anything.
    pub fn foresee(&mut self, place: &Place, thread: &Thread) -> Option<u64> {
        self.path.clear();
        self.path.extend(place.path.iter().map(|&step| match step {
            Step::Index(index) => self.evaluator.eval_word(index, thread).to_integer(),
            Step::Field(field) => field.into(),
        }));
        self.layout.locate(place.array, &self.path).ok()
    }

    #[inline]
    fn locate(&mut self, place: &Place, span: Span, thread: &Thread) -> Result<u64, Overrun> {
        self.path.clear();
        for &step in &place.path {
            let number = match step {
                Step::Index(index) => self.evaluate(index, span, thread).to_integer(),
                Step::Field(field) => field.into(),
            };
            self.path.push(number);
        }
        self.layout.locate(place.array, &self.path)
    }

    /// Makes an access, and gives what the cell held.
    pub(super) fn access(
        &mut self,
        request: &Request,
        thread: &mut Thread,
        memory: &mut impl Memory,
    ) -> Value {
        let &Request { stmt, place, kind, ty, effect, in_invariant } = request;
        let (array, span) = (place.array, stmt.span);
        let access = Access { thread: thread.id, span, kind };
        let cell = match self.locate(place, span, thread) {
            Ok(cell) => cell,
            Err(Overrun { index, length }) => {
                self.report(Fault::OutOfBounds { access, array, index, length });
                return Value::zero(ty);
            }
        };
        self.highest_cells[array] = self.highest_cells[array].max(Some(cell));
        let at = Location { array, cell };
        let is_private = self.kernel.arrays[array].space == Space::Private;
        let is_adversarial =
            matches!(self.options.abstraction, Abstraction::Adversarial { .. }) && !is_private;

        let seen = if is_adversarial { self.t_read_adv() } else { self.t_read(at, thread, memory) };
        let before = Value::from_bits(ty, seen.unwrap_or_else(|| self.base(array, cell)));
        let after = effect.apply(before);
        let is_uninitialized =
            self.options.checks.uninitialized && seen.is_none() && self.needs_a_write(array, kind);
        if in_invariant {
            if is_uninitialized && self.options.exhaustive {
                self.report(Fault::UninitializedCell { access, array, cell });
            }
            if !is_private {
                memory.peek(thread, at);
            }
            return before;
        }
        // T-Write-Adv adds the cell to `W` below, and stores nothing.
        if !matches!(effect, Effect::Keep) && !is_adversarial {
            self.t_write(at, after.bits(), thread, memory);
        }
        if !is_private {
            self.emit(
                thread.id,
                span,
                EventKind::Access { stmt, array, cell, kind, before, after },
            );
            let stores = matches!(effect, Effect::Store(_)) || kind == AccessKind::AtomicStore;
            let stored = stores.then_some(after.bits());
            for first in memory.record(thread, at, Use { stmt, kind, stored }) {
                let conflict = Conflict { array, cell, first, second: access };
                let races = kind.races_with(first.kind);
                self.report(if races {
                    Fault::Race(conflict)
                } else {
                    Fault::AtomicOrder(conflict)
                });
            }
        }
        if is_uninitialized {
            self.report(Fault::UninitializedCell { access, array, cell });
        }
        before
    }

    /// T-Read: the thread's view of a cell, or `None` if nothing has written it.
    #[inline]
    fn t_read(&self, at: Location, thread: &Thread, memory: &mut impl Memory) -> Option<u64> {
        if self.kernel.arrays[at.array].space == Space::Private {
            thread.private.get(&at.array)?.get(&at.cell).copied()
        } else {
            memory.read(thread, at)
        }
    }

    /// T-Read-Adv.
    fn t_read_adv(&mut self) -> Option<u64> {
        Some(self.draw())
    }

    /// T-Write.
    #[inline]
    fn t_write(&self, at: Location, bits: u64, thread: &mut Thread, memory: &mut impl Memory) {
        if self.kernel.arrays[at.array].space == Space::Private {
            thread.private.entry(at.array).or_default().insert(at.cell, bits);
        } else {
            memory.write(thread, at, bits);
        }
    }

    /// Whether such an access to a cell that nothing has written fails the `uninitialized` check.
    fn needs_a_write(&self, id: ArrayId, kind: AccessKind) -> bool {
        let array = &self.kernel.arrays[id];
        let is_undefined = array.initial == Initial::Undefined && !array.space.spans_groups();
        let is_zeroed = array.initial == Initial::Zero && array.space == Space::Shared;
        self.arbitrary_since[id].is_none()
            && match kind {
                AccessKind::Read | AccessKind::AtomicLoad => is_undefined || is_zeroed,
                AccessKind::AtomicUpdate => is_undefined,
                AccessKind::Write | AccessKind::AtomicStore => false,
            }
    }
}
