//! Loads, stores and atomics: each is recorded, and reads or changes the thread's view of memory.

use kpl::fault::AccessKind;
use kpl::ir::{
    AtomicOp, BarrierScope, BinaryOp, ExprId, LocalId, Place, Scalar, Shape, Space, Step,
};
use kpl::source::Span;

use super::loads::Load;
use super::memory::Cell;
use super::state::{State, Track};
use super::{Access, Effect, Encoder, Mystery, Settings, Subscript};
use crate::Abstraction;
use crate::term::{Interval, Term};

impl Encoder<'_> {
    fn cell_type(&self, place: &Place, accessed_as: Scalar) -> Scalar {
        self.program.kernel.arrays[place.array].shape.cell_type(&place.path).unwrap_or(accessed_as)
    }

    pub(super) fn load(
        &mut self,
        span: Span,
        place: &Place,
        wanted: Option<LocalId>,
        state: &State,
    ) -> Option<Term> {
        let effect = self
            .in_invariant
            .map_or(Effect::Plain, |span| Effect::Ghost(self.settings.detailed.then_some(span)));
        let cell = self.access(span, place, AccessKind::Read, effect, state);
        let result = wanted.map(|target| self.read(place, cell, target, state));
        self.trace.accesses.last_mut()?.result = result;
        result
    }

    fn read(&mut self, place: &Place, cell: Cell, target: LocalId, state: &State) -> Term {
        let (kernel, Settings { abstraction, checks, detailed, .. }) =
            (self.program.kernel, self.settings);
        let (array, wanted) = (&kernel.arrays[place.array], kernel.locals[target].ty);
        // A thread's view is exact only while no write of another can reach it unnoticed.
        let unnoticed = self.program.written[place.array]
            && (checks.only_divergence
                || checks.lock_step_subgroups
                || (self.in_invariant.is_some() && !detailed));
        if array.space != Space::Private && (abstraction == Abstraction::Adversarial || unnoticed) {
            return self.unknown(Mystery::Memory, &array.name, Interval::of(wanted)).1;
        }
        let ty = self.cell_type(place, wanted);
        let anything = self.unknown(Mystery::Memory, &array.name, Interval::of(ty)).1;
        let mut load = Load {
            terms: self.terms,
            unknowns: &mut self.trace.unknowns,
            launch: &self.trace.launch,
            array: (place.array, array),
            ty,
            looks_past_barriers: abstraction == Abstraction::Auto,
            finds_writers: detailed,
        };
        let value = self.memory.read(&mut load, state.contents[place.array], cell, anything);
        self.terms.bitcast(value, ty, wanted)
    }

    pub(super) fn store(&mut self, span: Span, place: &Place, value: ExprId, state: &mut State) {
        let (needs, stored) = (&self.program.needs, self.program.kernel.type_of(value));
        let value = (needs.contents[place.array] || needs.stored_values).then(|| {
            let value = self.evaluate(value, state);
            self.terms.bitcast(value, stored, self.cell_type(place, stored))
        });
        let effect = value.filter(|_| needs.stored_values).map_or(Effect::Plain, Effect::Stores);
        let cell = self.access(span, place, AccessKind::Write, effect, state);
        let is_zero = value == Some(self.terms.zero);
        self.trace.accesses.last_mut().into_iter().for_each(|access| access.clears = is_zero);
        self.write(place, cell, value, state);
    }

    fn write(&mut self, place: &Place, cell: Cell, value: Option<Term>, state: &mut State) {
        if self.program.needs.contents[place.array] {
            state.contents[place.array] =
                self.memory.write(place.array, state.contents[place.array], cell, value);
        }
    }

    pub(super) fn atomic(
        &mut self,
        span: Span,
        op: AtomicOp,
        place: &Place,
        operand: ExprId,
        wanted: Option<LocalId>,
        state: &mut State,
    ) -> Option<Term> {
        let kernel = self.program.kernel;
        let ty = kernel.type_of(operand);
        if self.in_invariant.is_some() {
            return self.load(span, place, wanted, state);
        }
        let kind = match op {
            AtomicOp::Load => AccessKind::AtomicLoad,
            AtomicOp::Store => AccessKind::AtomicStore,
            _ => AccessKind::AtomicUpdate,
        };
        let (cell, recorded) =
            (self.access(span, place, kind, Effect::Plain, state), self.trace.accesses.len() - 1);
        let array = &kernel.arrays[place.array];
        let mut result =
            wanted.map(|_| self.unknown(Mystery::Atomic, &array.name, Interval::of(ty)).1);
        match (op, wanted) {
            (AtomicOp::Load, Some(target)) if !self.program.written[place.array] => {
                result = Some(self.read(place, cell, target, state));
            }
            (AtomicOp::Load, Some(target)) if array.space == Space::Shared => {
                self.trace.accesses[recorded].effect =
                    Effect::Peeks(self.read(place, cell, target, state));
            }
            (AtomicOp::Load, _) => {}
            _ => {
                if ty.is_integer()
                    && ty == self.cell_type(place, ty)
                    && self.program.needs.contents[place.array]
                {
                    self.trace.accesses[recorded].effect = self.atomic_effect(op, operand, state);
                }
                self.trace.accesses[recorded].clears = op == AtomicOp::Store
                    && kernel.as_constant(operand).is_some_and(|value| value.bits() == 0);
                self.write(place, cell, None, state);
            }
        }
        self.trace.accesses[recorded].result = result;
        result
    }

    fn atomic_effect(&mut self, op: AtomicOp, operand: ExprId, state: &State) -> Effect {
        let value = self.evaluate(operand, state);
        match op {
            AtomicOp::Update(BinaryOp::Add) => Effect::Adds(value),
            AtomicOp::Update(BinaryOp::Or) => Effect::Sets(value),
            AtomicOp::Exchange => Effect::Replaces { value, expected: None },
            AtomicOp::CompareExchange { expected } => {
                Effect::Replaces { value, expected: Some(self.evaluate(expected, state)) }
            }
            AtomicOp::Load
            | AtomicOp::Store
            | AtomicOp::Update(_)
            | AtomicOp::IncrementWrapping
            | AtomicOp::DecrementWrapping => Effect::Plain,
        }
    }

    pub(super) fn access(
        &mut self,
        span: Span,
        place: &Place,
        kind: AccessKind,
        effect: Effect,
        state: &State,
    ) -> Cell {
        let array = &self.program.kernel.arrays[place.array];
        let (mut shape, mut route, mut subscripts) = (&array.shape, Vec::new(), Vec::new());
        for &step in &place.path {
            match (step, shape) {
                (Step::Field(field), _) => route.push(Some(field)),
                (Step::Index(index), _) => {
                    let length = match shape {
                        Shape::List { length, .. } => {
                            self.trace.launch.length(self.terms, place.array, *length)
                        }
                        Shape::Cell(_) | Shape::Struct(_) => None,
                    };
                    route.push(None);
                    subscripts.push(Subscript { index: self.evaluate(index, state), length });
                }
            }
            shape = shape.part(step).unwrap_or(shape);
        }
        let cell = Cell {
            route: route.into(),
            indices: subscripts.iter().map(|each| each.index).collect(),
        };
        let origins = |scope| {
            let track =
                self.tracks.iter().position(|&track| track == Track { space: array.space, scope });
            track.map(|track| state.origins[track].clone()).unwrap_or_default()
        };
        let access = Access {
            span,
            kind,
            array: place.array,
            route: cell.route.clone(),
            subscripts,
            effect,
            result: None,
            clears: false,
            at: self.point(state),
            interval: origins(BarrierScope::Group),
            subgroup_interval: origins(BarrierScope::Subgroup),
            declared_after: self.declared_after[place.array],
        };
        self.trace.accesses.push(access);
        cell
    }
}
