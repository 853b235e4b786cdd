//! Comparisons, connectives and choices.

use super::{BitOp, Interval, Node, Poly, Term, Terms, gcd};

/// Longer conjunctions are nested, so that extending one does not copy it.
const MOST_FLATTENED: usize = 32;

impl Terms {
    pub fn truth(&self, holds: bool) -> Term {
        if holds { self.always } else { self.never }
    }

    pub fn not(&mut self, formula: Term) -> Term {
        match *self.node(formula) {
            Node::Truth(holds) => self.truth(!holds),
            Node::Not(inner) => inner,
            _ => self.intern(Node::Not(formula)),
        }
    }

    pub fn and(&mut self, formulas: impl IntoIterator<Item = Term>) -> Term {
        let mut all = Vec::new();
        for formula in formulas {
            match self.node(formula) {
                Node::Truth(true) => {}
                Node::Truth(false) => return self.never,
                Node::And(inner) if inner.len() < MOST_FLATTENED => all.extend(inner.iter()),
                _ => all.push(formula),
            }
        }
        all.sort_unstable();
        all.dedup();
        let denied = |&formula: &Term| matches!(self.node(formula), Node::Not(inner) if all.binary_search(inner).is_ok());
        match all[..] {
            [] => self.always,
            [only] => only,
            _ if all.iter().any(denied) => self.never,
            _ => self.intern(Node::And(all.into())),
        }
    }

    pub fn or(&mut self, formulas: impl IntoIterator<Item = Term>) -> Term {
        let negations: Vec<Term> = formulas.into_iter().map(|formula| self.not(formula)).collect();
        let none = self.and(negations);
        self.not(none)
    }

    pub fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        let unmet = self.not(premise);
        self.or([unmet, conclusion])
    }

    /// Exactly one of two formulas holds.
    pub fn differ(&mut self, a: Term, b: Term) -> Term {
        let not_b = self.not(b);
        self.choose(a, not_b, b)
    }

    /// `ite` on formulas.
    pub fn choose(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        let negated = self.not(condition);
        if then == otherwise {
            then
        } else if then == self.always {
            self.or([condition, otherwise])
        } else if otherwise == self.always {
            self.or([negated, then])
        } else {
            let cases = [self.and([condition, then]), self.and([negated, otherwise])];
            self.or(cases)
        }
    }

    /// The conjuncts of a formula, at any depth.
    pub fn conjuncts(&self, formula: Term) -> Vec<Term> {
        let (mut all, mut pending) = (Vec::new(), vec![formula]);
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(formula) = pending.pop() {
            match self.node(formula) {
                Node::Truth(true) => {}
                Node::And(inner) if seen.insert(formula) => pending.extend(inner.iter()),
                Node::And(_) => {}
                _ => all.push(formula),
            }
        }
        all.sort_unstable();
        all.dedup();
        all
    }

    pub fn ite(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        match *self.node(condition) {
            Node::Truth(holds) => return if holds { then } else { otherwise },
            Node::Not(inner) => return self.ite(inner, otherwise, then),
            _ => {}
        }
        let negated = self.not(condition);
        let (then, otherwise) = (self.given(condition, then), self.given(negated, otherwise));
        if then == otherwise {
            return then;
        }
        // Short-circuit operators arrive as nested choices, and are far more use as one formula.
        let is_nested = self.as_constant(then).and(self.as_constant(otherwise)).is_none();
        if is_nested
            && let Some((then, otherwise)) = self.indicated(then).zip(self.indicated(otherwise))
        {
            let holds = self.choose(condition, then, otherwise);
            return self.indicator(holds);
        }
        self.intern(Node::Ite(condition, then, otherwise))
    }

    /// The formula of which a term is the [indicator](Self::indicator).
    fn indicated(&mut self, term: Term) -> Option<Term> {
        match *self.node(term) {
            Node::Constant(value @ (0 | 1)) => Some(self.truth(value == 1)),
            Node::Ite(holds, yes, no) if (yes, no) == (self.one, self.zero) => Some(holds),
            Node::Ite(fails, no, yes) if (yes, no) == (self.one, self.zero) => {
                Some(self.not(fails))
            }
            _ => None,
        }
    }

    /// Resolves the outermost choices of a term that a literal plainly decides.
    fn given(&mut self, literal: Term, term: Term) -> Term {
        let known = self.as_inequality(literal);
        let follows = |wanted: Option<Poly>| {
            let slack =
                wanted.zip(known.as_ref()).and_then(|(wanted, known)| wanted.plus(-1, known));
            slack.is_some_and(|slack| slack.summands.is_empty() && slack.constant >= 0)
        };
        self.map_atoms(term, &mut |terms, atom| match *terms.node(atom) {
            Node::Ite(test, then, _) if test == literal || follows(terms.as_inequality(test)) => {
                then
            }
            Node::Ite(test, _, otherwise)
                if *terms.node(literal) == Node::Not(test)
                    || follows(terms.as_inequality(test).map(|poly| poly.opposite())) =>
            {
                otherwise
            }
            _ => atom,
        })
    }

    /// As [`Self::ite`], with what the branches share and their common factor taken outside, where
    /// an equation can be split into digits.
    pub fn factored_ite(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        let (a, b) = (self.poly(then), self.poly(otherwise));
        let (shared, a) = a.partition(|monomial, by| b.coefficient(monomial) == by);
        let (_, b) = b.partition(|monomial, _| shared.coefficient(monomial) != 0);
        let (base, is_table) = (
            b.constant,
            a.summands.is_empty() != b.summands.is_empty() && shared.summands.is_empty(),
        );
        let (a, b) = (a.offset(-base), b.offset(-base));
        let unit = gcd(gcd(a.content(), b.content()), a.constant);
        if unit == 0 || (shared.summands.is_empty() && (unit == 1 || is_table)) {
            return self.ite(condition, then, otherwise);
        }
        let [a, b] = [a, b].map(|branch| self.sum(branch.map(|by| by / unit)));
        let (chosen, shared) = (self.ite(condition, a, b), self.sum(shared.offset(base)));
        self.add_multiple(shared, unit, chosen)
    }

    /// 1 where a formula holds and 0 elsewhere.
    pub fn indicator(&mut self, formula: Term) -> Term {
        self.ite(formula, self.one, self.zero)
    }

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
