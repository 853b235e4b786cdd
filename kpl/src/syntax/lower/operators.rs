//! Operators with two operands.

use super::Lowering;
use super::types::common_type;
use crate::ir::{
    BinaryOp, Block, Condition, ExprId, Scalar, Stmt, StmtKind, UnaryOp, Value, arithmetic,
};
use crate::syntax::ast::NodeId;
use crate::syntax::errors::error;
use crate::syntax::value::exactly;

impl Lowering<'_> {
    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        nodes: [NodeId; 2],
        hint: Scalar,
    ) -> Option<ExprId> {
        let hint = if op.is_comparison() { Scalar::U32 } else { hint };
        let operands = self.operands(nodes, hint)?;
        let is_logical = matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor);
        if is_logical && operands.map(|value| self.kernel.type_of(value)) == [Scalar::Bool; 2] {
            return Some(self.kernel.binary(op, operands[0], operands[1]));
        }
        let operands = operands.map(|value| self.promote(value));
        if self.is_foreign
            && op.is_comparison()
            && let Some(truth) = self.compare_across_types(op, operands)
        {
            return Some(truth);
        }
        let [left, right] = self.in_one_type(nodes, operands)?;
        if is_logical || matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight) {
            self.no_float(nodes[0], left, "a bitwise operator")?;
        }
        Some(self.kernel.binary(op, left, right))
    }

    /// Lowers two operands, each of which gives its type to literals in the other.
    pub(super) fn operands(&mut self, nodes: [NodeId; 2], hint: Scalar) -> Option<[ExprId; 2]> {
        let hint = self.shared_type(&nodes).unwrap_or(hint);
        let [left, right] = nodes.map(|node| self.expression(node, hint));
        Some([left?, right?])
    }

    pub(super) fn in_one_type(
        &mut self,
        nodes: [NodeId; 2],
        values: [ExprId; 2],
    ) -> Option<[ExprId; 2]> {
        let values = values.map(|value| self.promote(value));
        let [left, right] = values.map(|value| self.kernel.type_of(value));
        if left == right {
            return Some(values);
        }
        if let Some(common) = common_type(left, right).filter(|_| self.is_foreign) {
            return Some(values.map(|value| self.kernel.convert(value, common)));
        }
        let message = format!("the operands have different types, `{left}` and `{right}`");
        let help = "convert one of them with `u32(...)`, `i32(...)` or `f32(...)`";
        let mismatch = error(self.span(nodes[0]), message, format!("this is `{left}`"), help);
        self.errors.fail(mismatch.label(self.span(nodes[1]), format!("this is `{right}`")))
    }

    /// Compares integers of different types as numbers where widening would not: a constant may
    /// fit the other's type, and no type holds both a `u64` and a negative number.
    fn compare_across_types(&mut self, op: BinaryOp, operands: [ExprId; 2]) -> Option<ExprId> {
        let types = operands.map(|value| self.kernel.type_of(value));
        if types[0] == types[1] || !types.iter().all(|ty| ty.is_integer()) {
            return None;
        }
        let compare_as = |this: &mut Self, ty| {
            let [left, right] = operands.map(|value| this.kernel.convert(value, ty));
            this.kernel.binary(op, left, right)
        };
        for (value, other) in [(operands[0], types[1]), (operands[1], types[0])] {
            if self
                .kernel
                .as_constant(value)
                .is_some_and(|c| exactly(other, c.to_integer()).is_some())
            {
                return Some(compare_as(self, other));
            }
        }
        let signed =
            types.iter().position(|ty| ty.is_signed()).filter(|_| types.contains(&Scalar::U64))?;
        let zero = self.kernel.integer(types[signed], 0);
        let is_negative = self.kernel.binary(BinaryOp::Less, operands[signed], zero);
        let [left, right] = [0, 1].map(|side| Value::u32((side != signed).into()));
        let if_negative = self.kernel.constant(arithmetic::binary(op, left, right));
        let otherwise = compare_as(self, Scalar::U64);
        Some(self.kernel.select(is_negative, if_negative, otherwise))
    }

    /// `&&` or `||`. It needs a branch only if the right operand loads or calls.
    pub(super) fn short_circuit(
        &mut self,
        is_and: bool,
        left: NodeId,
        right: NodeId,
    ) -> Option<ExprId> {
        let first = self.truth(left);
        let (mut then, second) = self.capture(|this| this.truth(right));
        let (first, second) = (first?, second?);
        if then.is_empty() {
            let op = if is_and { BinaryOp::And } else { BinaryOp::Or };
            return Some(self.kernel.binary(op, first, second));
        }
        let (target, span) = (self.kernel.temporary(Scalar::Bool), self.span(left));
        self.emit(span, StmtKind::Assign { target, value: first });
        let result = self.kernel.local(target);
        let value = if is_and { result } else { self.kernel.unary(UnaryOp::Not, result) };
        then.push(Stmt {
            span: self.span(right),
            kind: StmtKind::Assign { target, value: second },
        });
        let condition = Condition { value, span };
        self.emit(span, StmtKind::If { condition, then, otherwise: Block::new() });
        Some(result)
    }
}
