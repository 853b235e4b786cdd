//! The cells of a shape: how many there are, and where each lies in a buffer.

use std::collections::BTreeSet;

use kpl::ir::{Length, Scalar, Shape};

/// Gives the length of a list that is not [`Length::Fixed`].
pub(crate) type Lengths<'a> = &'a dyn Fn(Length) -> u64;

pub(crate) fn resolve(length: Length, lengths: Lengths) -> u64 {
    match length {
        Length::Fixed(length) => length.into(),
        Length::Launch | Length::Param(_) | Length::Unbounded => lengths(length),
    }
}

pub(crate) fn cell_types(shape: &Shape) -> BTreeSet<Scalar> {
    match shape {
        Shape::Cell(ty) => BTreeSet::from([*ty]),
        Shape::List { element, .. } => cell_types(element),
        Shape::Struct(fields) => fields.iter().flat_map(|field| cell_types(&field.shape)).collect(),
    }
}

pub(crate) fn cell_count(shape: &Shape, lengths: Lengths) -> u64 {
    match shape {
        Shape::Cell(_) => 1,
        Shape::List { element, length, .. } => {
            resolve(*length, lengths).saturating_mul(cell_count(element, lengths))
        }
        Shape::Struct(fields) => {
            let counts = fields.iter().map(|field| cell_count(&field.shape, lengths));
            counts.fold(0, u64::saturating_add)
        }
    }
}

/// Visits the cells of a shader's buffer in order, with the offset of each in bytes.
pub(crate) fn each_offset(
    shape: &Shape,
    start: u64,
    lengths: Lengths,
    visit: &mut impl FnMut(u64, Scalar),
) {
    match shape {
        Shape::Cell(ty) => visit(start, *ty),
        Shape::List { element, length, stride } => {
            for index in 0..resolve(*length, lengths) {
                each_offset(element, start + index * u64::from(*stride), lengths, visit);
            }
        }
        Shape::Struct(fields) => {
            for field in fields {
                each_offset(&field.shape, start + u64::from(field.offset), lengths, visit);
            }
        }
    }
}

/// The bytes from the start of a shader's buffer to the end of its last cell or element.
pub(crate) fn byte_size(shape: &Shape, lengths: Lengths) -> u64 {
    match shape {
        Shape::Cell(ty) => ty.bytes().into(),
        Shape::List { length, stride, .. } => resolve(*length, lengths) * u64::from(*stride),
        Shape::Struct(fields) => {
            let ends = fields.iter().map(|it| u64::from(it.offset) + byte_size(&it.shape, lengths));
            ends.max().unwrap_or(0)
        }
    }
}

/// The little-endian number of `size` bytes at an offset.
pub(crate) fn read(bytes: &[u8], offset: u64, size: u32) -> u64 {
    let mut number = [0; 8];
    number[..size as usize].copy_from_slice(&bytes[offset as usize..][..size as usize]);
    u64::from_le_bytes(number)
}

pub(crate) fn write(bytes: &mut [u8], offset: u64, size: u32, bits: u64) {
    let size = size as usize;
    bytes[offset as usize..][..size].copy_from_slice(&bits.to_le_bytes()[..size]);
}
