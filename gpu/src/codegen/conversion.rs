//! Conversions between scalar types, by number and by bits.

use kpl::ir::{BinaryOp, Scalar, UnaryOp, Value, arithmetic};
use naga::{Expression, MathFunction, TypeInner, VectorSize};

use super::Generator;
use super::arithmetic::math_call;
use super::builder::{Operand, machine_type, naga_scalar, unsigned};

impl Generator<'_> {
    /// Wraps or rounds a value of the machine type of `ty` into `ty`.
    pub(super) fn narrowed(&mut self, wide: Operand, ty: Scalar) -> Operand {
        let machine = wide.ty();
        let exact = match wide.known() {
            _ if machine == ty => return wide,
            Some(value) => return Operand::Known(arithmetic::convert(value, ty)),
            None if ty == Scalar::F16 => {
                let bits = self.pack_half(wide);
                return self.unpack_half(bits);
            }
            None if ty.is_signed() => {
                let unused = Operand::integer(machine, (32 - ty.bits()).into());
                let raised = self.binary(BinaryOp::ShiftLeft, wide, unused);
                self.binary(BinaryOp::ShiftRight, raised, unused)
            }
            None => self.binary(BinaryOp::And, wide, Operand::integer(machine, ty.mask().into())),
        };
        Operand::Computed(ty, self.handle(exact))
    }

    fn pack_half(&mut self, float: Operand) -> Operand {
        let ty = self.intern(TypeInner::Vector { size: VectorSize::Bi, scalar: naga::Scalar::F32 });
        let components = vec![self.handle(float), self.handle(Operand::zero(Scalar::F32))];
        let pair = self.emit(Expression::Compose { ty, components });
        Operand::Computed(Scalar::U32, self.emit(math_call(MathFunction::Pack2x16float, &[pair])))
    }

    fn unpack_half(&mut self, bits: Operand) -> Operand {
        let bits = self.handle(bits);
        let base = self.emit(math_call(MathFunction::Unpack2x16float, &[bits]));
        let half = self.emit(Expression::AccessIndex { base, index: 0 });
        self.body.function.named_expressions.insert(half, "half".into());
        Operand::Computed(Scalar::F16, half)
    }

    pub(super) fn convert(&mut self, operand: Operand, ty: Scalar) -> Operand {
        let from = operand.ty();
        if from == ty {
            return operand;
        }
        if let Some(value) = operand.known() {
            return Operand::Known(arithmetic::convert(value, ty));
        }
        if ty == Scalar::Bool {
            return self.binary(BinaryOp::NotEqual, operand, Operand::zero(from));
        }
        if from == Scalar::Bool {
            return self.select(operand, Operand::integer(ty, 1), Operand::zero(ty));
        }
        let (wide, machine) = (operand.widened(), machine_type(ty));
        let converted = if from.is_float() && ty.is_integer() {
            self.saturated(wide, ty)
        } else if from.is_float() || ty.is_float() {
            self.cast(wide, machine)
        } else {
            // The width changes first, so that the operand's own sign decides the extension.
            let resized = Scalar::integer(machine.bits(), from.is_signed()).unwrap_or(machine);
            let resized = self.cast(wide, resized);
            self.machine_bitcast(resized, machine)
        };
        self.narrowed(converted, ty)
    }

    fn cast(&mut self, operand: Operand, ty: Scalar) -> Operand {
        if operand.ty() == ty {
            return operand;
        }
        self.compute(ty, [operand], |[expr]| Expression::As { expr, target: naga_scalar(ty) })
    }

    /// Back ends clamp to the nearest float, or not at all, and give anything for a NaN.
    fn saturated(&mut self, float: Operand, ty: Scalar) -> Operand {
        let (from, machine) = (float.ty(), machine_type(ty));
        let (least, greatest) = ty.range();
        let mut result = self.cast(float, machine);
        // Both bounds are 0 or a power of two, and so exact as floats.
        for (op, bound, limit) in
            [(BinaryOp::GreaterOrEqual, greatest + 1, greatest), (BinaryOp::Less, least, least)]
        {
            let beyond = self.binary(op, float, Operand::integer(from, bound));
            result = self.select(beyond, Operand::integer(machine, limit), result);
        }
        let is_nan = self.is_nan(float);
        self.select(is_nan, Operand::zero(machine), result)
    }

    fn is_nan(&mut self, float: Operand) -> Operand {
        if float.ty() == Scalar::F64 {
            let equal = self.binary(BinaryOp::Equal, float, float);
            return self.unary(UnaryOp::Not, equal);
        }
        // A shader compiler may assume that a float equals itself.
        let bits = self.bits_of(float);
        let magnitude = self.binary(BinaryOp::And, bits, Operand::u32(u32::MAX >> 1));
        self.binary(BinaryOp::Greater, magnitude, Operand::u32(f32::INFINITY.to_bits()))
    }

    fn machine_bitcast(&mut self, operand: Operand, ty: Scalar) -> Operand {
        if operand.ty() == ty {
            return operand;
        }
        let target = self.scalar_type(ty);
        self.compute(ty, [operand], |[expr]| Expression::Bitcast { expr, ty: target })
    }

    /// The bits of a value in a `u32` or a `u64`, with the unused ones clear.
    pub(super) fn bits_of(&mut self, operand: Operand) -> Operand {
        let ty = operand.ty();
        let word = unsigned(ty);
        match operand.known() {
            Some(value) => Operand::integer(word, value.bits().into()),
            None if ty == Scalar::Bool => self.convert(operand, word),
            None if ty == Scalar::F16 => self.pack_half(operand),
            None => {
                let bits = self.machine_bitcast(operand.widened(), word);
                self.binary(BinaryOp::And, bits, Operand::integer(word, ty.mask().into()))
            }
        }
    }

    /// The low bits of a value as a value of another type, which may be wider or narrower.
    pub(super) fn bitcast(&mut self, operand: Operand, ty: Scalar) -> Operand {
        if operand.ty() == ty {
            return operand;
        }
        if let Some(value) = operand.known() {
            return Operand::Known(Value::from_bits(ty, value.bits()));
        }
        let bits = self.bits_of(operand);
        let bits = self.convert(bits, unsigned(ty));
        match ty {
            Scalar::F16 => self.unpack_half(bits),
            Scalar::F32 | Scalar::F64 => self.machine_bitcast(bits, ty),
            _ => self.convert(bits, ty),
        }
    }
}
