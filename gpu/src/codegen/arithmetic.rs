//! The operators of [`kpl::ir::arithmetic`], from operations on which all back ends agree.

use kpl::diagnostic::Diagnostic;
use kpl::ir::{BinaryOp, MathFn, Scalar, UnaryOp, Value, arithmetic};
use naga::{BinaryOperator, Expression, MathFunction, UnaryOperator};

use super::Generator;
use super::builder::{Expr, Operand, machine_type, unsigned};

pub(super) fn math_call(fun: MathFunction, operands: &[Expr]) -> Expression {
    let later = |position: usize| operands.get(position).copied();
    Expression::Math { fun, arg: operands[0], arg1: later(1), arg2: later(2), arg3: None }
}

/// The operand that an operator with one known operand gives back unchanged.
fn identity(op: BinaryOp, left: Operand, right: Operand) -> Option<Operand> {
    let (known, other) = match (left.known(), right.known()) {
        (_, Some(_)) => (right, left),
        (Some(_), None) => (left, right),
        (None, None) => return None,
    };
    let (ty, bits) = (known.ty(), known.known()?.bits());
    match op {
        _ if ty.is_float() => None,
        BinaryOp::Add | BinaryOp::Or if bits == 0 => Some(other),
        BinaryOp::Multiply if bits == 1 => Some(other),
        BinaryOp::And if bits == ty.mask() => Some(other),
        BinaryOp::And if bits == 0 => Some(known),
        _ => None,
    }
}

impl Generator<'_> {
    pub(super) fn unary(&mut self, op: UnaryOp, operand: Operand) -> Operand {
        let ty = operand.ty();
        if let Some(value) = operand.known() {
            return Operand::Known(arithmetic::unary(op, value));
        }
        let operator = match op {
            UnaryOp::Negate if ty.is_float() => UnaryOperator::Negate,
            UnaryOp::Negate => return self.binary(BinaryOp::Subtract, Operand::zero(ty), operand),
            UnaryOp::Not if ty == Scalar::Bool => UnaryOperator::LogicalNot,
            UnaryOp::Not => UnaryOperator::BitwiseNot,
            UnaryOp::CountOnes
            | UnaryOp::LeadingZeros
            | UnaryOp::TrailingZeros
            | UnaryOp::ReverseBits => {
                let bits = self.bits_of(operand);
                let result = self.bit_function(op, bits, ty.bits());
                return self.convert(result, ty);
            }
        };
        let wide = machine_type(ty);
        let result =
            self.compute(wide, [operand], |[expr]| Expression::Unary { op: operator, expr });
        self.narrowed(result, ty)
    }

    /// Counts or reverses the low `width` bits of an unsigned number that has no others set.
    fn bit_function(&mut self, op: UnaryOp, bits: Operand, width: u32) -> Operand {
        if width == 64 {
            return self.long_bit_function(op, bits);
        }
        let fun = match op {
            UnaryOp::LeadingZeros => MathFunction::CountLeadingZeros,
            UnaryOp::TrailingZeros => MathFunction::CountTrailingZeros,
            UnaryOp::ReverseBits => MathFunction::ReverseBits,
            _ => MathFunction::CountOneBits,
        };
        let word = self.compute(Scalar::U32, [bits], |operands| math_call(fun, &operands));
        let unused = Operand::u32(32 - width);
        match op {
            _ if width == 32 => word,
            UnaryOp::LeadingZeros => self.binary(BinaryOp::Subtract, word, unused),
            UnaryOp::TrailingZeros => self.binary(BinaryOp::Min, word, Operand::u32(width)),
            UnaryOp::ReverseBits => self.binary(BinaryOp::ShiftRight, word, unused),
            _ => word,
        }
    }

    /// Devices have these functions for 32 bits only.
    fn long_bit_function(&mut self, op: UnaryOp, bits: Operand) -> Operand {
        let half = Operand::integer(Scalar::U64, 32);
        let upper = self.binary(BinaryOp::ShiftRight, bits, half);
        let [low, high] = [bits, upper].map(|part| {
            let word = self.convert(part, Scalar::U32);
            self.bit_function(op, word, 32)
        });
        let (first, second) = match op {
            UnaryOp::ReverseBits => {
                let [low, high] = [low, high].map(|word| self.convert(word, Scalar::U64));
                let raised = self.binary(BinaryOp::ShiftLeft, low, half);
                return self.binary(BinaryOp::Or, raised, high);
            }
            UnaryOp::LeadingZeros => (high, low),
            UnaryOp::TrailingZeros => (low, high),
            _ => return self.binary(BinaryOp::Add, low, high),
        };
        let all_zero = self.binary(BinaryOp::Equal, first, Operand::u32(32));
        let both = self.binary(BinaryOp::Add, first, second);
        self.select(all_zero, both, first)
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: Operand, right: Operand) -> Operand {
        use BinaryOperator as Naga;
        if let (Some(left), Some(right)) = (left.known(), right.known()) {
            return Operand::Known(arithmetic::binary(op, left, right));
        }
        if let Some(unchanged) = identity(op, left, right) {
            return unchanged;
        }
        let ty = left.ty();
        let (a, b) = (left.widened(), right.widened());
        let result = match op {
            BinaryOp::And if ty == Scalar::Bool => self.operator(Naga::LogicalAnd, a, b),
            BinaryOp::Or if ty == Scalar::Bool => self.operator(Naga::LogicalOr, a, b),
            BinaryOp::Xor if ty == Scalar::Bool => self.operator(Naga::NotEqual, a, b),
            BinaryOp::Equal => return self.comparison(Naga::Equal, a, b),
            // naga's `!=` is false for a NaN.
            BinaryOp::NotEqual if ty.is_float() => {
                let equal = self.comparison(Naga::Equal, a, b);
                return self.unary(UnaryOp::Not, equal);
            }
            BinaryOp::NotEqual => return self.comparison(Naga::NotEqual, a, b),
            _ if ty == Scalar::Bool => {
                let [a, b] = [a, b].map(|truth| self.convert(truth, Scalar::U32));
                let result = self.binary(op, a, b);
                return self.convert(result, Scalar::Bool);
            }
            BinaryOp::Less => return self.comparison(Naga::Less, a, b),
            BinaryOp::LessOrEqual => return self.comparison(Naga::LessEqual, a, b),
            BinaryOp::Greater => return self.comparison(Naga::Greater, a, b),
            BinaryOp::GreaterOrEqual => return self.comparison(Naga::GreaterEqual, a, b),
            BinaryOp::Add => self.operator(Naga::Add, a, b),
            BinaryOp::Subtract => self.operator(Naga::Subtract, a, b),
            BinaryOp::Multiply => self.operator(Naga::Multiply, a, b),
            BinaryOp::And => self.operator(Naga::And, a, b),
            BinaryOp::Or => self.operator(Naga::InclusiveOr, a, b),
            BinaryOp::Xor => self.operator(Naga::ExclusiveOr, a, b),
            BinaryOp::Min => self.compute(a.ty(), [a, b], |all| math_call(MathFunction::Min, &all)),
            BinaryOp::Max => self.compute(a.ty(), [a, b], |all| math_call(MathFunction::Max, &all)),
            BinaryOp::Divide if ty.is_float() => self.operator(Naga::Divide, a, b),
            BinaryOp::Remainder if ty.is_float() => self.operator(Naga::Modulo, a, b),
            BinaryOp::Divide | BinaryOp::Remainder => self.divide(op, a, b),
            BinaryOp::MultiplyHigh => self.multiply_high(a, b, ty.bits()),
            BinaryOp::ShiftLeft => self.shift(Naga::ShiftLeft, a, b, ty.bits()),
            BinaryOp::ShiftRight => self.shift(Naga::ShiftRight, a, b, ty.bits()),
        };
        self.narrowed(result, ty)
    }

    fn operator(&mut self, op: BinaryOperator, left: Operand, right: Operand) -> Operand {
        self.compute(left.ty(), [left, right], |[left, right]| Expression::Binary {
            op,
            left,
            right,
        })
    }

    fn comparison(&mut self, op: BinaryOperator, left: Operand, right: Operand) -> Operand {
        let truth = self.operator(op, left, right);
        Operand::Computed(Scalar::Bool, self.handle(truth))
    }

    fn shift(&mut self, op: BinaryOperator, bits: Operand, count: Operand, width: u32) -> Operand {
        let count = self.convert(count, Scalar::U32);
        let count = self.binary(BinaryOp::And, count, Operand::u32(width - 1));
        self.operator(op, bits, count)
    }

    /// Dividing by 1 gives the defined result wherever the device's own is undefined.
    fn divide(&mut self, op: BinaryOp, left: Operand, right: Operand) -> Operand {
        let ty = left.ty();
        let mut undefined = self.binary(BinaryOp::Equal, right, Operand::zero(ty));
        if ty.is_signed() {
            let by_minus_one = self.binary(BinaryOp::Equal, right, Operand::integer(ty, -1));
            let of_least = self.binary(BinaryOp::Equal, left, Operand::integer(ty, ty.range().0));
            let overflows = self.binary(BinaryOp::And, of_least, by_minus_one);
            undefined = self.binary(BinaryOp::Or, undefined, overflows);
        }
        let divisor = self.select(undefined, Operand::integer(ty, 1), right);
        if op == BinaryOp::Remainder && !ty.is_signed() {
            return self.operator(BinaryOperator::Modulo, left, divisor);
        }
        let quotient = self.operator(BinaryOperator::Divide, left, divisor);
        if op == BinaryOp::Divide {
            return quotient;
        }
        // GLSL and Vulkan leave `%` undefined for a negative operand.
        let multiple = self.binary(BinaryOp::Multiply, quotient, divisor);
        self.binary(BinaryOp::Subtract, left, multiple)
    }

    fn multiply_high(&mut self, left: Operand, right: Operand, width: u32) -> Operand {
        use BinaryOp::{Add, And, Less, Multiply, ShiftRight, Subtract};
        let ty = left.ty();
        if width < ty.bits() {
            let product = self.binary(Multiply, left, right);
            return self.binary(ShiftRight, product, Operand::integer(ty, width.into()));
        }
        // Long multiplication in two digits, none of whose steps can overflow.
        let word = unsigned(ty);
        let digit = Operand::integer(word, (width / 2).into());
        let mask = Operand::integer(word, (1 << (width / 2)) - 1);
        let split = |this: &mut Self, number| {
            (this.binary(ShiftRight, number, digit), this.binary(And, number, mask))
        };
        let multiply_add = |this: &mut Self, a, b, carry| {
            let product = this.binary(Multiply, a, b);
            this.binary(Add, product, carry)
        };
        let [a, b] = [left, right].map(|operand| self.bits_of(operand));
        let ((a_high, a_low), (b_high, b_low)) = (split(self, a), split(self, b));
        let lowest = self.binary(Multiply, a_low, b_low);
        let carry = self.binary(ShiftRight, lowest, digit);
        let middle = multiply_add(self, a_high, b_low, carry);
        let (carry, middle) = split(self, middle);
        let middle = multiply_add(self, a_low, b_high, middle);
        let second_carry = self.binary(ShiftRight, middle, digit);
        let carry = self.binary(Add, carry, second_carry);
        let mut high = multiply_add(self, a_high, b_high, carry);
        if ty.is_signed() {
            for (factor, other) in [(left, b), (right, a)] {
                let negative = self.binary(Less, factor, Operand::zero(ty));
                let excess = self.select(negative, other, Operand::zero(word));
                high = self.binary(Subtract, high, excess);
            }
        }
        self.convert(high, ty)
    }

    pub(super) fn select(&mut self, condition: Operand, yes: Operand, no: Operand) -> Operand {
        match condition.known() {
            Some(truth) if truth.is_true() => yes,
            Some(_) => no,
            None => self.compute(yes.ty(), [condition, yes, no], |[condition, accept, reject]| {
                Expression::Select { condition, accept, reject }
            }),
        }
    }

    pub(super) fn math(
        &mut self,
        function: MathFn,
        operands: &[Operand],
    ) -> Result<Operand, Diagnostic> {
        let known: Option<Vec<Value>> = operands.iter().map(|operand| operand.known()).collect();
        if let Some(values) = known {
            return Ok(Operand::Known(arithmetic::math(function, &values)));
        }
        let ty = operands[0].ty();
        let (fun, has_double_precision) = naga_function(function);
        if ty == Scalar::F64 && !has_double_precision {
            let name = format!("{function:?}").to_lowercase();
            return Err(self
                .impossible(format_args!("`{name}` of a 64-bit float"))
                .note("Shading languages have this function in single precision only."));
        }
        // The last operand is repeated to fill three places, and the repeats are dropped again.
        let arity = operands.len();
        let three = [0, 1, 2].map(|position| operands[position.min(arity - 1)]);
        let result = self.compute(machine_type(ty), three, |all| math_call(fun, &all[..arity]));
        Ok(self.narrowed(result, ty))
    }
}

/// naga's name for a function, and whether devices have it for 64-bit floats.
fn naga_function(function: MathFn) -> (MathFunction, bool) {
    match function {
        MathFn::Abs => (MathFunction::Abs, true),
        MathFn::Floor => (MathFunction::Floor, true),
        MathFn::Ceil => (MathFunction::Ceil, true),
        MathFn::Trunc => (MathFunction::Trunc, true),
        MathFn::Round => (MathFunction::Round, true),
        MathFn::Sqrt => (MathFunction::Sqrt, true),
        MathFn::Fma => (MathFunction::Fma, true),
        MathFn::Exp => (MathFunction::Exp, false),
        MathFn::Exp2 => (MathFunction::Exp2, false),
        MathFn::Log => (MathFunction::Log, false),
        MathFn::Log2 => (MathFunction::Log2, false),
        MathFn::Sin => (MathFunction::Sin, false),
        MathFn::Cos => (MathFunction::Cos, false),
        MathFn::Tan => (MathFunction::Tan, false),
        MathFn::Asin => (MathFunction::Asin, false),
        MathFn::Acos => (MathFunction::Acos, false),
        MathFn::Atan => (MathFunction::Atan, false),
        MathFn::Sinh => (MathFunction::Sinh, false),
        MathFn::Cosh => (MathFunction::Cosh, false),
        MathFn::Tanh => (MathFunction::Tanh, false),
        MathFn::Asinh => (MathFunction::Asinh, false),
        MathFn::Acosh => (MathFunction::Acosh, false),
        MathFn::Atanh => (MathFunction::Atanh, false),
        MathFn::Atan2 => (MathFunction::Atan2, false),
        MathFn::Pow => (MathFunction::Pow, false),
    }
}
