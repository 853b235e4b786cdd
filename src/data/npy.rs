//! NumPy's `.npy` files.

use kpl::ir::{Scalar, Value};
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::filling::Filling;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// Reads the elements in row-major order, whatever their order, type and endianness.
pub(super) fn read(mut bytes: &[u8], filling: &mut Filling) -> Result<(), String> {
    let header = read_header(&mut bytes)?;
    let unusable =
        || format!("its elements, of type {}, are not plain numbers", header.dtype().descr());
    let DType::Plain(dtype) = header.dtype() else { return Err(unusable()) };
    let size = dtype.size_field().min(16) as usize;
    let ty = match (dtype.type_char(), size) {
        (TypeChar::Bool, 1) => Some(Scalar::Bool),
        (TypeChar::Int, _) => Scalar::integer(8 * size as u32, true),
        (TypeChar::Uint, _) => Scalar::integer(8 * size as u32, false),
        (TypeChar::Float, 2) => Some(Scalar::F16),
        (TypeChar::Float, 4) => Some(Scalar::F32),
        (TypeChar::Float, 8) => Some(Scalar::F64),
        _ => None,
    };
    let ty = ty.ok_or_else(unusable)?;
    let (count, present) = (header.len(), (bytes.len() / size) as u64);
    if present < count {
        return Err(format!("it is cut short: {present} of its {count} elements are there"));
    }
    for element in 0..count {
        let mut position = element;
        if header.order() == Order::Fortran {
            let (mut rest, axes) = (element, header.shape().iter().zip(header.strides()));
            position = 0;
            for (length, stride) in axes.rev() {
                position += rest % length * stride;
                rest /= length;
            }
        }
        let stored = bytes[position as usize * size..][..size].iter();
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = match dtype.endianness() {
            Endianness::Big => stored.fold(0, append),
            Endianness::Little | Endianness::Irrelevant => stored.rev().fold(0, append),
        };
        let pushed = filling.push_value(Value::from_bits(ty, bits));
        pushed.map_err(|reason| format!("element {element}: {reason}"))?;
    }
    Ok(())
}

fn read_header(bytes: &mut &[u8]) -> Result<NpyHeader, String> {
    let damaged = |reason: &dyn std::fmt::Display| format!("it is not a `.npy` file: {reason}");
    // npyz trusts the header: it allocates its stated length and multiplies out its shape.
    let (start, length) = match **bytes {
        [_, _, _, _, _, _, 1, _, a, b, ..] => (10, u32::from_le_bytes([a, b, 0, 0])),
        [_, _, _, _, _, _, _, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d])),
        _ => (0, u32::MAX),
    };
    let text = bytes[start..].get(..length as usize).filter(|_| bytes.starts_with(MAGIC));
    let text = String::from_utf8_lossy(text.ok_or_else(|| damaged(&"it has no whole header"))?);
    if text.matches(['(', '[', '{']).count() > 2 {
        return Err("its elements are records, not plain numbers".into());
    }
    let shape = text.split(['(', '[']).nth(1).and_then(|rest| rest.split([')', ']']).next());
    let sides = shape.unwrap_or_default().split(',').map(str::trim).filter(|side| !side.is_empty());
    let mut product = 1.0;
    for side in sides {
        // npyz would evaluate `0xFF` and `1+1` too.
        if !side.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(damaged(&"its shape is not a list of decimal numbers"));
        }
        product *= side.parse().unwrap_or(f64::MAX).max(1.0);
    }
    if product > 2f64.powi(62) {
        return Err(damaged(&"its shape is impossibly large"));
    }
    NpyHeader::from_reader(bytes).map_err(|error| damaged(&error))
}

/// The start of a file whose elements follow in row-major order, little-endian.
pub(super) fn header(ty: Scalar, shape: &[u64]) -> Vec<u8> {
    let letter = match ty {
        Scalar::Bool => 'b',
        _ if ty.is_float() => 'f',
        _ if ty.is_signed() => 'i',
        _ => 'u',
    };
    let size = ty.bytes();
    let order = if size == 1 { '|' } else { '<' };
    let shape: String = shape.iter().map(|side| format!("{side},")).collect();
    let text = format!(
        "{{'descr': '{order}{letter}{size}', 'fortran_order': False, 'shape': ({shape}), }}"
    );
    let padded = (text.len() + 11).next_multiple_of(64) - 11;
    let text = format!("{text:padded$}\n");
    [MAGIC, &[1, 0], &(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
}
