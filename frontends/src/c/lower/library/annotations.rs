//! GPUVerify's annotations. Each is a call of `begin`, the code of its condition, and a call of
//! `end` with the result.

use kpl::diagnostic::Diagnostic;
use kpl::ir::{
    BinaryOp, Claim, Condition, ExprId, ExprKind, Invariant, Scalar, Stmt, StmtKind, Value,
    only_reads,
};

use super::relations::Partner;
use super::{Call, Outcome, Symbol, nothing, number};
use crate::c::llvm::Function;
use crate::c::lower::value::Val;
use crate::c::lower::{Lowered, Lowering, unsupported};

/// In the order of their numbers in `annotations.h`.
const KINDS: [Kind; 5] =
    [Kind::Requires, Kind::Assume, Kind::Assert, Kind::Invariant, Kind::Ensures];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Requires,
    Assume,
    Assert,
    Invariant,
    Ensures,
}

/// An annotation whose condition is being lowered.
pub(super) struct Open {
    kind: Kind,
    /// The depth of its block, and the position there of its first statement.
    pub start: (usize, usize),
    reads_log: bool,
    /// It uses a helper that has no model.
    pub is_unmodelled: bool,
    pub partner: Partner,
}

/// Whether this is the function into which `__axiom` puts its condition.
fn is_axiom(function: &Function<'_>) -> bool {
    let symbol = Symbol::parse(function.symbol);
    symbol.is_reserved && symbol.name.starts_with("axiom_") && !function.blocks.is_empty()
}

impl Lowering<'_, '_> {
    pub(super) fn annotation(&mut self, call: &Call<'_>) -> Outcome {
        let open = self.library.annotations.last_mut();
        match (call.name, open) {
            ("begin", _) => {
                let kind = self.argument_number(call, 0)?;
                let Some(&kind) = self.ir.as_integer(kind).and_then(|at| KINDS.get(at as usize))
                else {
                    return Ok(None);
                };
                let start = (self.ir.depth, self.ir.block.len());
                self.library.annotations.push(Open {
                    kind,
                    start,
                    reads_log: false,
                    is_unmodelled: false,
                    partner: Partner::new(&self.ir.kernel),
                });
            }
            ("end", Some(_)) => {
                let condition = self.argument_as(call, 0, Scalar::Bool)?;
                self.close_annotation(condition)?;
            }
            ("unused", _) => self.remark_unused("the verifier finds its own invariants"),
            ("unmodelled", Some(open)) => open.is_unmodelled = true,
            ("unmodelled", None) => return unsupported("an annotation's helper outside it"),
            ("other" | "other_float", _) => {
                let own = self.argument_number(call, 0)?;
                return number(self.of_other_thread(own)?);
            }
            ("other_bool", _) => {
                let own = self.argument_as(call, 0, Scalar::Bool)?;
                return number(self.of_other_thread(own)?);
            }
            ("every", _) => {
                let own = self.argument_as(call, 0, Scalar::Bool)?;
                return number(self.for_both_threads(own)?);
            }
            ("same_group", _) => return number(self.in_same_group()?),
            ("modular", _) => {
                return unsupported("a specification that stands in for a function's body");
            }
            ("offset", _) => {
                let pointer = self.pointer(&call.arguments[0]);
                let bytes = self.ir.count(&pointer.offset, 1);
                return number(self.ir.convert(bytes, Scalar::U64));
            }
            (name @ ("__read" | "__write" | "read_offset" | "write_offset"), open) => {
                let is_checked = open.is_none_or(|open| {
                    open.reads_log = true;
                    matches!(open.kind, Kind::Assert | Kind::Assume)
                });
                if !is_checked {
                    return Ok(Some(self.ir.arbitrary_value(call.result)));
                }
                let array = self.pointer(call.arguments.last().unwrap_or(&Val::Undefined));
                let parts = self.logged(&array, name.contains("write"));
                return Ok(Some(
                    self.result(call.result, vec![parts[usize::from(name.ends_with("offset"))]]),
                ));
            }
            (name, Some(open)) if name.starts_with("result_") => {
                open.is_unmodelled |= open.kind != Kind::Ensures;
                if *call.result != self.frame().function.result {
                    return unsupported("a result of another type than the function returns");
                }
                let promised = self.frame().promised.clone();
                let promised = promised.unwrap_or_else(|| self.choice_variable(call.result));
                self.frame_mut().promised = Some(promised.clone());
                return Ok(Some(self.get(&promised)));
            }
            _ => return Ok(None),
        }
        nothing()
    }

    fn remark_unused(&mut self, why: &str) {
        let (span, message) =
            (self.place_of_token(), format!("an annotation is unused, since {why}"));
        let remarks = &mut self.ir.kernel.remarks;
        match remarks.iter_mut().find(|remark| remark.message == message) {
            Some(remark) if remark.labels.iter().any(|label| label.span == span) => {}
            Some(remark) => *remark = remark.clone().label(span, "neither checked nor assumed"),
            None => {
                remarks.push(Diagnostic::new(message).label(span, "neither checked nor assumed"))
            }
        }
    }

    fn close_annotation(&mut self, condition: ExprId) -> Lowered<()> {
        let open = self.library.annotations.pop().filter(|open| open.start.0 == self.ir.depth);
        let Some(Open { kind, start, reads_log, is_unmodelled, partner }) = open else {
            return unsupported("a jump into or out of an annotation");
        };
        // A function's preconditions are for its callers to meet, and the kernel's for the host.
        let is_axiom = is_axiom(self.frame().function);
        let is_given = kind == Kind::Assume
            || (kind == Kind::Requires && (self.frames.len() == 1 || is_axiom));
        let setup = self.ir.block.split_off(start.1);
        let is_at_head = self.loop_head.as_ref().is_some_and(|head| head.0 == self.ir.depth)
            && self.ir.block.is_empty();
        let alone = partner.for_one_thread(&self.ir, condition).filter(|_| !is_unmodelled);
        let is_asserted = kind == Kind::Assert;
        let Some(condition) = alone else {
            let is_usable = (is_given || is_asserted) && !is_unmodelled && !reads_log;
            let is_used = is_usable
                && ((kind == Kind::Requires && self.require_distinct(&partner, &setup, condition))
                    || self.relate(partner, setup, condition, is_given));
            if !is_used && is_asserted {
                return unsupported("this form of assertion about two threads");
            } else if !is_used {
                self.remark_unused("it relates two threads");
                if is_given {
                    // A witness might break it.
                    self.ir.end_replay();
                }
            }
            return Ok(());
        };
        match kind {
            Kind::Requires | Kind::Invariant | Kind::Ensures if reads_log => {
                self.remark_unused("races are proved without GPUVerify's log of accesses");
            }
            Kind::Ensures => self.promise(setup, condition),
            Kind::Invariant if is_at_head && only_reads(&setup) => {
                let condition = Condition { value: condition, span: self.ir.span };
                self.loop_head
                    .iter_mut()
                    .for_each(|head| head.1.push(Invariant { setup: setup.clone(), condition }));
            }
            _ => {
                let only_computes =
                    setup.iter().all(|stmt| matches!(stmt.kind, StmtKind::Assign { .. }));
                self.ir.block.extend(setup);
                match is_given {
                    true => self.assume(condition, kind == Kind::Requires && only_computes),
                    false => self.ir.emit(StmtKind::Assert { condition, claim: Claim::Written }),
                }
            }
        }
        Ok(())
    }

    /// A precondition over the arguments and the launch alone becomes a requirement.
    fn assume(&mut self, condition: ExprId, is_precondition: bool) {
        use kpl::ir::Builtin::{GroupId, LocalId};
        let resolved = (is_precondition && self.ir.depth == 0).then(|| self.ir.resolve(condition));
        let is_uniform = |&holds: &ExprId| {
            !self
                .ir
                .nodes(holds)
                .any(|kind| matches!(kind, ExprKind::Builtin(LocalId(_) | GroupId(_))))
        };
        match resolved.flatten().filter(is_uniform) {
            Some(holds) => {
                self.fix_params(holds);
                self.require(holds);
            }
            None => {
                self.assume_annotations();
                self.ir.emit(StmtKind::Assume(condition));
            }
        }
    }

    pub(super) fn assume_annotations(&mut self) {
        let text = "each `__assume` and each `__requires` of the kernel holds";
        self.ir.assume_that("annotations", text);
    }

    /// Gives a value to each param that a requirement equates with a constant.
    fn fix_params(&mut self, holds: ExprId) {
        match self.ir.kind(holds) {
            ExprKind::Binary(BinaryOp::And, left, right) => {
                [left, right].into_iter().for_each(|part| kpl::recurse(|| self.fix_params(part)));
            }
            ExprKind::Binary(BinaryOp::Equal, left, right) => {
                for (mut side, other) in [(left, right), (right, left)] {
                    let compared = self.ir.ty(side);
                    if let ExprKind::Convert(inner) = self.ir.kind(side) {
                        side = inner;
                    }
                    let ty = self.ir.ty(side);
                    if let (ExprKind::Param(param), Some(number)) =
                        (self.ir.kind(side), self.ir.as_integer(other))
                        && ty.is_integer()
                        && ty.bits() <= compared.bits()
                    {
                        self.ir.kernel.params[param]
                            .value
                            .get_or_insert(Value::from_integer(ty, number));
                    }
                }
            }
            _ => {}
        }
    }

    /// Keeps a postcondition for the end of the function. Its variables have their values of now.
    fn promise(&mut self, setup: Vec<Stmt>, condition: ExprId) {
        let fixed = self.ir.substitute(condition, &mut |ir, local| {
            let value = ir.kernel.local(local);
            Some(ir.pin(value))
        });
        match fixed.filter(|_| setup.is_empty()) {
            Some(condition) => {
                let span = self.ir.span;
                self.frame_mut().postconditions.push((condition, span));
            }
            None => self
                .remark_unused("calls are inlined, and this postcondition reads memory or is long"),
        }
    }

    pub(in crate::c::lower) fn check_postconditions(&mut self) {
        if !self.is_live {
            return;
        }
        if let Some(promised) = self.frame().promised.clone() {
            let result = self.frame().result.clone();
            self.set(&promised, &result);
        }
        for (condition, span) in std::mem::take(&mut self.frame_mut().postconditions) {
            self.ir.span = span;
            self.ir.emit(StmtKind::Assert { condition, claim: Claim::Written });
        }
    }

    pub(in crate::c::lower) fn assume_axioms(&mut self) -> Lowered<()> {
        for (id, function) in self.program.module.functions.iter().enumerate() {
            if is_axiom(function) {
                self.inline(id, &[])?;
            }
        }
        Ok(())
    }
}
