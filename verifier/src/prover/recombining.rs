//! Puts a quotient and its remainder back together: `d * (x / d) + x % d` is `x`.

use crate::term::{Node, Poly, Term, Terms};

/// An equal polynomial, under what is assumed.
pub fn recombined(terms: &mut Terms, mut poly: Poly) -> Poly {
    while let Some(shorter) =
        poly.summands.clone().into_iter().find_map(|summand| join_at(terms, &poly, summand))
    {
        poly = shorter;
    }
    poly
}

/// If the summand is a multiple of a remainder, and the matching multiple of the quotient is there.
fn join_at(terms: &mut Terms, poly: &Poly, (monomial, by): (Term, i128)) -> Option<Poly> {
    let mut atoms = terms.factors(monomial);
    let position = atoms.iter().position(|&atom| matches!(terms.node(atom), Node::Mod(..)))?;
    let rest = atoms.remove(position);
    let Node::Mod(dividend, divisor) = *terms.node(rest) else { return None };
    if terms.as_constant(divisor).is_some() || terms.range(divisor).lo < 1 {
        return None;
    }
    let (cofactor, quotient) = (terms.product(atoms), terms.intern(Node::Div(dividend, divisor)));
    let multiple = terms.mul(divisor, quotient);
    let parts = terms.add(multiple, rest);
    let [parts, whole] = [parts, dividend].map(|term| {
        let scaled = terms.mul(cofactor, term);
        terms.poly(scaled)
    });
    let is_there = |&(monomial, times): &(Term, i128)| {
        Some(poly.coefficient(monomial)) == times.checked_mul(by)
    };
    parts.summands.iter().all(is_there).then(|| poly.plus(-by, &parts)?.plus(by, &whole))?
}
