//! The numbering of each array's cells, once a launch has chosen the lengths.

use std::fmt::Write;

use super::Inputs;
use crate::ir::{ArrayId, Kernel, Length, Scalar, Shape};
use crate::table::Table;

/// Converts between the paths into arrays and the numbers of their cells.
#[derive(Clone, Debug)]
pub struct Layout {
    arrays: Table<ArrayId, (String, Part)>,
}

#[derive(Clone, Debug)]
struct Part {
    /// Saturates. `None` if a list in it is as long as the run needs.
    cells: Option<u64>,
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    Cell(Scalar),
    List { element: Box<Part>, length: Option<u64> },
    Struct(Vec<Member>),
}

#[derive(Clone, Debug)]
struct Member {
    name: String,
    first_cell: u64,
    part: Part,
}

/// The first index of a path that is outside its list.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Overrun {
    pub index: i128,
    pub length: Option<u64>,
}

/// One step on the way to a cell.
enum Turn<'a> {
    Index(u64),
    Field(&'a Member),
}

impl Layout {
    pub fn new(kernel: &Kernel, inputs: &Inputs) -> Self {
        let arrays = kernel
            .arrays
            .map(|id, array| (array.name.clone(), Part::new(&array.shape, id, kernel, inputs)));
        Self { arrays }
    }

    /// The cell at a path of one index or field number for each step, if there is one.
    pub fn cell(&self, array: ArrayId, path: &[i128]) -> Option<u64> {
        let (cell, part) = self.arrays[array].1.follow(path.iter().copied()).ok()?;
        matches!(part.form, Form::Cell(_)).then_some(cell)
    }

    /// `None` if the array is as long as the run needs, as KPL's `sh` is.
    pub fn cell_count(&self, array: ArrayId) -> Option<u64> {
        self.arrays[array].1.cells
    }

    /// A cell as the source would name it: `tile[3][4].pos`.
    pub fn describe(&self, array: ArrayId, cell: u64) -> String {
        let (name, whole) = &self.arrays[array];
        let mut text = name.clone();
        let found = whole.descend(cell, |turn| {
            let _ = match turn {
                Turn::Index(index) => write!(text, "[{index}]"),
                Turn::Field(member) => write!(text, ".{}", member.name),
            };
        });
        if found.is_some() { text } else { format!("cell {cell} of {name}") }
    }

    /// `None` if the array has no such cell.
    pub fn cell_type(&self, array: ArrayId, cell: u64) -> Option<Scalar> {
        self.arrays[array].1.descend(cell, |_| {})
    }

    /// The cell at the path of a checked access.
    #[inline]
    pub(crate) fn locate(&self, array: ArrayId, path: &[i128]) -> Result<u64, Overrun> {
        Ok(self.arrays[array].1.follow(path.iter().copied())?.0)
    }
}

impl Part {
    fn new(shape: &Shape, array: ArrayId, kernel: &Kernel, inputs: &Inputs) -> Self {
        match shape {
            Shape::Cell(ty) => Self { cells: Some(1), form: Form::Cell(*ty) },
            Shape::List { element, length: declared, .. } => {
                let element = Box::new(Self::new(element, array, kernel, inputs));
                let length = match *declared {
                    Length::Fixed(length) => Some(length.into()),
                    Length::Launch => inputs.length(kernel, array).map(u64::from),
                    Length::Param(param) => Some(inputs.param(kernel, param).bits()),
                    Length::Unbounded => Some(1 << 32),
                };
                let known = length.filter(|_| *declared != Length::Unbounded);
                let cells =
                    known.zip(element.cells).map(|(count, each)| count.saturating_mul(each));
                Self { cells, form: Form::List { element, length } }
            }
            Shape::Struct(fields) => {
                let mut cells = Some(0u64);
                let members = fields.iter().map(|field| {
                    let part = Self::new(&field.shape, array, kernel, inputs);
                    let first_cell = cells.unwrap_or(u64::MAX);
                    cells = part.cells.map(|count| first_cell.saturating_add(count));
                    Member { name: field.name.clone(), first_cell, part }
                });
                let form = Form::Struct(members.collect());
                Self { cells, form }
            }
        }
    }

    /// The part at the end of a path, and the number of its first cell.
    #[inline]
    fn follow(&self, path: impl Iterator<Item = i128>) -> Result<(u64, &Part), Overrun> {
        let (mut cell, mut part) = (0u64, self);
        for index in path {
            let position = u64::try_from(index).ok();
            let (inner, length) = match &part.form {
                Form::List { element, length } => {
                    let within = position.filter(|&at| length.is_none_or(|length| at < length));
                    let skipped = within.and_then(|at| at.checked_mul(element.cells?));
                    (skipped.map(|skipped| (skipped, &**element)), *length)
                }
                Form::Struct(members) => {
                    let member = position.and_then(|at| members.get(usize::try_from(at).ok()?));
                    (member.map(|member| (member.first_cell, &member.part)), None)
                }
                Form::Cell(_) => (None, None),
            };
            (cell, part) = inner
                .and_then(|(skipped, inner)| Some((cell.checked_add(skipped)?, inner)))
                .ok_or(Overrun { index, length })?;
        }
        Ok((cell, part))
    }

    /// Takes the path to a cell, and gives its type.
    fn descend<'a>(&'a self, mut cell: u64, mut take: impl FnMut(Turn<'a>)) -> Option<Scalar> {
        let mut part = self;
        loop {
            match &part.form {
                Form::Cell(ty) => return (cell == 0).then_some(*ty),
                Form::List { element, length } => {
                    let each = element.cells?;
                    let index = cell.checked_div(each)?;
                    if length.is_some_and(|length| index >= length) {
                        return None;
                    }
                    take(Turn::Index(index));
                    (cell, part) = (cell % each, element);
                }
                Form::Struct(members) => {
                    let after = members.partition_point(|member| member.first_cell <= cell);
                    let member = members[..after].last()?;
                    take(Turn::Field(member));
                    (cell, part) = (cell - member.first_cell, &member.part);
                }
            }
        }
    }
}
