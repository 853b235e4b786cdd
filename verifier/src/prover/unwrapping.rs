//! Finds the sums that cannot have wrapped, because a multiple of them is part of a bounded one.
//!
//! A guard such as `row < height` tests a word, while the index `row * width + column` is known to
//! fit. That `row` has not wrapped follows, but not linearly.

use crate::term::{Interval, Node, Poly, Term, Terms};

/// Formulas that follow from the literals, which must be assumed.
pub fn unwrapped_parts(terms: &mut Terms, literals: &[Term]) -> Vec<Term> {
    let has_products = |room: &Poly| {
        room.summands.iter().any(|summand| matches!(terms.node(summand.0), Node::Product(_)))
    };
    let rooms: Vec<Poly> =
        literals.iter().filter_map(|&it| terms.as_inequality(it)).filter(has_products).collect();
    if rooms.is_empty() {
        return Vec::new();
    }
    let mut found = Vec::new();
    for term in terms.subterms(literals.iter().copied()) {
        let Node::Wrap(part, ty) = *terms.node(term) else { continue };
        let word = Interval::of(ty);
        if terms.range(part).lo >= 0 && rooms.iter().any(|room| bounds(terms, room, part, word.hi))
        {
            found.push(terms.forgetting(|terms| terms.within(part, word)));
        }
    }
    found
}

/// Whether `room >= 0` shows that `part`, which is not negative, is at most `most`.
fn bounds(terms: &mut Terms, room: &Poly, part: Term, most: i128) -> bool {
    let Some(&(monomial, _)) = terms.poly(part).summands.last() else { return false };
    let (cofactors, _) = terms.factor_out(room, monomial);
    cofactors.summands.into_iter().any(|(cofactor, _)| {
        terms.range(cofactor).lo >= 1 && {
            let multiple = terms.mul(cofactor, part);
            let limit = room.plus(1, &terms.poly(multiple));
            limit.is_some_and(|limit| terms.poly_range(&limit).hi <= most)
        }
    })
}
