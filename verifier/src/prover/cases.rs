//! Splits a query into cases that are each easier. The cases cover every model.

use super::Effort;
use crate::term::{BitOp, Interval, Node, Term, Terms};

/// How far one query may still be split into cases.
pub struct Allowance {
    pub effort: Effort,
    /// The cases that simplification refutes are not counted.
    pub cases: u32,
    pub is_split: bool,
}

impl Allowance {
    pub fn new(effort: Effort) -> Self {
        let cases = match effort {
            Effort::Glance => 48,
            Effort::Light => 200,
            Effort::Heavy => 1200,
        };
        Self { effort, cases, is_split: false }
    }

    /// The most values of an exponent to try one by one.
    fn widest_split(&self, terms: &Terms, literals: &[Term]) -> i128 {
        // The linear solver knows next to nothing of a mask that is not constant.
        let has_masks = || {
            terms
                .subterms(literals.iter().copied())
                .iter()
                .any(|&it| matches!(terms.node(it), Node::Bits(..)))
        };
        match self.effort {
            _ if self.cases == 0 => 0,
            Effort::Heavy => 64,
            Effort::Light if has_masks() => 64,
            Effort::Glance | Effort::Light => 12,
        }
    }
}

pub fn split(terms: &mut Terms, literals: &[Term], allowance: &Allowance) -> Option<Vec<Term>> {
    let most = allowance.widest_split(terms, literals);
    on_exponent(terms, literals, most)
        .or_else(|| literals.iter().find_map(|&literal| on_power_of_two(terms, literal, 3 * most)))
}

/// In each case some power of two is a constant.
fn on_exponent(terms: &mut Terms, literals: &[Term], most_cases: i128) -> Option<Vec<Term>> {
    let exponent_of = |&term: &Term| match *terms.node(term) {
        Node::Pow2(exponent) => Some(exponent),
        _ => None,
    };
    let exponents: Vec<Term> =
        terms.subterms(literals.iter().copied()).iter().filter_map(exponent_of).collect();
    if exponents.is_empty() {
        return None;
    }
    let clamped = |terms: &mut Terms, exponent| {
        let range = terms.range(exponent);
        (exponent, range.lo.clamp(0, 64), range.hi.clamp(0, 64))
    };
    let ranges: Vec<_> = terms
        .assuming(literals, |terms| exponents.iter().map(|&each| clamped(terms, each)).collect())?;
    let (exponent, least, most) =
        ranges.into_iter().find(|(_, least, most)| (1..=most_cases).contains(&(most - least)))?;
    let case = |at| match at {
        _ if at == least => terms.within(exponent, Interval::at_most(least)),
        _ if at == most => terms.within(exponent, Interval::at_least(most)),
        _ => terms.equals(exponent, at),
    };
    Some((least..=most).map(case).collect())
}

/// `n & (n - 1) == 0` leaves a positive `n` one value for each bit.
fn on_power_of_two(terms: &mut Terms, literal: Term, most_cases: i128) -> Option<Vec<Term>> {
    let Node::Zero(tested) = *terms.node(literal) else { return None };
    let Node::Bits(BitOp::And, a, b) = *terms.node(tested) else { return None };
    let (number, _) = [(a, b), (b, a)].into_iter().find(|&(number, below)| {
        let (wanted, range) = (terms.offset(number, -1), terms.range(number));
        let unwrapped = match *terms.node(below) {
            Node::Wrap(inner, ty) if ty.range().1 >= range.hi => inner,
            _ => below,
        };
        unwrapped == wanted && range.hi >= 1 && i128::from(range.signed_bits()) <= most_cases
    })?;
    let powers = 0..=terms.range(number).hi.ilog2();
    let mut cases: Vec<Term> = powers.map(|exponent| terms.equals(number, 1 << exponent)).collect();
    cases.push(terms.within(number, Interval::at_most(0)));
    Some(cases)
}
