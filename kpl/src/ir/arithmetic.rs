//! What each operator computes. Integer arithmetic is WGSL's at every width, so that the
//! interpreter, the solver and the GPU agree.
//!
//! Integers wrap, `x / 0 = x`, `x % 0 = 0`, `MIN / -1 = MIN`, and shift counts are taken modulo
//! the width. Validation keeps an operator from types that it is not defined on.

use super::{
    ArrayId, BinaryOp, Builtin, Expr, ExprId, ExprKind, LocalId, MathFn, ParamId, Scalar, UnaryOp,
    Value,
};

/// What an expression reads from the thread or the launch.
#[derive(Clone, Copy, Debug)]
pub enum Variable {
    Local(LocalId),
    Param(ParamId),
    Builtin(Builtin),
    Length(ArrayId),
}

/// The value of an expression, given those of its operands and of the variables.
#[inline]
pub fn evaluate(
    expr: &Expr,
    of: impl Fn(ExprId) -> Value,
    read: impl FnOnce(Variable) -> Value,
) -> Value {
    match expr.kind {
        ExprKind::Constant(value) => value,
        ExprKind::Local(local) => read(Variable::Local(local)),
        ExprKind::Param(param) => read(Variable::Param(param)),
        ExprKind::Builtin(builtin) => read(Variable::Builtin(builtin)),
        ExprKind::Length(array) => read(Variable::Length(array)),
        ExprKind::Unary(op, operand) => unary(op, of(operand)),
        ExprKind::Binary(op, left, right) => binary(op, of(left), of(right)),
        ExprKind::Select { condition, if_true, if_false } => {
            of(if of(condition).is_true() { if_true } else { if_false })
        }
        ExprKind::Convert(operand) => convert(of(operand), expr.ty),
        ExprKind::Bitcast(operand) => Value::from_bits(expr.ty, of(operand).bits()),
        ExprKind::Math(function, ref operands) => {
            let mut known = [Value::zero(expr.ty); 3];
            known.iter_mut().zip(operands).for_each(|(slot, &operand)| *slot = of(operand));
            math(function, &known[..operands.len()])
        }
    }
}

#[inline]
pub fn unary(op: UnaryOp, operand: Value) -> Value {
    let (ty, bits) = (operand.ty(), operand.bits());
    let unused = 64 - ty.bits();
    let result = match op {
        UnaryOp::Negate if ty.is_float() => bits ^ (1 << (ty.bits() - 1)),
        UnaryOp::Negate => bits.wrapping_neg(),
        UnaryOp::Not => !bits,
        UnaryOp::CountOnes => bits.count_ones().into(),
        UnaryOp::LeadingZeros => (bits.leading_zeros() - unused).into(),
        UnaryOp::TrailingZeros => bits.trailing_zeros().min(ty.bits()).into(),
        UnaryOp::ReverseBits => bits.reverse_bits() >> unused,
    };
    Value::from_bits(ty, result)
}

#[inline]
pub fn binary(op: BinaryOp, left: Value, right: Value) -> Value {
    let ty = left.ty();
    if ty.is_float() {
        return float_binary(op, left, right);
    }
    let (a, b) = (left.to_integer(), right.to_integer());
    let count = right.bits() as u32 % ty.bits();
    let result = match op {
        BinaryOp::Add => a + b,
        BinaryOp::Subtract => a - b,
        BinaryOp::Multiply => a.wrapping_mul(b),
        BinaryOp::MultiplyHigh => a.wrapping_mul(b) >> ty.bits(),
        BinaryOp::Divide => a.checked_div(b).unwrap_or(a),
        BinaryOp::Remainder => a.checked_rem(b).unwrap_or(0),
        BinaryOp::Min => a.min(b),
        BinaryOp::Max => a.max(b),
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::ShiftLeft => a << count,
        BinaryOp::ShiftRight => a >> count,
        BinaryOp::Equal => return Value::bool(a == b),
        BinaryOp::NotEqual => return Value::bool(a != b),
        BinaryOp::Less => return Value::bool(a < b),
        BinaryOp::LessOrEqual => return Value::bool(a <= b),
        BinaryOp::Greater => return Value::bool(a > b),
        BinaryOp::GreaterOrEqual => return Value::bool(a >= b),
    };
    Value::from_bits(ty, result as u64)
}

/// Computing in `f64` and rounding once more is exact for these operators on narrower floats.
fn float_binary(op: BinaryOp, left: Value, right: Value) -> Value {
    let (a, b) = (left.to_float(), right.to_float());
    let result = match op {
        BinaryOp::Add => a + b,
        BinaryOp::Subtract => a - b,
        BinaryOp::Multiply => a * b,
        BinaryOp::Divide => a / b,
        BinaryOp::Remainder => a % b,
        BinaryOp::Min => a.min(b),
        BinaryOp::Max => a.max(b),
        BinaryOp::Equal => return Value::bool(a == b),
        BinaryOp::NotEqual => return Value::bool(a != b),
        BinaryOp::Less => return Value::bool(a < b),
        BinaryOp::LessOrEqual => return Value::bool(a <= b),
        BinaryOp::Greater => return Value::bool(a > b),
        BinaryOp::GreaterOrEqual => return Value::bool(a >= b),
        BinaryOp::MultiplyHigh
        | BinaryOp::And
        | BinaryOp::Or
        | BinaryOp::Xor
        | BinaryOp::ShiftLeft
        | BinaryOp::ShiftRight => f64::NAN,
    };
    Value::from_float(left.ty(), result)
}

#[inline]
pub fn convert(operand: Value, ty: Scalar) -> Value {
    if operand.ty().is_float() {
        Value::from_float(ty, operand.to_float())
    } else {
        Value::from_integer(ty, operand.to_integer())
    }
}

/// `operands` holds as many floats of one type as the function takes.
pub fn math(function: MathFn, operands: &[Value]) -> Value {
    let operand = |position: usize| operands[position].to_float();
    let x = operand(0);
    let result = match function {
        MathFn::Abs => x.abs(),
        MathFn::Floor => x.floor(),
        MathFn::Ceil => x.ceil(),
        MathFn::Trunc => x.trunc(),
        MathFn::Round => x.round_ties_even(),
        MathFn::Sqrt => x.sqrt(),
        MathFn::Exp => x.exp(),
        MathFn::Exp2 => x.exp2(),
        MathFn::Log => x.ln(),
        MathFn::Log2 => x.log2(),
        MathFn::Sin => x.sin(),
        MathFn::Cos => x.cos(),
        MathFn::Tan => x.tan(),
        MathFn::Asin => x.asin(),
        MathFn::Acos => x.acos(),
        MathFn::Atan => x.atan(),
        MathFn::Sinh => x.sinh(),
        MathFn::Cosh => x.cosh(),
        MathFn::Tanh => x.tanh(),
        MathFn::Asinh => x.asinh(),
        MathFn::Acosh => x.acosh(),
        MathFn::Atanh => x.atanh(),
        MathFn::Atan2 => x.atan2(operand(1)),
        MathFn::Pow => x.powf(operand(1)),
        // Rounding to `f64` first could land on a tie.
        MathFn::Fma if operands[0].ty() == Scalar::F32 => {
            (x as f32).mul_add(operand(1) as f32, operand(2) as f32).into()
        }
        MathFn::Fma => x.mul_add(operand(1), operand(2)),
    };
    Value::from_float(operands[0].ty(), result)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fma_rounds_once() {
        let float = |number| Value::from_float(Scalar::F32, number);
        let power = |exponent| 2f64.powi(exponent);
        // The square lies halfway between two floats, and the addend tips it upwards.
        let root = float(1.0 + power(-12));
        let sum = math(MathFn::Fma, &[root, root, float(power(-60))]);
        assert_eq!(sum, float(1.0 + power(-11) + power(-23)));
    }
}
