//! The operators of the IR on terms. They agree with [`kpl::ir::arithmetic`].
//!
//! A bool is 0 or 1, and a float is its bits.

use kpl::ir::{BinaryOp, MathFn, Scalar, UnaryOp, Value, arithmetic};

use super::{BitOp, Interval, Node, Term, Terms};

/// An operator that is computed on constants and is otherwise an unknown function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Unary(UnaryOp, Scalar),
    Binary(BinaryOp, Scalar),
    Math(MathFn, Scalar),
    Convert { from: Scalar, to: Scalar },
}

impl Operator {
    pub fn operand_type(self) -> Scalar {
        let (Self::Unary(_, ty)
        | Self::Binary(_, ty)
        | Self::Math(_, ty)
        | Self::Convert { from: ty, .. }) = self;
        ty
    }

    pub fn result_type(self) -> Scalar {
        match self {
            Self::Binary(op, _) if op.is_comparison() => Scalar::Bool,
            Self::Convert { to, .. } => to,
            Self::Unary(_, ty) | Self::Binary(_, ty) | Self::Math(_, ty) => ty,
        }
    }

    pub fn evaluate(self, arguments: &[i128]) -> i128 {
        let ty = self.operand_type();
        let values: Vec<Value> =
            arguments.iter().map(|&v| Value::from_bits(ty, v as u64)).collect();
        let result = match self {
            Self::Unary(op, _) => arithmetic::unary(op, values[0]),
            Self::Binary(op, _) => arithmetic::binary(op, values[0], values[1]),
            Self::Math(function, _) => arithmetic::math(function, &values),
            Self::Convert { to, .. } => arithmetic::convert(values[0], to),
        };
        result.to_integer()
    }

    fn range(self) -> Interval {
        match self {
            Self::Unary(UnaryOp::CountOnes | UnaryOp::TrailingZeros, ty) => {
                Interval::new(0, ty.bits().into())
            }
            _ => Interval::of(self.result_type()),
        }
    }
}

impl Terms {
    pub fn value(&mut self, value: Value) -> Term {
        self.constant(value.to_integer())
    }

    pub fn opaque(&mut self, operator: Operator, arguments: &[Term]) -> Term {
        let function = match self.operators.get(&operator) {
            Some(&function) => function,
            None => {
                let function = self.function("operator", operator.range());
                self.symbols[function].operator = Some(operator);
                self.operators.insert(operator, function);
                function
            }
        };
        self.apply(function, arguments)
    }

    pub fn unary(&mut self, op: UnaryOp, ty: Scalar, operand: Term) -> Term {
        let (least, greatest) = ty.range();
        match op {
            UnaryOp::Negate if !ty.is_float() => {
                let negated = self.negate(operand);
                self.wrap(negated, ty)
            }
            UnaryOp::Not if ty == Scalar::Bool => {
                let is_false = self.is_zero(operand);
                self.indicator(is_false)
            }
            UnaryOp::Not => {
                let ones = self.constant(least + greatest);
                self.sub(ones, operand)
            }
            UnaryOp::LeadingZeros => {
                let bits = self.mod_constant(operand, 1 << ty.bits());
                (0..ty.bits()).rev().fold(self.zero, |fewer, length| {
                    let fits = self.within(bits, Interval::at_most((1 << length) - 1));
                    let zeros = self.constant((ty.bits() - length).into());
                    self.ite(fits, zeros, fewer)
                })
            }
            UnaryOp::TrailingZeros => {
                let zeros = self.opaque(Operator::Unary(op, ty), &[operand]);
                let (is_zero, all) = (self.is_zero(operand), self.constant(ty.bits().into()));
                let fewer = self.modulo(zeros, all);
                self.ite(is_zero, all, fewer)
            }
            UnaryOp::Negate | UnaryOp::CountOnes | UnaryOp::ReverseBits => {
                self.opaque(Operator::Unary(op, ty), &[operand])
            }
        }
    }

    pub fn binary(&mut self, op: BinaryOp, ty: Scalar, a: Term, b: Term) -> Term {
        if ty.is_float() {
            return self.opaque(Operator::Binary(op, ty), &[a, b]);
        }
        let exact = match op {
            BinaryOp::Add => self.add(a, b),
            BinaryOp::Subtract => self.sub(a, b),
            BinaryOp::Multiply => self.mul(a, b),
            BinaryOp::MultiplyHigh => {
                let product = self.mul(a, b);
                return self.div_constant(product, 1 << ty.bits());
            }
            BinaryOp::Divide if ty.is_signed() => {
                let size = self.magnitude(b);
                let quotient = self.towards_zero(a, |terms, a| terms.div(a, size));
                let (positive, negated) = (self.non_negative(b), self.negate(quotient));
                self.ite(positive, quotient, negated)
            }
            BinaryOp::Divide => return self.div(a, b),
            BinaryOp::Remainder if ty.is_signed() => {
                let size = self.magnitude(b);
                return self.towards_zero(a, |terms, a| terms.modulo(a, size));
            }
            BinaryOp::Remainder => return self.modulo(a, b),
            BinaryOp::Min => return self.min(a, b),
            BinaryOp::Max => return self.max(a, b),
            BinaryOp::And => {
                let result = self.bits(BitOp::And, a, b);
                let keeps_every_bit = a != b && (result == a || result == b);
                return if keeps_every_bit { self.masked_whole(result) } else { result };
            }
            BinaryOp::Or => return self.bits(BitOp::Or, a, b),
            BinaryOp::Xor => return self.bits(BitOp::Xor, a, b),
            BinaryOp::ShiftLeft => {
                let factor = self.shift_factor(b, ty);
                self.mul(a, factor)
            }
            BinaryOp::ShiftRight => {
                let factor = self.shift_factor(b, ty);
                return self.div(a, factor);
            }
            BinaryOp::Equal
            | BinaryOp::NotEqual
            | BinaryOp::Less
            | BinaryOp::LessOrEqual
            | BinaryOp::Greater
            | BinaryOp::GreaterOrEqual => {
                let holds = self.compare(op, a, b);
                return self.indicator(holds);
            }
        };
        self.wrap(exact, ty)
    }

    /// A comparison of floats, spelt out on their bits.
    pub fn compare_floats(&mut self, op: BinaryOp, ty: Scalar, a: Term, b: Term) -> Term {
        let sign = 1 << (ty.bits() - 1);
        let infinity = Value::from_float(ty, f64::INFINITY).to_integer();
        let [a, b] = [a, b].map(|bits| {
            let (positive, sign) =
                (self.within(bits, Interval::at_most(sign - 1)), self.constant(sign));
            let negative = self.sub(sign, bits);
            self.ite(positive, bits, negative)
        });
        let numbers = [a, b].map(|rank| self.within(rank, Interval::new(-infinity, infinity)));
        let tested = if op == BinaryOp::NotEqual { BinaryOp::Equal } else { op };
        let ranked = self.compare(tested, a, b);
        let holds = self.and([numbers[0], numbers[1], ranked]);
        let holds = if op == tested { holds } else { self.not(holds) };
        self.indicator(holds)
    }

    pub fn convert(&mut self, operand: Term, from: Scalar, to: Scalar) -> Term {
        if from.is_float() || to.is_float() {
            let converted = self.opaque(Operator::Convert { from, to }, &[operand]);
            self.round_trip(operand, [from, to], converted).unwrap_or(converted)
        } else if to == Scalar::Bool {
            let holds = self.non_zero(operand);
            self.indicator(holds)
        } else {
            self.wrap(operand, to)
        }
    }

    /// A small integer comes back from a float as it went in.
    fn round_trip(&mut self, float: Term, [via, to]: [Scalar; 2], converted: Term) -> Option<Term> {
        let Node::Apply(function, ref arguments) = *self.node(float) else { return None };
        let (integer, operator) = (*arguments.first()?, self.symbol(function).operator?);
        let Operator::Convert { from, to: made @ (Scalar::F32 | Scalar::F64) } = operator else {
            return None;
        };
        (from.is_integer() && made == via && to.is_integer()).then(|| {
            let exact = Interval::new(-(1 << 24), 1 << 24).meet(Interval::of(to));
            let is_exact = self.within(integer, exact);
            self.ite(is_exact, integer, converted)
        })
    }

    pub fn bitcast(&mut self, operand: Term, from: Scalar, to: Scalar) -> Term {
        if from.range() == to.range() { operand } else { self.wrap(operand, to) }
    }

    pub fn min(&mut self, a: Term, b: Term) -> Term {
        let first = self.le(a, b);
        self.ite(first, a, b)
    }

    pub fn max(&mut self, a: Term, b: Term) -> Term {
        let second = self.le(a, b);
        self.ite(second, b, a)
    }

    /// Applies a rounding operator to the magnitude and restores the sign.
    pub fn towards_zero(&mut self, term: Term, apply: impl Fn(&mut Self, Term) -> Term) -> Term {
        let positive = self.non_negative(term);
        let plain = apply(self, term);
        if positive == self.always {
            return plain;
        }
        let negated = self.negate(term);
        let mirrored = apply(self, negated);
        let mirrored = self.negate(mirrored);
        self.ite(positive, plain, mirrored)
    }

    fn magnitude(&mut self, term: Term) -> Term {
        let (positive, negated) = (self.non_negative(term), self.negate(term));
        self.ite(positive, term, negated)
    }

    fn shift_factor(&mut self, count: Term, ty: Scalar) -> Term {
        let count = self.mod_constant(count, ty.bits().into());
        self.pow2(count)
    }

    fn compare(&mut self, op: BinaryOp, a: Term, b: Term) -> Term {
        match op {
            BinaryOp::NotEqual => self.ne(a, b),
            BinaryOp::Less => self.lt(a, b),
            BinaryOp::LessOrEqual => self.le(a, b),
            BinaryOp::Greater => self.lt(b, a),
            BinaryOp::GreaterOrEqual => self.le(b, a),
            _ => self.eq(a, b),
        }
    }
}
