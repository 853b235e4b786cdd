//! The cells of an array as they are read, each checked against its type.

use kpl::ir::{Scalar, Value, arithmetic};

/// The type of each cell of an array, up to its last.
type CellTypes<'a> = &'a dyn Fn(u64) -> Option<Scalar>;

/// The array that is being read.
pub struct Destination<'a> {
    pub name: &'a str,
    pub types: CellTypes<'a>,
    /// Whether it is a plain list of scalars, so that a table with named columns is ambiguous.
    pub is_flat: bool,
}

/// The bits of the cells so far.
pub(super) struct Filling<'a> {
    pub destination: &'a Destination<'a>,
    pub cells: Vec<u64>,
    /// What the user should know about how the source was read.
    pub remarks: Vec<String>,
}

impl Filling<'_> {
    pub fn next_type(&self) -> Result<Scalar, String> {
        let (Destination { name, types, .. }, count) = (self.destination, self.cells.len());
        types(count as u64).ok_or_else(|| format!("`{name}` has room for only {count} values"))
    }

    pub fn push_text(&mut self, text: &str) -> Result<(), String> {
        let ty = self.next_type()?;
        let value = kpl::syntax::parse_value(text, ty).or_else(|reason| {
            // NumPy saves integers as `1.000000000000000000e+00`.
            let whole = text.parse().ok().filter(|number: &f64| number.abs() < 2f64.powi(53));
            whole
                .and_then(|number| exactly(ty, Value::from_float(Scalar::F64, number)))
                .ok_or(reason)
        })?;
        self.cells.push(value.bits());
        Ok(())
    }

    pub fn push_value(&mut self, value: Value) -> Result<(), String> {
        let ty = self.next_type()?;
        let value = exactly(ty, value).ok_or_else(|| format!("{ty} cannot hold {value}"))?;
        self.cells.push(value.bits());
        Ok(())
    }
}

/// The same number in another type. Only a float type may round it.
fn exactly(ty: Scalar, value: Value) -> Option<Value> {
    let converted = if value.ty() == ty { value } else { arithmetic::convert(value, ty) };
    let (before, after) = (value.to_float(), converted.to_float());
    let is_kept = match (value.ty().is_float(), ty.is_float()) {
        (_, true) => after.is_finite() == before.is_finite(),
        (true, false) => before.fract() == 0.0 && converted.to_integer() == before as i128,
        (false, false) => converted.to_integer() == value.to_integer(),
    };
    is_kept.then_some(converted)
}
