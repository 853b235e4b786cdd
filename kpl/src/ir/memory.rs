//! Arrays, their shapes, and paths into them.
//!
//! An array is a tree whose leaves are scalar *cells*. A cell is one memory location. Cells are
//! numbered from 0 in the order of the tree, which is how inputs and results list them.

use super::{ArrayId, ExprId, ParamId, Scalar, Value};
use crate::source::Span;

/// Who can see an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    /// Every thread of the launch.
    Global,
    /// Every thread of the launch, but with a barrier of its own.
    Texture,
    /// One copy for each group.
    Shared,
    /// One copy for each thread.
    Private,
}

impl Space {
    pub fn spans_groups(self) -> bool {
        matches!(self, Self::Global | Self::Texture)
    }
}

/// The spaces that a barrier orders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Spaces {
    pub global: bool,
    pub texture: bool,
    pub shared: bool,
}

impl Spaces {
    pub const ALL: Self = Self { global: true, texture: true, shared: true };

    pub fn contains(self, space: Space) -> bool {
        match space {
            Space::Global => self.global,
            Space::Texture => self.texture,
            Space::Shared => self.shared,
            Space::Private => false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Length {
    Fixed(u32),
    /// Chosen at launch. It is the outermost list, or the last field of the outermost struct.
    Launch,
    /// The value of a `u32` param: a side of a texture.
    Param(ParamId),
    /// KPL's `sh`, for which every `u32` is in bounds. Always the outermost list.
    Unbounded,
}

/// Strides and offsets are in bytes. They matter only for filling a device's buffers.
#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Cell(Scalar),
    List { element: Box<Shape>, length: Length, stride: u32 },
    Struct(Vec<Field>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: String,
    pub offset: u32,
    pub shape: Shape,
}

impl Shape {
    /// A packed list of scalars.
    pub fn list_of(ty: Scalar, length: Length) -> Self {
        Self::List { element: Box::new(Self::Cell(ty)), length, stride: ty.bytes() }
    }

    /// The part that a step leads to, if the step fits this shape.
    pub fn part(&self, step: Step) -> Option<&Shape> {
        match (self, step) {
            (Self::List { element, .. }, Step::Index(_)) => Some(element),
            (Self::Struct(fields), Step::Field(field)) => Some(&fields.get(field as usize)?.shape),
            _ => None,
        }
    }

    /// The type of the cell at the end of a path, if the path ends at a cell.
    pub fn cell_type(&self, path: &[Step]) -> Option<Scalar> {
        match path.iter().try_fold(self, |shape, &step| shape.part(step))? {
            Self::Cell(ty) => Some(*ty),
            Self::List { .. } | Self::Struct(_) => None,
        }
    }

    /// `None` unless every list in it has a fixed length.
    pub fn cell_count(&self) -> Option<u64> {
        match self {
            Self::Cell(_) => Some(1),
            Self::List { element, length: Length::Fixed(length), .. } => {
                element.cell_count()?.checked_mul((*length).into())
            }
            Self::List { .. } => None,
            Self::Struct(fields) => (fields.iter())
                .try_fold(0, |sum: u64, field| sum.checked_add(field.shape.cell_count()?)),
        }
    }

    pub fn is_sized_at_launch(&self) -> bool {
        match self {
            Self::Cell(_) => false,
            Self::List { length, .. } => *length == Length::Launch,
            Self::Struct(fields) => {
                fields.last().is_some_and(|last| last.shape.is_sized_at_launch())
            }
        }
    }
}

/// What an array holds before the kernel writes to it.
#[derive(Clone, Debug, PartialEq)]
pub enum Initial {
    /// Whatever the host put there.
    Input,
    Zero,
    /// Anything, and differently in each copy: shared and private memory in C and GLSL.
    Undefined,
    /// One value for each cell.
    Cells(Vec<Value>),
}

/// Where a shader's resource is bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Binding {
    Storage { group: u32, binding: u32, writable: bool },
    Uniform { group: u32, binding: u32 },
    Texture { group: u32, binding: u32 },
    Immediate,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    /// Unique among the kernel's arrays, since inputs and witnesses refer to it.
    pub name: String,
    pub span: Span,
    pub space: Space,
    pub shape: Shape,
    pub initial: Initial,
    pub binding: Option<Binding>,
    /// The length given for a [`Length::Launch`], if one was.
    pub launch_length: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// An integer of any type. A negative one is out of bounds.
    Index(ExprId),
    Field(u32),
}

/// One cell of an array. It may be accessed as any type of the cell's width, keeping the bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub array: ArrayId,
    pub path: Vec<Step>,
}

impl Place {
    pub fn indices(&self) -> impl Iterator<Item = ExprId> {
        self.path.iter().filter_map(|step| match step {
            Step::Index(index) => Some(*index),
            Step::Field(_) => None,
        })
    }
}
