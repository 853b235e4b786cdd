//! Scalar expressions with operators, so that a built-in function reads as its formula.

use std::cell::RefCell;
use std::ops;

use kpl::ir::{BinaryOp, ExprId, ExprKind, Kernel, MathFn, Scalar, UnaryOp, Value, arithmetic};

use crate::operators::binary_operators;

/// An expression of the kernel that is being built.
#[derive(Clone, Copy)]
pub struct Term<'k> {
    kernel: &'k RefCell<Kernel>,
    pub id: ExprId,
}

/// A term, or a number that takes the type of the term beside it.
pub trait Operand<'k>: Copy {
    fn beside(self, other: Term<'k>) -> Term<'k>;
}

impl<'k> Operand<'k> for Term<'k> {
    fn beside(self, _: Term<'k>) -> Term<'k> {
        self
    }
}

impl<'k> Operand<'k> for i32 {
    fn beside(self, other: Term<'k>) -> Term<'k> {
        other.sibling(Value::from_integer(other.ty(), self.into()))
    }
}

impl<'k> Operand<'k> for u32 {
    fn beside(self, other: Term<'k>) -> Term<'k> {
        other.sibling(Value::from_integer(other.ty(), self.into()))
    }
}

impl<'k> Operand<'k> for f64 {
    fn beside(self, other: Term<'k>) -> Term<'k> {
        other.sibling(Value::from_float(other.ty(), self))
    }
}

impl<'k> Term<'k> {
    pub fn new(kernel: &'k RefCell<Kernel>, build: impl FnOnce(&mut Kernel) -> ExprId) -> Self {
        let id = build(&mut kernel.borrow_mut());
        Self { kernel, id }
    }

    pub fn ty(self) -> Scalar {
        self.kernel.borrow().type_of(self.id)
    }

    pub fn kind(self) -> ExprKind {
        self.kernel.borrow().exprs[self.id].kind.clone()
    }

    pub fn reads_a_local(self) -> bool {
        let kernel = self.kernel.borrow();
        let (mut pending, mut seen) = (vec![self.id], rustc_hash::FxHashSet::default());
        while let Some(expr) = pending.pop() {
            match &kernel.exprs[expr].kind {
                ExprKind::Local(_) => return true,
                kind => pending.extend(kind.operands().into_iter().filter(|&id| seen.insert(id))),
            }
        }
        false
    }

    pub fn constant(self) -> Option<Value> {
        self.kernel.borrow().as_constant(self.id)
    }

    /// The value of a constant that can be a size or a position.
    pub fn count(self) -> Option<u32> {
        let value = self.constant().filter(|value| value.ty().is_integer())?;
        value.to_integer().try_into().ok()
    }

    /// A constant of the same kernel.
    pub fn sibling(self, value: Value) -> Self {
        Self::new(self.kernel, |kernel| kernel.constant(value))
    }

    /// A number of this term's type.
    pub fn like(self, number: impl Operand<'k>) -> Self {
        number.beside(self)
    }

    pub fn unary(self, op: UnaryOp) -> Self {
        Self::new(self.kernel, |kernel| kernel.unary(op, self.id))
    }

    pub fn binary(self, op: BinaryOp, right: impl Operand<'k>) -> Self {
        let right = right.beside(self);
        let is = |term: Self, number| term.ty() == right.ty() && term.count() == Some(number);
        match op {
            _ if self.ty() != right.ty() => {}
            BinaryOp::Add | BinaryOp::Or if is(self, 0) => return right,
            BinaryOp::Multiply if is(self, 1) || is(right, 0) => return right,
            BinaryOp::Multiply if is(self, 0) || is(right, 1) => return self,
            BinaryOp::Add | BinaryOp::ShiftLeft | BinaryOp::ShiftRight if is(right, 0) => {
                return self;
            }
            _ => {}
        }
        Self::new(self.kernel, |kernel| kernel.binary(op, self.id, right.id))
    }

    /// One of two terms, by this bool.
    pub fn select(self, if_true: Self, if_false: impl Operand<'k>) -> Self {
        let if_false = if_false.beside(if_true);
        Self::new(self.kernel, |kernel| kernel.select(self.id, if_true.id, if_false.id))
    }

    pub fn to(self, ty: Scalar) -> Self {
        Self::new(self.kernel, |kernel| kernel.convert(self.id, ty))
    }

    /// The same bits in a type of the same width.
    pub fn bitcast(self, ty: Scalar) -> Self {
        if self.ty().is_integer() && ty.is_integer() {
            return self.to(ty);
        }
        Self::new(self.kernel, |kernel| kernel.bitcast(self.id, ty))
    }

    /// The same bits as a signed or an unsigned integer.
    pub fn signed(self, signed: bool) -> Self {
        Scalar::integer(self.ty().bits(), signed).map_or(self, |ty| self.bitcast(ty))
    }

    pub fn math(self, function: MathFn, others: &[Self]) -> Self {
        let operands = [&[self], others].concat();
        let constants: Option<Vec<_>> = operands.iter().map(|term| term.constant()).collect();
        match constants {
            Some(values) => self.sibling(arithmetic::math(function, &values)),
            None => {
                let operands: Vec<_> = operands.iter().map(|term| term.id).collect();
                Self::new(self.kernel, |kernel| kernel.math(function, &operands))
            }
        }
    }

    pub fn clamp(self, low: impl Operand<'k>, high: impl Operand<'k>) -> Self {
        self.max(low).min(high)
    }
}

binary_operators!(Term, Operand);

impl ops::Neg for Term<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(UnaryOp::Negate)
    }
}

impl ops::Not for Term<'_> {
    type Output = Self;

    fn not(self) -> Self {
        self.unary(UnaryOp::Not)
    }
}
