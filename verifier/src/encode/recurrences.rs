//! Solves the locals that a loop carries as functions of the iteration number.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;

use super::closed_forms::{Carried, cyclic, delayed, geometric, increment, periodic};
use super::loops::Pass;
use super::{Dependence, Encoder, Mystery};
use crate::term::{Interval, Node, Poly, Rewriter, Substitution, Symbol, Term, Terms, gcd};

impl Encoder<'_> {
    /// Defines every stand-in, each in terms of those defined before it.
    pub(super) fn solve_recurrences(&mut self, pass: &mut Pass, mut open: Vec<Carried>) {
        let mut unsolved = Vec::new();
        while !open.is_empty() {
            let mut expander = self.trace.unknowns.expander(Some(pass.k));
            open.iter_mut().for_each(|each| each.next = expander.rewrite(self.terms, each.next));
            let stand_ins: FxHashSet<Symbol> = open.iter().map(|each| each.symbol).collect();
            let needs: Vec<FxHashSet<Symbol>> =
                open.iter().map(|each| &self.terms.symbols_in([each.next]) & &stand_ins).collect();
            let mut solved: Vec<Option<Term>> =
                open.iter().map(|each| (each.next == each.now).then_some(each.first)).collect();
            let mut attempt = |solve: &mut dyn FnMut(usize) -> Option<Term>| {
                if solved.iter().all(Option::is_none) {
                    solved = (0..open.len()).map(solve).collect();
                }
            };
            attempt(&mut |at| {
                let each = &open[at];
                let delayed = needs[at].is_empty().then(|| delayed(self.terms, pass.k, each));
                delayed
                    .or_else(|| self.counter(pass, each))
                    .or_else(|| geometric(self.terms, pass.k, each))
                    .or_else(|| cyclic(self.terms, pass.k, each))
            });
            attempt(&mut |at| periodic(self.terms, pass.k, &open, &needs, at));
            let frozen = OnceCell::new();
            attempt(&mut |at| {
                let frozen = frozen.get_or_init(|| self.frozen(pass, &open)).as_ref()?;
                frozen.values[at].inspect(|_| unsolved.push((open[at], frozen.passes)))
            });
            let any_recursive =
                open.iter().zip(&needs).any(|(each, needs)| needs.contains(&each.symbol));
            attempt(&mut |at| {
                let each = &open[at];
                (if any_recursive { needs[at].contains(&each.symbol) } else { at == 0 }).then(
                    || {
                        let (value, about) =
                            self.accumulator(pass, each).unwrap_or_else(|| self.opaque(pass, each));
                        unsolved.push((*each, about));
                        value
                    },
                )
            });
            let mut solved = solved.into_iter();
            open.retain(|each| match solved.next().flatten() {
                Some(definition) => {
                    self.trace.unknowns.define(each.symbol, definition);
                    false
                }
                None => true,
            });
        }
        self.guess_invariants(pass, &unsolved);
    }

    /// `first + k * step`
    fn counter(&mut self, pass: &mut Pass, each: &Carried) -> Option<Term> {
        let step = increment(self.terms, each, each.next)
            .filter(|&step| !self.terms.mentions(step, pass.k))?;
        let distance = self.terms.mul(step, pass.k);
        let exact = self.terms.add(each.first, distance);
        let (continues, word) = (self.expand(pass, pass.continues), Interval::of(each.ty));
        let (mut literals, stepped) =
            (self.terms.conjuncts(continues), self.terms.add(each.now, step));
        let goal = literals
            .iter()
            .find_map(|&literal| goal_ahead(self.terms, pass.k, each, step, literal));
        literals.extend(goal.map(|goal| self.terms.within(goal, Interval::at_least(1))));
        let while_going_on = self.terms.assuming(&literals, |terms| {
            terms.proves_within(stepped, word).then(|| (terms.range(each.now), terms.range(step)))
        });
        let about = Vec::from_iter(self.terms.head(pass.k));
        let Some((now, step)) = while_going_on.flatten() else {
            return Some(self.may_wrap(pass, each, exact, step, about));
        };
        let first = self.terms.range(each.first);
        if step.lo > 0 || step.hi < 0 {
            let (room, least) = if step.lo > 0 {
                (now.hi - first.lo, step.lo)
            } else {
                (first.hi - now.lo, -step.hi)
            };
            pass.most_iterations = pass.most_iterations.min((room.div_euclid(least) + 1).max(0));
        }
        let to_go = goal.map_or(self.terms.zero, |goal| {
            Substitution::new(self.terms, [(each.now, exact)]).rewrite(self.terms, goal)
        });
        let fits = [self.terms.within(exact, word), self.terms.non_negative(to_go)];
        let fits = self.terms.and(fits);
        let fact = self.fact(pass.entry.guard, fits, about);
        pass.facts.push(fact);
        Some(exact)
    }

    /// `first + unit * count`, for a local that grows by varying multiples of one unit.
    fn accumulator(&mut self, pass: &mut Pass, each: &Carried) -> Option<(Term, Symbol)> {
        let step = increment(self.terms, each, each.next)?;
        let (unit, units) = common_unit(self.terms, step, pass.k);
        let range = self.terms.range(units);
        if !range.is_finite() || (unit == self.terms.one && range.span() > 1 << 16) {
            return None;
        }
        let name = self.terms.symbol(each.symbol).name.clone();
        let (symbol, count) = self.unknown(
            Mystery::Carried,
            &name,
            range.times(Interval::new(0, super::loops::MOST_ITERATIONS)),
        );
        self.trace.unknowns.restrict(symbol, Dependence::NOTHING, vec![units]);
        let (least, most) =
            (self.terms.scale(pass.k, range.lo), self.terms.scale(pass.k, range.hi));
        let limits = [self.terms.le(least, count), self.terms.le(count, most)];
        let limits = self.terms.and(limits);
        let fact = self.fact(pass.entry.guard, limits, vec![symbol]);
        pass.facts.push(fact);
        let distance = self.terms.mul(unit, count);
        let exact = self.terms.add(each.first, distance);
        Some((self.may_wrap(pass, each, exact, step, vec![symbol]), symbol))
    }

    /// A function about which only its first value and its range are known.
    fn opaque(&mut self, pass: &mut Pass, each: &Carried) -> (Term, Symbol) {
        let range = self
            .terms
            .range(each.first)
            .join(self.terms.range(each.next))
            .meet(Interval::of(each.ty));
        let name = self.terms.symbol(each.symbol).name.clone();
        let (symbol, value) = self.unknown(
            Mystery::Carried,
            &name,
            if range.is_empty() { Interval::of(each.ty) } else { range },
        );
        self.trace.unknowns.restrict(symbol, Dependence::NOTHING, vec![each.first, each.next]);
        let (is_first, starts) = (self.terms.is_zero(pass.k), self.terms.eq(value, each.first));
        let starts = self.terms.implies(is_first, starts);
        let fact = self.fact(pass.entry.guard, starts, vec![symbol]);
        pass.facts.push(fact);
        (value, symbol)
    }
}

/// For a loop that goes on while `counter != goal`, the number of steps to go, provided that the
/// counter starts before the goal and steps by 1.
fn goal_ahead(
    terms: &mut Terms,
    k: Term,
    each: &Carried,
    step: Term,
    literal: Term,
) -> Option<Term> {
    let Node::Not(reached) = *terms.node(literal) else { return None };
    let Node::Zero(difference) = *terms.node(reached) else { return None };
    let direction =
        Some(terms.as_constant(step)?.checked_mul(terms.poly(difference).coefficient(each.now))?)
            .filter(|by| by.abs() == 1)?;
    let to_go = terms.scale(difference, -direction);
    let at_first = Substitution::new(terms, [(each.now, each.first)]).rewrite(terms, to_go);
    let goal = terms.mul(step, to_go);
    let goal = terms.add(each.now, goal);
    (!terms.mentions(goal, k) && terms.range(at_first).lo >= 0).then_some(to_go)
}

/// `(unit, units)` whose product is `step`, where the unit is the same in every iteration.
fn common_unit(terms: &mut Terms, step: Term, k: Term) -> (Term, Term) {
    let mut leaves = Vec::new();
    terms.visit([step], &mut FxHashSet::default(), |term| {
        if let Node::Ite(_, then, otherwise) = *terms.node(term) {
            leaves.extend([then, otherwise]);
        }
        matches!(terms.node(term), Node::Ite(..))
    });
    leaves.push(step);
    let mut units: Vec<Poly> = Vec::new();
    for leaf in leaves {
        let poly = terms.poly(leaf);
        let content = gcd(poly.content(), poly.constant);
        if let [(monomial, _), ..] = poly.summands[..] {
            let mut atoms = terms.factors(monomial);
            atoms.retain(|&atom| !terms.mentions(atom, k));
            let steady = terms.product(atoms);
            units.extend(terms.poly(steady).scaled(content));
        }
        units.extend([content, content & -content].map(Poly::constant));
    }
    for unit in units {
        let unit = terms.sum(unit);
        if unit != terms.zero
            && unit != terms.one
            && let Some(units) = divided_by(terms, step, unit, &mut 64)
        {
            return (unit, units);
        }
    }
    (terms.one, step)
}

fn divided_by(terms: &mut Terms, term: Term, unit: Term, fuel: &mut u32) -> Option<Term> {
    *fuel = fuel.checked_sub(1)?;
    let (mut total, poly, by) = (terms.zero, terms.poly(term), terms.poly(unit));
    let (choices, rest) =
        poly.partition(|monomial, _| matches!(terms.node(monomial), Node::Ite(..)));
    let (cofactor, content) = match by.summands[..] {
        [(monomial, content)] => (terms.factor_out(&rest, monomial).0, content),
        _ => (rest.clone(), by.constant),
    };
    let quotient = terms.sum(cofactor.map(|coefficient| coefficient / content));
    (terms.mul(quotient, unit) == terms.sum(rest)).then_some(())?;
    for (choice, times) in choices.summands {
        let Node::Ite(condition, then, otherwise) = *terms.node(choice) else { return None };
        let [then, otherwise] = [then, otherwise].map(|branch| {
            let multiple = terms.scale(branch, times);
            divided_by(terms, multiple, unit, fuel)
        });
        let chosen = terms.ite(condition, then?, otherwise?);
        total = terms.add(total, chosen);
    }
    Some(terms.add(total, quotient))
}
