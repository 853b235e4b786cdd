//! The kernel's expressions as numbers with operators, which go through the builder's rewrites.

use std::cell::RefCell;

use kpl::ir::{BinaryOp, ExprId, MathFn, Scalar, UnaryOp, Value};

use super::Builder;
use crate::operators::binary_operators;

trait Build {
    fn with(&self, build: &mut dyn FnMut(&mut Builder) -> ExprId) -> ExprId;
    fn ty(&self, expr: ExprId) -> Scalar;
}

impl Build for RefCell<&mut Builder> {
    fn with(&self, build: &mut dyn FnMut(&mut Builder) -> ExprId) -> ExprId {
        build(&mut self.borrow_mut())
    }

    fn ty(&self, expr: ExprId) -> Scalar {
        self.borrow().ty(expr)
    }
}

/// An expression. The right operand of an operator is converted to the type of the left.
#[derive(Clone, Copy)]
pub(super) struct Num<'f> {
    builder: &'f dyn Build,
    id: ExprId,
}

/// A [`Num`], or a literal that takes the type of the number beside it.
pub(super) trait Operand<'f>: Copy {
    fn beside(self, other: Num<'f>) -> Num<'f>;
}

impl<'f> Operand<'f> for Num<'f> {
    fn beside(self, _: Num<'f>) -> Num<'f> {
        self
    }
}

impl<'f> Operand<'f> for i64 {
    fn beside(self, other: Num<'f>) -> Num<'f> {
        other.integer(self.into())
    }
}

impl<'f> Operand<'f> for f64 {
    fn beside(self, other: Num<'f>) -> Num<'f> {
        other.build(|ir| ir.kernel.constant(Value::from_float(ir.ty(other.id), self)))
    }
}

impl Builder {
    pub fn formula<const N: usize>(
        &mut self,
        inputs: [ExprId; N],
        compute: impl for<'f> FnOnce([Num<'f>; N]) -> Num<'f>,
    ) -> ExprId {
        let builder = RefCell::new(self);
        compute(inputs.map(|id| Num { builder: &builder, id })).id
    }

    /// A formula over any number of inputs, which may decline them.
    pub fn try_formula(
        &mut self,
        inputs: &[ExprId],
        compute: impl for<'f> FnOnce(&[Num<'f>]) -> Option<Num<'f>>,
    ) -> Option<ExprId> {
        let builder = RefCell::new(self);
        let inputs: Vec<_> = inputs.iter().map(|&id| Num { builder: &builder, id }).collect();
        compute(&inputs).map(|result| result.id)
    }
}

binary_operators!(Num, Operand);

impl std::ops::Neg for Num<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(UnaryOp::Negate)
    }
}

impl std::ops::Not for Num<'_> {
    type Output = Self;

    fn not(self) -> Self {
        self.build(|ir| ir.not(self.id))
    }
}

impl<'f> Num<'f> {
    fn build(self, mut build: impl FnMut(&mut Builder) -> ExprId) -> Self {
        Self { id: self.builder.with(&mut build), ..self }
    }

    pub fn ty(self) -> Scalar {
        self.builder.ty(self.id)
    }

    pub fn bits(self) -> i64 {
        self.ty().bits().into()
    }

    /// A constant of this number's type.
    pub fn like(self, literal: impl Operand<'f>) -> Self {
        literal.beside(self)
    }

    /// A constant of this number's type, which may be too large for a literal.
    pub fn integer(self, number: i128) -> Self {
        self.build(|ir| ir.integer(ir.ty(self.id), number))
    }

    pub fn unary(self, op: UnaryOp) -> Self {
        self.build(|ir| ir.kernel.unary(op, self.id))
    }

    pub fn binary(self, op: BinaryOp, right: impl Operand<'f>) -> Self {
        let right = right.beside(self);
        self.build(|ir| ir.binary(op, self.id, right.id))
    }

    /// `self ? if_true : if_false`
    pub fn select(self, if_true: Self, if_false: impl Operand<'f>) -> Self {
        let if_false = if_false.beside(if_true);
        self.build(|ir| ir.select(self.id, if_true.id, if_false.id))
    }

    pub fn to(self, ty: Scalar) -> Self {
        self.build(|ir| ir.convert(self.id, ty))
    }

    pub fn reinterpret(self, ty: Scalar) -> Self {
        self.build(|ir| ir.reinterpret(self.id, ty))
    }

    /// The bits, as an integer of the same size.
    pub fn as_integer(self, signed: bool) -> Self {
        self.reinterpret(Scalar::integer(self.ty().bits(), signed).unwrap_or(Scalar::U8))
    }

    pub fn math(self, function: MathFn, others: &[Self]) -> Self {
        let others = others.iter().map(|other| other.to(self.ty()).id);
        let operands: Vec<_> = [self.id].into_iter().chain(others).collect();
        self.build(|ir| ir.kernel.math(function, &operands))
    }

    pub fn apply(self, function: MathFn) -> Self {
        self.math(function, &[])
    }
}
