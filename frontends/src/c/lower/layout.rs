//! Where an object's bytes live: in locals or in an array, and in which cells.
//!
//! An object keeps its declared type while every access is to exactly one number or pointer of
//! it. Otherwise it is a plain list of the largest cells that no access splits, so that two
//! accesses share a cell exactly when they share a byte.

use std::collections::BTreeMap;
use std::rc::Rc;

use kpl::diagnostic::Diagnostic;
use kpl::ir::{Array, ArrayId, Initial, Place, Scalar, Shape, Space, Step, StmtKind, Value};
use num_integer::gcd;

use super::facts::{Object, ObjectId, Slot};
use super::pointer::Offset;
use super::route::{Route, Turn};
use super::value::{Val, Variable};
use super::{Builder, Lowering};
use crate::c::ctype::{CType, Gap, size_of, unsigned_of};
use crate::text::unused_name;

/// A private object with more numbers than this is an array even if it is never indexed.
const MOST_LOCALS: u64 = 256;

/// No type is aligned to more bytes than this.
const LONGEST_PADDING: i64 = 256;

pub(super) enum Storage {
    Locals(BTreeMap<u64, Variable>),
    Array(ArrayId),
}

pub(super) enum Cell {
    Local(Variable),
    Place(Place, CType),
}

impl Object {
    /// The type whose numbers and pointers are the cells.
    pub fn layout(&self) -> CType {
        let Some(size) = self.access.cell else { return self.ty.clone() };
        let declared = self.ty.leaf_at(0).ok().map(CType::cell).filter(|&ty| size_of(ty) == size);
        let cell = CType::Number(declared.unwrap_or(unsigned_of(size)));
        CType::Array(Rc::new(cell), self.ty.size() / size)
    }

    pub fn is_padding(&self, offset: &Offset, size: u64) -> bool {
        let follows_leaf = || {
            let starts = (1..=LONGEST_PADDING).map(|back| offset.plus(-back));
            let mut leaves =
                starts.filter_map(|start| Some((self.ty.leaf_at(start.constant).ok()?, start)));
            leaves.next().is_some_and(|(leaf, start)| {
                Route::find(&self.ty, &start, leaf.size())
                    .is_some_and(|route| route.reach.is_none())
            })
        };
        // The offset's variable part must step from one such place to another.
        self.access.cell.is_none()
            && matches!(self.ty.leaf_at(offset.constant), Err(Gap::Padding(room)) if size <= room)
            && (offset.terms.is_empty() || follows_leaf())
    }

    fn is_in_locals(&self) -> bool {
        self.space == Space::Private
            && !self.access.indexed
            && self.layout().leaf_count() <= MOST_LOCALS
    }

    /// The number that the initialiser puts at an offset.
    pub fn initial_value(&self, offset: u64, ty: Scalar) -> Option<Value> {
        let bytes = self.bytes.as_ref().filter(|_| !self.access.written)?;
        let bytes = bytes.get(usize::try_from(offset).ok()?..)?.get(..size_of(ty) as usize)?;
        let bits = bytes.iter().rfold(0, |bits, &byte| bits << 8 | u64::from(byte));
        Some(Value::from_bits(ty, bits))
    }
}

impl Builder {
    /// Adds an array for an object, with a name that no other has.
    pub fn add_array(&mut self, object: &Object, shape: Shape, initial: Initial) -> ArrayId {
        let name = unused_name(&object.name, '.', |name| self.kernel.array_named(name).is_some());
        let (span, space, binding, launch_length) = (object.span, object.space, None, None);
        self.kernel.arrays.push(Array { name, span, space, shape, initial, binding, launch_length })
    }
}

impl Lowering<'_, '_> {
    /// The cells of an access, lowest first.
    pub fn cells(&mut self, id: ObjectId, offset: &Offset, size: u64) -> Vec<Cell> {
        let object = &self.facts.objects[id];
        let before = object.access;
        let fits = before.cell.is_none() && Route::find(&object.ty, offset, size).is_some();
        let whole = object.ty.size();
        let start = u64::try_from(offset.constant).ok().filter(|_| offset.terms.is_empty());
        self.facts.note_access(id, |access| {
            access.indexed |= start.is_none_or(|start| start + size > whole);
            let sizes = [size, whole, offset.step(), offset.constant.unsigned_abs()];
            access.cell = (!fits).then(|| sizes.into_iter().fold(access.cell.unwrap_or(8), gcd));
        });
        let object = &self.facts.objects[id];
        if object.access.cell != before.cell || object.access.indexed != before.indexed {
            self.storage.remove(&id);
        }
        let (layout, cell_size) = (object.layout(), object.access.cell.unwrap_or(size));
        let offsets = (0..size / cell_size).map(|cell| offset.plus((cell * cell_size) as i64));
        let array = match self.storage(id) {
            Storage::Array(array) => *array,
            Storage::Locals(locals) => {
                let local = |offset: Offset| Cell::Local(locals[&(offset.constant as u64)].clone());
                return offsets.map(local).collect();
            }
        };
        let place = |offset: Offset| {
            let Route { turns, leaf, .. } =
                Route::find(&layout, &offset, cell_size).expect("the layout fits it now");
            let step = |turn| match turn {
                Turn::Index(offset, stride) => Step::Index(self.ir.count(&offset, stride)),
                Turn::Field(field) => Step::Field(field),
            };
            Cell::Place(Place { array, path: turns.into_iter().map(step).collect() }, leaf)
        };
        offsets.map(place).collect()
    }

    pub fn storage(&mut self, id: ObjectId) -> &Storage {
        if !self.storage.contains_key(&id) {
            let storage = match self.facts.objects[id].is_in_locals() {
                true => Storage::Locals(self.new_locals(id)),
                false => Storage::Array(self.new_array(id)),
            };
            self.storage.insert(id, storage);
        }
        &self.storage[&id]
    }

    fn new_locals(&mut self, id: ObjectId) -> BTreeMap<u64, Variable> {
        let object = &self.facts.objects[id];
        let is_named = object.name != super::TEMPORARY;
        let mut locals = BTreeMap::new();
        for leaf in object.layout().leaves(&object.name) {
            let slot = Slot::Cell(id, leaf.offset);
            let variable = match leaf.ty {
                CType::Number(ty) if is_named => {
                    Variable::Number(self.ir.local(Some(leaf.name), ty), None)
                }
                CType::Number(ty) => self.number_variable(slot, ty),
                _ => self.pointer_variable(slot, is_named.then_some(&leaf.name)),
            };
            self.make_mutable(&variable);
            locals.insert(leaf.offset, variable);
        }
        locals
    }

    fn new_array(&mut self, id: ObjectId) -> ArrayId {
        let object = &self.facts.objects[id];
        let layout = object.layout();
        let cells = object.initial_value(0, Scalar::U8).and_then(|_| {
            let leaves = layout.leaves("");
            leaves.iter().map(|leaf| object.initial_value(leaf.offset, leaf.ty.cell())).collect()
        });
        let initial = cells.map_or_else(|| object.initial.clone(), Initial::Cells);
        let array = self.ir.add_array(object, layout.shape(), initial);
        if let Some(size) = object.access.cell.filter(|_| object.space != Space::Private) {
            let name = &self.ir.kernel.arrays[array].name;
            let message = format!("the indices and the length of `{name}` count {size}-byte units");
            let why = "it is not accessed only as the type that it is declared with";
            self.ir.kernel.remarks.push(Diagnostic::new(message).label(object.span, why));
        }
        array
    }

    /// Makes a private object uninitialized.
    pub fn undefine(&mut self, id: ObjectId) {
        match self.storage(id) {
            &Storage::Array(array) => self.ir.emit(StmtKind::Reset(array)),
            Storage::Locals(locals) => {
                for variable in locals.values().cloned().collect::<Vec<_>>() {
                    match variable {
                        // Its first assignment would count as a read of what is uninitialized.
                        Variable::Number(local, _) if self.facts.objects[id].access.merged => {
                            let name = &self.facts.objects[id].name;
                            let text = format!("no part of `{name}` is used before it is assigned");
                            self.ir.assume_that("parts-initialized", &text);
                            self.ir.emit(StmtKind::Arbitrary(local));
                        }
                        _ => self.set(&variable, &Val::Undefined),
                    }
                }
            }
        }
    }
}
