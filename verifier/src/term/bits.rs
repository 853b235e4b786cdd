//! Bitwise operators, turned into arithmetic where the known bits allow.

use super::{Interval, Node, Term, Terms};

/// A mask with more runs of ones than this stays a bitwise operation.
const MOST_RUNS: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BitOp {
    And,
    Or,
    Xor,
}

impl BitOp {
    pub fn evaluate(self, a: i128, b: i128) -> i128 {
        match self {
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
        }
    }
}

impl Terms {
    pub fn bits(&mut self, op: BitOp, a: Term, b: Term) -> Term {
        if let (Some(a), Some(b)) = (self.as_constant(a), self.as_constant(b)) {
            return self.constant(op.evaluate(a, b));
        }
        if a == b {
            return if op == BitOp::Xor { self.zero } else { a };
        }
        for (whole, part) in [(a, b), (b, a)].into_iter().filter(|_| op == BitOp::Xor) {
            match *self.node(whole) {
                Node::Bits(BitOp::Xor, same, rest) | Node::Bits(BitOp::Xor, rest, same)
                    if same == part =>
                {
                    return rest;
                }
                _ => {}
            }
        }
        if self.possible_bits(a) & self.possible_bits(b) == 0 {
            return if op == BitOp::And { self.zero } else { self.add(a, b) };
        }
        if Interval::new(0, 1).covers(self.range(a).join(self.range(b))) {
            let (a, b) = (self.non_zero(a), self.non_zero(b));
            let truth = match op {
                BitOp::And => self.and([a, b]),
                BitOp::Or => self.or([a, b]),
                BitOp::Xor => self.differ(a, b),
            };
            return self.indicator(truth);
        }
        if let Some(chosen) = self.by_branch(op, a, b).or_else(|| self.by_branch(op, b, a)) {
            return chosen;
        }
        let masked = match op {
            BitOp::And => self.masked(a, b).or_else(|| self.masked(b, a)),
            BitOp::Or => [(a, b), (b, a)].into_iter().find_map(|(term, ones)| {
                let others = self.constant(!self.as_constant(ones)?);
                let kept = self.masked(term, others)?;
                Some(self.add(kept, ones))
            }),
            BitOp::Xor => None,
        };
        masked.unwrap_or_else(|| self.intern(Node::Bits(op, a.min(b), a.max(b))))
    }

    /// For a `choice` between two constants, the choice between the two results.
    fn by_branch(&mut self, op: BitOp, term: Term, choice: Term) -> Option<Term> {
        let Node::Ite(condition, then, otherwise) = *self.node(choice) else { return None };
        self.as_constant(then).and(self.as_constant(otherwise)).filter(|_| op == BitOp::And)?;
        let [then, otherwise] = [then, otherwise].map(|mask| self.bits(op, term, mask));
        Some(self.ite(condition, then, otherwise))
    }

    /// The term itself, but closed to the `no-wrap` assumption if it may have wrapped.
    pub(super) fn masked_whole(&mut self, term: Term) -> Term {
        let may_have_wrapped = self.range(term).span() >= u32::MAX.into()
            && !matches!(self.node(term), Node::Variable(_) | Node::Masked(_));
        if may_have_wrapped { self.intern(Node::Masked(term)) } else { term }
    }

    /// Has a 1 wherever the term can.
    fn possible_bits(&mut self, term: Term) -> i128 {
        if let Some(value) = self.as_constant(term) {
            return value;
        }
        let (poly, range) = (self.poly(term), self.range(term));
        let high = if range.lo >= 0 && range.is_finite() {
            (1 << (range.signed_bits() - 1)) - 1
        } else {
            -1
        };
        high & (-1 << (poly.content() | poly.constant).trailing_zeros())
    }

    /// `term & mask` without a bitwise operator.
    fn masked(&mut self, term: Term, mask: Term) -> Option<Term> {
        let Some(mask) = self.as_constant(mask) else {
            let above = self.offset(mask, 1);
            return self.is_power_of_two(above).then(|| self.modulo(term, above));
        };
        let mut rest = mask & (self.possible_bits(term) | self.low_bits(term));
        if (rest & !(rest << 1)).count_ones() > MOST_RUNS || rest.unsigned_abs() >> 96 != 0 {
            return None;
        }
        let mut total = self.zero;
        while rest != 0 {
            let start = rest.trailing_zeros();
            let mut field = self.div_constant(term, 1 << start);
            if rest >> start == -1 {
                rest = 0;
            } else {
                let length = (rest >> start).trailing_ones();
                field = self.mod_constant(field, 1 << length);
                rest &= -1 << (start + length);
            }
            total = self.add_multiple(total, 1 << start, field);
        }
        Some(total)
    }

    /// The bits below the lowest that the term can have. Keeping them in a mask keeps it whole.
    fn low_bits(&mut self, term: Term) -> i128 {
        let possible = self.possible_bits(term);
        (possible & possible.wrapping_neg()).wrapping_sub(1)
    }

    fn is_power_of_two(&self, term: Term) -> bool {
        let poly = self.poly(term);
        matches!(poly.summands[..], [(monomial, by)]
            if poly.constant == 0
                && by > 0
                && by.count_ones() == 1
                && matches!(self.node(monomial), Node::Pow2(_)))
    }
}
