//! Subgroup operations, in terms of the four that the IR has.

use kpl::ir::{BinaryOp, ExprKind, Scalar, StmtKind, SubgroupOp, Sweep, UnaryOp, Value};

use super::{Builder, Lowered, Term, ThreadValue, Val};

/// The lane that a shuffle reads.
#[derive(Clone, Copy)]
pub enum Lane<'k> {
    At(Term<'k>),
    Up(Term<'k>),
    Down(Term<'k>),
    Xor(Term<'k>),
    /// One of the four lanes of the reader's quad.
    InQuad(Term<'k>),
}

impl<'k> Builder<'k> {
    pub fn subgroup(&mut self, op: SubgroupOp, operand: &Val<'k>) -> Val<'k> {
        self.assume_subgroup_layout();
        operand.map(&mut |operand| {
            let is_ballot = matches!(op, SubgroupOp::Ballot { .. });
            let ty = if is_ballot { Scalar::U32 } else { operand.ty() };
            let result =
                self.define(ty, |target| StmtKind::Subgroup { op, operand: operand.id, target });
            // WGSL's `subgroupElect` is written with this.
            if op == SubgroupOp::Combine(BinaryOp::Add, Sweep::BelowOwn)
                && ty == Scalar::U32
                && operand.count() == Some(1)
                && let Ok(lane) = self.lane()
            {
                self.if_whole(result, lane);
            }
            result
        })
    }

    /// Whether the thread is the lowest active lane.
    pub fn elect(&mut self) -> Lowered<Term<'k>> {
        let lane = self.lane()?;
        let first = self.subgroup(SubgroupOp::First, &lane.into()).scalar()?;
        self.if_whole(first, self.u32(0));
        Ok(first.equals(lane))
    }

    fn if_whole(&mut self, result: Term<'k>, value: Term<'k>) {
        if let ExprKind::Local(target) = result.kind() {
            self.convergence.if_whole.insert(target, value.id);
        }
    }

    pub fn lane(&mut self) -> Lowered<Term<'k>> {
        self.thread_value(ThreadValue::Lane).scalar()
    }

    pub fn shuffle(&mut self, operand: &Val<'k>, lane: Lane<'k>) -> Lowered<Val<'k>> {
        let own = self.lane()?;
        let lane = match lane {
            Lane::At(lane) => lane.to(Scalar::U32),
            Lane::Up(delta) => own - delta.to(Scalar::U32),
            Lane::Down(delta) => own + delta.to(Scalar::U32),
            Lane::Xor(mask) => own ^ mask.to(Scalar::U32),
            Lane::InQuad(lane) => (own & !3u32) + lane.to(Scalar::U32),
        };
        let lane = self.settle_term(lane).id;
        Ok(self.subgroup(SubgroupOp::Shuffle { lane }, operand))
    }

    pub fn ballot(&mut self, predicate: Term<'k>) -> Val<'k> {
        let word = |word| self.subgroup(SubgroupOp::Ballot { word }, &predicate.into());
        let ballot: Val = (0..4).map(word).collect();
        if predicate.constant().is_some_and(Value::is_true) {
            let all = lanes_below(self.lanes_present()).leaves();
            ballot.leaves().into_iter().zip(all).for_each(|(word, all)| self.if_whole(word, all));
        }
        ballot
    }

    /// A ballot without the bits of lanes that the subgroup does not have.
    fn within_subgroup(&mut self, ballot: &Val<'k>) -> Lowered<Val<'k>> {
        let size = self.thread_value(ThreadValue::SubgroupSize).scalar()?;
        let masked = ballot.binary(BinaryOp::And, &lanes_below(size))?;
        Ok(self.settle(&masked))
    }

    /// The lowest or the highest lane of a ballot. Without one it is anything.
    pub fn find_lane(&mut self, ballot: &Val<'k>, highest: bool) -> Lowered<Term<'k>> {
        let mut words = Vec::from_iter((0u32..).zip(self.within_subgroup(ballot)?.components()?));
        if !highest {
            words.reverse();
        }
        let lane =
            words.into_iter().fold(self.arbitrary(Scalar::U32), |other, (position, word)| {
                let bit = match highest {
                    true => word.like(31) - word.unary(UnaryOp::LeadingZeros),
                    false => word.unary(UnaryOp::TrailingZeros),
                };
                word.differs(0).select(bit + position * 32, other)
            });
        Ok(self.settle_term(lane))
    }
}

/// The four words of the mask of the lanes below `end`.
pub fn lanes_below(end: Term<'_>) -> Val<'_> {
    Val::vector((0..4u32).map(|word| {
        let partial = (end.like(1) << (end % 32)) - 1;
        let whole = (end / 32).gt(word).select(end.like(u32::MAX), 0);
        (end / 32).equals(word).select(partial, whole)
    }))
}
