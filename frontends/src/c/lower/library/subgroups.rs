//! CUDA's warp functions and OpenCL's sub-group functions.

use kpl::ir::{BinaryOp, Builtin, ExprId, Scalar, StmtKind, SubgroupOp, Sweep};

use super::{Call, Outcome, number};
use crate::c::lower::{Lowering, unsupported};

fn operator(name: &str) -> Option<BinaryOp> {
    Some(match name {
        "add" => BinaryOp::Add,
        "mul" => BinaryOp::Multiply,
        "min" => BinaryOp::Min,
        "max" => BinaryOp::Max,
        "and" => BinaryOp::And,
        "or" => BinaryOp::Or,
        "xor" => BinaryOp::Xor,
        _ => return None,
    })
}

impl Lowering<'_, '_> {
    fn combine(&mut self, op: SubgroupOp, operand: ExprId, ty: Scalar) -> ExprId {
        self.assume_subgroup_layout();
        self.ir.result_of(ty, |target| StmtKind::Subgroup { op, operand, target })
    }

    fn shuffle(&mut self, value: ExprId, lane: ExprId) -> ExprId {
        let lane = self.ir.convert(lane, Scalar::U32);
        self.combine(SubgroupOp::Shuffle { lane }, value, self.ir.ty(value))
    }

    /// CUDA says how threads form warps, but OpenCL leaves it to the device.
    pub(super) fn assume_subgroup_layout(&mut self) {
        if !self.program.device.is_cuda() {
            let text = "each sub-group is a run of consecutive local ids whose length is a power \
                        of two, and only a group's last one is partial";
            self.ir.assume_that("subgroup-layout", text);
        }
    }

    fn subgroup_size(&mut self) -> ExprId {
        self.assume_subgroup_layout();
        match self.program.device.warp_size {
            Some(size) => self.ir.integer(Scalar::U32, size),
            None => self.ir.kernel.builtin(Builtin::SubgroupSize),
        }
    }

    fn lane(&mut self) -> ExprId {
        let inputs = [self.local_index(), self.subgroup_size()];
        let lane = self.ir.formula(inputs, |[index, size]| index % size);
        self.ir.copy(lane)
    }

    /// `__syncwarp` does not wait for lanes that have returned or are about to, which the IR's
    /// barrier calls divergence. So a replay in which a lane is missing is no witness. Proofs are
    /// as they were: they show that all lanes come.
    pub(super) fn end_replay_unless_warp_is_whole(&mut self) {
        let one = self.ir.integer(Scalar::U32, 1);
        let present =
            self.combine(SubgroupOp::Combine(BinaryOp::Add, Sweep::All), one, Scalar::U32);
        let inputs = [present, self.local_index(), self.subgroup_size(), self.group_size()];
        let is_partial = self.ir.formula(inputs, |[present, index, size, threads]| {
            present.differs(size.min(threads - index / size * size))
        });
        self.when(is_partial, |this| this.ir.end_replay());
    }

    pub(super) fn subgroup(&mut self, call: &Call<'_>) -> Outcome {
        if let Some(name) = call.name.strip_prefix("sub_group_") {
            return self.opencl_collective(name.strip_prefix("non_uniform_").unwrap_or(name), call);
        }
        if let Some(name) = call.name.strip_prefix("__") {
            return self.warp_function(name, call);
        }
        if !call.name.starts_with("get_") || !call.name.contains("sub_group") {
            return Ok(None);
        }
        let inputs = [self.local_index(), self.subgroup_size(), self.group_size()];
        let value = self.ir.try_formula(&inputs, |inputs| {
            let &[index, size, threads] = inputs else { return None };
            Some(match call.name {
                "get_sub_group_local_id" => index % size,
                "get_sub_group_id" => index / size,
                "get_max_sub_group_size" => size,
                "get_sub_group_size" => size.min(threads - index / size * size),
                "get_num_sub_groups" | "get_enqueued_num_sub_groups" => (threads + size - 1) / size,
                _ => return None,
            })
        });
        value.map_or(Ok(None), number)
    }

    fn opencl_collective(&mut self, name: &str, call: &Call<'_>) -> Outcome {
        if call.types.first().is_none_or(|ty| ty.scalar().is_none()) {
            return Ok(None);
        }
        let value = self.signed_number(call, &call.arguments[0], &call.types[0])?;
        let (ty, truth) = (self.ir.ty(value), self.ir.convert(value, Scalar::Bool));
        let sweeps = [
            ("reduce_", Sweep::All),
            ("scan_inclusive_", Sweep::UpToOwn),
            ("scan_exclusive_", Sweep::BelowOwn),
        ];
        let fold = sweeps.into_iter().find_map(|(prefix, sweep)| {
            Some(SubgroupOp::Combine(operator(name.strip_prefix(prefix)?)?, sweep))
        });
        let all = |op| SubgroupOp::Combine(op, Sweep::All);
        let lanes = match (name, fold) {
            (_, Some(op)) => vec![self.combine(op, value, ty)],
            ("all", _) => vec![self.combine(all(BinaryOp::And), truth, Scalar::Bool)],
            ("any", _) => vec![self.combine(all(BinaryOp::Or), truth, Scalar::Bool)],
            ("broadcast_first", _) => vec![self.combine(SubgroupOp::First, value, ty)],
            ("ballot", _) => (0..4)
                .map(|word| self.combine(SubgroupOp::Ballot { word }, truth, Scalar::U32))
                .collect(),
            ("broadcast" | "shuffle" | "shuffle_xor" | "shuffle_up" | "shuffle_down", _) => {
                let inputs = [self.lane(), self.argument_as(call, 1, Scalar::U32)?];
                let lane = self.ir.formula(inputs, |[own, given]| match name {
                    "shuffle_xor" => own ^ given,
                    "shuffle_up" => own - given,
                    "shuffle_down" => own + given,
                    _ => given,
                });
                vec![self.shuffle(value, lane)]
            }
            _ => return Ok(None),
        };
        Ok(Some(self.result(call.result, lanes)))
    }

    fn warp_function(&mut self, name: &str, call: &Call<'_>) -> Outcome {
        let (name, first) = name.strip_suffix("_sync").map_or((name, 0), |name| (name, 1));
        let result = match name {
            "lane_id" => self.lane(),
            // GPUVerify's `__all` says that every thread meets the condition.
            "all" if first == 0 && !self.library.annotations.is_empty() => {
                let own = self.argument_as(call, 0, Scalar::Bool)?;
                self.for_both_threads(own)?
            }
            "activemask" => {
                let yes = self.ir.truth(true);
                self.combine(SubgroupOp::Ballot { word: 0 }, yes, Scalar::U32)
            }
            "shfl" | "shfl_up" | "shfl_down" | "shfl_xor" => {
                let value = self.argument_number(call, first)?;
                let given = self.argument_as(call, first + 1, Scalar::U32)?;
                // The hardware reads only the low bits of the lane, offset or mask.
                let inputs = [given, self.subgroup_size()];
                let given = self.ir.formula(inputs, |[given, size]| given % size);
                let inputs = [self.lane(), given, self.argument_as(call, first + 2, Scalar::U32)?];
                // A warp is cut into parts of `width` lanes. A lane outside one's own part gives
                // one's own value, except that `xor` may reach back into an earlier part.
                let lane = self.ir.formula(inputs, |[own, given, width]| {
                    let (within, start) = (own % width, own - own % width);
                    match name {
                        "shfl_up" => given.le(within).select(own - given, own),
                        "shfl_down" => given.lt(width - within).select(own + given, own),
                        "shfl_xor" => (own ^ given).lt(start + width).select(own ^ given, own),
                        _ => start + given % width,
                    }
                });
                self.shuffle(value, lane)
            }
            "all" | "any" | "uni" | "ballot" => {
                let truth = self.argument_as(call, first, Scalar::Bool)?;
                let mask = match first {
                    0 => self.ir.integer(Scalar::U32, -1),
                    _ => self.argument_as(call, 0, Scalar::U32)?,
                };
                let votes = [truth, self.ir.not(truth)];
                let [yes, no] = votes
                    .map(|vote| self.combine(SubgroupOp::Ballot { word: 0 }, vote, Scalar::U32));
                self.ir.formula([yes, no, mask], |[yes, no, mask]| match name {
                    "all" => (no & mask).equals(0),
                    "any" => (yes & mask).differs(0),
                    "uni" => (yes & mask).equals(0) | (no & mask).equals(0),
                    _ => yes & mask,
                })
            }
            _ => {
                let Some(op) = name.strip_prefix("reduce_").and_then(operator) else {
                    return Ok(None);
                };
                let mask = self.argument_as(call, 0, Scalar::U32)?;
                if self.ir.as_integer(mask) != Some(u32::MAX.into()) {
                    return unsupported("a reduction over only some lanes of a warp");
                }
                let value = self.signed_number(call, &call.arguments[1], &call.types[1])?;
                self.combine(SubgroupOp::Combine(op, Sweep::All), value, self.ir.ty(value))
            }
        };
        Ok(Some(self.result(call.result, vec![result])))
    }
}
