//! Annotations that relate two threads, through `__other_int` and the helpers built on it.
//!
//! Each value of the other thread is a new local. When the annotation ends, its statements are
//! sorted into those that need none of these, which stay, and the setup of a [`Relation`].

use kpl::ir::{
    BinaryOp, Block, ExprId, ExprKind, Initial, Kernel, LocalId, Relation, Requirement,
    RequirementKind, Scalar, Step, Stmt, StmtKind, only_reads, walk,
};
use kpl::table::Key;
use rustc_hash::FxHashSet;

use crate::c::lower::{Builder, Lowered, Lowering, unsupported};

/// What one annotation asks about the other thread.
pub(super) struct Partner {
    /// How many locals the kernel had before the annotation.
    earlier_locals: usize,
    values: Vec<Theirs>,
    same_group: Option<LocalId>,
    /// What the latest `__all` gave, and its operand.
    all: Option<(ExprId, ExprId)>,
}

struct Theirs {
    local: LocalId,
    value: ExprId,
    /// How many of the annotation's statements every thread has run when the value is taken.
    after: usize,
}

impl Partner {
    pub fn new(kernel: &Kernel) -> Self {
        let earlier_locals = kernel.locals.len();
        Self { earlier_locals, values: Vec::new(), same_group: None, all: None }
    }

    /// The condition as one thread can judge it, if it can. `__all(x)` by itself is `x`.
    pub fn for_one_thread(&self, ir: &Builder, condition: ExprId) -> Option<ExprId> {
        match (&self.values[..], self.same_group, self.all) {
            ([], None, _) => Some(condition),
            ([_], None, Some((both, own))) if ir.are_alike(both, condition) => Some(own),
            _ => None,
        }
    }

    /// The expression with the thread's own values in place of the other's.
    fn as_own(&self, ir: &mut Builder, expr: ExprId) -> Option<ExprId> {
        ir.substitute(expr, &mut |ir, local| {
            let theirs = self.values.iter().find(|theirs| theirs.local == local);
            Some(theirs.map_or_else(|| ir.kernel.local(local), |theirs| theirs.value))
        })
    }

    /// The statements that each thread can run by itself, and the rest. `None` unless the former
    /// give the values that are asked of the other thread, and the latter only assign temporaries.
    fn sort(&self, ir: &Builder, statements: Block) -> Option<[Block; 2]> {
        let mut joint: FxHashSet<LocalId> =
            self.values.iter().map(|theirs| theirs.local).chain(self.same_group).collect();
        let (mut alone, mut setup, mut read_by_setup) =
            (Vec::new(), Vec::new(), FxHashSet::default());
        for (position, stmt) in statements.into_iter().enumerate() {
            let (read, assigned) = locals_of(ir, &stmt);
            let is_too_late =
                |it: &Theirs| it.after <= position && ir.mentions(it.value, &assigned);
            if self.values.iter().any(is_too_late) {
                return None;
            }
            if read.union(&assigned).all(|local| !joint.contains(local))
                && assigned.is_disjoint(&read_by_setup)
            {
                alone.push(stmt);
                continue;
            }
            let is_temporary = |local: &LocalId| {
                local.index() >= self.earlier_locals && ir.kernel.locals[*local].name.is_none()
            };
            assigned.iter().all(is_temporary).then_some(())?;
            joint.extend(assigned);
            read_by_setup.extend(read);
            setup.push(stmt);
        }
        self.values.iter().all(|it| !ir.mentions(it.value, &joint)).then_some([alone, setup])
    }
}

/// The locals that a statement reads, and those that it assigns, at any depth.
fn locals_of(ir: &Builder, stmt: &Stmt) -> (FxHashSet<LocalId>, FxHashSet<LocalId>) {
    let (mut read, mut assigned) = (FxHashSet::default(), FxHashSet::default());
    walk(std::slice::from_ref(stmt), &mut |stmt| {
        assigned.extend(stmt.target());
        for kind in stmt.expressions().into_iter().flat_map(|expr| ir.nodes(expr)) {
            if let ExprKind::Local(local) = *kind {
                read.insert(local);
            }
        }
    });
    (read, assigned)
}

const OUTSIDE: &str = "a value of another thread, outside an annotation";

impl Lowering<'_, '_> {
    pub(super) fn of_other_thread(&mut self, own: ExprId) -> Lowered<ExprId> {
        let Some(open) = self.library.annotations.last_mut() else { return unsupported(OUTSIDE) };
        let (ir, (depth, first)) = (&mut self.ir, open.start);
        // Only threads that are both enabled are related, so this would be true by definition.
        open.is_unmodelled |= ir.ty(own) == Scalar::Bool && ir.as_integer(own).is_some();
        // The header widens every integer.
        let value = match ir.kind(own) {
            ExprKind::Convert(narrow) if ir.ty(own).bits() == 64 => narrow,
            _ => own,
        };
        let local = ir.local(None, ir.ty(value));
        let after = if ir.depth == depth { ir.block.len().saturating_sub(first) } else { 0 };
        open.partner.values.push(Theirs { local, value, after });
        let theirs = ir.kernel.local(local);
        Ok(ir.convert(theirs, ir.ty(own)))
    }

    /// `__all`
    pub(super) fn for_both_threads(&mut self, own: ExprId) -> Lowered<ExprId> {
        if self.library.annotations.is_empty() || self.ir.as_integer(own).is_some() {
            return Ok(own);
        }
        let theirs = self.of_other_thread(own)?;
        let both = self.ir.binary(BinaryOp::And, own, theirs);
        if let Some(open) = self.library.annotations.last_mut() {
            open.partner.all = Some((both, own));
        }
        Ok(both)
    }

    pub(super) fn in_same_group(&mut self) -> Lowered<ExprId> {
        let Some(open) = self.library.annotations.last_mut() else { return unsupported(OUTSIDE) };
        let local =
            open.partner.same_group.get_or_insert_with(|| self.ir.local(None, Scalar::Bool));
        Ok(self.ir.kernel.local(*local))
    }

    /// Emits the annotation as a relation, and says whether it could.
    pub(super) fn relate(
        &mut self,
        partner: Partner,
        statements: Block,
        condition: ExprId,
        is_assumed: bool,
    ) -> bool {
        let sorted = only_reads(&statements).then(|| partner.sort(&self.ir, statements));
        let Some([alone, setup]) = sorted.flatten() else { return false };
        if is_assumed {
            self.assume_annotations();
        }
        let theirs = partner.values.iter().map(|it| (it.local, it.value)).collect();
        let same_group = partner.same_group.unwrap_or_else(|| self.ir.local(None, Scalar::Bool));
        let relation = Relation { theirs, same_group, setup, condition, is_assumed };
        self.ir.block.extend(alone);
        self.ir.emit(StmtKind::Relate(Box::new(relation)));
        true
    }

    /// Reads `a[i] != a[__other_int(i)]` as saying that all the elements of `a` differ.
    pub(super) fn require_distinct(
        &mut self,
        partner: &Partner,
        setup: &[Stmt],
        condition: ExprId,
    ) -> bool {
        let load = |stmt: &Stmt| match &stmt.kind {
            StmtKind::Load { target, place } => match *place.path.as_slice() {
                [Step::Index(index)] => Some((ExprKind::Local(*target), place.array, index)),
                _ => None,
            },
            _ => None,
        };
        let loads: Option<Vec<_>> = setup.iter().map(load).collect();
        let (Some([own, other]), ExprKind::Binary(BinaryOp::NotEqual, left, right)) =
            (loads.as_deref(), self.ir.kind(condition))
        else {
            return false;
        };
        let indices = [own.2, other.2].map(|index| partner.as_own(&mut self.ir, index));
        let loaded = [left, right]
            .map(|side| partner.as_own(&mut self.ir, side).map(|side| self.ir.kind(side)));
        let array = &self.ir.kernel.arrays[own.1];
        let is_distinct = loaded == [Some(own.0.clone()), Some(other.0.clone())]
            && own.1 == other.1
            && matches!(indices, [Some(own), Some(other)] if self.ir.are_alike(own, other))
            && self.ir.ty(left).is_integer()
            && array.initial == Initial::Input
            && self.ir.depth == 0;
        if is_distinct {
            let text = format!(
                "all the elements of `{}` differ, not only those that `__requires` names",
                array.name
            );
            self.ir.assume_that("distinct", &text);
            let requirement =
                Requirement { span: self.ir.span, kind: RequirementKind::Distinct(own.1) };
            self.ir.kernel.requirements.push(requirement);
        }
        is_distinct
    }
}
