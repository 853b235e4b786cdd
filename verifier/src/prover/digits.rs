//! Writes a variable that is divided by a constant as two digits, so that its quotient and its
//! remainder become variables and equations between them can be split.
//!
//! Invariant: every value of the variable has such digits, so the result has every model.

use rustc_hash::FxHashMap;

use crate::term::{Interval, Node, Rewriter, Substitution, Term, Terms};

/// The value in digits for each variable and radix, so that equal queries stay equal.
#[derive(Default)]
pub struct Digits(FxHashMap<(Term, i128), Term>);

impl Digits {
    /// `None` if no variable is divided.
    pub fn spell_out(&mut self, terms: &mut Terms, literals: &[Term]) -> Option<Term> {
        let radices = smallest_radices(terms, literals);
        let (mut pairs, mut parts) = (Vec::new(), Vec::new());
        for &(variable, radix) in &radices {
            let (digits, range) = (self.of(terms, variable, radix), terms.range(variable));
            parts.push(terms.within(digits, range));
            pairs.push((variable, digits));
        }
        parts.extend(Substitution::new(terms, pairs).rewrite_all(terms, literals));
        (!radices.is_empty()).then(|| terms.and(parts))
    }

    fn of(&mut self, terms: &mut Terms, variable: Term, radix: i128) -> Term {
        *self.0.entry((variable, radix)).or_insert_with(|| {
            let ranges = [
                terms.range(variable).divided(Interval::point(radix)),
                Interval::new(0, radix - 1),
            ];
            let [high, low] = ranges.map(|range| terms.variable("digit", range));
            terms.add_multiple(low, radix, high)
        })
    }
}

/// For each of a thread's variables, the least radix that would take it out of some division.
fn smallest_radices(terms: &mut Terms, literals: &[Term]) -> Vec<(Term, i128)> {
    let mut radices: Vec<(Term, i128)> = Vec::new();
    for term in terms.subterms(literals.iter().copied()) {
        let (Node::Div(dividend, by) | Node::Mod(dividend, by)) = *terms.node(term) else {
            continue;
        };
        let Some(by) = terms.as_constant(by) else { continue };
        for (variable, weight) in terms.poly(dividend).summands {
            let radix = by / weight.abs();
            if matches!(terms.node(variable), Node::Variable(_))
                && terms.varies(variable)
                && by % weight == 0
                && (2..=terms.range(variable).span()).contains(&radix)
            {
                radices.push((variable, radix));
            }
        }
    }
    radices.sort_unstable();
    radices.dedup_by_key(|pair| pair.0);
    radices
}
