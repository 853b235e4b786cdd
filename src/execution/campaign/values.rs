//! Seeded values for arrays and params.

use kpl::ir::{Scalar, Value};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

/// None is so large, or so small, that a device may treat it otherwise than the interpreter.
const FLOAT_BOUNDARIES: [f64; 10] =
    [0.0, -0.0, 1.0, -1.0, 0.5, -0.5, 2.5, 1.0 / 1024.0, 255.0, -256.0];

/// What the cells of one array are like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Any integer, and floats between -2 and 2.
    Random,
    /// Mostly values at which arithmetic wraps, saturates or changes sign.
    Boundary,
    /// Whole numbers below this, and sixteenths for floats.
    Below(u32),
    /// The numbers of the cells, shuffled within blocks of this power of two.
    Shuffled(u64),
    /// Sorted, from 0 in steps below this.
    Ascending(u32),
}

impl Style {
    /// The first cells of an array whose cells have these types.
    pub fn values(self, types: &[Scalar], random: &mut ChaCha8Rng) -> Vec<Value> {
        let (twist, mut total) = (random.random::<u64>(), 0);
        let value = |(cell, &ty): (u64, &Scalar)| match self {
            Self::Random => any(ty, random),
            Self::Boundary if random.random_ratio(1, 4) => any(ty, random),
            Self::Boundary => boundary(ty, random),
            Self::Below(bound) if ty.is_float() => {
                Value::from_float(ty, f64::from(random.random_range(0..bound)) / 16.0)
            }
            Self::Below(bound) => Value::from_integer(ty, random.random_range(0..bound).into()),
            Self::Shuffled(block) => Value::from_integer(ty, (cell ^ (twist % block)).into()),
            Self::Ascending(step) => {
                let so_far = total;
                total += i128::from(random.random_range(0..step));
                Value::from_integer(ty, so_far)
            }
        };
        (0..).zip(types).map(value).collect()
    }
}

pub fn any(ty: Scalar, random: &mut ChaCha8Rng) -> Value {
    match ty.is_float() {
        true => Value::from_float(ty, random.random_range(-2.0..2.0)),
        false => Value::from_bits(ty, random.random()),
    }
}

pub fn boundary(ty: Scalar, random: &mut ChaCha8Rng) -> Value {
    if ty.is_float() {
        return Value::from_float(
            ty,
            FLOAT_BOUNDARIES[random.random_range(0..FLOAT_BOUNDARIES.len())],
        );
    }
    let width = i128::from(ty.bits());
    let landmarks = [0, 1, width, 1 << (width / 2), 1 << (width - 1)];
    let landmark = landmarks[random.random_range(0..landmarks.len())];
    Value::from_integer(ty, landmark + random.random_range(-1..=1))
}
