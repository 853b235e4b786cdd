//! SPIR-V's non-uniform group operations.

use kpl::ir::{BinaryOp, Scalar, SubgroupOp, Sweep, UnaryOp};
use spirv::{GroupOperation, Op, Scope};

use super::Lowering;
use super::arithmetic::signed;
use super::module::{Id, word};
use crate::shader::build::{Lane, Lowered, ThreadValue, Val, lanes_below, malformed, unsupported};

/// The operator of a reduction or a scan, and the signedness that it needs.
fn combiner(op: Op) -> Option<(BinaryOp, Option<bool>)> {
    Some(match op {
        Op::GroupNonUniformIAdd | Op::GroupNonUniformFAdd => (BinaryOp::Add, None),
        Op::GroupNonUniformIMul | Op::GroupNonUniformFMul => (BinaryOp::Multiply, None),
        Op::GroupNonUniformSMin => (BinaryOp::Min, Some(true)),
        Op::GroupNonUniformUMin => (BinaryOp::Min, Some(false)),
        Op::GroupNonUniformFMin => (BinaryOp::Min, None),
        Op::GroupNonUniformSMax => (BinaryOp::Max, Some(true)),
        Op::GroupNonUniformUMax => (BinaryOp::Max, Some(false)),
        Op::GroupNonUniformFMax => (BinaryOp::Max, None),
        Op::GroupNonUniformBitwiseAnd | Op::GroupNonUniformLogicalAnd => (BinaryOp::And, None),
        Op::GroupNonUniformBitwiseOr | Op::GroupNonUniformLogicalOr => (BinaryOp::Or, None),
        Op::GroupNonUniformBitwiseXor | Op::GroupNonUniformLogicalXor => (BinaryOp::Xor, None),
        _ => return None,
    })
}

/// `None` for a reduction in clusters.
fn sweep(mode: u32) -> Lowered<Option<Sweep>> {
    match GroupOperation::from_u32(mode) {
        Some(GroupOperation::Reduce) => Ok(Some(Sweep::All)),
        Some(GroupOperation::InclusiveScan) => Ok(Some(Sweep::UpToOwn)),
        Some(GroupOperation::ExclusiveScan) => Ok(Some(Sweep::BelowOwn)),
        Some(GroupOperation::ClusteredReduce) => Ok(None),
        _ => Err(unsupported("a partitioned subgroup operation")),
    }
}

impl<'k> Lowering<'k> {
    pub fn subgroup(&mut self, op: Op, ty: Id, operands: &[u32]) -> Lowered<Val<'k>> {
        if self.number(operands, 0)? != Scope::Subgroup as u32 {
            return Err(unsupported("a group operation beyond the subgroup"));
        }
        let value = match (op, combiner(op)) {
            (_, Some((op, sign))) => {
                let value = self.operand(operands, 2)?;
                let value = sign.map_or(value.clone(), |is_signed| signed(&value, is_signed));
                match sweep(word(operands, 1)?)? {
                    Some(sweep) => self.builder.subgroup(SubgroupOp::Combine(op, sweep), &value),
                    None => {
                        self.number(operands, 3).and_then(|size| self.clustered(op, value, size))?
                    }
                }
            }
            (Op::GroupNonUniformElect, _) => self.builder.elect()?.into(),
            (Op::GroupNonUniformBallotBitCount, _) => {
                let end = match sweep(word(operands, 1)?)? {
                    Some(Sweep::UpToOwn) => self.builder.lane()? + 1,
                    Some(Sweep::BelowOwn) => self.builder.lane()?,
                    _ => self.builder.thread_value(ThreadValue::SubgroupSize).scalar()?,
                };
                let mask = lanes_below(self.builder.settle_term(end));
                let bits = self.operand(operands, 2)?.binary(BinaryOp::And, &mask)?;
                bits.map(&mut |word| word.unary(UnaryOp::CountOnes)).reduce(BinaryOp::Add)?.into()
            }
            _ => self.exchange(op, operands)?,
        };
        let value = value.to(self.scalar(ty)?);
        self.conforming(ty, value)
    }

    /// By exchanges between ever more distant lanes, so an inactive lane gives anything.
    fn clustered(&mut self, op: BinaryOp, mut value: Val<'k>, size: u32) -> Lowered<Val<'k>> {
        if !size.is_power_of_two() {
            return Err(malformed("the size of a cluster is not a power of two"));
        }
        for power in 0..size.ilog2() {
            let other = self.builder.shuffle(&value, Lane::Xor(self.builder.u32(1 << power)))?;
            value = self.builder.settle(&value.binary(op, &other)?);
        }
        Ok(value)
    }

    /// The operations whose operands are a value, and then perhaps a lane.
    fn exchange(&mut self, op: Op, operands: &[Id]) -> Lowered<Val<'k>> {
        let value = self.operand(operands, 1)?;
        let other = self.operand(operands, 2).and_then(|other| other.scalar());
        let all = SubgroupOp::Combine(BinaryOp::And, Sweep::All);
        let lane = match op {
            Op::GroupNonUniformAll => return Ok(self.builder.subgroup(all, &value)),
            Op::GroupNonUniformAny => {
                return Ok(self
                    .builder
                    .subgroup(SubgroupOp::Combine(BinaryOp::Or, Sweep::All), &value));
            }
            Op::GroupNonUniformAllEqual => {
                let first = self.builder.subgroup(SubgroupOp::First, &value);
                let is_same = value.binary(BinaryOp::Equal, &first)?.reduce(BinaryOp::And)?;
                return Ok(self.builder.subgroup(all, &is_same.into()));
            }
            Op::GroupNonUniformBroadcastFirst => {
                return Ok(self.builder.subgroup(SubgroupOp::First, &value));
            }
            Op::GroupNonUniformBallot => return Ok(self.builder.ballot(value.scalar()?)),
            Op::GroupNonUniformInverseBallot | Op::GroupNonUniformBallotBitExtract => {
                let is_own = op == Op::GroupNonUniformInverseBallot;
                let lane = if is_own { self.builder.lane()? } else { other?.to(Scalar::U32) };
                let word = self.builder.pick(&value, lane / 32)?.scalar()?;
                return Ok(((word >> (lane % 32)) & 1).differs(0).into());
            }
            Op::GroupNonUniformBallotFindLSB | Op::GroupNonUniformBallotFindMSB => {
                let highest = op == Op::GroupNonUniformBallotFindMSB;
                return Ok(self.builder.find_lane(&value, highest)?.into());
            }
            Op::GroupNonUniformBroadcast | Op::GroupNonUniformShuffle => Lane::At(other?),
            Op::GroupNonUniformShuffleXor => Lane::Xor(other?),
            Op::GroupNonUniformShuffleUp => Lane::Up(other?),
            Op::GroupNonUniformShuffleDown => Lane::Down(other?),
            Op::GroupNonUniformQuadBroadcast => Lane::InQuad(other?),
            Op::GroupNonUniformQuadSwap => Lane::Xor(other? + 1),
            _ => return Err(unsupported(format!("Op{op:?}"))),
        };
        self.builder.shuffle(&value, lane)
    }
}
