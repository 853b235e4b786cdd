//! The contents of an array from a list or a file.

use std::io::Read;
use std::path::Path;

use kpl::diagnostic::Diagnostic;
use kpl::ir::{Scalar, Value};

use super::filling::{Destination, Filling};
use super::format::FileFormat;
use super::{npy, text};

/// A range in a list stands for at most this many numbers.
const LONGEST_RANGE: i128 = 1 << 28;

/// Reads what follows `NAME=`: a list, `@FILE`, or `@FILE:COLUMN`. Gives the cells and remarks.
pub fn read(
    source: &str,
    destination: &Destination,
) -> Result<(Vec<u64>, Vec<String>), Diagnostic> {
    let mut filling = Filling { destination, cells: Vec::new(), remarks: Vec::new() };
    let name = destination.name;
    match source.strip_prefix('@') {
        None => list(source, &mut filling).map_err(|reason| {
            let diagnostic = Diagnostic::new(format!("cannot read `--input {name}`: {reason}"));
            match Path::new(source).is_file() {
                true => diagnostic.help(format!("to read that file, write `{name}=@{source}`")),
                false => diagnostic,
            }
        })?,
        Some(path) => {
            let (path, column) = match path.rsplit_once(':') {
                Some((file, column))
                    if !Path::new(path).exists() && (file == "-" || Path::new(file).exists()) =>
                {
                    (file, Some(column))
                }
                _ => (path, None),
            };
            file(Path::new(path), column, &mut filling).map_err(|mut diagnostic| {
                diagnostic.message =
                    format!("cannot read `{name}` from `{path}`: {}", diagnostic.message);
                diagnostic
            })?;
            filling.remarks.iter_mut().for_each(|remark| *remark = format!("`{path}`: {remark}"));
        }
    }
    Ok((filling.cells, filling.remarks))
}

fn list(source: &str, filling: &mut Filling) -> Result<(), String> {
    let source = source.trim().trim_start_matches('[').trim_end_matches([']', ',']);
    for (position, item) in (1..).zip(source.split(',')).filter(|_| !source.is_empty()) {
        if item.trim().is_empty() {
            return Err(format!("item {position} is empty"));
        }
        for word in item.split_whitespace() {
            let bounds = word
                .split_once("..")
                .map(|(start, end)| (start.parse::<i64>(), end.parse::<i64>()));
            match bounds {
                Some((Ok(start), Ok(end))) => {
                    if !(0..=LONGEST_RANGE).contains(&(i128::from(end) - i128::from(start))) {
                        return Err(format!("`{word}` must ascend, by {LONGEST_RANGE} at most"));
                    }
                    let mut values =
                        (start..end).map(|it| Value::from_integer(Scalar::I64, it.into()));
                    values.try_for_each(|value| filling.push_value(value))?;
                }
                _ => filling.push_text(word)?,
            }
        }
    }
    Ok(())
}

fn file(path: &Path, column: Option<&str>, filling: &mut Filling) -> Result<(), Diagnostic> {
    let mut bytes = Vec::new();
    let loaded = match path.to_str() {
        Some("-") => std::io::stdin().read_to_end(&mut bytes),
        _ => std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
    };
    loaded.map_err(|error| Diagnostic::new(error.to_string()))?;
    contents(&bytes, FileFormat::of(path), column, filling)
}

/// Reads the bytes of a file whose name stands for `format`.
pub(super) fn contents(
    bytes: &[u8],
    format: FileFormat,
    column: Option<&str>,
    filling: &mut Filling,
) -> Result<(), Diagnostic> {
    let format = if bytes.starts_with(npy::MAGIC) { FileFormat::Npy } else { format };
    match format {
        FileFormat::Npy | FileFormat::Raw if column.is_some() => {
            Err(Diagnostic::new("only a text or CSV file has columns"))
        }
        FileFormat::Npy => npy::read(bytes, filling).map_err(Diagnostic::new),
        FileFormat::Raw => raw(bytes, filling).map_err(Diagnostic::new),
        FileFormat::Table(_) | FileFormat::Text => {
            // Data may be larger than a source file, as long as it needs no decoding.
            let text = match std::str::from_utf8(bytes) {
                Ok(text) if !text.contains(['\0', '\u{1a}']) => {
                    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
                }
                _ => kpl::text::decode(bytes).map_err(|error| {
                    error.help("raw binary data is read from a file that ends in `.bin` or `.raw`")
                })?,
            };
            text::read(&text, format != FileFormat::Text, column, filling)
        }
    }
}

fn raw(mut bytes: &[u8], filling: &mut Filling) -> Result<(), String> {
    let total = bytes.len();
    while !bytes.is_empty() {
        let ty = filling.next_type()?;
        let size = ty.bytes() as usize;
        let Some((cell, rest)) = bytes.split_at_checked(size) else {
            return Err(format!(
                "its {total} bytes end in the middle of a {ty}, which takes {size}"
            ));
        };
        let bits = cell.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        filling.cells.push(if ty == Scalar::Bool { u64::from(bits != 0) } else { bits });
        bytes = rest;
    }
    Ok(())
}
