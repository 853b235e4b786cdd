//! Leaves out what cannot influence a fault, which in most kernels is all the arithmetic on data.
//!
//! Invariant: what remains reaches the same accesses, barriers and claims with the same indices.
//! A loop that is left out is taken to end, which only lets more happen after it.

use std::collections::BTreeSet;

use kpl::checks::Checks;
use kpl::ir::{
    ArrayId, Builtin, Claim, ExprId, ExprKind, Initial, Kernel, Length, LocalId, ParamId, Place,
    Shape, Space, Step, Stmt, StmtKind,
};
use kpl::table::Table;
use rustc_hash::FxHashSet;

use super::{Node, Target};

/// What the remaining program reads.
pub struct Needs {
    pub locals: Table<LocalId, bool>,
    /// Whether values loaded from the array matter.
    pub contents: Table<ArrayId, bool>,
    /// Whether the values of stores matter in themselves.
    pub stored_values: bool,
    /// The params that matter and have no fixed value.
    pub params: BTreeSet<ParamId>,
    /// Whether anything else that matters comes from the host or the device.
    pub data: bool,
    /// Whether anything that matters depends on the order in which threads run.
    pub schedule: bool,
    pub subgroups: bool,
    /// Whether arithmetic on floats bears on anything that matters.
    pub floats: bool,
    /// The arrays that are taken to be long enough.
    pub long_arrays: BTreeSet<ArrayId>,
    /// Whether some pointer is taken to be valid.
    pub valid_pointers: bool,
}

impl Needs {
    pub fn inputs(&self) -> bool {
        self.data || !self.params.is_empty()
    }
}

pub fn slice(
    kernel: &Kernel,
    body: &mut Vec<Node<'_>>,
    written: &Table<ArrayId, bool>,
    checks: Checks,
    stored_values: bool,
) -> Needs {
    let needs = Needs {
        locals: kernel.locals.map(|_, _| false),
        contents: kernel.arrays.map(|_, _| false),
        stored_values,
        params: BTreeSet::new(),
        data: false,
        schedule: false,
        floats: false,
        subgroups: checks.lock_step_subgroups,
        long_arrays: BTreeSet::new(),
        valid_pointers: false,
    };
    let mut forgotten = kernel.locals.map(|_, _| false);
    kernel.walk_with_callees(&kernel.main, &mut |stmt| {
        if let StmtKind::Forget(local) = stmt.kind {
            forgotten[local] = checks.uninitialized;
        }
    });
    let mut slicer = Slicer {
        kernel,
        written,
        checks,
        forgotten,
        measured: kernel.measured_arrays(),
        needs,
        exprs: kernel.exprs.map(|_, _| false),
        targets: FxHashSet::default(),
        changed: true,
    };
    while std::mem::take(&mut slicer.changed) {
        slicer.block(body, false);
    }
    slicer.block(body, true);
    slicer.needs
}

struct Slicer<'a> {
    kernel: &'a Kernel,
    written: &'a Table<ArrayId, bool>,
    checks: Checks,
    /// The locals that are checked for uninitialized reads.
    forgotten: Table<LocalId, bool>,
    measured: Table<ArrayId, bool>,
    needs: Needs,
    exprs: Table<ExprId, bool>,
    /// The scopes that hold something that stays.
    targets: FxHashSet<Target>,
    changed: bool,
}

impl Slicer<'_> {
    /// Says whether anything in the block stays, and with `prune` removes the rest.
    fn block(&mut self, block: &mut Vec<Node<'_>>, prune: bool) -> bool {
        let mut stays: Vec<bool> =
            block.iter_mut().rev().map(|node| kpl::recurse(|| self.node(node, prune))).collect();
        let any = stays.contains(&true);
        if prune {
            block.retain(|_| stays.pop().unwrap_or(true));
        }
        any
    }

    fn node(&mut self, node: &mut Node<'_>, prune: bool) -> bool {
        match node {
            Node::Basic(stmt) => self.basic(stmt) | self.reads_forgotten(stmt.expressions()),
            Node::Bind(_, pairs) => {
                let mut any = self.reads_forgotten(pairs.iter().map(|pair| pair.1));
                for &(formal, argument) in pairs.iter() {
                    any |= self.needs.locals[formal] && self.need([argument]);
                }
                any
            }
            Node::If { condition, then, otherwise, .. } => {
                let any = self.block(then, prune) | self.block(otherwise, prune);
                (any | self.reads_forgotten([condition.value])) && self.need([condition.value])
            }
            Node::Scope { target, body, .. } => {
                let any = self.block(body, prune);
                self.changed |= any && self.targets.insert(*target);
                any
            }
            Node::Jump(target) => self.targets.contains(target),
            Node::Loop(cycle) => {
                let mut any = self.block(&mut cycle.body, prune);
                for (setup, condition) in &mut cycle.invariants {
                    any |= self.need([condition.value]) | self.block(setup, prune);
                    self.needs.schedule |= self.reads_shared_writes(setup);
                }
                any
            }
            Node::Relate { relation, setup, .. } => {
                self.block(setup, prune);
                self.need(relation.theirs.iter().map(|pair| pair.1).chain([relation.condition]))
            }
        }
    }

    fn basic(&mut self, stmt: &Stmt) -> bool {
        use StmtKind::*;
        let wanted = stmt.target().is_some_and(|target| self.needs.locals[target]);
        match &stmt.kind {
            Assign { value, .. } => wanted && self.need([*value]),
            Forget(_) => wanted,
            Arbitrary(_) | Subgroup { .. } => {
                self.needs.data |= wanted;
                wanted
            }
            Reset(array) => self.needs.contents[*array] || self.checks.uninitialized,
            Load { place, .. } => {
                if wanted {
                    self.need_contents(place.array);
                }
                (self.is_checked(place) || wanted) && self.need(place.indices())
            }
            Store { place, value } => {
                let checked = self.is_checked(place);
                let value_matters =
                    self.needs.contents[place.array] || (checked && self.needs.stored_values);
                (value_matters && self.need([*value]) || checked) && self.need(place.indices())
            }
            Touch(place) => self.is_checked(place) && self.need(place.indices()),
            Atomic { place, .. } => {
                if wanted {
                    self.need_contents(place.array);
                }
                let value_matters = self.needs.contents[place.array];
                if value_matters {
                    self.needs.schedule = true;
                    self.need(stmt.expressions());
                }
                (self.is_checked(place) || value_matters) && self.need(place.indices())
            }
            Barrier { scope, .. } => {
                self.needs.subgroups |= *scope == kpl::ir::BarrierScope::Subgroup;
                true
            }
            Assert { condition, claim } => {
                let checked = super::is_checked(self.kernel, self.checks, claim, *condition);
                self.needs.valid_pointers |= !checked && matches!(claim, Claim::InBounds(_));
                checked && self.need([*condition])
            }
            Assume(condition) => self.need([*condition]),
            Unsupported(_)
            | Relate(_)
            | If { .. }
            | Loop(_)
            | Break
            | Continue
            | Return
            | Call { .. }
            | Scope { .. }
            | Leave(_) => true,
        }
    }

    /// Whether an access can be part of a fault that is looked for.
    fn is_checked(&mut self, place: &Place) -> bool {
        let array = &self.kernel.arrays[place.array];
        let can_race = self.written[place.array] && array.space != Space::Private;
        let mut checked = (can_race && !self.checks.only_divergence)
            || (self.checks.uninitialized && !array.space.spans_groups());
        let mut shape = &array.shape;
        for &step in &place.path {
            if let (Shape::List { length, .. }, Step::Index(index)) = (shape, step) {
                let index = self.kernel.as_constant(index).map(|value| value.to_integer());
                match length {
                    Length::Fixed(length) => {
                        checked |=
                            index.is_none_or(|index| !(0..(*length).into()).contains(&index));
                    }
                    _ if array.launch_length.is_some() => checked = true,
                    Length::Launch if !self.measured[place.array] => {
                        checked |= self.checks.bounds;
                        self.needs.long_arrays.insert(place.array);
                    }
                    _ if self.checks.bounds => checked = true,
                    Length::Unbounded
                        if !place.indices().any(|index| self.kernel.type_of(index).is_signed()) => {
                    }
                    Length::Unbounded | Length::Launch | Length::Param(_) => {
                        self.needs.long_arrays.insert(place.array);
                    }
                }
            }
            shape = shape.part(step).unwrap_or(shape);
        }
        checked
    }

    /// An invariant's loads are not checked for races, so they may see another thread's write.
    fn reads_shared_writes(&self, setup: &[Node<'_>]) -> bool {
        let is_contested = |place: &Place| {
            self.written[place.array] && self.kernel.arrays[place.array].space != Space::Private
        };
        setup.iter().any(|node| {
            kpl::recurse(|| match node {
                Node::Basic(stmt) => stmt.place().is_some_and(is_contested),
                Node::Bind(..) | Node::Jump(_) => false,
                Node::If { then, otherwise, .. } => {
                    self.reads_shared_writes(then) || self.reads_shared_writes(otherwise)
                }
                Node::Scope { body, .. }
                | Node::Relate { setup: body, .. }
                | Node::Loop(super::Cycle { body, .. }) => self.reads_shared_writes(body),
            })
        })
    }

    fn reads_forgotten(&mut self, exprs: impl IntoIterator<Item = ExprId>) -> bool {
        if !self.checks.uninitialized {
            return false;
        }
        let mut read = super::locals_read(self.kernel, exprs);
        read.retain(|&local| self.forgotten[local]);
        for &local in &read {
            self.changed |= !std::mem::replace(&mut self.needs.locals[local], true);
        }
        !read.is_empty()
    }

    fn need_contents(&mut self, array: ArrayId) {
        self.changed |= !std::mem::replace(&mut self.needs.contents[array], true);
        self.needs.data |= self.kernel.arrays[array].initial == Initial::Input;
    }

    /// Always true, so that it can end a condition.
    fn need(&mut self, exprs: impl IntoIterator<Item = ExprId>) -> bool {
        let mut pending: Vec<ExprId> = exprs.into_iter().collect();
        while let Some(expr) = pending.pop() {
            if std::mem::replace(&mut self.exprs[expr], true) {
                continue;
            }
            let kind = &self.kernel.exprs[expr].kind;
            self.needs.floats |= self.kernel.type_of(expr).is_float()
                && !matches!(kind, ExprKind::Local(_) | ExprKind::Param(_) | ExprKind::Constant(_));
            self.needs.floats |=
                matches!(*kind, ExprKind::Convert(from) if self.kernel.type_of(from).is_float());
            match *kind {
                ExprKind::Local(local) => {
                    self.changed |= !std::mem::replace(&mut self.needs.locals[local], true);
                }
                ExprKind::Param(param) if self.kernel.params[param].value.is_none() => {
                    self.needs.params.insert(param);
                }
                ExprKind::Length(array) => {
                    self.needs.data |= self.kernel.arrays[array].launch_length.is_none();
                }
                ExprKind::Builtin(Builtin::SubgroupSize) => self.needs.subgroups = true,
                _ => pending.extend(kind.operands()),
            }
        }
        true
    }
}
