//! LLVM's operators and casts on scalars. Its integers have no sign, so each operator chooses one.

use kpl::ir::{BinaryOp, ExprId, ExprKind, Scalar};

use super::pointer::Scaled;
use super::value::Val;
use super::{Builder, Lowered, Lowering, ODD_INTEGER, unsupported};
use crate::c::llvm::{Cast, Sign, Type};

impl Builder {
    /// Whether an operator that works for either sign is best taken as signed.
    fn natural_sign(&self, left: ExprId, right: ExprId) -> bool {
        let mut variables = [left, right].into_iter().filter(|&x| self.as_integer(x).is_none());
        variables.all(|variable| self.ty(variable).is_signed())
    }

    /// Whether this is arithmetic on numbers that are widened from at most `bits` bits, and if
    /// so whether any of them is signed.
    fn widened_arithmetic(&self, expr: ExprId, bits: u32) -> Option<bool> {
        match self.kind(expr) {
            ExprKind::Constant(value) => Some(value.bits() >> (value.ty().bits() - 1) == 1),
            ExprKind::Convert(inner) => {
                let ty = self.ty(inner);
                (!ty.is_float() && ty.bits() <= bits).then_some(ty.is_signed())
            }
            ExprKind::Binary(BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply, a, b) => {
                Some(self.widened_arithmetic(a, bits)? | self.widened_arithmetic(b, bits)?)
            }
            _ => None,
        }
    }

    /// Computes such arithmetic in the narrow type, which gives the same low bits.
    fn narrowed(&mut self, expr: ExprId, ty: Scalar) -> ExprId {
        match self.kind(expr) {
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.narrowed(left, ty), self.narrowed(right, ty));
                self.binary(op, left, right)
            }
            _ => self.convert(expr, ty),
        }
    }

    fn truncate(&mut self, value: ExprId, bits: u32) -> Option<ExprId> {
        if bits == 1 {
            return Some(self.formula([value], |[x]| (x & 1).differs(0)));
        }
        // OpenCL's indices are `size_t`, but kernels mostly keep them in an `int`.
        match self.widened_arithmetic(value, bits).filter(|_| bits == 32) {
            Some(signed) => Some(self.narrowed(value, Scalar::integer(bits, signed)?)),
            None => Some(self.convert(value, Scalar::integer(bits, self.ty(value).is_signed())?)),
        }
    }

    /// Divides a distance between pointers by the size of an element.
    pub fn divide_exactly(&mut self, operands: &[Val]) -> Option<Val> {
        let &[Val::Number(bytes), Val::Number(size)] = operands else { return None };
        let (count, factor) = self.factor(bytes)?;
        let size = u64::try_from(self.as_integer(size)?).ok()?;
        let scale = factor.checked_div(size).filter(|_| factor.is_multiple_of(size))? as i64;
        Some(Val::Number(self.formula([count], |[count]| count * scale)))
    }

    /// `relations` is whether it holds when `x` is less, equal, greater and unordered.
    pub fn compare_floats(&mut self, relations: [bool; 4], x: ExprId, y: ExprId) -> ExprId {
        // A relation that holds for a NaN is the negation of one that does not.
        let [ordered @ .., unordered] = relations;
        self.formula([x, y], |[x, y]| {
            let holds = match ordered.map(|holds| holds != unordered) {
                [true, false, false] => x.lt(y),
                [true, true, false] => x.le(y),
                [false, true, false] => x.equals(y),
                [false, true, true] => x.ge(y),
                [false, false, true] => x.gt(y),
                [true, false, true] => x.lt(y) | x.gt(y),
                [true, true, true] => x.equals(x) & y.equals(y),
                [false, false, false] => x.lt(x),
            };
            if unordered { !holds } else { holds }
        })
    }
}

impl Lowering<'_, '_> {
    pub fn binary(
        &mut self,
        op: BinaryOp,
        sign: Sign,
        ty: &Type,
        operands: &[Val],
    ) -> Lowered<Val> {
        if let Some(result) = self.pointer_arithmetic(op, operands) {
            return Ok(result);
        }
        let (left, right) = (self.number(&operands[0], ty)?, self.number(&operands[1], ty)?);
        let own = self.ir.ty(left);
        if !own.is_integer() {
            return Ok(Val::Number(self.ir.binary(op, left, right)));
        }
        let is_shift = matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight);
        let can_overflow = matches!(op, BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply);
        let signed = match sign {
            Sign::Signed => true,
            Sign::Unsigned => false,
            // clang marks the signed arithmetic of scalars that are not promoted.
            Sign::Either if can_overflow && ty.scalar().is_some() && own.bits() >= 32 => false,
            Sign::Either if is_shift && self.ir.as_integer(left).is_none() => own.is_signed(),
            Sign::Either => self.ir.natural_sign(left, right),
        };
        let left = self.ir.with_sign(left, signed);
        let right = if is_shift { self.shift_count(right) } else { right };
        if matches!(op, BinaryOp::Divide | BinaryOp::Remainder)
            && self.ir.as_integer(right).is_none_or(|divisor| divisor == 0)
        {
            let text = "an integer division by zero, which C leaves undefined, gives the dividend \
                        and a remainder of 0";
            self.ir.assume_that("division-by-zero", text);
        }
        Ok(Val::Number(self.ir.binary(op, left, right)))
    }

    /// The IR takes a count modulo the width, so OpenCL's mask is not needed.
    fn shift_count(&mut self, count: ExprId) -> ExprId {
        let last = i128::from(self.ir.ty(count).bits() - 1);
        match self.ir.kind(count) {
            ExprKind::Binary(BinaryOp::And, inner, mask)
                if self.ir.as_integer(mask) == Some(last) =>
            {
                return inner;
            }
            _ if self.ir.as_integer(count).is_some_and(|count| (0..=last).contains(&count)) => {}
            _ => self.ir.assume_that(
                "shift-count",
                "no shift is by the width of its type or more, which C leaves undefined",
            ),
        }
        count
    }

    fn pointer_arithmetic(&mut self, op: BinaryOp, operands: &[Val]) -> Option<Val> {
        let (pointer, bytes) = match (op, operands) {
            (
                _,
                [Val::Pointer(left), Val::Pointer(right)]
                | [Val::Address(left), Val::Address(right)],
            ) if op.is_comparison() => {
                return Some(Val::Number(self.compare_pointers(op, left, right)));
            }
            (BinaryOp::Subtract, [Val::Address(left), Val::Address(right)]) => {
                return self.ir.distance(left, right).map(Val::Number);
            }
            (BinaryOp::Subtract, [Val::Address(pointer), Val::Number(bytes)]) => {
                (pointer, self.ir.formula([*bytes], |[bytes]| -bytes.to(Scalar::I64)))
            }
            (
                BinaryOp::Add,
                [Val::Address(pointer), Val::Number(bytes)]
                | [Val::Number(bytes), Val::Address(pointer)],
            ) => (pointer, *bytes),
            _ => return None,
        };
        Some(Val::Address(self.ir.advance(pointer, Scaled::by(bytes, 1))))
    }

    pub fn cast(&mut self, cast: Cast, value: &Val, from: &Type, to: &Type) -> Lowered<Val> {
        let sign = match cast {
            Cast::IntegerToPointer => return Ok(Val::Pointer(self.pointer(value))),
            Cast::Bits if from == to => return Ok(value.clone()),
            Cast::PointerToInteger if to.size() == 8 => {
                return Ok(Val::Address(self.pointer(value)));
            }
            Cast::PointerToInteger | Cast::Bits => Sign::Either,
            Cast::Number(sign) => sign,
        };
        let number = self.number(value, from)?;
        let own = self.ir.ty(number);
        let result = to.scalar().and_then(|ty| match sign {
            _ if cast == Cast::Bits => Some(self.ir.reinterpret(number, ty)),
            Sign::Either if ty.is_float() => Some(self.ir.convert(number, ty)),
            Sign::Either => self.ir.truncate(number, ty.bits()),
            Sign::Signed if own == Scalar::Bool => Some(self.ir.formula([number], |[b]| -b.to(ty))),
            Sign::Signed | Sign::Unsigned => {
                let number = self.ir.with_sign(number, sign == Sign::Signed);
                let integer = Scalar::integer(ty.bits(), sign == Sign::Signed);
                Some(self.ir.convert(number, integer.filter(|_| ty.is_integer()).unwrap_or(ty)))
            }
        });
        result.map_or_else(|| unsupported(ODD_INTEGER), |result| Ok(Val::Number(result)))
    }

    /// A `bitcast` between types with different numbers of lanes.
    pub fn regroup(&mut self, value: &Val, from: &Type, to: &Type) -> Lowered<Val> {
        let [Some(old), Some(new)] =
            [from, to].map(|ty| ty.lane().scalar().filter(|&lane| lane != Scalar::Bool))
        else {
            return unsupported("this reinterpretation of a vector");
        };
        let mut pieces = Vec::new();
        for lane in value.lanes(from) {
            let number = self.number(&lane, from)?;
            pieces.extend(self.ir.split(number, (old.bits() / new.bits()).max(1) as usize));
        }
        let groups = pieces.chunks((new.bits() / old.bits()).max(1) as usize);
        Ok(Val::from_lanes(groups.map(|group| Val::Number(self.ir.join(group, new))).collect(), to))
    }
}
