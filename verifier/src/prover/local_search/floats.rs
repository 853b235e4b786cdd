//! Operands to try for an operator that has no term, most of which are on floats.

use kpl::ir::{Scalar, Value};

use crate::term::Operator;

/// Bits for one operand that may give `target`, or else turn a comparison. `other` is the other
/// operand, if there is one.
pub fn operands_to_try(operator: Operator, own: i128, other: i128, target: i128) -> Vec<i128> {
    let (ty, result) = (operator.operand_type(), operator.result_type());
    let number = |ty: Scalar, bits: i128| Value::from_bits(ty, bits as u64).to_float();
    let (own, other, target) = (number(ty, own), number(ty, other), number(result, target));
    let clear = 1.0 + other.abs();
    let inverses =
        [target, target - other, target + other, other - target, target / other, target * other];
    let numbers = inverses.into_iter().chain([
        other,
        other + clear,
        other - clear,
        own + 1.0,
        -own,
        0.0,
        1.0,
    ]);
    let value = |number: f64| match ty.is_float() {
        true => Value::from_float(ty, number),
        false => Value::from_integer(ty, number as i128),
    };
    numbers.filter(|number| number.is_finite()).map(|number| value(number).to_integer()).collect()
}
