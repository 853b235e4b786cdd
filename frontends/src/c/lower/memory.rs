//! Loads and stores through pointers.

use kpl::ir::{BinaryOp, Claim, ExprId, Initial, Scalar, Space, StmtKind};
use kpl::source::Span;

use super::facts::{ObjectId, Slot};
use super::layout::Cell;
use super::pointer::{Offset, Pointer, Scaled, Target};
use super::route::{Reach, Route, hidden_subscripts};
use super::value::Val;
use super::{Builder, Lowered, Lowering, ODD_INTEGER, unsupported};
use crate::c::ctype::{CType, size_of, unsigned_of};
use crate::c::llvm::Type;
use crate::c::usage::Lanes;
use crate::subscript;

/// A private object that holds pointers stays in locals when it is indexed, if an access can
/// choose among this many places or fewer.
const MOST_CHOICES: u64 = 64;

/// A pointer in an array is its tag in this many low bits, below its number of units.
const TAG_BITS: i64 = 20;

const UNKNOWN_POINTER: &str =
    "an access through a pointer that comes from a buffer, an integer or another file";

/// What an access does to an object at an offset.
type Visit<'v, 'l, 'm> = dyn FnMut(&mut Lowering<'l, 'm>, ObjectId, &Offset) -> Lowered<Val> + 'v;

impl Builder {
    /// The bits of several numbers of one size, lowest first, as one number.
    pub fn join(&mut self, parts: &[ExprId], ty: Scalar) -> ExprId {
        if let [only] = parts {
            return self.reinterpret(*only, ty);
        }
        let wide = unsigned_of(size_of(ty));
        let mut whole = self.integer(wide, 0);
        for (shift, &part) in (0i64..).step_by(ty.bits() as usize / parts.len()).zip(parts) {
            whole = self.formula([whole, part], |[whole, part]| {
                whole | (part.as_integer(false).to(wide) << shift)
            });
        }
        self.reinterpret(whole, ty)
    }

    /// The reverse of [`Self::join`].
    pub fn split(&mut self, whole: ExprId, count: usize) -> Vec<ExprId> {
        if count == 1 {
            return vec![whole];
        }
        let whole = self.pin(whole);
        let part = unsigned_of(size_of(self.ty(whole)) / count as u64);
        let piece = |shift| self.formula([whole], |[x]| (x.as_integer(false) >> shift).to(part));
        (0i64..).step_by(part.bits() as usize).take(count).map(piece).collect()
    }

    /// Has a subscript checked against the length of its array, if it has one.
    pub fn check_subscript(&mut self, variable: (&str, Span), index: ExprId, length: Option<u64>) {
        if let Some(length) = length.and_then(|length| length.try_into().ok()) {
            let check = subscript::bounded(&mut self.kernel, variable, index, length);
            self.emit(check);
        }
    }

    fn claim_in_bounds(&mut self, condition: ExprId, failure: &str) {
        self.emit(StmtKind::Assert { condition, claim: Claim::InBounds(failure.to_owned()) });
    }
}

fn uses(lanes: Lanes, ty: &Type, index: usize) -> bool {
    ty.lane_count().is_none() || lanes >> (index % 64) & 1 == 1
}

/// Whether an access to these lanes includes the byte just before one of its parts.
fn follows_part(lanes: Lanes, ty: &Type, parts: &[(u64, Type)], index: usize) -> bool {
    index.checked_sub(1).is_some_and(|before| {
        uses(lanes, ty, before) && parts[before].0 + parts[before].1.size() == parts[index].0
    })
}

fn cell_type(ty: &Type) -> Lowered<Scalar> {
    match ty.scalar() {
        Some(scalar) => Ok(scalar),
        None if *ty == Type::Pointer => Ok(Scalar::U64),
        None => unsupported(ODD_INTEGER),
    }
}

impl<'l, 'm> Lowering<'l, 'm> {
    /// Accesses whatever a pointer points to. `ty` is the type of the access, and of its result
    /// if it has one.
    pub fn through(
        &mut self,
        pointer: &Pointer,
        ty: &Type,
        visit: &mut Visit<'_, 'l, 'm>,
    ) -> Lowered<Val> {
        let choice = |&target: &Target| (self.ir.points_to(pointer, target), target);
        let choices: Vec<_> = pointer.targets.iter().map(choice).collect();
        if choices.is_empty() {
            let tag = self.ir.tag(pointer);
            self.ir.copy(tag);
            self.ir.emit(StmtKind::Unsupported("a pointer that is never given a value".to_owned()));
            // An early pass may only not have seen the value yet, so it must learn nothing here.
            return Ok(Val::Undefined);
        }
        if pointer.can_be_undefined {
            let is_defined = self.ir.any(choices.iter().map(|choice| choice.0));
            self.ir.claim_in_bounds(is_defined, "this pointer has not been given a value");
        }
        self.choose(&choices, ty, &mut |this, &target| match target {
            Target::Null => {
                let never = this.ir.truth(false);
                this.ir.claim_in_bounds(never, "this pointer is null");
                Ok(if *ty == Type::Pointer {
                    Val::Pointer(Pointer::null())
                } else {
                    Val::Undefined
                })
            }
            Target::Raw => unsupported(UNKNOWN_POINTER),
            Target::Object(id) => this.visit_object(id, &pointer.offset, ty, visit),
        })
    }

    fn visit_object(
        &mut self,
        id: ObjectId,
        offset: &Offset,
        ty: &Type,
        visit: &mut Visit<'_, 'l, 'm>,
    ) -> Lowered<Val> {
        if self.facts.objects[id].access.nullable {
            let is_null = self.is_null(id);
            let is_set = self.ir.not(is_null);
            self.ir.claim_in_bounds(is_set, "this pointer comes from an argument that is null");
        }
        let (object, step) = (&self.facts.objects[id], offset.step());
        for hidden in hidden_subscripts(&object.layout(), offset, ty.size()) {
            self.ir.check_subscript((&object.name, object.span), hidden.index, hidden.subscript_of);
        }
        let first = offset.constant.rem_euclid(step.max(1) as i64);
        let last = object.ty.size() as i64 - ty.size() as i64;
        let is_chosen = step > 0
            && first <= last
            && object.space == Space::Private
            && object.access.cell.is_none()
            && object.ty.size() / step <= MOST_CHOICES
            && object.ty.leaf_count() <= MOST_CHOICES
            && object.ty.holds_pointers();
        if !is_chosen {
            return self.visit_across_lists(id, offset, ty, visit);
        }
        let choice = |at| (self.ir.compare_offsets(BinaryOp::Equal, offset, &Offset::of(at)), at);
        let choices: Vec<_> = (first..=last).step_by(step as usize).map(choice).collect();
        let is_inside = self.ir.any(choices.iter().map(|choice| choice.0));
        self.ir.claim_in_bounds(is_inside, "this index is outside its object");
        self.choose(&choices, ty, &mut |this, &at| visit(this, id, &Offset::of(at)))
    }

    /// Where an access can run on from its subscript into a neighbouring row or member, each such
    /// value of the subscript is a case of its own.
    fn visit_across_lists(
        &mut self,
        id: ObjectId,
        offset: &Offset,
        ty: &Type,
        visit: &mut Visit<'_, 'l, 'm>,
    ) -> Lowered<Val> {
        let route = Route::find(&self.facts.objects[id].layout(), offset, ty.size());
        let Some(Reach { crossing, term }) = route.and_then(|route| route.reach) else {
            return visit(self, id, offset);
        };
        let mut rest = offset.clone();
        let Scaled { index, stride, .. } = rest.terms.remove(term);
        let case = |value: u64| {
            let is_value = self.ir.formula([index], |[index]| index.equals(value as i64));
            (is_value, Some(rest.plus((value * stride) as i64)))
        };
        let mut choices: Vec<_> = crossing.map(case).collect();
        choices.push((self.ir.truth(true), None));
        self.choose(&choices, ty, &mut |this, crossed| match crossed {
            Some(crossed) => this.visit_across_lists(id, crossed, ty, visit),
            None => visit(this, id, offset),
        })
    }

    /// Whether every object that the pointer can point to has only padding there, which can be
    /// left out. Threads can race on padding too, so the access must also include the byte before,
    /// as `follows` says: the member that ends there then stands for the padding.
    pub fn can_skip(&self, pointer: &Pointer, size: u64, follows: bool) -> bool {
        let is_padding = |id: ObjectId| {
            let object = &self.facts.objects[id];
            (follows || object.space == Space::Private) && object.is_padding(&pointer.offset, size)
        };
        pointer.objects().next().is_some()
            && !pointer.targets.contains(&Target::Raw)
            && pointer.objects().all(is_padding)
    }

    pub fn load(&mut self, pointer: &Pointer, ty: &Type, lanes: Lanes) -> Lowered<Val> {
        let Some(parts) = ty.parts() else {
            return self.through(pointer, ty, &mut |this, id, offset| this.read(id, offset, ty));
        };
        let mut values = Vec::new();
        for (index, (offset, part)) in parts.iter().enumerate() {
            values.push(match uses(lanes, ty, index) {
                true => self.load_part(
                    &pointer.plus(*offset),
                    part,
                    follows_part(lanes, ty, &parts, index),
                )?,
                false => Val::Undefined,
            });
        }
        Ok(Val::List(values))
    }

    /// Loads a part of something larger, which may be padding.
    pub fn load_part(&mut self, pointer: &Pointer, ty: &Type, follows: bool) -> Lowered<Val> {
        match self.can_skip(pointer, ty.size(), follows) {
            true => Ok(Val::Undefined),
            false => kpl::recurse(|| self.load(pointer, ty, Lanes::MAX)),
        }
    }

    pub fn store(
        &mut self,
        pointer: &Pointer,
        ty: &Type,
        value: &Val,
        lanes: Lanes,
    ) -> Lowered<()> {
        let Some(parts) = ty.parts() else {
            let mut write = |this: &mut Self, id, offset: &Offset| {
                this.write(id, offset, ty, value).map(|()| Val::Undefined)
            };
            return self.through(pointer, ty, &mut write).map(drop);
        };
        // In `v = v.yx`, the first store changes what the second reads.
        let is_private = pointer.objects().any(|id| self.facts.objects[id].space == Space::Private);
        let value = if is_private { self.ir.map(value, Builder::pin) } else { value.clone() };
        for (index, (offset, part)) in parts.iter().enumerate() {
            if uses(lanes, ty, index) {
                let follows = follows_part(lanes, ty, &parts, index);
                self.store_part(&pointer.plus(*offset), part, &value.part(index), follows)?;
            } else if pointer.objects().any(|id| self.facts.objects[id].space != Space::Private) {
                let text = "assigning to some components of a vector accesses only those";
                self.ir.assume_that("vector-components", text);
            }
        }
        Ok(())
    }

    /// Stores a part of something larger, which may be padding.
    pub fn store_part(
        &mut self,
        pointer: &Pointer,
        ty: &Type,
        value: &Val,
        follows: bool,
    ) -> Lowered<()> {
        match self.can_skip(pointer, ty.size(), follows) {
            true => Ok(()),
            false => kpl::recurse(|| self.store(pointer, ty, value, Lanes::MAX)),
        }
    }

    /// The value at an offset, where it is known without a load.
    fn known_value(&mut self, id: ObjectId, offset: &Offset, ty: &Type) -> Option<Val> {
        let object = &self.facts.objects[id];
        let at = u64::try_from(offset.constant).ok().filter(|_| offset.terms.is_empty())?;
        let leaf = object.ty.leaf_at(offset.constant).ok().filter(|leaf| leaf.size() == ty.size());
        if let Some(values) = self.given.get(&id) {
            return values.get(&at).filter(|_| leaf.is_some() && !object.access.written).cloned();
        }
        let value = object.initial_value(at, leaf.map_or(unsigned_of(ty.size()), CType::cell))?;
        Some(Val::Number(self.ir.kernel.constant(value)))
    }

    fn read(&mut self, id: ObjectId, offset: &Offset, ty: &Type) -> Lowered<Val> {
        let wanted = cell_type(ty)?;
        let object = &self.facts.objects[id];
        if object.bytes.is_some() && !object.is_constant && !object.access.written {
            let text = format!("`{}` still holds the value that it is declared with", object.name);
            self.ir.assume_that("initial-value", &text);
        }
        let parts = match self.known_value(id, offset, ty) {
            Some(value) => vec![value],
            None => {
                if self.given.contains_key(&id) {
                    self.facts.note_access(id, |access| access.filled = true);
                }
                self.log_access(id, offset, false);
                let cells = self.cells(id, offset, ty.size());
                cells.into_iter().map(|cell| self.read_cell(id, cell)).collect()
            }
        };
        let value = match parts.as_slice() {
            [Val::Pointer(pointer)] if !wanted.is_float() => Val::Address(pointer.clone()),
            &[Val::Number(only)] if self.ir.ty(only).is_integer() && wanted.is_integer() => {
                Val::Number(only)
            }
            _ => {
                let numbers = parts.iter().map(|part| self.number(part, ty));
                let numbers: Vec<_> = numbers.collect::<Lowered<_>>()?;
                Val::Number(self.ir.join(&numbers, wanted))
            }
        };
        Ok(if *ty == Type::Pointer { Val::Pointer(self.pointer(&value)) } else { value })
    }

    /// Whether a pointer in an object's array is kept as a tag and a number of units. Those that
    /// the host put there are addresses.
    fn is_encoded(&self, id: ObjectId, leaf: &CType) -> bool {
        matches!(leaf, CType::Pointer(_)) && self.facts.objects[id].initial == Initial::Undefined
    }

    fn read_cell(&mut self, id: ObjectId, cell: Cell) -> Val {
        let (place, leaf) = match cell {
            Cell::Local(variable) => return self.get(&variable),
            Cell::Place(place, leaf) => (place, leaf),
        };
        let bits = self.ir.result_of(leaf.cell(), |target| StmtKind::Load { target, place });
        if !self.is_encoded(id, &leaf) {
            return Val::Number(bits);
        }
        let tag = self.ir.formula([bits], |[bits]| (bits & ((1 << TAG_BITS) - 1)).to(Scalar::U32));
        let count = self.ir.formula([bits], |[bits]| bits.to(Scalar::I64) >> TAG_BITS);
        Val::Pointer(self.ir.decode(self.facts.pointers(Slot::Stored(id)), tag, count))
    }

    /// The cells that a store or an atomic operation changes.
    pub fn cells_to_write(&mut self, id: ObjectId, offset: &Offset, size: u64) -> Vec<Cell> {
        if self.facts.objects[id].is_read_only {
            let never = self.ir.truth(false);
            self.ir.claim_in_bounds(never, "this write is to constant memory");
            return Vec::new();
        }
        if self.facts.objects[id].bytes.is_some() || self.given.contains_key(&id) {
            self.facts.note_access(id, |access| (access.written, access.filled) = (true, true));
        }
        self.cells(id, offset, size)
    }

    fn write(&mut self, id: ObjectId, offset: &Offset, ty: &Type, value: &Val) -> Lowered<()> {
        cell_type(ty)?;
        self.log_access(id, offset, true);
        let cells = self.cells_to_write(id, offset, ty.size());
        let parts = match value {
            _ if cells.len() <= 1 => vec![value.clone()],
            Val::Undefined => vec![Val::Undefined; cells.len()],
            _ => {
                let whole = self.number(value, ty)?;
                self.ir.split(whole, cells.len()).into_iter().map(Val::Number).collect()
            }
        };
        for (cell, part) in cells.into_iter().zip(parts) {
            match cell {
                Cell::Local(variable) => self.set(&variable, &part),
                Cell::Place(place, leaf) => {
                    let value = match part {
                        Val::Undefined => self.ir.arbitrary(leaf.cell()),
                        _ if self.is_encoded(id, &leaf) => self.encoded(id, &part),
                        _ => self.number(&part, ty)?,
                    };
                    let value = self.ir.reinterpret(value, leaf.cell());
                    self.ir.emit(StmtKind::Store { place, value });
                }
            }
        }
        Ok(())
    }

    fn encoded(&mut self, id: ObjectId, value: &Val) -> ExprId {
        let pointer = self.pointer(value);
        let known = self.facts.note_pointer(Slot::Stored(id), Some(&pointer));
        let inputs = [self.ir.encode(&known, &pointer), self.ir.tag(&pointer)];
        self.ir.formula(inputs, |[count, tag]| (count << TAG_BITS) | tag)
    }
}
