//! The rules for each statement: keys, types, paths and jumps.

use super::expressions::binary_takes;
use super::{Checked, CheckedKernel, look_up, malformed, require};
use crate::diagnostic::Diagnostic;
use crate::ir::{
    AtomicOp, BinaryOp, Binding, ExprId, Kernel, LabelId, LocalId, Loop, Place, Relation, Scalar,
    Space, Stmt, StmtKind, SubgroupOp, only_reads,
};
use crate::source::Span;
use crate::table::Table;

pub(super) fn check(kernel: &Kernel) -> Checked {
    let mut checker = Checker { kernel, open: kernel.labels.map(|_, ()| None) };
    let outermost =
        Context { depth: 0, sealed_at: 0, may_break: false, may_continue: false, may_return: true };
    kernel.bodies().try_for_each(|body| checker.block(body, outermost))
}

/// Where a jump may go from here.
#[derive(Clone, Copy)]
struct Context {
    depth: usize,
    /// Scopes that opened at a lesser depth cannot be left from here.
    sealed_at: usize,
    may_break: bool,
    may_continue: bool,
    may_return: bool,
}

struct Checker<'k> {
    kernel: &'k Kernel,
    /// The depth of each scope that encloses the current statement.
    open: Table<LabelId, Option<usize>>,
}

impl Checker<'_> {
    fn block(&mut self, block: &[Stmt], context: Context) -> Checked {
        let context = Context { depth: context.depth + 1, ..context };
        if let Some(first) = block.first()
            && context.depth > CheckedKernel::MAX_NESTING
        {
            let limit = CheckedKernel::MAX_NESTING;
            return Err(Diagnostic::new(format!("blocks nest more than {limit} deep"))
                .label(first.span, "too deep")
                .help("move the inner blocks into a procedure"));
        }
        crate::recurse(|| block.iter().try_for_each(|stmt| self.statement(stmt, context)))
    }

    fn statement(&mut self, stmt: &Stmt, context: Context) -> Checked {
        let (kernel, span) = (self.kernel, stmt.span);
        for expr in stmt.expressions() {
            look_up(&kernel.exprs, expr, span)?;
        }
        if let Some(target) = stmt.target() {
            look_up(&kernel.locals, target, span)?;
        }
        match &stmt.kind {
            StmtKind::Assign { target, value } => self.expect(*value, self.local(*target), span),
            StmtKind::Forget(_)
            | StmtKind::Arbitrary(_)
            | StmtKind::Barrier { .. }
            | StmtKind::Unsupported(_) => Ok(()),
            StmtKind::Reset(array) => {
                let space = look_up(&kernel.arrays, *array, span)?.space;
                require(space == Space::Private, span, "only a private array can be reset")
            }
            StmtKind::Load { target, place } => self.access(place, self.local(*target), span),
            StmtKind::Store { place, value } => {
                self.access(place, kernel.type_of(*value), span)?;
                self.writable(place, span)
            }
            StmtKind::Touch(place) => {
                self.cell_type(place, span)?;
                self.writable(place, span)
            }
            StmtKind::Atomic { op, place, operand, result } => {
                self.atomic(*op, place, *operand, *result, span)
            }
            StmtKind::Subgroup { op, operand, target } => {
                self.subgroup(*op, *operand, self.local(*target), span)
            }
            StmtKind::If { condition, then, otherwise } => {
                self.expect(condition.value, Scalar::Bool, condition.span)?;
                self.block(then, context)?;
                self.block(otherwise, context)
            }
            StmtKind::Loop(cycle) => self.cycle(cycle, context),
            StmtKind::Break => require(context.may_break, span, "`break` has no loop to leave"),
            StmtKind::Continue => {
                require(context.may_continue, span, "`continue` is not in the body of a loop")
            }
            StmtKind::Return => {
                require(context.may_return, span, "`return` leaves the head of a loop")
            }
            StmtKind::Call { procedure, arguments } => {
                let formals = &look_up(&kernel.procedures, *procedure, span)?.formals;
                let counts_agree = formals.len() == arguments.len();
                require(counts_agree, span, "a call has the wrong number of arguments")?;
                let mut pairs = formals.iter().zip(arguments);
                pairs.try_for_each(|(&formal, &value)| self.expect(value, self.local(formal), span))
            }
            StmtKind::Scope { label, body } => {
                let is_free = look_up(&self.open, *label, span)?.is_none();
                require(is_free, span, "a scope has the label of one around it")?;
                self.open[*label] = Some(context.depth);
                self.block(body, context)?;
                self.open[*label] = None;
                Ok(())
            }
            StmtKind::Leave(label) => {
                let opened = look_up(&self.open, *label, span)?;
                let reachable = opened.is_some_and(|depth| depth >= context.sealed_at);
                require(reachable, span, "a jump names no scope that it can leave")
            }
            StmtKind::Assert { condition, .. } | StmtKind::Assume(condition) => {
                self.expect(*condition, Scalar::Bool, span)
            }
            StmtKind::Relate(relation) => self.relation(relation, span, context),
        }
    }

    fn relation(&mut self, relation: &Relation, span: Span, context: Context) -> Checked {
        let locals = &self.kernel.locals;
        for &(local, value) in &relation.theirs {
            self.expect(value, look_up(locals, local, span)?.ty, span)?;
        }
        let is_bool = look_up(locals, relation.same_group, span)?.ty == Scalar::Bool;
        require(is_bool, span, "whether two threads share a group is not a bool")?;
        self.block(&relation.setup, context)?;
        require(only_reads(&relation.setup), span, "a relation of two threads has an effect")?;
        self.expect(relation.condition, Scalar::Bool, span)
    }

    fn cycle(&mut self, cycle: &Loop, context: Context) -> Checked {
        let sealed = Context {
            sealed_at: context.depth + 1,
            may_break: false,
            may_continue: false,
            may_return: false,
            ..context
        };
        for invariant in &cycle.invariants {
            self.block(&invariant.setup, sealed)?;
            self.expect(invariant.condition.value, Scalar::Bool, invariant.condition.span)?;
        }
        self.block(&cycle.head, sealed)?;
        self.expect(cycle.condition.value, Scalar::Bool, cycle.condition.span)?;
        self.block(&cycle.body, Context { may_break: true, may_continue: true, ..context })?;
        self.block(&cycle.step, Context { may_break: true, may_continue: false, ..context })
    }

    fn atomic(
        &self,
        op: AtomicOp,
        place: &Place,
        operand: ExprId,
        result: Option<LocalId>,
        span: Span,
    ) -> Checked {
        let ty = self.kernel.type_of(operand);
        self.access(place, ty, span)?;
        let result_fits = result.is_none_or(|result| self.local(result) == ty);
        require(result_fits, span, "an atomic's result has another type than its operand")?;
        let defined = match op {
            AtomicOp::Load => return Ok(()),
            AtomicOp::Store | AtomicOp::Exchange => true,
            AtomicOp::CompareExchange { expected } => self.kernel.type_of(expected) == ty,
            AtomicOp::Update(op) => !op.is_comparison() && binary_takes(op, ty),
            AtomicOp::IncrementWrapping | AtomicOp::DecrementWrapping => ty.is_integer(),
        };
        require(defined, span, format_args!("the atomic {op:?} is not defined on {ty}"))?;
        self.writable(place, span)
    }

    fn subgroup(&self, op: SubgroupOp, operand: ExprId, result: Scalar, span: Span) -> Checked {
        use BinaryOp::{Add, And, Max, Min, Multiply, Or, Xor};
        let ty = self.kernel.type_of(operand);
        let typed = match op {
            SubgroupOp::Combine(fold, _) => {
                matches!(fold, Add | Multiply | Min | Max | And | Or | Xor)
                    && binary_takes(fold, ty)
                    && result == ty
            }
            SubgroupOp::Ballot { .. } => ty == Scalar::Bool && result == Scalar::U32,
            SubgroupOp::First => result == ty,
            SubgroupOp::Shuffle { lane } => {
                result == ty && self.kernel.type_of(lane) == Scalar::U32
            }
        };
        require(typed, span, format_args!("the subgroup's {op:?} does not take {ty} to {result}"))
    }

    fn access(&self, place: &Place, ty: Scalar, span: Span) -> Checked {
        let cell = self.cell_type(place, span)?;
        let fits = cell.bits() == ty.bits();
        require(fits, span, format_args!("a cell of type {cell} is accessed as {ty}"))
    }

    fn cell_type(&self, place: &Place, span: Span) -> Checked<Scalar> {
        let array = look_up(&self.kernel.arrays, place.array, span)?;
        let integers = place.indices().all(|index| self.kernel.type_of(index).is_integer());
        require(integers, span, "an index is not an integer")?;
        array.shape.cell_type(&place.path).ok_or_else(|| {
            malformed(span, format_args!("a path does not lead to a cell of `{}`", array.name))
        })
    }

    fn writable(&self, place: &Place, span: Span) -> Checked {
        let array = &self.kernel.arrays[place.array];
        match array.binding {
            None | Some(Binding::Storage { writable: true, .. } | Binding::Texture { .. }) => {
                Ok(())
            }
            Some(Binding::Storage { .. } | Binding::Uniform { .. } | Binding::Immediate) => Err(
                Diagnostic::new(format!("cannot write to `{}`, which is read-only", array.name))
                    .label(span, "written here")
                    .label(array.span, "declared read-only here"),
            ),
        }
    }

    fn local(&self, local: LocalId) -> Scalar {
        self.kernel.locals[local].ty
    }

    fn expect(&self, expr: ExprId, ty: Scalar, span: Span) -> Checked {
        let found = self.kernel.type_of(expr);
        require(found == ty, span, format_args!("expected {ty}, found {found}"))
    }
}
