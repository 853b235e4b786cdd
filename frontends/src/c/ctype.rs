//! The source's types with their layouts, as far as memory needs them.

use std::rc::Rc;

use kpl::ir::{Field, Length, Scalar, Shape};
use rustc_hash::{FxHashMap, FxHashSet};

use super::llvm::{Metadata, MetadataId, Type};
use crate::text::unused_name;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum CType {
    Number(Scalar),
    /// With the type that it points to, if that is known and not `void`.
    Pointer(Option<MetadataId>),
    /// A length of 0 is chosen at launch.
    Array(Rc<CType>, u64),
    /// A struct or a vector, with its size.
    Record(Rc<[Member]>, u64),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Member {
    pub name: String,
    pub offset: u64,
    pub ty: CType,
}

/// Why no number or pointer starts at an offset.
pub(super) enum Gap {
    /// It is in the middle of one, or outside the object.
    Inside,
    /// So many bytes belong to none.
    Padding(u64),
}

pub(super) fn size_of(ty: Scalar) -> u64 {
    ty.bytes().into()
}

/// The unsigned integer of 1, 2, 4 or 8 bytes.
pub(super) fn unsigned_of(size: u64) -> Scalar {
    Scalar::integer(size as u32 * 8, false).unwrap_or(Scalar::U64)
}

/// Takes a name, with a number after it if it is taken already.
pub(super) fn take_name(taken: &mut FxHashSet<String>, name: &str) -> String {
    let name = unused_name(name, '_', |name| taken.contains(name));
    taken.insert(name.clone());
    name
}

impl CType {
    /// Memory whose parts overlap or are not known: a union, or a struct with bit fields.
    pub fn bytes(size: u64) -> Self {
        let unit = 1 << size.trailing_zeros().min(2);
        Self::Array(Rc::new(Self::Number(unsigned_of(unit))), size / unit)
    }

    fn vector(lane: &CType, count: u64, size: u64) -> Self {
        let member = |index: u64| Member {
            name: match count {
                ..=4 => ["x", "y", "z", "w"][index as usize].to_owned(),
                _ => format!("s{index:x}"),
            },
            offset: index * lane.size(),
            ty: lane.clone(),
        };
        Self::Record((0..count).map(member).collect(), size)
    }

    /// For what clang makes without a word to the debugger, such as a temporary.
    pub fn of_llvm(ty: &Type) -> Self {
        kpl::recurse(|| match ty {
            Type::Pointer => Self::Pointer(None),
            Type::Vector(lane, count) => Self::vector(&Self::of_llvm(lane), *count, ty.size()),
            Type::Array(element, count) => Self::Array(Rc::new(Self::of_llvm(element)), *count),
            Type::Struct(layout) => {
                let member = |(index, (offset, ty)): (usize, &(u64, Type))| Member {
                    name: format!("field{index}"),
                    offset: *offset,
                    ty: Self::of_llvm(ty),
                };
                Self::Record(layout.fields.iter().enumerate().map(member).collect(), ty.size())
            }
            Type::Void | Type::Integer(_) | Type::Float(_) => {
                ty.scalar().map_or_else(|| Self::bytes(ty.size().max(1)), Self::Number)
            }
        })
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::Number(ty) => size_of(*ty),
            Self::Pointer(_) => 8,
            Self::Array(element, count) => element.size() * count,
            Self::Record(_, size) => *size,
        }
    }

    pub fn leaf_count(&self) -> u64 {
        kpl::recurse(|| match self {
            Self::Number(_) | Self::Pointer(_) => 1,
            Self::Array(element, count) => element.leaf_count() * count,
            Self::Record(members, _) => members.iter().map(|member| member.ty.leaf_count()).sum(),
        })
    }

    pub fn holds_pointers(&self) -> bool {
        kpl::recurse(|| match self {
            Self::Number(_) => false,
            Self::Pointer(_) => true,
            Self::Array(element, _) => element.holds_pointers(),
            Self::Record(members, _) => members.iter().any(|member| member.ty.holds_pointers()),
        })
    }

    /// The numbers and pointers in this type, each named from `name` as the source would.
    pub fn leaves(&self, name: &str) -> Vec<Member> {
        let mut leaves = Vec::new();
        let mut pending = vec![Member { name: name.to_owned(), offset: 0, ty: self.clone() }];
        while let Some(Member { name, offset, ty }) = pending.pop() {
            match &ty {
                Self::Number(_) | Self::Pointer(_) => leaves.push(Member { name, offset, ty }),
                Self::Array(element, count) => {
                    pending.extend((0..*count).rev().map(|index| Member {
                        name: format!("{name}[{index}]"),
                        offset: offset + index * element.size(),
                        ty: CType::clone(element),
                    }))
                }
                Self::Record(members, _) => {
                    pending.extend(members.iter().rev().map(|member| Member {
                        name: format!("{name}.{}", member.name),
                        offset: offset + member.offset,
                        ty: member.ty.clone(),
                    }))
                }
            }
        }
        leaves
    }

    /// The number or pointer that starts at an offset. An array repeats in both directions.
    pub fn leaf_at(&self, offset: i64) -> Result<&CType, Gap> {
        let (mut ty, mut offset, mut room) = (self, offset, u64::MAX);
        loop {
            match ty {
                Self::Number(_) | Self::Pointer(_) if offset == 0 => return Ok(ty),
                Self::Number(_) | Self::Pointer(_) => return Err(Gap::Inside),
                Self::Array(element, _) => {
                    offset = offset.rem_euclid(element.size().max(1) as i64);
                    ty = element;
                }
                Self::Record(members, size) => {
                    let at =
                        u64::try_from(offset).ok().filter(|at| at < size).ok_or(Gap::Inside)?;
                    let next = members.partition_point(|member| member.offset <= at);
                    room = room.min(members.get(next).map_or(*size, |member| member.offset) - at);
                    let member =
                        members[..next].last().filter(|own| at < own.offset + own.ty.size());
                    let member = member.ok_or(Gap::Padding(room))?;
                    (ty, offset) = (&member.ty, (at - member.offset) as i64);
                }
            }
        }
    }

    /// The scalar that holds this number or pointer in an array.
    pub fn cell(&self) -> Scalar {
        match *self {
            Self::Number(Scalar::Bool) => Scalar::U8,
            Self::Number(ty) => ty,
            _ => Scalar::U64,
        }
    }

    pub fn shape(&self) -> Shape {
        kpl::recurse(|| match self {
            Self::Number(_) | Self::Pointer(_) => Shape::Cell(self.cell()),
            Self::Array(element, count) => Shape::List {
                element: Box::new(element.shape()),
                length: match u32::try_from(*count) {
                    Ok(count @ 1..) => Length::Fixed(count),
                    _ => Length::Launch,
                },
                stride: element.size() as u32,
            },
            Self::Record(members, _) => {
                let field = |member: &Member| Field {
                    name: member.name.clone(),
                    offset: member.offset as u32,
                    shape: member.ty.shape(),
                };
                Shape::Struct(members.iter().map(field).collect())
            }
        })
    }
}

/// Reads types from debug information.
pub(super) struct Types<'m> {
    metadata: &'m Metadata<'m>,
    known: FxHashMap<MetadataId, Option<CType>>,
}

impl<'m> Types<'m> {
    pub fn new(metadata: &'m Metadata<'m>) -> Self {
        Self { metadata, known: FxHashMap::default() }
    }

    /// The node under any typedefs and qualifiers.
    pub fn underlying(&self, mut id: MetadataId) -> Option<MetadataId> {
        while let Some(
            "DW_TAG_typedef"
            | "DW_TAG_const_type"
            | "DW_TAG_volatile_type"
            | "DW_TAG_restrict_type"
            | "DW_TAG_atomic_type",
        ) = self.metadata.field(id, "tag")
        {
            id = self.metadata.link(id, "baseType")?;
        }
        Some(id)
    }

    /// Whether a type, or the element of an array type, is `const`.
    pub fn is_const(&self, id: MetadataId) -> bool {
        let types = std::iter::successors(Some(id), |&id| self.metadata.link(id, "baseType"));
        let mut tags = types.map(|id| self.metadata.field(id, "tag"));
        let is_wrapper = |tag: &Option<&str>| {
            matches!(tag, Some("DW_TAG_typedef" | "DW_TAG_volatile_type" | "DW_TAG_array_type"))
        };
        tags.find(|tag| !is_wrapper(tag)) == Some(Some("DW_TAG_const_type"))
    }

    pub fn is_function(&self, id: MetadataId) -> bool {
        self.underlying(id).is_some_and(|id| self.metadata.field(id, "types").is_some())
    }

    /// `None` for a type without a size.
    pub fn get(&mut self, id: MetadataId) -> Option<CType> {
        let id = self.underlying(id)?;
        if let Some(known) = self.known.get(&id) {
            return known.clone();
        }
        let ty = kpl::recurse(|| self.read(id));
        self.known.insert(id, ty.clone());
        ty
    }

    fn read(&mut self, id: MetadataId) -> Option<CType> {
        let metadata = self.metadata;
        let size = metadata.number(id, "size").unwrap_or(0) / 8;
        let base = metadata.link(id, "baseType");
        let ty = match metadata.field(id, "tag") {
            None => number(metadata.field(id, "encoding")?, size),
            Some("DW_TAG_enumeration_type") => match base {
                Some(base) => self.get(base),
                None => number("DW_ATE_signed", size),
            },
            Some(
                "DW_TAG_pointer_type" | "DW_TAG_reference_type" | "DW_TAG_rvalue_reference_type",
            ) => Some(CType::Pointer(base)),
            Some("DW_TAG_array_type") => {
                let element = self.get(base?)?;
                let ranges = metadata.list(id, "elements").into_iter().flatten();
                let mut counts = ranges.map(|range| metadata.number(range, "count").unwrap_or(0));
                Some(if metadata.has_flag(id, "DIFlagVector") {
                    CType::vector(&element, counts.next()?, size)
                } else {
                    counts.rev().fold(element, |inner, count| CType::Array(Rc::new(inner), count))
                })
            }
            Some("DW_TAG_structure_type" | "DW_TAG_class_type") => {
                self.members(id).map(|members| CType::Record(members.into(), size))
            }
            Some(_) => None,
        };
        ty.or_else(|| (size > 0).then(|| CType::bytes(size)))
    }

    /// A struct's members, with those of its bases and of its unnamed structs among them. No
    /// two have one name, since a name is what tells the parts of an argument apart.
    fn members(&mut self, id: MetadataId) -> Option<Vec<Member>> {
        let metadata = self.metadata;
        let (mut members, mut inherited) = (Vec::new(), Vec::new());
        for element in metadata.list(id, "elements").into_iter().flatten() {
            let is_data = matches!(
                metadata.field(element, "tag"),
                Some("DW_TAG_member" | "DW_TAG_inheritance")
            );
            if !is_data || metadata.has_flag(element, "DIFlagStaticMember") {
                continue;
            }
            if ["DIFlagBitField", "DIFlagVirtual"].iter().any(|&f| metadata.has_flag(element, f)) {
                return None;
            }
            let offset = metadata.number(element, "offset").unwrap_or(0) / 8;
            match (metadata.text(element, "name"), self.get(metadata.link(element, "baseType")?)?) {
                (None, CType::Record(inner, _)) => {
                    let is_base = metadata.field(element, "tag") == Some("DW_TAG_inheritance");
                    let list = if is_base { &mut inherited } else { &mut members };
                    list.extend(
                        inner
                            .iter()
                            .map(|part| Member { offset: offset + part.offset, ..part.clone() }),
                    );
                }
                (_, ty) if ty.leaf_count() == 0 => {}
                (name, ty) => {
                    members.push(Member { name: name.unwrap_or("unnamed".to_owned()), offset, ty });
                }
            }
        }
        // A member keeps its name if it hides one of a base.
        members.append(&mut inherited);
        let mut taken = FxHashSet::default();
        members.iter_mut().for_each(|member| member.name = take_name(&mut taken, &member.name));
        members.sort_by_key(|member| member.offset);
        Some(members)
    }
}

fn number(encoding: &str, size: u64) -> Option<CType> {
    let ty = match (encoding, size) {
        ("DW_ATE_boolean", 1) => Scalar::Bool,
        ("DW_ATE_float", 2) => Scalar::F16,
        ("DW_ATE_float", 4) => Scalar::F32,
        ("DW_ATE_float", 8) => Scalar::F64,
        _ => Scalar::integer(size as u32 * 8, encoding.starts_with("DW_ATE_signed"))?,
    };
    Some(CType::Number(ty))
}
