//! Equations and inequalities, each in one normal form.

use super::{BitOp, Interval, Node, Poly, Term, Terms};

impl Terms {
    pub fn le(&mut self, a: Term, b: Term) -> Term {
        let room = self.sub(b, a);
        self.non_negative(room)
    }

    pub fn lt(&mut self, a: Term, b: Term) -> Term {
        let reached = self.le(b, a);
        self.not(reached)
    }

    pub fn eq(&mut self, a: Term, b: Term) -> Term {
        let difference = self.sub(a, b);
        self.is_zero(difference)
    }

    pub fn ne(&mut self, a: Term, b: Term) -> Term {
        let equal = self.eq(a, b);
        self.not(equal)
    }

    pub fn non_zero(&mut self, term: Term) -> Term {
        self.ne(term, self.zero)
    }

    /// The two lists agree as far as the shorter one goes.
    pub fn all_equal(&mut self, a: &[Term], b: &[Term]) -> Term {
        let each: Vec<Term> = a.iter().zip(b).map(|(&a, &b)| self.eq(a, b)).collect();
        self.and(each)
    }

    pub fn within(&mut self, term: Term, range: Interval) -> Term {
        let mut limits = Vec::new();
        if range.lo != Interval::ALL.lo {
            let above = self.offset(term, -range.lo);
            limits.push(self.non_negative(above));
        }
        if range.hi != Interval::ALL.hi {
            let greatest = self.constant(range.hi);
            limits.push(self.le(term, greatest));
        }
        self.and(limits)
    }

    pub fn equals(&mut self, term: Term, value: i128) -> Term {
        let rest = self.offset(term, -value);
        self.is_zero(rest)
    }

    /// `0 <= index < length`
    pub fn below(&mut self, index: Term, length: Term) -> Term {
        let limits = [self.non_negative(index), self.lt(index, length)];
        self.and(limits)
    }

    /// The polynomial that a literal says is not negative.
    pub fn as_inequality(&self, literal: Term) -> Option<Poly> {
        match *self.node(literal) {
            Node::NonNegative(tested) => Some(self.poly(tested)),
            Node::Not(inner) => self.as_inequality(inner).map(|poly| poly.opposite()),
            _ => None,
        }
    }

    pub fn non_negative(&mut self, term: Term) -> Term {
        let poly = self.poly(term);
        if self.proves_non_negative(&poly) {
            return self.always;
        }
        let opposite = poly.opposite();
        if self.proves_non_negative(&opposite) {
            return self.never;
        }
        // Only one of a comparison and its negation has a node, so that they are seen to clash.
        if poly.signed_content() > 0 {
            self.at_least_zero(&poly)
        } else {
            let fails = self.at_least_zero(&opposite);
            self.not(fails)
        }
    }

    /// The first coefficient is positive.
    fn at_least_zero(&mut self, poly: &Poly) -> Term {
        let content = poly.content();
        let poly = poly.map(|coefficient| coefficient.div_euclid(content));
        if let [(atom, 1)] = poly.summands[..] {
            let least = -poly.constant;
            match *self.node(atom) {
                Node::Div(dividend, by) => {
                    if let Some(least) = self.as_constant(by).and_then(|by| by.checked_mul(least)) {
                        let above = self.add_multiple(dividend, least.saturating_neg(), self.one);
                        return kpl::recurse(|| self.non_negative(above));
                    }
                }
                Node::Pow2(exponent) if (2..=1 << 64).contains(&least) => {
                    return self
                        .within(exponent, Interval::at_least(((least - 1).ilog2() + 1).into()));
                }
                _ => {}
            }
            if let Some(lifted) = self.lift_test(atom, Interval::at_least(least)) {
                return lifted;
            }
        }
        let term = self.sum(poly);
        self.intern(Node::NonNegative(term))
    }

    pub fn is_zero(&mut self, term: Term) -> Term {
        let poly = self.poly(term);
        let range = self.poly_range(&poly);
        if !range.contains(0) || range.as_point().is_some() {
            return self.truth(range.contains(0));
        }
        let content = poly.signed_content();
        if poly.constant % content != 0 {
            return self.never;
        }
        let poly = poly.map(|coefficient| coefficient / content);
        let simpler = match poly.summands[..] {
            [(atom, 1)] => self.atom_equals(atom, -poly.constant),
            [(a, 1), (b, -1)] if poly.constant == 0 => self.atoms_equal(a, b),
            _ => None,
        };
        simpler.unwrap_or_else(|| {
            let term = self.sum(poly);
            self.intern(Node::Zero(term))
        })
    }

    fn atom_equals(&mut self, atom: Term, value: i128) -> Option<Term> {
        match *self.node(atom) {
            Node::Bits(BitOp::Xor, a, b) if value == 0 => Some(self.eq(a, b)),
            Node::Mod(dividend, by) if value == 0 => {
                let (by, range) = (self.as_constant(by)?, self.range(dividend));
                let first = range.lo.div_euclid(by) + i128::from(range.lo.rem_euclid(by) != 0);
                (range.is_finite() && first == range.hi.div_euclid(by))
                    .then(|| self.equals(dividend, first * by))
            }
            Node::Wrap(inner, ty) => {
                let laps = self.range(inner).plus(Interval::point(-value)).unscaled(1 << ty.bits());
                Some(self.equals(inner, value + laps.as_point()?.checked_mul(1 << ty.bits())?))
            }
            _ => self.lift_test(atom, Interval::point(value)),
        }
    }

    /// Cancels an operator that both sides share.
    fn atoms_equal(&mut self, a: Term, b: Term) -> Option<Term> {
        let (left, right, modulus) = match (self.node(a).clone(), self.node(b).clone()) {
            (Node::Wrap(left, ty), Node::Wrap(right, same)) if ty == same => {
                (left, right, self.constant(1 << ty.bits()))
            }
            (Node::Mod(left, by), Node::Mod(right, same)) if by == same => (left, right, by),
            (Node::Bits(BitOp::Xor, p, q), Node::Bits(BitOp::Xor, r, s)) => {
                let arrangements = [[p, r, q, s], [p, s, q, r], [q, r, p, s], [q, s, p, r]];
                let [_, _, left, right] =
                    arrangements.into_iter().find(|four| four[0] == four[1])?;
                return Some(kpl::recurse(|| self.eq(left, right)));
            }
            _ => return None,
        };
        let difference = self.sub(left, right);
        let rest = self.modulo(difference, modulus);
        Some(kpl::recurse(|| self.is_zero(rest)))
    }

    /// Moves the test of an `ite` into its branches, if that decides one of them.
    fn lift_test(&mut self, atom: Term, wanted: Interval) -> Option<Term> {
        let Node::Ite(condition, then, otherwise) = *self.node(atom) else { return None };
        let decided = |range: Interval| wanted.covers(range) || wanted.meet(range).is_empty();
        if !decided(self.range(then)) && !decided(self.range(otherwise)) {
            return None;
        }
        let [then, otherwise] = [then, otherwise].map(|branch| {
            kpl::recurse(|| match wanted.as_point() {
                Some(value) => self.equals(branch, value),
                None => self.within(branch, wanted),
            })
        });
        Some(self.choose(condition, then, otherwise))
    }
}
