//! Pointers, and the loads, stores and atomics through them.

use std::rc::Rc;

use kpl::ir::{ArrayId, AtomicOp, ExprKind, Initial, Place, Scalar, Space, Step, StmtKind};
use kpl::source::Span;

use super::variable::{Storage, Variable};
use super::{
    Builder, Dialect, ListKind, Lowered, Term, Type, TypeKind, Val, malformed, unsupported,
};
use crate::subscript;

#[derive(Clone, Copy)]
enum Hop<'k> {
    Field(u32),
    Index(Term<'k>),
}

impl Hop<'_> {
    fn position(self) -> Option<u32> {
        match self {
            Self::Field(field) => Some(field),
            Self::Index(index) => index.count(),
        }
    }
}

/// A variable, and a path into it.
#[derive(Clone)]
pub struct Pointer<'k> {
    variable: Rc<Variable<'k>>,
    /// Each step, with the type that it leaves.
    path: Vec<(Rc<Type>, Hop<'k>)>,
    pub ty: Rc<Type>,
}

#[derive(Clone, Copy)]
pub struct AtomicCall<'k> {
    pub op: AtomicOp,
    pub operand: Term<'k>,
}

impl<'k> Pointer<'k> {
    pub(super) fn to(variable: Variable<'k>) -> Self {
        Self { ty: variable.ty.clone(), variable: Rc::new(variable), path: Vec::new() }
    }

    /// The name that the variable has in the source.
    pub fn name(&self) -> &str {
        &self.variable.name
    }

    /// The element, or the member whose number is constant.
    pub fn part(&self, index: Term<'k>) -> Lowered<Self> {
        let (hop, ty) = match &self.ty.kind {
            TypeKind::List { element, .. } => (Hop::Index(index), element),
            TypeKind::Struct(members) => {
                let field = index.count().filter(|&field| (field as usize) < members.len());
                let field = field.ok_or_else(|| malformed("a member does not exist"))?;
                (Hop::Field(field), &members[field as usize].ty)
            }
            TypeKind::Scalar(_) | TypeKind::Atomic(_) => {
                return Err(malformed("a scalar is indexed"));
            }
        };
        let path = [&self.path[..], &[(self.ty.clone(), hop)]].concat();
        Ok(Self { variable: self.variable.clone(), path, ty: ty.clone() })
    }

    fn place(&self, array: ArrayId) -> Place {
        let hops = self.path.iter().skip(self.variable.is_unwrapped.into());
        let path = hops.map(|(_, hop)| match hop {
            Hop::Field(field) => Step::Field(*field),
            Hop::Index(index) => Step::Index(index.id),
        });
        Place { array, path: path.collect() }
    }

    /// The part of a tree that the path leads to, if every step is constant and in bounds.
    fn within<'v>(&self, tree: &'v Val<'k>) -> Option<&'v Val<'k>> {
        self.path.iter().try_fold(tree, |tree, (_, hop)| tree.part(hop.position()?).ok())
    }

    /// Whether a tree has a term for every scalar that the path can lead to.
    fn is_all_in(&self, tree: &Val<'k>) -> bool {
        let part = self.path.iter().try_fold(tree, |tree, (_, hop)| match *hop {
            Hop::Field(field) => tree.part(field),
            Hop::Index(_) => tree.part(0),
        });
        part.is_ok_and(|part| part.leaves().len() as u64 == self.ty.cells)
    }
}

impl<'k> Builder<'k> {
    pub fn load(&mut self, pointer: &Pointer<'k>) -> Lowered<Val<'k>> {
        self.reserve(pointer.ty.cells)?;
        let array = match &pointer.variable.storage {
            Storage::Locals { key, locals } => {
                if let Some(locals) = pointer.within(locals) {
                    return Ok(self.read_locals(locals));
                }
                // This lowering will be thrown away, and goes on only to find more such variables.
                self.plan.spill(*key);
                return self.fill(&pointer.ty, &mut Self::arbitrary);
            }
            Storage::Fixed(value) => return self.follow(value, pointer),
            Storage::ReadOnly { params, .. } if pointer.is_all_in(params) => {
                return self.follow(params, pointer);
            }
            Storage::ReadOnly { array, .. } => array.ok_or_else(|| malformed("no array"))?,
            Storage::Array(array) | Storage::Words { array, .. } => *array,
        };
        match pointer.ty.kind {
            TypeKind::Scalar(scalar) => {
                let places = self.places(pointer, array);
                let ty = if let [_] = places[..] { scalar } else { word_of(scalar, places.len()) };
                let load = |place| self.define(ty, |target| StmtKind::Load { target, place });
                let words = Val::vector(places.into_iter().map(load));
                Ok(if ty == scalar { words } else { self.settle(&words.reinterpret(scalar)?) })
            }
            TypeKind::Atomic(scalar) => {
                let call = AtomicCall { op: AtomicOp::Load, operand: self.u32(0).to(scalar) };
                Ok(self.atomic(pointer, call)?.into())
            }
            TypeKind::List { .. } | TypeKind::Struct(_) => {
                self.pointers_to_parts(pointer)?.iter().map(|part| self.load(part)).collect()
            }
        }
    }

    pub fn store(&mut self, pointer: &Pointer<'k>, value: &Val<'k>) -> Lowered<()> {
        self.reserve(pointer.ty.cells)?;
        let array = match &pointer.variable.storage {
            Storage::Locals { key, locals } => {
                if let Some(locals) = pointer.within(locals) {
                    return self.write_locals(locals, value);
                }
                self.plan.spill(*key);
                return Ok(());
            }
            Storage::Fixed(_) | Storage::ReadOnly { .. } => {
                return Err(malformed("read-only memory is written"));
            }
            Storage::Array(array) | Storage::Words { array, .. } => *array,
        };
        let (is_private, starts_zeroed) = {
            let array = &self.kernel.borrow().arrays[array];
            (array.space == Space::Private, array.initial == Initial::Zero)
        };
        let is_zero = |term: &Term| term.constant().is_some_and(|value| value.bits() == 0);
        if is_private
            && starts_zeroed
            && pointer.path.is_empty()
            && value.leaves().iter().all(is_zero)
        {
            self.emit(StmtKind::Reset(array));
            return Ok(());
        }
        self.store_cells(pointer, array, value)?;
        if let (Dialect::Wgsl, false, Some((vector, hop))) =
            (self.dialect, is_private, pointer.path.last())
            && vector.is(ListKind::Vector)
        {
            for other in (0..vector.cells as u32).filter(|&other| Some(other) != hop.position()) {
                let mut place = pointer.place(array);
                place.path.pop();
                place.path.push(Step::Index(self.u32(other).id));
                self.emit(StmtKind::Touch(place));
            }
        }
        Ok(())
    }

    fn store_cells(
        &mut self,
        pointer: &Pointer<'k>,
        array: ArrayId,
        value: &Val<'k>,
    ) -> Lowered<()> {
        pointer.variable.is_written.set(true);
        match pointer.ty.kind {
            TypeKind::Scalar(scalar) => {
                let places = self.places(pointer, array);
                let words = match places.len() {
                    1 => vec![value.scalar()?],
                    count => value.reinterpret(word_of(scalar, count))?.components()?,
                };
                for (place, word) in places.into_iter().zip(words) {
                    self.emit(StmtKind::Store { place, value: word.id });
                }
            }
            TypeKind::Atomic(_) => {
                self.atomic(pointer, AtomicCall { op: AtomicOp::Store, operand: value.scalar()? })?;
            }
            TypeKind::List { .. } | TypeKind::Struct(_) => {
                for (position, part) in (0..).zip(self.pointers_to_parts(pointer)?) {
                    self.store_cells(&part, array, value.part(position)?)?;
                }
            }
        }
        Ok(())
    }

    /// Gives the old value.
    pub fn atomic(&mut self, pointer: &Pointer<'k>, call: AtomicCall<'k>) -> Lowered<Term<'k>> {
        let (Storage::Array(array) | Storage::Words { array, .. }) = pointer.variable.storage
        else {
            // Nothing changes it, so a plain load is as good.
            return match call.op {
                AtomicOp::Load => self.load(pointer)?.scalar(),
                _ => Err(malformed("an atomic changes memory that threads do not share")),
            };
        };
        let Ok([place]) = <[Place; 1]>::try_from(self.places(pointer, array)) else {
            return Err(unsupported("an atomic on memory that also has a narrower view"));
        };
        if call.op != AtomicOp::Load {
            pointer.variable.is_written.set(true);
        }
        Ok(self.atomic_at(place, call))
    }

    pub(super) fn atomic_at(&mut self, place: Place, call: AtomicCall<'k>) -> Term<'k> {
        let AtomicCall { op, operand } = call;
        self.define(operand.ty(), |old| StmtKind::Atomic {
            op,
            place,
            operand: operand.id,
            result: Some(old),
        })
    }

    pub fn is_shared(&self, pointer: &Pointer<'k>) -> bool {
        matches!(pointer.variable.storage, Storage::Array(array) | Storage::Words { array, .. }
            if self.kernel.borrow().arrays[array].space == Space::Shared)
    }

    /// The length of the runtime-sized array that a pointer leads to.
    pub fn length(&mut self, pointer: &Pointer<'k>) -> Lowered<Term<'k>> {
        let length =
            |array| Term::new(self.kernel, |k| k.push_expr(Scalar::U32, ExprKind::Length(array)));
        match (&pointer.variable.storage, &pointer.ty.kind) {
            (_, TypeKind::List { length: Some(fixed), .. }) => Ok(self.u32(*fixed)),
            (Storage::Array(array) | Storage::ReadOnly { array: Some(array), .. }, _) => {
                Ok(length(*array))
            }
            (Storage::Words { array, word }, TypeKind::List { stride, .. }) => {
                let first = self.word_index(pointer, *word);
                Ok((length(*array).max(first) - first) / (stride / word.bytes()))
            }
            _ => Err(malformed("only a buffer has a length")),
        }
    }

    fn pointers_to_parts(&self, pointer: &Pointer<'k>) -> Lowered<Vec<Pointer<'k>>> {
        (0..pointer.ty.parts().len() as u32).map(|n| pointer.part(self.u32(n))).collect()
    }

    /// The cells that hold a scalar: one, unless an aliased view has narrower ones.
    fn places(&mut self, pointer: &Pointer<'k>, array: ArrayId) -> Vec<Place> {
        let Storage::Words { word, .. } = pointer.variable.storage else {
            return vec![pointer.place(array)];
        };
        self.check_subscripts(pointer);
        let first = self.word_index(pointer, word);
        let place = |n: u32| Place { array, path: vec![Step::Index((first + n).id)] };
        (0..pointer.ty.scalar().bytes() / word.bytes()).map(place).collect()
    }

    /// Neither a word's index nor a choice of param shows whether a subscript has left its list.
    fn check_subscripts(&mut self, pointer: &Pointer<'k>) {
        for (ty, hop) in &pointer.path {
            if let (&TypeKind::List { length: Some(length), .. }, &Hop::Index(index)) =
                (&ty.kind, hop)
            {
                self.check_subscript((pointer.name(), pointer.variable.span), index, length);
            }
        }
    }

    /// Holds an index to a length, for a variable with this name and declaration.
    pub fn check_subscript(&mut self, variable: (&str, Span), index: Term<'k>, length: u32) {
        if index.count().is_none_or(|position| position >= length) {
            let check =
                subscript::bounded(&mut self.kernel.borrow_mut(), variable, index.id, length);
            self.emit(check);
        }
    }

    fn word_index(&self, pointer: &Pointer<'k>, word: Scalar) -> Term<'k> {
        pointer.path.iter().fold(self.u32(0), |sum, (ty, hop)| match (&ty.kind, hop) {
            (TypeKind::Struct(members), Hop::Field(field)) => {
                sum + members[*field as usize].offset / word.bytes()
            }
            (TypeKind::List { stride, .. }, Hop::Index(index)) => {
                sum + index.to(Scalar::U32) * (stride / word.bytes())
            }
            _ => unreachable!("`Pointer::part` makes each step fit its type"),
        })
    }

    fn follow(&mut self, tree: &Val<'k>, pointer: &Pointer<'k>) -> Lowered<Val<'k>> {
        self.check_subscripts(pointer);
        pointer.path.iter().try_fold(tree.clone(), |tree, (_, hop)| match *hop {
            Hop::Field(field) => tree.part(field).cloned(),
            Hop::Index(index) => self.pick(&tree, index),
        })
    }

    /// A component or a column by an index that may vary. Out of bounds it is anything.
    pub fn pick(&mut self, value: &Val<'k>, index: Term<'k>) -> Lowered<Val<'k>> {
        if let Some(part) = index.count().and_then(|position| value.part(position).ok()) {
            return Ok(part.clone());
        }
        let mut picked = value.part(0)?.map(&mut |term| self.arbitrary(term.ty()));
        for (position, part) in (0u32..).zip(value.parts()?) {
            let is_it = index.equals(position);
            picked = Val::zip([part, &picked], &|[part, other]| is_it.select(part, other))?;
        }
        Ok(self.settle(&picked))
    }
}

/// The unsigned type of one of `count` equal pieces of a scalar.
fn word_of(scalar: Scalar, count: usize) -> Scalar {
    Scalar::integer(scalar.bits() / count.max(1) as u32, false).unwrap_or(scalar)
}
