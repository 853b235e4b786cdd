//! Arrays as flat lists of slots, and paths into them as slot numbers.
//!
//! A cell has a whole slot even if it is narrower than a word, because threads that write
//! neighbouring bytes must not race.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use kpl::diagnostic::Diagnostic;
use kpl::ir::{
    ArrayId, BinaryOp, Initial, Length, Place, Scalar, Shape, Space, Step, StmtKind, UnaryOp, Value,
};
use kpl::source::Span;
use kpl::table::Key;
use naga::{AddressSpace, ArraySize, Expression, Handle, Statement, StorageAccess, TypeInner};

use super::builder::{Expr, NO_SPAN, Operand, literal, naga_scalar, unsigned};
use super::interface::stored_type;
use super::{Argument, Generator};
use crate::layout::{cell_count, cell_types};

#[derive(Clone, Copy)]
pub(super) struct Storage {
    global: Handle<naga::GlobalVariable>,
    pub slot: Scalar,
}

/// How the kernel uses an array.
struct Usage {
    first: Span,
    written: bool,
    /// The type of its first atomic access.
    atomic: Option<Scalar>,
}

/// A cell that a statement is about to access.
pub(super) struct Location {
    array: ArrayId,
    cell: Operand,
    /// Always true unless the module is watched, or an index is known to be out of bounds.
    pub in_bounds: Operand,
}

impl Generator<'_> {
    pub(super) fn declare_arrays(&mut self) -> Result<(), Diagnostic> {
        let kernel = self.kernel;
        let mut usages = BTreeMap::new();
        kernel.walk_with_callees(&kernel.main, &mut |stmt| {
            let Some(place) = stmt.place() else { return };
            let unused = Usage { first: stmt.span, written: false, atomic: None };
            let usage = usages.entry(place.array).or_insert(unused);
            usage.written |= matches!(stmt.kind, StmtKind::Store { .. } | StmtKind::Atomic { .. });
            if let StmtKind::Atomic { operand, .. } = stmt.kind
                && kernel.arrays[place.array].space != Space::Private
            {
                usage.atomic.get_or_insert(kernel.type_of(operand));
            }
        });
        usages.iter().try_for_each(|(&array, usage)| self.declare_array(array, usage))
    }

    fn declare_array(&mut self, id: ArrayId, usage: &Usage) -> Result<(), Diagnostic> {
        let array = &self.kernel.arrays[id];
        self.span = usage.first;
        let types = cell_types(&array.shape);
        let widest = types.iter().copied().max_by_key(|ty| ty.bits()).unwrap_or(Scalar::U32);
        let slot = match usage.atomic {
            Some(ty) if ty.is_signed() && ty.bits() == unsigned(widest).bits() => ty,
            None if types.len() == 1 && !matches!(array.initial, Initial::Cells(_)) => {
                stored_type(widest)
            }
            // Bits can stand for an initial infinity, which a float literal cannot.
            _ => unsigned(widest),
        };
        let mut base = self.scalar_type(slot);
        if usage.atomic.is_some() {
            if slot.bits() == 64 {
                self.need(wgpu::Features::SHADER_INT64_ATOMIC_ALL_OPS, "64-bit atomics");
            }
            base = self.intern(TypeInner::Atomic(naga_scalar(slot)));
        }
        let stride = slot.bytes();
        let (space, size) = match array.space {
            Space::Global | Space::Texture => {
                self.interface.slots.insert(id, stride);
                let mut access = StorageAccess::LOAD;
                // llvmpipe reuses a load from a read-only buffer after a loop, where it is 0
                // for the threads that left the loop early.
                access.set(StorageAccess::STORE, usage.written || self.target.watched);
                (AddressSpace::Storage { access }, ArraySize::Dynamic)
            }
            Space::Shared => (AddressSpace::WorkGroup, self.fixed_size(id, stride)?),
            Space::Private => (AddressSpace::Private, self.fixed_size(id, stride)?),
        };
        let ty = self.intern(TypeInner::Array { base, size, stride });
        let binding = array.space.spans_groups().then_some(id.index() as u32);
        let global = self.global(&array.name, space, binding, ty);
        self.arrays.insert(id, Storage { global, slot });
        match (&array.initial, array.space) {
            (Initial::Cells(_), Space::Shared) => {
                return Err(self.impossible("shared memory with an initialiser"));
            }
            (Initial::Cells(cells), Space::Private) => {
                self.module.global_variables[global].init = Some(self.constant(cells, slot, ty));
            }
            _ => {}
        }
        Ok(())
    }

    /// The size of an array that lives in the shader itself.
    fn fixed_size(&mut self, id: ArrayId, stride: u32) -> Result<ArraySize, Diagnostic> {
        let array = &self.kernel.arrays[id];
        let length = self.target.shared_lengths.get(&id).copied().or(array.launch_length);
        if array.shape.is_sized_at_launch() && length.is_none() {
            return Err(Diagnostic::new(format!("the length of `{}` is not known", array.name))
                .label(array.span, "a shader has to state the size of this array")
                .help(format!("give it with `--len {}=N`", array.name)));
        }
        let cells = cell_count(&array.shape, &|_| length.unwrap_or(0).into());
        let most = if array.space == Space::Private { 1 << 20 } else { 1 << 30 };
        if cells.saturating_mul(stride.into()) > most {
            self.span = array.span;
            return Err(self.impossible(format_args!("`{}`, with {cells} cells,", array.name)));
        }
        Ok(ArraySize::Constant(NonZeroU32::new(cells as u32).unwrap_or(NonZeroU32::MIN)))
    }

    fn constant(&mut self, cells: &[Value], slot: Scalar, ty: Handle<naga::Type>) -> Expr {
        let arena = &mut self.module.global_expressions;
        let literals = cells.iter().filter_map(|cell| literal(Value::from_bits(slot, cell.bits())));
        let components = literals.map(|bits| arena.append(Expression::Literal(bits), NO_SPAN));
        let whole = match components.collect::<Vec<_>>() {
            components if components.is_empty() => Expression::ZeroValue(ty),
            components => Expression::Compose { ty, components },
        };
        arena.append(whole, NO_SPAN)
    }

    pub(super) fn reset(&mut self, array: ArrayId) {
        let Some(&Storage { global, .. }) = self.arrays.get(&array) else { return };
        let naga::GlobalVariable { ty, init, .. } = self.module.global_variables[global];
        let contents = match init {
            Some(init) => {
                let constant = naga::Constant { name: Some("initial".into()), ty, init };
                Expression::Constant(self.module.constants.append(constant, NO_SPAN))
            }
            None => Expression::ZeroValue(ty),
        };
        let value = self.emit(contents);
        let pointer = self.emit(Expression::GlobalVariable(global));
        self.push(Statement::Store { pointer, value });
    }

    /// `indices` are the values of the place's indices.
    pub(super) fn locate(&mut self, place: &Place, indices: &[Operand]) -> Location {
        let array = place.array;
        let mut shape = &self.kernel.arrays[array].shape;
        let mut indices = indices.iter();
        let (mut cell, mut in_bounds) = (Operand::u32(0), Operand::bool(true));
        for &step in &place.path {
            let mut offset = Operand::u32(0);
            match (shape, step) {
                (Shape::Struct(fields), Step::Field(field)) => {
                    for earlier in &fields[..field as usize] {
                        let size = self.size_of(array, &earlier.shape);
                        offset = self.binary(BinaryOp::Add, offset, size);
                    }
                }
                (Shape::List { element, length, .. }, Step::Index(_)) => {
                    let index = *indices.next().expect("one value for each index");
                    let fits = self.check_index(array, *length, index);
                    in_bounds = self.binary(BinaryOp::And, in_bounds, fits);
                    let index = self.convert(index, Scalar::U32);
                    let size = self.size_of(array, element);
                    offset = self.binary(BinaryOp::Multiply, index, size);
                }
                _ => {}
            }
            cell = self.binary(BinaryOp::Add, cell, offset);
            shape = shape.part(step).expect("a checked path fits its array");
        }
        Location { array, cell, in_bounds }
    }

    fn size_of(&mut self, array: ArrayId, shape: &Shape) -> Operand {
        match shape {
            Shape::Cell(_) => Operand::u32(1),
            Shape::List { element, length, .. } => {
                let (length, size) = (self.length(array, *length), self.size_of(array, element));
                self.binary(BinaryOp::Multiply, length, size)
            }
            Shape::Struct(fields) => fields.iter().fold(Operand::u32(0), |total, field| {
                let size = self.size_of(array, &field.shape);
                self.binary(BinaryOp::Add, total, size)
            }),
        }
    }

    /// How many elements of a list there is room for.
    fn length(&mut self, array: ArrayId, length: Length) -> Operand {
        match length {
            Length::Fixed(length) => Operand::u32(length),
            Length::Param(param) => self.param(param),
            Length::Launch if !self.kernel.arrays[array].space.spans_groups() => {
                self.launch_length(array)
            }
            Length::Launch | Length::Unbounded => {
                self.argument(Argument::Capacity(array), Scalar::U32)
            }
        }
    }

    fn check_index(&mut self, array: ArrayId, length: Length, index: Operand) -> Operand {
        let in_buffer = matches!(length, Length::Launch | Length::Unbounded)
            && self.kernel.arrays[array].space.spans_groups();
        // Even an unwatched module leaves out an access that naga would reject.
        if !self.target.watched && (in_buffer || index.known().is_none()) {
            return Operand::bool(true);
        }
        let ty = index.ty();
        let mut is_word = Operand::bool(true);
        if ty.is_signed() {
            is_word = self.binary(BinaryOp::GreaterOrEqual, index, Operand::zero(ty));
        }
        if ty.bits() == 64 {
            let small = self.binary(BinaryOp::Less, index, Operand::integer(ty, 1 << 32));
            is_word = self.binary(BinaryOp::And, is_word, small);
        }
        let word = self.convert(index, Scalar::U32);
        let length = self.length(array, length);
        let below = self.binary(BinaryOp::Less, word, length);
        let fits = self.binary(BinaryOp::And, is_word, below);
        if self.target.watched {
            if in_buffer {
                let reached = self.select(is_word, word, Operand::u32(0));
                self.note_reach(array, reached);
            }
            let beyond = self.unary(UnaryOp::Not, fits);
            self.note_overrun(beyond, array, index);
        }
        fits
    }

    pub(super) fn slot_pointer(&mut self, location: &Location) -> (Expr, Scalar) {
        let Storage { global, slot } = self.arrays[&location.array];
        let base = self.emit(Expression::GlobalVariable(global));
        let index = self.handle(location.cell);
        (self.emit(Expression::Access { base, index }), slot)
    }

    pub(super) fn load_cell(&mut self, location: &Location, ty: Scalar) -> Operand {
        let (pointer, slot) = self.slot_pointer(location);
        let stored = self.load(pointer, slot);
        self.bitcast(stored, ty)
    }

    pub(super) fn store_cell(&mut self, location: &Location, value: Operand) {
        let (pointer, slot) = self.slot_pointer(location);
        let stored = self.bitcast(value, slot);
        self.store(pointer, stored);
    }

    pub(super) fn is_private(&self, location: &Location) -> bool {
        self.kernel.arrays[location.array].space == Space::Private
    }
}
