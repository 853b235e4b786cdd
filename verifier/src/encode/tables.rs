//! Loads from arrays of constants.

use kpl::ir::{Scalar, Shape, Value};

use super::memory::Cell;
use crate::term::{Interval, Term, Terms};

/// An element of a table of constants, or else the range of all of them.
pub fn constant_table(
    terms: &mut Terms,
    shape: &Shape,
    values: &[Value],
    cell: &Cell,
    ty: Scalar,
) -> Result<Term, Interval> {
    const LONGEST_SPELT_OUT: usize = 64;
    let numbers = || values.iter().map(|value| Value::from_bits(ty, value.bits()).to_integer());
    let range =
        numbers().fold(Interval::point(0), |range, number| range.join(Interval::point(number)));
    let position = cell_number(terms, shape, cell).ok_or(range)?;
    let wanted = terms.range(position).meet(Interval::new(0, values.len() as i128 - 1));
    if wanted.span() >= LONGEST_SPELT_OUT as i128 {
        return Err(range);
    }
    let rows = (0..).zip(numbers()).filter(|row| wanted.contains(row.0));
    Ok(rows.fold(terms.zero, |others, (at, number)| {
        let (here, number) = (terms.equals(position, at), terms.constant(number));
        terms.ite(here, number, others)
    }))
}

fn cell_number(terms: &mut Terms, mut shape: &Shape, cell: &Cell) -> Option<Term> {
    let (mut number, mut indices) = (terms.zero, cell.indices.iter());
    for step in cell.route.iter() {
        shape = match (shape, step) {
            (Shape::List { element, .. }, None) => {
                number = terms.add_multiple(number, element.cell_count()?.into(), *indices.next()?);
                element
            }
            (Shape::Struct(fields), Some(field)) => {
                let (earlier, later) = fields.split_at(*field as usize);
                let skipped = earlier
                    .iter()
                    .map(|field| field.shape.cell_count().map(i128::from))
                    .sum::<Option<i128>>()?;
                number = terms.offset(number, skipped);
                &later.first()?.shape
            }
            _ => return None,
        };
    }
    Some(number)
}
