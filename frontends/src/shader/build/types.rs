//! The types of data that shaders have in common, with their layout in memory.

use std::rc::Rc;

use kpl::ir::{Field, Length, Scalar, Shape};

use super::{Lowered, unsupported};

const MAX_DEPTH: u32 = 64;
const MAX_NODES: u64 = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ListKind {
    Vector,
    Matrix,
    Array,
}

#[derive(Clone)]
pub struct Member {
    pub name: String,
    pub offset: u32,
    pub ty: Rc<Type>,
}

#[derive(Clone)]
pub enum TypeKind {
    Scalar(Scalar),
    /// A scalar of which every load and store is atomic.
    Atomic(Scalar),
    /// An array without a length is sized at launch.
    List {
        kind: ListKind,
        element: Rc<Type>,
        length: Option<u32>,
        stride: u32,
    },
    Struct(Vec<Member>),
}

/// Its depth and the size of its description are bounded, so walks over it are.
pub struct Type {
    pub kind: TypeKind,
    /// How many scalars it holds. `u64::MAX` if that is chosen at launch.
    pub cells: u64,
    depth: u32,
    nodes: u64,
}

impl Type {
    pub fn new(kind: TypeKind) -> Lowered<Rc<Self>> {
        let (mut cells, mut depth, mut nodes) = (0u64, 0, 1);
        let mut add = |part: &Type, count: u64| {
            cells = cells.saturating_add(part.cells.saturating_mul(count));
            depth = depth.max(part.depth + 1);
            nodes += part.nodes;
        };
        match &kind {
            TypeKind::Scalar(_) | TypeKind::Atomic(_) => cells = 1,
            TypeKind::List { element, length, .. } => {
                add(element, length.map_or(u64::MAX, u64::from));
            }
            TypeKind::Struct(members) => members.iter().for_each(|member| add(&member.ty, 1)),
        }
        if cells == 0 {
            return Err(unsupported("a type that holds nothing"));
        }
        if depth > MAX_DEPTH || nodes > MAX_NODES {
            return Err(unsupported("a type this deeply nested"));
        }
        Ok(Rc::new(Self { kind, cells, depth, nodes }))
    }

    pub fn list(kind: ListKind, element: Rc<Self>, length: u32, stride: u32) -> Lowered<Rc<Self>> {
        Self::new(TypeKind::List { kind, element, length: Some(length), stride })
    }

    pub fn vector(scalar: Scalar, size: u32) -> Lowered<Rc<Self>> {
        Self::list(ListKind::Vector, Self::new(TypeKind::Scalar(scalar))?, size, scalar.bytes())
    }

    pub fn is(&self, wanted: ListKind) -> bool {
        matches!(self.kind, TypeKind::List { kind, .. } if kind == wanted)
    }

    /// The type of the first scalar in it.
    pub fn scalar(&self) -> Scalar {
        match &self.kind {
            TypeKind::Scalar(scalar) | TypeKind::Atomic(scalar) => *scalar,
            TypeKind::List { element, .. } => element.scalar(),
            TypeKind::Struct(members) => members[0].ty.scalar(),
        }
    }

    pub fn holds_an_array(&self) -> bool {
        match &self.kind {
            TypeKind::Struct(members) => members.iter().any(|member| member.ty.holds_an_array()),
            _ => self.is(ListKind::Array),
        }
    }

    /// The greatest power of two that divides the size and the address of every scalar in it.
    pub fn grain(&self) -> u32 {
        let lowest_bit = |bits: u32| bits & bits.wrapping_neg();
        lowest_bit(match &self.kind {
            TypeKind::Scalar(scalar) | TypeKind::Atomic(scalar) => scalar.bytes(),
            TypeKind::List { element, stride, .. } => element.grain() | stride,
            TypeKind::Struct(members) => {
                members.iter().fold(0, |bits, member| bits | member.offset | member.ty.grain())
            }
        })
    }

    /// The bytes from its start to the end of its last scalar.
    pub fn extent(&self) -> u32 {
        match &self.kind {
            TypeKind::Scalar(scalar) | TypeKind::Atomic(scalar) => scalar.bytes(),
            TypeKind::List { element, length, stride, .. } => {
                stride.saturating_mul(length.unwrap_or(1) - 1).saturating_add(element.extent())
            }
            TypeKind::Struct(members) => {
                let end = |member: &Member| member.offset.saturating_add(member.ty.extent());
                members.iter().map(end).max().unwrap_or(0)
            }
        }
    }

    pub fn shape(&self) -> Shape {
        match &self.kind {
            TypeKind::Scalar(scalar) | TypeKind::Atomic(scalar) => Shape::Cell(*scalar),
            TypeKind::List { element, length, stride, .. } => Shape::List {
                element: Box::new(element.shape()),
                length: length.map_or(Length::Launch, Length::Fixed),
                stride: *stride,
            },
            TypeKind::Struct(members) => {
                let field = |Member { name, offset, ty }: &Member| Field {
                    name: name.clone(),
                    offset: *offset,
                    shape: ty.shape(),
                };
                Shape::Struct(members.iter().map(field).collect())
            }
        }
    }

    /// The type of each direct part, with what selects it in a dotted name and its offset.
    pub fn parts(&self) -> Vec<Member> {
        match &self.kind {
            TypeKind::Scalar(_) | TypeKind::Atomic(_) => Vec::new(),
            TypeKind::Struct(members) => members.clone(),
            TypeKind::List { kind, element, length, stride } => {
                let part = |position: u32| Member {
                    name: match (kind, ["x", "y", "z", "w"].get(position as usize)) {
                        (ListKind::Vector, Some(&letter)) => letter.into(),
                        (ListKind::Matrix, _) => format!("c{position}"),
                        _ => position.to_string(),
                    },
                    offset: stride.saturating_mul(position),
                    ty: element.clone(),
                };
                (0..length.unwrap_or(0)).map(part).collect()
            }
        }
    }
}
