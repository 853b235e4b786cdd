//! A thread's place in the launch, and barriers.

use kpl::ir::{
    Axis, BarrierScope, Builtin, ExprId, Extent, Requirement, RequirementKind, Scalar, Spaces,
    StmtKind,
};

use super::{Call, Outcome, nothing, number};
use crate::c::llvm::Type;
use crate::c::lower::value::Val;
use crate::c::lower::{Lowered, Lowering, unsupported};

/// The spaces that OpenCL's fence flags order. The global flag covers images only before OpenCL 2.0.
fn fenced(flags: i64, is_opencl_1: bool) -> Spaces {
    let (shared, global) = (flags & 1 != 0, flags & 2 != 0);
    Spaces { shared, global, texture: flags & 4 != 0 || (global && is_opencl_1) }
}

impl Lowering<'_, '_> {
    fn wide(&mut self, builtin: Builtin) -> ExprId {
        let value = self.ir.kernel.builtin(builtin);
        self.ir.convert(value, Scalar::U64)
    }

    fn global_offset(&mut self, axis: Axis) -> ExprId {
        let offsets = self.program.options.c.global_offset.unwrap_or_else(|| {
            self.ir.assume_that("global-offset", "the kernel is launched without a global offset");
            [0; 3]
        });
        self.ir.integer(Scalar::U64, offsets[axis.index()])
    }

    fn global_size(&mut self, axis: Axis) -> ExprId {
        let sizes =
            [Builtin::Groups, Builtin::Threads].map(|size| self.ir.kernel.builtin(size(axis)));
        self.ir.formula(sizes, |[groups, threads]| groups * threads)
    }

    /// A function of a dimension, as a `size_t`.
    fn along(&mut self, name: &str, axis: Axis) -> Option<ExprId> {
        Some(match name {
            "get_local_id" => self.wide(Builtin::LocalId(axis)),
            "get_group_id" => self.wide(Builtin::GroupId(axis)),
            "get_local_size" | "get_enqueued_local_size" => self.wide(Builtin::Threads(axis)),
            "get_num_groups" => self.wide(Builtin::Groups(axis)),
            "get_global_offset" => self.global_offset(axis),
            "get_global_size" => {
                let size = self.global_size(axis);
                self.ir.convert(size, Scalar::U64)
            }
            "get_global_id" => {
                let inputs = [self.ir.kernel.global_id(axis), self.global_offset(axis)];
                self.ir.formula(inputs, |[id, offset]| id.to(Scalar::U64) + offset)
            }
            _ => return None,
        })
    }

    pub(super) fn work_item(&mut self, call: &Call<'_>) -> Outcome {
        match (call.name, call.arguments) {
            ("get_work_dim", []) => number(self.work_dimensions()),
            ("get_local_linear_id", []) => {
                let index = self.local_index();
                number(self.ir.convert(index, Scalar::U64))
            }
            ("get_local_linear_size", []) => number(self.group_size()),
            ("get_global_linear_id", []) => {
                let mut index = self.ir.integer(Scalar::U64, 0);
                for axis in Axis::ALL.into_iter().rev() {
                    let inputs = [index, self.global_size(axis), self.ir.kernel.global_id(axis)];
                    index = self.ir.formula(inputs, |[index, size, id]| index * size + id);
                }
                number(index)
            }
            (name, [_]) if name.starts_with("get_") && call.types[0] == Type::Integer(32) => {
                let dimension = self.argument_as(call, 0, Scalar::U32)?;
                let is_size = name.ends_with("_size") || name == "get_num_groups";
                let mut value = self.ir.integer(Scalar::U64, is_size);
                for axis in Axis::ALL {
                    let is_this =
                        self.ir.formula([dimension], |[at]| at.equals(axis.index() as i64));
                    let Some(own) = self.along(name, axis) else { return Ok(None) };
                    value = self.ir.select(is_this, own, value);
                }
                number(value)
            }
            _ => Ok(None),
        }
    }

    /// Unless a flag says, it is any number that covers the dimensions with more than one thread.
    fn work_dimensions(&mut self) -> ExprId {
        if let Some(dimensions) = self.program.options.c.dimensions {
            return self.ir.integer(Scalar::U32, dimensions);
        }
        let least = self.ir.input("work_dim.at_least", Scalar::U32);
        let inputs = [least, self.global_size(Axis::Y), self.global_size(Axis::Z)];
        self.ir.formula(inputs, |[least, y, z]| {
            least.min(3).max(z.gt(1).select(z.like(3), y.gt(1).select(y.like(2), 1)))
        })
    }

    /// The dimensions in which a group can have several threads, outermost first.
    ///
    /// To read another, even its size, would make that size any and not 1.
    fn group_axes(&mut self) -> Vec<Axis> {
        self.library.uses_group_axes = true;
        let (program, declared) = (&self.program, self.ir.kernel.launch.threads);
        let is_spanned = |axis: &Axis| {
            let at = axis.index();
            let given = program.options.threads.map(|threads| threads[at]);
            match given.filter(|&size| size != Extent::Unstated).unwrap_or(declared[at]) {
                Extent::Fixed(size) => size > 1,
                Extent::Any => true,
                Extent::Unstated => {
                    *axis == Axis::X
                        || self.facts.axes_read[at]
                        || program.device.commented_axes[at]
                        || !program.options.c.unused_dimensions
                }
            }
        };
        Axis::ALL.into_iter().rev().filter(is_spanned).collect()
    }

    /// A thread's number in its group, as a `u32`.
    pub(super) fn local_index(&mut self) -> ExprId {
        let mut index = None;
        for axis in self.group_axes() {
            let [size, id] =
                [Builtin::Threads, Builtin::LocalId].map(|of| self.ir.kernel.builtin(of(axis)));
            let outer = index.map(|outer| [outer, size, id]);
            index = Some(outer.map_or(id, |inputs| self.ir.formula(inputs, |[a, b, c]| a * b + c)));
        }
        index.unwrap_or_else(|| self.ir.integer(Scalar::U32, 0))
    }

    pub(super) fn group_size(&mut self) -> ExprId {
        let axes = self.group_axes().into_iter().rev();
        let sizes: Vec<_> =
            axes.map(|axis| self.ir.kernel.builtin(Builtin::Threads(axis))).collect();
        let product = sizes.into_iter().reduce(|a, b| self.ir.formula([a, b], |[a, b]| a * b));
        product.unwrap_or_else(|| self.ir.integer(Scalar::U32, 1))
    }

    pub(in crate::c::lower) fn note_axes_read(&mut self) {
        if self.library.uses_group_axes {
            let read = self.ir.kernel.builtins_read();
            for (known, axis) in self.facts.axes_read.iter_mut().zip(Axis::ALL) {
                let is_read =
                    [Builtin::LocalId, Builtin::Threads].iter().any(|of| read.contains(&of(axis)));
                self.facts.changed |= is_read && !*known;
                *known |= is_read;
            }
        }
    }

    /// States a global size whose factors are not given.
    pub(in crate::c::lower) fn require_global_size(&mut self) {
        for (axis, wanted) in Axis::ALL.into_iter().zip(self.program.options.c.global_size) {
            let Some(wanted) = wanted else { continue };
            let sizes = [self.wide(Builtin::Groups(axis)), self.wide(Builtin::Threads(axis))];
            let holds = self
                .ir
                .formula(sizes, |[groups, threads]| (groups * threads).equals(i64::from(wanted)));
            self.require(holds);
        }
    }

    pub(super) fn require(&mut self, holds: ExprId) {
        let requirement = Requirement { span: self.ir.span, kind: RequirementKind::Holds(holds) };
        self.ir.kernel.requirements.push(requirement);
    }

    /// Every thread of the group must come here together, though that orders nothing.
    pub(super) fn converge(&mut self) {
        self.ir.emit(StmtKind::Barrier { scope: BarrierScope::Group, orders: Spaces::default() });
    }

    pub(super) fn barrier(&mut self, scope: BarrierScope, orders: Spaces) -> Val {
        if scope == BarrierScope::Subgroup {
            self.assume_subgroup_layout();
        }
        self.ir.emit(StmtKind::Barrier { scope, orders });
        self.clear_log(orders);
        self.resume_copies();
        Val::Undefined
    }

    /// clang numbers the scopes from 0: work-item, work-group, device, all devices, sub-group.
    fn check_memory_scope(&mut self, call: &Call<'_>, barrier: BarrierScope) -> Lowered<()> {
        let last: i64 = if barrier == BarrierScope::Subgroup { 4 } else { 3 };
        let scope = self.argument_as(call, 1, Scalar::U32)?;
        let is_narrow = self.ir.formula([scope], |[scope]| scope.equals(0) | scope.gt(last));
        let what = "a barrier whose memory scope leaves out some of its threads".to_owned();
        self.when(is_narrow, |this| this.ir.emit(StmtKind::Unsupported(what)));
        Ok(())
    }

    pub(super) fn synchronisation(&mut self, call: &Call<'_>) -> Outcome {
        let scope = match call.name {
            "sub_group_barrier" | "__syncwarp" => BarrierScope::Subgroup,
            _ => BarrierScope::Group,
        };
        match (call.name, call.arguments.len()) {
            ("nvvm.barrier0", 0) | ("nvvm.barrier.cta.sync.aligned.all", 1) => {
                return Ok(Some(self.barrier(scope, Spaces::ALL)));
            }
            ("barrier" | "work_group_barrier" | "sub_group_barrier", 1 | 2) => {
                if call.arguments.len() == 2 {
                    self.check_memory_scope(call, scope)?;
                }
                let flags = self.argument_as(call, 0, Scalar::U32)?;
                let choice =
                    |set: i64| (self.ir.formula([flags], |[all]| (all & 7).equals(set)), set);
                let choices: Vec<_> = (0..8).map(choice).collect();
                self.choose(&choices, &Type::Void, &mut |this, &set| {
                    Ok(this.barrier(scope, fenced(set, this.program.device.is_opencl_1)))
                })?;
            }
            ("__syncwarp", 1) => {
                let mask = self.argument_as(call, 0, Scalar::U32)?;
                let is_full = self.ir.formula([mask], |[mask]| mask.equals(-1));
                let choices = [(is_full, true), (self.ir.truth(true), false)];
                self.choose(&choices, &Type::Void, &mut |this, &is_full| match is_full {
                    true => {
                        this.end_replay_unless_warp_is_whole();
                        Ok(this.barrier(scope, Spaces::ALL))
                    }
                    false => unsupported("`__syncwarp` for only some lanes"),
                })?;
            }
            ("grid_sync", 0) => {
                self.barrier(scope, Spaces::ALL);
                let groups = Axis::ALL.map(|axis| self.ir.kernel.builtin(Builtin::Groups(axis)));
                let are_several = self.ir.formula(groups, |[x, y, z]| (x | y | z).differs(1));
                let what = "a barrier across several blocks".to_owned();
                self.when(are_several, |this| this.ir.emit(StmtKind::Unsupported(what)));
            }
            // A fence orders one thread's accesses, which does not keep two threads from racing.
            ("mem_fence" | "read_mem_fence" | "write_mem_fence" | "atomic_work_item_fence", _)
            | (
                "__threadfence" | "__threadfence_block" | "__threadfence_system" | "__nanosleep",
                _,
            )
            | ("assume" | "lifetime", _) => {}
            (name, _)
                if name.starts_with("work_group_") && !call.types.contains(&Type::Pointer) =>
            {
                self.converge();
                self.ir.end_replay();
                return Ok(Some(self.ir.arbitrary_value(call.result)));
            }
            _ => return Ok(None),
        }
        nothing()
    }
}
