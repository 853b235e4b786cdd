//! What a subgroup operation gives each thread that takes part in it.

use super::machine::Machine;
use super::thread::Thread;
use crate::ir::{BinaryOp, Scalar, SubgroupOp, Sweep, Value, arithmetic};
use crate::predication::Exchange;

impl Machine<'_> {
    /// One result for each of `members`, the active threads of one subgroup in ascending order.
    pub fn exchange<'t>(
        &mut self,
        Exchange { span, op, operand, .. }: Exchange,
        members: impl Iterator<Item = &'t Thread> + Clone,
    ) -> Vec<Value> {
        let launch = self.inputs.launch;
        let lane_of = |thread: &Thread| {
            (launch.local_index(thread.id.local) % u128::from(launch.subgroup_size())) as u64
        };
        let lanes: Vec<u64> = members.clone().map(lane_of).collect();
        let values: Vec<Value> =
            members.clone().map(|it| self.evaluate(operand, span, it)).collect();
        let ty = self.kernel.type_of(operand);
        match op {
            SubgroupOp::Combine(fold, sweep) => combine(fold, sweep, ty, &values),
            SubgroupOp::Ballot { word } => {
                let votes = lanes.iter().zip(&values);
                let ayes = votes.filter(|&(lane, vote)| vote.is_true() && lane / 32 == word.into());
                vec![Value::u32(ayes.map(|(lane, _)| 1 << (lane % 32)).sum()); values.len()]
            }
            SubgroupOp::First => values.iter().map(|_| values[0]).collect(),
            SubgroupOp::Shuffle { lane } => members
                .map(|thread| lanes.binary_search(&self.evaluate(lane, span, thread).bits()))
                .map(|source| source.map_or(Value::zero(ty), |source| values[source]))
                .collect(),
        }
    }
}

fn combine(fold: BinaryOp, sweep: Sweep, ty: Scalar, values: &[Value]) -> Vec<Value> {
    let mut running = values.to_vec();
    for at in 1..running.len() {
        running[at] = arithmetic::binary(fold, running[at - 1], running[at]);
    }
    let result = |at: usize| match sweep {
        Sweep::All => running[running.len() - 1],
        Sweep::UpToOwn => running[at],
        Sweep::BelowOwn => at.checked_sub(1).map_or(identity(fold, ty), |below| running[below]),
    };
    (0..values.len()).map(result).collect()
}

fn identity(fold: BinaryOp, ty: Scalar) -> Value {
    match fold {
        BinaryOp::Multiply => Value::from_integer(ty, 1),
        BinaryOp::Min => Value::from_float(ty, f64::INFINITY),
        BinaryOp::Max => Value::from_float(ty, f64::NEG_INFINITY),
        BinaryOp::And => Value::from_bits(ty, u64::MAX),
        _ => Value::zero(ty),
    }
}
