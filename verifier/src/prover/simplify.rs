//! Settles most queries before a solver is asked.
//!
//! Invariant: every formula produced here follows from the one that it replaces. So a
//! contradiction is real, and the worst that a lost detail can do is admit a false model.

use super::recombining::recombined;
use super::unwrapping::unwrapped_parts;
use crate::term::{Interval, Node, Poly, Rewriter, Specialiser, Substitution, Term, Terms, gcd};

const MOST_ROUNDS: usize = 16;

pub struct Simplified {
    pub literals: Vec<Term>,
    /// The variables that were eliminated, each in terms of those that remained then.
    pub solved: Vec<(Term, Term)>,
}

/// `None` if the formula has no model.
pub fn simplify(terms: &mut Terms, mut formula: Term) -> Option<Simplified> {
    let mut solved = Vec::new();
    for _ in 0..MOST_ROUNDS {
        formula = eliminate_variables(terms, formula, &mut solved);
        let literals = terms.conjuncts(formula);
        let next = terms.assuming(&literals, |terms| specialise(terms, &literals))?;
        let next = terms.and(next);
        if next == terms.never {
            return None;
        }
        if terms.conjuncts(next) == literals {
            break;
        }
        formula = next;
    }
    Some(Simplified { literals: terms.conjuncts(formula), solved })
}

fn eliminate_variables(
    terms: &mut Terms,
    mut formula: Term,
    solved: &mut Vec<(Term, Term)>,
) -> Term {
    loop {
        let mut batch: Vec<(Term, Term)> = Vec::new();
        for literal in terms.conjuncts(formula) {
            let Some((variable, value)) = solve(terms, literal) else { continue };
            let clashes = batch.iter().any(|&(other, its_value)| {
                other == variable
                    || terms.mentions(value, other)
                    || terms.mentions(its_value, variable)
            });
            if !clashes {
                batch.push((variable, value));
            }
        }
        if batch.is_empty() {
            return formula;
        }
        let mut parts = vec![Substitution::new(terms, batch.clone()).rewrite(terms, formula)];
        for &(variable, value) in &batch {
            let range = terms.range(variable);
            parts.push(terms.within(value, range));
        }
        formula = terms.and(parts);
        solved.extend(batch);
    }
}

/// Reads an equation as a variable's definition. Longer ones are left whole, since their shape is
/// what splitting into digits works on.
fn solve(terms: &mut Terms, literal: Term) -> Option<(Term, Term)> {
    let Node::Zero(difference) = *terms.node(literal) else { return None };
    let poly = terms.poly(difference);
    let is_product = |summand: &(Term, i128)| matches!(terms.node(summand.0), Node::Product(_));
    if poly.summands.len() > 2 || (poly.summands.iter().any(is_product) && terms.varies(difference))
    {
        return None;
    }
    let mut candidates = poly.summands.clone();
    candidates.sort_by_key(|&(monomial, _)| std::cmp::Reverse((terms.varies(monomial), monomial)));
    candidates.into_iter().find_map(|(variable, by)| {
        if by.abs() != 1 || !matches!(terms.node(variable), Node::Variable(_)) {
            return None;
        }
        let value = terms.add_multiple(variable, -by, difference);
        (!terms.mentions(value, variable)).then_some((variable, value))
    })
}

/// Rebuilds each literal in the light of them all. Its outermost test is rebuilt with nothing
/// assumed, or it would simply be found true.
fn specialise(terms: &mut Terms, literals: &[Term]) -> Vec<Term> {
    let mut specialiser = Specialiser::default();
    let mut next = unwrapped_parts(terms, literals);
    for (monomial, value) in terms.pinned() {
        // The pin of a quotient bounds its dividend, by which the quotient would be found constant.
        if let Node::Div(dividend, by) = *terms.node(monomial)
            && let Some(by) = terms.as_constant(by)
        {
            let period = Interval::point(value).scaled(by).plus(Interval::new(0, by - 1));
            let dividend = specialise_tested(terms, &mut specialiser, dividend);
            let dividend = terms.sum(dividend);
            next.push(terms.forgetting(|terms| terms.within(dividend, period)));
            continue;
        }
        let rebuilt = specialiser.rebuild(terms, monomial);
        let difference = terms.offset(rebuilt, -value);
        next.push(whole_equation(terms, difference));
    }
    for &literal in literals {
        let (formula, holds) = match *terms.node(literal) {
            Node::Not(inner) => (inner, false),
            _ => (literal, true),
        };
        let rebuilt = match *terms.node(formula) {
            Node::NonNegative(tested) => {
                let poly = specialise_tested(terms, &mut specialiser, tested);
                inequality(terms, if holds { poly } else { poly.opposite() })
            }
            Node::Zero(tested) => {
                let poly = specialise_tested(terms, &mut specialiser, tested);
                if holds { equation(terms, poly) } else { disequation(terms, poly) }
            }
            _ => {
                let rebuilt = specialiser.rebuild(terms, formula);
                if holds { rebuilt } else { terms.not(rebuilt) }
            }
        };
        next.push(rebuilt);
        if rebuilt == terms.never {
            break;
        }
    }
    next
}

fn specialise_tested(terms: &mut Terms, specialiser: &mut Specialiser, tested: Term) -> Poly {
    let rebuilt = terms.map_atoms(tested, &mut |terms, atom| specialiser.rewrite(terms, atom));
    recombined(terms, terms.poly(rebuilt))
}

fn inequality(terms: &mut Terms, poly: Poly) -> Term {
    if terms.proves_non_negative(&poly.opposite()) {
        return terms.never;
    }
    let term = terms.sum(poly);
    terms.forgetting(|terms| terms.non_negative(term))
}

fn disequation(terms: &mut Terms, poly: Poly) -> Term {
    if terms.poly_range(&poly) == Interval::point(0) {
        return terms.never;
    }
    let term = terms.sum(poly);
    terms.forgetting(|terms| terms.non_zero(term))
}

fn equation(terms: &mut Terms, poly: Poly) -> Term {
    let is_positive = |terms: &mut Terms, poly: Poly| terms.proves_non_negative(&poly.offset(-1));
    if is_positive(terms, poly.clone()) || is_positive(terms, poly.negated()) {
        return terms.never;
    }
    if let Some(digits) = constant_digits(terms, &poly).or_else(|| symbolic_digits(terms, &poly)) {
        let each = digits.map(|digit| equation(terms, digit));
        return terms.and(each);
    }
    let term = terms.sum(poly);
    whole_equation(terms, term)
}

/// That a term is 0, with what follows if it is a remainder.
fn whole_equation(terms: &mut Terms, term: Term) -> Term {
    let equation = terms.forgetting(|terms| terms.is_zero(term));
    // A multiple of the modulus that is nearer to 0 than the modulus is 0.
    if let Node::Zero(tested) = *terms.node(equation)
        && let Node::Mod(dividend, modulus) = *terms.node(tested)
        && is_smaller_in_size(terms, dividend, modulus)
    {
        return terms.forgetting(|terms| terms.is_zero(dividend));
    }
    if let Node::Zero(tested) = *terms.node(equation)
        && let Node::Mod(dividend, modulus) = *terms.node(tested)
        && let Some(low) =
            terms.as_constant(modulus).and_then(|modulus| lowest_digit(terms, dividend, modulus))
    {
        let low = terms.forgetting(|terms| terms.is_zero(low));
        return terms.and([equation, low]);
    }
    equation
}

/// A part of a multiple of `modulus` that must be 0, being smaller than a radix of the rest.
fn lowest_digit(terms: &mut Terms, multiple: Term, modulus: i128) -> Option<Term> {
    let poly = terms.poly(multiple);
    poly.summands.iter().find_map(|summand| {
        let radix = gcd(summand.1, modulus);
        let (low, radix) = (terms.sum(poly.split(radix).1), terms.constant(radix));
        (low != terms.zero && is_smaller_in_size(terms, low, radix)).then_some(low)
    })
}

fn is_smaller_in_size(terms: &mut Terms, term: Term, limit: Term) -> bool {
    let negated = terms.negate(term);
    terms.proves_lt(term, limit) && terms.proves_lt(negated, limit)
}

/// From `radix * high + low = 0`, where `low` can be only one multiple of the radix.
fn constant_digits(terms: &mut Terms, poly: &Poly) -> Option<[Poly; 2]> {
    let mut coefficients: Vec<i128> = poly.summands.iter().map(|summand| summand.1.abs()).collect();
    coefficients.sort_unstable();
    coefficients.dedup();
    let mut radix = 0;
    coefficients.into_iter().rev().find_map(|coefficient| {
        radix = gcd(radix, coefficient);
        let (high, low) = poly.split(radix);
        if low.summands.is_empty() {
            return None;
        }
        let carries = terms.poly_range(&low).unscaled(radix);
        if carries.is_empty() {
            return Some([Poly::constant(1), Poly::constant(1)]);
        }
        let is_digit = |terms: &mut Terms| {
            [low.negated(), low.clone()]
                .into_iter()
                .all(|side| terms.proves_non_negative(&side.offset(radix - 1)))
        };
        let carry = carries
            .as_point()
            .filter(|carry| carry.abs() < 1 << 20)
            .or_else(|| is_digit(terms).then_some(0))?;
        Some([high.offset(carry), low.offset(-carry * radix)])
    })
}

/// Delinearisation: `width * high + low = 0` with `-width < low < width` makes both 0.
fn symbolic_digits(terms: &mut Terms, poly: &Poly) -> Option<[Poly; 2]> {
    for monomial in radices(terms, poly) {
        let (high, low) = terms.factor_out(poly, monomial);
        let content = gcd(high.content(), high.constant);
        let (radix, rest) = (terms.scale(monomial, content), terms.sum(low.clone()));
        if is_smaller_in_size(terms, rest, radix) {
            return Some([high.map(|coefficient| coefficient / content), low]);
        }
    }
    None
}

/// The monomials that might be the radix of a polynomial: each atom of a product, and each
/// product without one of its atoms.
pub fn radices(terms: &mut Terms, poly: &Poly) -> Vec<Term> {
    let mut found = Vec::new();
    for &(monomial, _) in &poly.summands {
        let atoms = terms.factors(monomial);
        for position in (0..atoms.len()).filter(|_| atoms.len() > 1) {
            let mut others = atoms.clone();
            found.push(others.remove(position));
            found.push(terms.product(others));
        }
    }
    found.sort_unstable_by_key(|&radix| (terms.varies(radix), radix));
    found.dedup();
    found
}
