//! Formulas in the iteration number for carried locals, which need no fact to go with them.

use kpl::ir::Scalar;
use rustc_hash::FxHashSet;

use super::state::Slot;
use crate::term::{Node, Rewriter, Substitution, Symbol, Term, Terms};

/// How far a sequence is followed in search of a repetition.
const LONGEST_ORBIT: usize = 34;

#[derive(Clone, Copy)]
pub struct Carried {
    pub slot: Slot,
    pub ty: Scalar,
    pub symbol: Symbol,
    /// The stand-in for the value at the head of iteration `k`.
    pub now: Term,
    pub first: Term,
    /// The value at the head of the next iteration.
    pub next: Term,
}

/// A value that the previous iteration computed afresh.
pub fn delayed(terms: &mut Terms, k: Term, each: &Carried) -> Term {
    let (is_first, previous) = (terms.is_zero(k), terms.offset(k, -1));
    let computed = terms.substitute(each.next, k, previous);
    terms.ite(is_first, each.first, computed)
}

/// Doubling and halving, by any power of two.
pub fn geometric(terms: &mut Terms, k: Term, each: &Carried) -> Option<Term> {
    let Carried { ty, now, first, next, .. } = *each;
    let loose = terms.loosen_modulo(next, 1 << ty.bits());
    (1..=8).filter(|_| ty.is_integer()).find_map(|bits| {
        let power = |terms: &mut Terms| {
            let exponent = terms.scale(k, bits);
            terms.pow2(exponent)
        };
        if loose == terms.scale(now, 1 << bits) {
            let power = power(terms);
            let exact = terms.mul(first, power);
            Some(terms.wrap(exact, ty))
        } else if next == terms.div_constant(now, 1 << bits) {
            let power = power(terms);
            Some(terms.div(first, power))
        } else if next == terms.towards_zero(now, |terms, size| terms.div_constant(size, 1 << bits))
        {
            let power = power(terms);
            Some(terms.towards_zero(first, |terms, size| terms.div(size, power)))
        } else {
            None
        }
    })
}

/// `(first + k * step) % modulus`, the position in a ring buffer.
pub fn cyclic(terms: &mut Terms, k: Term, each: &Carried) -> Option<Term> {
    let Node::Mod(stepped, modulus) = *terms.node(each.next) else { return None };
    let step = terms.sub(stepped, each.now);
    if terms.mentions(step, k) || terms.mentions(modulus, k) {
        return None;
    }
    let distance = terms.mul(step, k);
    let exact = terms.add(each.first, distance);
    let (is_first, later) = (terms.is_zero(k), terms.modulo(exact, modulus));
    let starts_inside = terms.modulo(each.first, modulus) == each.first;
    Some(if starts_inside { later } else { terms.ite(is_first, each.first, later) })
}

/// A value that soon repeats, such as the half of a ping-pong buffer, with those that it needs.
pub fn periodic(
    terms: &mut Terms,
    k: Term,
    open: &[Carried],
    needs: &[FxHashSet<Symbol>],
    own: usize,
) -> Option<Term> {
    let mut members = vec![own];
    for position in 0..open.len() {
        let Some(&member) = members.get(position) else { break };
        let more = (0..open.len()).filter(|other| {
            needs[member].contains(&open[*other].symbol) && !members.contains(other)
        });
        members.extend(more.collect::<Vec<_>>());
    }
    let mut orbit: Vec<Vec<Term>> =
        vec![members.iter().map(|&member| open[member].first).collect()];
    let start = loop {
        let latest = &orbit[orbit.len() - 1];
        let is_concrete = latest.iter().all(|&value| terms.as_constant(value).is_some());
        if members.len() > 4 || orbit.len() > if is_concrete { LONGEST_ORBIT } else { 4 } {
            return None;
        }
        let mut step = Substitution::new(
            terms,
            members.iter().map(|&member| open[member].now).zip(latest.iter().copied()),
        );
        let next: Vec<Term> =
            members.iter().map(|&member| step.rewrite(terms, open[member].next)).collect();
        if next.iter().any(|&value| terms.mentions(value, k)) {
            return None;
        }
        match orbit.iter().position(|earlier| *earlier == next) {
            Some(start) => break start,
            None => orbit.push(next),
        }
    };
    let phase = terms.offset(k, -(start as i128));
    let phase = terms.mod_constant(phase, (orbit.len() - start) as i128);
    let (last, earlier) = orbit.split_last()?;
    Some(earlier.iter().enumerate().rev().fold(last[0], |later, (at, values)| {
        let is_now = if at < start {
            terms.equals(k, at as i128)
        } else {
            terms.equals(phase, (at - start) as i128)
        };
        terms.ite(is_now, values[0], later)
    }))
}

/// A term that is congruent to `next - now`, if `next` is `now` plus something on every branch.
pub fn increment(terms: &mut Terms, each: &Carried, next: Term) -> Option<Term> {
    increment_within(terms, each, next, &mut 64)
}

fn increment_within(terms: &mut Terms, each: &Carried, next: Term, fuel: &mut u32) -> Option<Term> {
    *fuel = fuel.checked_sub(1).filter(|_| each.ty.is_integer())?;
    let modulus = 1 << each.ty.bits();
    let loose = terms.loosen_modulo(next, modulus);
    let mut nearest = terms.poly(loose);
    // Adding 0xFFFFFFFF counts down. A step with a variable in it stays as the program has it.
    if nearest.summands.len() == 1 {
        nearest.constant = (nearest.constant + modulus / 2).rem_euclid(modulus) - modulus / 2;
    }
    let whole = terms.sum(nearest.clone());
    if nearest.coefficient(each.now) == 1 {
        return Some(terms.sub(whole, each.now));
    }
    nearest.summands.iter().filter(|summand| summand.1 == 1).find_map(|&(atom, _)| {
        let Node::Ite(condition, then, otherwise) = *terms.node(atom) else { return None };
        let (then, otherwise) = (
            increment_within(terms, each, then, fuel)?,
            increment_within(terms, each, otherwise, fuel)?,
        );
        let (chosen, rest) = (terms.ite(condition, then, otherwise), terms.sub(whole, atom));
        Some(terms.add(rest, chosen))
    })
}
