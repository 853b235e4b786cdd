//! The range of a term, from the ranges of its operands.

use super::{BitOp, Interval, Node, Poly, Term, Terms};

impl Terms {
    /// Contains every value that an integer term can have under what is assumed.
    pub fn range(&mut self, term: Term) -> Interval {
        match self.knowledge {
            None => self.entries[term].range,
            Some(_) => self.known_range(term),
        }
    }

    pub fn poly_range(&mut self, poly: &Poly) -> Interval {
        self.steps += 1;
        let mut range = Interval::point(poly.constant);
        for &(monomial, coefficient) in &poly.summands {
            range = range.plus(self.range(monomial).scaled(coefficient));
        }
        self.narrowed_by_form(poly, range)
    }

    pub(super) fn range_from_operands(&mut self, node: &Node) -> Interval {
        match *node {
            Node::Constant(value) => Interval::point(value),
            Node::Sum(ref poly) => self.poly_range(poly),
            Node::Product(ref factors) => {
                factors.iter().fold(Interval::point(1), |range, &by| range.times(self.range(by)))
            }
            Node::Variable(symbol) | Node::Apply(symbol, _) => self.symbols[symbol].range,
            Node::Bracket(inner) | Node::Masked(inner) => self.range(inner),
            Node::Wrap(inner, ty) => {
                let exact = self.range(inner);
                if Interval::of(ty).covers(exact) { exact } else { Interval::of(ty) }
            }
            Node::Div(dividend, divisor) => {
                self.range(dividend).divided(self.divisor_range(divisor))
            }
            Node::Mod(dividend, divisor) => {
                let dividend = self.range(dividend);
                let below = self.divisor_range(divisor).plus(Interval::point(-1)).hi;
                Interval::new(0, if dividend.lo >= 0 { below.min(dividend.hi) } else { below })
            }
            Node::Pow2(exponent) => {
                let exponent = self.range(exponent);
                Interval::new(1 << exponent.lo.clamp(0, 64), 1 << exponent.hi.clamp(0, 64))
            }
            Node::Bits(op, a, b) => bits_range(op, self.range(a), self.range(b)),
            Node::Ite(condition, then, otherwise) => self.ite_range(condition, then, otherwise),
            Node::Truth(_) | Node::NonNegative(_) | Node::Zero(_) | Node::Not(_) | Node::And(_) => {
                Interval::new(0, 1)
            }
        }
    }

    fn divisor_range(&mut self, divisor: Term) -> Interval {
        let range = self.range(divisor);
        Interval::new(range.lo.max(1), range.hi.max(1))
    }

    /// Uses the condition, so that `min` and `max` get their exact ranges.
    fn ite_range(&mut self, condition: Term, then: Term, otherwise: Term) -> Interval {
        let Node::NonNegative(tested) = *self.node(condition) else {
            return self.range(then).join(self.range(otherwise));
        };
        let holds = self.poly(tested);
        let fails = holds.opposite();
        self.range_where(then, &holds).join(self.range_where(otherwise, &fails))
    }

    fn range_where(&mut self, term: Term, non_negative: &Poly) -> Interval {
        let (range, poly) = (self.range(term), self.poly(term));
        let (Some(below), Some(above)) = (poly.plus(-1, non_negative), poly.plus(1, non_negative))
        else {
            return range;
        };
        let narrowed =
            range.meet(Interval::new(self.poly_range(&below).lo, self.poly_range(&above).hi));
        if narrowed.is_empty() { range } else { narrowed }
    }
}

fn bits_range(op: BitOp, a: Interval, b: Interval) -> Interval {
    let width = a.join(b).signed_bits();
    let greatest = (1 << (width - 1)) - 1;
    match (op, a.lo >= 0, b.lo >= 0) {
        (BitOp::And, true, true) => Interval::new(0, a.hi.min(b.hi)),
        (BitOp::And, true, false) => Interval::new(0, a.hi),
        (BitOp::And, false, true) => Interval::new(0, b.hi),
        _ if !a.join(b).is_finite() => Interval::ALL,
        (BitOp::Or, true, true) => Interval::new(a.lo.max(b.lo), greatest.min(a.hi + b.hi)),
        (BitOp::Xor, true, true) => Interval::new(0, greatest.min(a.hi + b.hi)),
        _ => Interval::new(-greatest - 1, greatest),
    }
}
