//! What one pass over a kernel learns for the next: where each pointer can point, and how each
//! object is accessed. Facts only ever weaken, and the pass that learns nothing is the one kept.

use std::rc::Rc;

use kpl::ir::{Initial, Scalar, Space};
use kpl::source::Span;
use kpl::table::Table;
use num_integer::gcd;
use rustc_hash::FxHashMap;

use super::pointer::{Pointer, Target};
use crate::c::ctype::CType;
use crate::c::llvm::{FunctionId, Register};

kpl::key!(
    /// A variable, a buffer or an image.
    pub(super) ObjectId
);

/// One chain of calls from the kernel.
pub(super) type FrameId = usize;

/// An instruction in one chain of calls.
pub(super) type Site = (FrameId, Register);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum ObjectKey {
    Variable(Site),
    Argument(String),
    Global(String),
    /// Every `extern __shared__` array.
    DynamicShared,
}

pub(super) struct Object {
    pub name: String,
    pub span: Span,
    pub space: Space,
    pub ty: CType,
    pub initial: Initial,
    /// What its initialiser says, which stands unless the kernel writes to it.
    pub bytes: Option<Rc<[u8]>>,
    pub is_argument: bool,
    pub is_read_only: bool,
    /// Not even the host can change it.
    pub is_constant: bool,
    pub access: Access,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Access {
    /// The size of its cells, once an access has failed to fit its declared type.
    pub cell: Option<u64>,
    /// Some access has an offset that is no constant within the object.
    pub indexed: bool,
    pub written: bool,
    /// It starts with values that could not all be used in place of loads.
    pub filled: bool,
    /// A part of it is assigned by reading and writing back the rest.
    pub merged: bool,
    /// The kernel asks whether this argument is null.
    pub nullable: bool,
    /// An assertion asks how it has been accessed.
    pub logged: bool,
}

impl Object {
    pub fn new(name: String, span: Span, space: Space, ty: CType) -> Self {
        let initial = if space.spans_groups() { Initial::Input } else { Initial::Undefined };
        let (bytes, is_argument, is_read_only, is_constant, access) = Default::default();
        Self {
            name,
            span,
            space,
            ty,
            initial,
            bytes,
            is_argument,
            is_read_only,
            is_constant,
            access,
        }
    }
}

/// Somewhere that a value is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Slot {
    /// At this offset in an object that is held in locals.
    Cell(ObjectId, u64),
    /// Anywhere in an object that is held in an array.
    Stored(ObjectId),
    /// One of the values that an instruction chooses among several.
    Choice(Site, usize),
    /// The destination or the source of an asynchronous copy.
    Copy(Site, usize),
}

/// The pointers that a slot can hold. Each is `base + n * unit` bytes into one of the targets.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Pointers {
    pub targets: Vec<Target>,
    pub base: i64,
    pub unit: u64,
    pub can_be_undefined: bool,
}

#[derive(Default)]
pub(super) struct Facts {
    /// Whether this pass has learnt something that could change what it has already emitted.
    pub changed: bool,
    pub objects: Table<ObjectId, Object>,
    pub object_ids: FxHashMap<ObjectKey, ObjectId>,
    frames: FxHashMap<(Site, FunctionId), FrameId>,
    pointers: FxHashMap<Slot, Pointers>,
    /// The type of the first value, other than a constant, that a temporary was given.
    types: FxHashMap<Slot, Scalar>,
    /// The asynchronous copies that may outlive their block, with their places and the sizes of
    /// their elements.
    pub lingering_copies: Vec<(Site, Span, u64)>,
    pub axes_read: [bool; 3],
}

impl Facts {
    pub fn frame(&mut self, call: Site, callee: FunctionId) -> FrameId {
        let next = self.frames.len() + 1;
        *self.frames.entry((call, callee)).or_insert(next)
    }

    pub fn add(&mut self, key: ObjectKey, object: Object) -> ObjectId {
        let id = self.objects.push(object);
        self.object_ids.insert(key, id);
        id
    }

    pub fn note_access(&mut self, object: ObjectId, note: impl FnOnce(&mut Access)) {
        let access = &mut self.objects[object].access;
        let before = *access;
        note(access);
        self.changed |= *access != before;
    }

    pub fn pointers(&self, slot: Slot) -> Pointers {
        self.pointers.get(&slot).cloned().unwrap_or_default()
    }

    /// Records that a slot can hold this pointer, or with `None` an uninitialized one.
    pub fn note_pointer(&mut self, slot: Slot, pointer: Option<&Pointer>) -> Pointers {
        let known = self.pointers.entry(slot).or_default();
        let before = known.clone();
        known.can_be_undefined |= pointer.is_none();
        if let Some(pointer) = pointer.filter(|pointer| !pointer.targets.is_empty()) {
            if known.targets.is_empty() {
                known.base = pointer.offset.constant;
            }
            let distance = pointer.offset.constant.abs_diff(known.base);
            known.unit = gcd(gcd(known.unit, distance), pointer.offset.step());
            known.can_be_undefined |= pointer.can_be_undefined;
            known.targets.extend(&pointer.targets);
            known.targets.sort_unstable();
            known.targets.dedup();
        }
        self.changed |= *known != before;
        known.clone()
    }

    pub fn type_of(&self, slot: Slot) -> Option<Scalar> {
        self.types.get(&slot).copied()
    }

    pub fn note_type(&mut self, slot: Slot, ty: Scalar) {
        self.changed |= !self.types.contains_key(&slot);
        self.types.entry(slot).or_insert(ty);
    }
}
