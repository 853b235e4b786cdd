//! Building expressions. Operators on constants are folded as they are built.

use super::{
    Axis, BinaryOp, Builtin, Expr, ExprId, ExprKind, Kernel, Local, LocalId, MathFn, ParamId,
    Scalar, UnaryOp, Value, arithmetic,
};

impl Kernel {
    pub fn type_of(&self, expr: ExprId) -> Scalar {
        self.exprs[expr].ty
    }

    pub fn as_constant(&self, expr: ExprId) -> Option<Value> {
        match self.exprs[expr].kind {
            ExprKind::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub fn temporary(&mut self, ty: Scalar) -> LocalId {
        self.locals.push(Local { name: None, ty })
    }

    pub fn push_expr(&mut self, ty: Scalar, kind: ExprKind) -> ExprId {
        self.exprs.push(Expr { ty, kind })
    }

    pub fn constant(&mut self, value: Value) -> ExprId {
        self.push_expr(value.ty(), ExprKind::Constant(value))
    }

    pub fn integer(&mut self, ty: Scalar, number: i128) -> ExprId {
        self.constant(Value::from_integer(ty, number))
    }

    pub fn local(&mut self, local: LocalId) -> ExprId {
        self.push_expr(self.locals[local].ty, ExprKind::Local(local))
    }

    pub fn param(&mut self, param: ParamId) -> ExprId {
        self.push_expr(self.params[param].ty, ExprKind::Param(param))
    }

    pub fn builtin(&mut self, builtin: Builtin) -> ExprId {
        self.push_expr(Scalar::U32, ExprKind::Builtin(builtin))
    }

    /// `gid * threads + lid`.
    pub fn global_id(&mut self, axis: Axis) -> ExprId {
        let [group, threads, local] = [Builtin::GroupId, Builtin::Threads, Builtin::LocalId]
            .map(|builtin| self.builtin(builtin(axis)));
        let first = self.binary(BinaryOp::Multiply, group, threads);
        self.binary(BinaryOp::Add, first, local)
    }

    pub fn unary(&mut self, op: UnaryOp, operand: ExprId) -> ExprId {
        match self.as_constant(operand) {
            Some(value) => self.constant(arithmetic::unary(op, value)),
            None => self.push_expr(self.type_of(operand), ExprKind::Unary(op, operand)),
        }
    }

    pub fn binary(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> ExprId {
        if let (Some(left), Some(right)) = (self.as_constant(left), self.as_constant(right))
            && left.ty() == right.ty()
        {
            return self.constant(arithmetic::binary(op, left, right));
        }
        let ty = if op.is_comparison() { Scalar::Bool } else { self.type_of(left) };
        self.push_expr(ty, ExprKind::Binary(op, left, right))
    }

    pub fn select(&mut self, condition: ExprId, if_true: ExprId, if_false: ExprId) -> ExprId {
        match self.as_constant(condition) {
            Some(truth) if truth.is_true() => if_true,
            Some(_) => if_false,
            None => {
                let kind = ExprKind::Select { condition, if_true, if_false };
                self.push_expr(self.type_of(if_true), kind)
            }
        }
    }

    pub fn convert(&mut self, operand: ExprId, ty: Scalar) -> ExprId {
        match self.as_constant(operand) {
            _ if self.type_of(operand) == ty => operand,
            Some(value) => self.constant(arithmetic::convert(value, ty)),
            None => self.push_expr(ty, ExprKind::Convert(operand)),
        }
    }

    pub fn bitcast(&mut self, operand: ExprId, ty: Scalar) -> ExprId {
        match self.as_constant(operand) {
            _ if self.type_of(operand) == ty => operand,
            Some(value) => self.constant(Value::from_bits(ty, value.bits())),
            None => self.push_expr(ty, ExprKind::Bitcast(operand)),
        }
    }

    /// `operands` holds as many floats of one type as the function takes.
    pub fn math(&mut self, function: MathFn, operands: &[ExprId]) -> ExprId {
        self.push_expr(self.type_of(operands[0]), ExprKind::Math(function, operands.to_vec()))
    }
}
