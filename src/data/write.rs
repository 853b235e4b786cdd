//! The final contents of an array: for people, as JSON and as a file.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use kpl::inputs::{Cells, Inputs, Layout};
use kpl::ir::{ArrayId, Kernel, Scalar, Shape, Value};

use super::format::FileFormat;
use super::npy;
use crate::failure::Failure;

/// An array with more untouched cells than this is listed by its other cells only.
const MOST_UNTOUCHED: u64 = 1 << 24;

/// People see this many values at the start of a long array, and a quarter as many at its end.
const SHOWN: u64 = 32;

pub struct Contents<'a> {
    pub kernel: &'a Kernel,
    pub layout: &'a Layout,
    pub array: ArrayId,
    pub cells: Cells,
    pub count: u64,
}

/// JSON has no infinity and no NaN, so those are strings.
pub fn json_value(value: Value) -> serde_json::Value {
    let text = value.to_string();
    match value.ty() {
        Scalar::Bool => value.is_true().into(),
        ty if ty.is_float() => {
            let shortest = text.parse().ok().and_then(serde_json::Number::from_f64);
            shortest.map_or_else(|| text.into(), serde_json::Value::Number)
        }
        ty if ty.is_signed() => (value.to_integer() as i64).into(),
        _ => value.bits().into(),
    }
}

/// Every param of a run, by its name.
pub fn json_params(kernel: &Kernel, inputs: &Inputs) -> serde_json::Value {
    let params = kernel.params.iter();
    params.map(|(id, param)| (param.name.clone(), json_value(inputs.param(kernel, id)))).collect()
}

impl Contents<'_> {
    pub fn name(&self) -> &str {
        &self.kernel.arrays[self.array].name
    }

    fn value(&self, cell: u64) -> Value {
        let ty = self.layout.cell_type(self.array, cell).unwrap_or(Scalar::U32);
        Value::from_bits(ty, self.cells.get(cell))
    }

    fn values(&self) -> impl Iterator<Item = Value> {
        (0..self.count).map(|cell| self.value(cell))
    }

    pub fn is_sparse(&self) -> bool {
        self.count > MOST_UNTOUCHED
            && self.count - MOST_UNTOUCHED > self.cells.iter().count() as u64
    }

    fn non_zero(&self) -> impl Iterator<Item = u64> {
        self.cells
            .iter()
            .filter(|&(cell, bits)| bits != 0 && cell < self.count)
            .map(|(cell, _)| cell)
    }

    /// A list, or for a sparse array its length and the cells that are not 0.
    pub fn json(&self) -> serde_json::Value {
        if !self.is_sparse() {
            return self.values().map(json_value).collect();
        }
        let cells = self.non_zero().map(|cell| (cell.to_string(), json_value(self.value(cell))));
        serde_json::json!({ "length": self.count, "cells": cells.collect::<serde_json::Map<_, _>>() })
    }

    /// One line, shortened unless `in_full`.
    pub fn line(&self, in_full: bool) -> String {
        let (name, count) = (self.name(), self.count);
        let list = |cells: std::ops::Range<u64>| {
            cells.map(|cell| self.value(cell).to_string()).collect::<Vec<_>>().join(", ")
        };
        if self.is_sparse() {
            let describe =
                |cell| format!("{} = {}", self.layout.describe(self.array, cell), self.value(cell));
            let shown = if in_full { usize::MAX } else { SHOWN as usize };
            let cells: Vec<String> = self.non_zero().take(shown).map(describe).collect();
            let others = self.non_zero().count();
            format!("{name} has {count} values, of which {others} are not 0: {}", cells.join(", "))
        } else if in_full || count <= 2 * SHOWN {
            format!("{name} = [{}]", list(0..count))
        } else {
            let (start, end) = (list(0..SHOWN), list(count - SHOWN / 4..count));
            format!("{name} = [{start}, ..., {end}] ({count} values)")
        }
    }

    /// The sides of the array as a table: its nested lists, and then the cells of a struct.
    fn sides(&self) -> Vec<u64> {
        let (mut shape, mut path) = (&self.kernel.arrays[self.array].shape, Vec::new());
        let (mut sides, mut cells) = (Vec::new(), self.count);
        while let Shape::List { element, .. } = shape {
            // The first cell of the second element tells how many cells an element has.
            let each = self.first_cell(element, [&path[..], &[1]].concat()).unwrap_or(cells).max(1);
            sides.push(cells.div_ceil(each));
            path.push(0);
            (shape, cells) = (element, each);
        }
        sides.extend((cells > 1 || sides.is_empty()).then_some(cells));
        if sides.iter().product::<u64>() == self.count { sides } else { vec![self.count] }
    }

    fn first_cell(&self, mut shape: &Shape, mut path: Vec<i128>) -> Option<u64> {
        loop {
            shape = match shape {
                Shape::Cell(_) => return self.layout.cell(self.array, &path),
                Shape::List { element, .. } => element,
                Shape::Struct(fields) => &fields.first()?.shape,
            };
            path.push(0);
        }
    }

    /// Writes the format that the name of the file stands for.
    pub fn save(&self, path: &Path) -> Result<(), Failure> {
        let (format, name) = (FileFormat::of(path), self.name());
        if self.is_sparse() {
            let reason = format!("`{name}` has {} values, nearly all untouched", self.count);
            return Err(Failure::io("write", path, reason).help("`--format json` lists the others"));
        }
        if format == FileFormat::Npy && self.values().any(|it| it.ty() != self.value(0).ty()) {
            let reason = format!("`{name}` holds values of several types");
            return Err(Failure::io("write", path, reason).help("write a `.csv` or a `.bin` file"));
        }
        let written = File::create(path).and_then(|file| self.write(format, BufWriter::new(file)));
        written.map_err(|error| Failure::io("write", path, error))
    }

    fn write(&self, format: FileFormat, mut file: impl Write) -> io::Result<()> {
        let sides = self.sides();
        let separator = match format {
            FileFormat::Table(separator) => separator,
            FileFormat::Text => ' ',
            FileFormat::Npy | FileFormat::Raw => {
                if format == FileFormat::Npy {
                    file.write_all(&npy::header(self.value(0).ty(), &sides))?;
                }
                for value in self.values() {
                    let size = value.ty().bytes() as usize;
                    file.write_all(&value.bits().to_le_bytes()[..size])?;
                }
                return file.flush();
            }
        };
        let row: u64 = sides[1..].iter().product();
        for (position, value) in (1..).zip(self.values()) {
            write!(file, "{value}{}", if position % row == 0 { '\n' } else { separator })?;
        }
        file.flush()
    }
}
