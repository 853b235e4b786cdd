//! The files of `--input`: any bytes are refused, or become values that fit their cells.
//!
//! The first byte picks the format, and the second the array and the column.
#![no_main]
#![expect(dead_code, reason = "the readers are private to the tool, so their source is included")]

#[path = "../../src/data/filling.rs"]
mod filling;
#[path = "../../src/data/format.rs"]
mod format;
#[path = "../../src/data/npy.rs"]
mod npy;
#[path = "../../src/data/read.rs"]
mod read;
#[path = "../../src/data/text.rs"]
mod text;

use filling::{Destination, Filling};
use format::FileFormat;
use kpl::ir::Scalar::{self, Bool, F16, F32, F64, I8, I64, U32, U64};

const ELEMENTS: [&[Scalar]; 8] =
    [&[F64], &[F32], &[F16], &[U32], &[I8], &[Bool], &[U64, F32, I8], &[I64]];
const COLUMNS: [Option<&str>; 6] = [None, Some("*"), Some("2"), Some("a"), Some("0"), Some("99")];
const ROOM: u64 = 1000;

/// A `.npy` file whose header is the first line, so that mutations need not mend its length.
fn framed(bytes: &[u8]) -> Vec<u8> {
    let header = bytes.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
    [npy::MAGIC, &[1, 0], &(header.len() as u16).to_le_bytes(), bytes].concat()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [kind, choice, bytes @ ..] = input else { return };
    let (format, bytes) = match kind % 4 {
        0 => (FileFormat::Npy, framed(bytes)),
        1 => (FileFormat::Raw, bytes.to_vec()),
        2 => (FileFormat::Table(','), bytes.to_vec()),
        _ => (FileFormat::Text, bytes.to_vec()),
    };
    let choice = usize::from(*choice);
    let (element, column) = (ELEMENTS[choice % 8], COLUMNS[choice / 8 % COLUMNS.len()]);
    let types = |cell: u64| (cell < ROOM).then(|| element[cell as usize % element.len()]);
    let destination = Destination { name: "a", types: &types, is_flat: element.len() == 1 };
    let mut filling = Filling { destination: &destination, cells: Vec::new(), remarks: Vec::new() };
    if read::contents(&bytes, format, column, &mut filling).is_ok() {
        for (cell, bits) in (0..).zip(filling.cells) {
            let ty = types(cell).expect("a cell that the array has");
            assert_eq!(u128::from(bits) >> ty.bits(), 0, "cell {cell} is no {ty}");
        }
    }
});
