//! Types: which one a literal takes, and where two must agree.
//!
//! KPL's truth is a `u32`, but a comparison stays a bool in the IR until a number is needed.

use super::Lowering;
use super::functions::Function;
use super::names::Symbol;
use crate::ir::{BinaryOp, ExprId, Scalar};
use crate::syntax::ast::{Call, Infix, NodeId, NodeKind, Prefix};
use crate::syntax::errors::error;

/// The type in which a value of another language is computed with.
pub(super) fn promoted(ty: Scalar) -> Scalar {
    match ty {
        Scalar::Bool | Scalar::U8 | Scalar::U16 => Scalar::U32,
        Scalar::I8 | Scalar::I16 => Scalar::I32,
        _ => ty,
    }
}

/// The narrowest type that holds the values of both, or `u64` where there is none.
pub(super) fn common_type(left: Scalar, right: Scalar) -> Option<Scalar> {
    let wider = if left.bits() >= right.bits() { left } else { right };
    match (left.is_float(), right.is_float()) {
        (true, false) | (false, true) => None,
        _ if left.is_signed() == right.is_signed() => Some(wider),
        _ if [left, right].contains(&Scalar::U64) => Some(Scalar::U64),
        _ => Some(Scalar::I64),
    }
}

impl Lowering<'_> {
    /// The type that an expression has whatever its context, or `None` if it is made of literals
    /// that take their type from there.
    pub(super) fn own_type(&mut self, node: NodeId) -> Option<Scalar> {
        if let Some(&known) = self.own_types.get(&node) {
            return known;
        }
        let nodes = self.nodes;
        let ty = crate::recurse(|| match &nodes[node].kind {
            NodeKind::Integer { .. } => None,
            NodeKind::Float(_) => (!self.is_foreign).then_some(Scalar::F32),
            NodeKind::Truth(_)
            | NodeKind::Prefix(Prefix::Not, _)
            | NodeKind::Infix(Infix::AndThen | Infix::OrElse, ..) => Some(Scalar::U32),
            NodeKind::Infix(Infix::Strict(op), ..) if op.is_comparison() => Some(Scalar::U32),
            &NodeKind::Infix(_, left, right) => self.shared_type(&[left, right]),
            &NodeKind::Parenthesised(inner) | &NodeKind::Prefix(_, inner) => self.own_type(inner),
            NodeKind::Path(path) => self.path_type(path).map(promoted),
            NodeKind::Call(call) => self.call_type(call),
        });
        self.own_types.insert(node, ty);
        ty
    }

    pub(super) fn shared_type(&mut self, operands: &[NodeId]) -> Option<Scalar> {
        operands.iter().find_map(|&operand| self.own_type(operand))
    }

    fn call_type(&mut self, call: &Call) -> Option<Scalar> {
        match Function::named(call.callee.text) {
            Some(Function::Pick(_) | Function::Select) => {
                self.shared_type(call.arguments.get(..2)?)
            }
            Some(Function::Convert(ty)) => Some(ty),
            Some(Function::Atomic(_) | Function::CompareExchange) => {
                self.own_type(*call.arguments.first()?)
            }
            Some(Function::Read | Function::Write) => Some(Scalar::U32),
            None => match self.names.get(call.callee.text) {
                Some(Symbol::Procedure(procedure)) => Some(self.returns[procedure].ty),
                _ => (call.callee.text == "len").then_some(Scalar::U32),
            },
        }
    }

    /// Makes a bool the `u32` 0 or 1, and widens a narrow integer.
    pub(super) fn promote(&mut self, value: ExprId) -> ExprId {
        self.kernel.convert(value, promoted(self.kernel.type_of(value)))
    }

    pub(super) fn number(&mut self, node: NodeId, hint: Scalar) -> Option<ExprId> {
        let value = self.expression(node, hint)?;
        Some(self.promote(value))
    }

    pub(super) fn typed(&mut self, node: NodeId, ty: Scalar) -> Option<ExprId> {
        let value = self.number(node, ty)?;
        let found = self.kernel.type_of(value);
        if found == ty {
            return Some(value);
        }
        let message = format!("expected `{ty}`, found `{found}`");
        let help = format!("convert it with `{ty}(...)`");
        self.errors.fail(error(self.span(node), message, format!("this is `{found}`"), help))
    }

    /// The value of a declaration, whose type may be left out.
    pub(super) fn initialiser(&mut self, node: NodeId, ty: Option<Scalar>) -> Option<ExprId> {
        match ty {
            Some(ty) => self.typed(node, ty),
            None => self.number(node, Scalar::U32),
        }
    }

    /// Reports a float where `user` needs an integer.
    pub(super) fn no_float(&mut self, node: NodeId, value: ExprId, user: &str) -> Option<ExprId> {
        let ty = self.kernel.type_of(value);
        if !ty.is_float() {
            return Some(value);
        }
        let (message, label) = (format!("{user} needs an integer"), format!("this is `{ty}`"));
        let help = "convert it with `u32(...)` or `i32(...)`, or compare it, as in `x != 0.0`";
        self.errors.fail(error(self.span(node), message, label, help))
    }

    pub(super) fn index(&mut self, node: NodeId) -> Option<ExprId> {
        let value = self.number(node, Scalar::U32)?;
        self.no_float(node, value, "an index")
    }

    /// A bool that says whether the expression is not zero.
    pub(super) fn truth(&mut self, node: NodeId) -> Option<ExprId> {
        let value = self.expression(node, Scalar::U32)?;
        let value = self.no_float(node, value, "a condition")?;
        let ty = self.kernel.type_of(value);
        if ty == Scalar::Bool {
            return Some(value);
        }
        let zero = self.kernel.integer(ty, 0);
        Some(self.kernel.binary(BinaryOp::NotEqual, value, zero))
    }
}
