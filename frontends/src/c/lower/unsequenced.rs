//! Claims that the unsequenced accesses of an expression touch different objects.

use kpl::ir::{Claim, ExprId, LocalId, Scalar, StmtKind};
use kpl::source::Span;

use super::pointer::Pointer;
use super::{Builder, Lowering};
use crate::c::llvm::{BlockId, Register, Type};

/// An access with which a later one is unsequenced.
#[derive(Clone)]
pub(super) struct Earlier {
    pointer: Pointer,
    size: u64,
    span: Span,
    /// Whether it has happened in this evaluation of the expression.
    happened: LocalId,
}

impl Lowering<'_, '_> {
    /// Clears the flag of each access that a branch at the end of this block may pass over.
    pub fn reset_sequencing(&mut self, block: BlockId) {
        let (function, plan) = (self.frame().function, self.frame().plan.clone());
        for &(first, second) in &plan.unsequenced {
            let blocks = [first, second].map(|access| function.block_of(access));
            if blocks[0] != block && plan.usage.common_dominator(blocks[0], blocks[1]) == block {
                let (happened, no) = (self.happened(first), self.ir.truth(false));
                self.ir.assign(happened, no);
            }
        }
    }

    fn happened(&mut self, access: Register) -> LocalId {
        if let Some(earlier) = self.frame().earlier.get(&access) {
            return earlier.happened;
        }
        let happened = self.ir.local(None, Scalar::Bool);
        let earlier = Earlier { pointer: Pointer::null(), size: 0, span: self.ir.span, happened };
        self.frame_mut().earlier.insert(access, earlier);
        happened
    }

    pub fn check_sequencing(&mut self, access: Register, pointer: &Pointer, ty: &Type) {
        let plan = self.frame().plan.clone();
        for &(first, _) in plan.unsequenced.iter().filter(|pair| pair.1 == access) {
            let Some(earlier) = self.frame().earlier.get(&first).cloned() else { continue };
            let is_vector = ty.lane_count().is_some() && earlier.size == ty.size();
            let shares_lanes = plan.usage.lanes[first] & plan.usage.lanes[access] != 0;
            if pointer.may_share_object(&earlier.pointer) && (shares_lanes || !is_vector) {
                let happened = self.ir.kernel.local(earlier.happened);
                let overlap = self.overlap(&earlier, pointer, ty.size());
                let condition = self.ir.formula([happened, overlap], |[a, b]| !(a & b));
                let claim = Claim::Sequenced { other: earlier.span };
                self.ir.emit(StmtKind::Assert { condition, claim });
            }
        }
        if plan.unsequenced.iter().any(|pair| pair.0 == access) {
            let (happened, yes) = (self.happened(access), self.ir.truth(true));
            self.ir.assign(happened, yes);
            let pointer = self.ir.map_pointer(pointer, Builder::pin);
            let earlier = Earlier { pointer, size: ty.size(), span: self.ir.span, happened };
            self.frame_mut().earlier.insert(access, earlier);
        }
    }

    fn overlap(&mut self, earlier: &Earlier, pointer: &Pointer, size: u64) -> ExprId {
        let ([first, second], unit) = self.ir.count_both(&earlier.pointer.offset, &pointer.offset);
        let reach = [earlier.size, size].map(|size| size.div_ceil(unit) as i64);
        let inputs = [self.ir.tag(&earlier.pointer), self.ir.tag(pointer), first, second];
        self.ir.formula(inputs, |[first_tag, second_tag, first, second]| {
            let shares_bytes = match reach {
                [1, 1] => first.equals(second),
                _ => second.lt(first + reach[0]) & first.lt(second + reach[1]),
            };
            first_tag.equals(second_tag) & shares_bytes
        })
    }
}
