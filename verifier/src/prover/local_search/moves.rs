//! From a value that a term should have to a change of one variable that may bring it about.
//!
//! Each step picks an operand at random and inverts the operator. A step may be inexact, since
//! the search only compares where the changes lead.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::assignment::{Assignment, Change, Place};
use super::floats::operands_to_try;
use crate::term::{BitOp, Interval, Node, Operator, Poly, Term};

/// A term, and the values that it should have.
type Wish = (Term, Interval);

pub fn towards(
    assignment: &Assignment<'_>,
    random: &mut ChaCha8Rng,
    mut place: Place,
    mut wanted: Interval,
) -> Option<Change> {
    let mut mover = Mover { assignment, random };
    loop {
        wanted = nearest_part(assignment.range(place), wanted);
        let (term, current) = (assignment.term(place), assignment.value(place));
        if wanted.contains(current) {
            return None;
        }
        if assignment.terms.is_free(term) && !mover.would_rather_move_an_argument(place) {
            let value = mover.value_in(wanted, current);
            return Some(Change { place: assignment.representative(place), value });
        }
        let (operand, next) = mover.wish_for_an_operand(term, wanted)?;
        (place, wanted) = (assignment.place(operand), next);
    }
}

/// The part of a range that is wanted, or else its end that is nearest to that.
fn nearest_part(range: Interval, wanted: Interval) -> Interval {
    let (lo, hi) = (wanted.lo.min(wanted.hi), wanted.lo.max(wanted.hi));
    Interval::new(lo.clamp(range.lo, range.hi), hi.clamp(range.lo, range.hi))
}

fn shifted(interval: Interval, by: i128) -> Interval {
    interval.plus(Interval::point(by))
}

struct Mover<'a> {
    assignment: &'a Assignment<'a>,
    random: &'a mut ChaCha8Rng,
}

impl Mover<'_> {
    fn value(&self, term: Term) -> i128 {
        self.assignment.value_of(term)
    }

    fn range(&self, term: Term) -> Interval {
        self.assignment.range(self.assignment.place(term))
    }

    fn one_in(&mut self, times: u32) -> bool {
        self.random.random_ratio(1, times)
    }

    fn pick<T>(&mut self, choices: impl Iterator<Item = T>) -> Option<T> {
        let mut choices: Vec<T> = choices.collect();
        let count = choices.len();
        (count > 0).then(|| choices.swap_remove(self.random.random_range(0..count)))
    }

    /// Usually the nearest, since a long jump breaks more.
    fn value_in(&mut self, wanted: Interval, current: i128) -> i128 {
        let nearest = current.clamp(wanted.lo, wanted.hi);
        let further = if self.one_in(4) { 1 << self.random.random_range(0..7) } else { 0 };
        (nearest + further * (nearest - current).signum()).clamp(wanted.lo, wanted.hi)
    }

    fn any_other_value(&mut self, term: Term) -> Wish {
        let (value, range) = (self.value(term), self.range(term));
        let goes_up = value <= range.lo || (value < range.hi && self.one_in(2));
        (term, if goes_up { Interval::at_least(value + 1) } else { Interval::at_most(value - 1) })
    }

    fn pick_open(&mut self, all: &[Term]) -> Option<Term> {
        let assignment = self.assignment;
        let is_open = |term: &Term| assignment.range(assignment.place(*term)).span() > 0;
        self.pick(all.iter().copied().filter(is_open))
    }

    /// Two applications can differ only once their arguments do.
    fn would_rather_move_an_argument(&mut self, place: Place) -> bool {
        self.assignment.representative(place) != place && self.one_in(2)
    }

    fn wish_for_an_operand(&mut self, term: Term, wanted: Interval) -> Option<Wish> {
        let (assignment, current) = (self.assignment, self.value(term));
        let target = current.clamp(wanted.lo, wanted.hi);
        Some(match *assignment.terms.node(term) {
            Node::Constant(_) | Node::Truth(_) | Node::Variable(_) => return None,
            Node::Apply(function, ref arguments) => {
                let argument = self.pick_open(arguments)?;
                match assignment.terms.symbol(function).operator {
                    Some(operator) => {
                        self.operand(operator, arguments, argument, wanted, target)?
                    }
                    None => self.any_other_value(argument),
                }
            }
            Node::Sum(ref poly) => self.summand(poly, shifted(wanted, -current))?,
            Node::Product(ref factors) => self.factor(factors, current, wanted)?,
            Node::Bracket(inner) | Node::Masked(inner) => (inner, wanted),
            Node::Wrap(inner, ty) => self.in_some_period(inner, 1 << ty.bits(), current, wanted),
            Node::Div(dividend, divisor) => self.quotient(dividend, divisor, wanted, target),
            Node::Mod(dividend, divisor) => {
                let modulus = self.value(divisor).max(1);
                if wanted.lo >= modulus {
                    (divisor, Interval::at_least(wanted.lo + 1))
                } else if self.range(divisor).span() > 0 && self.one_in(3) {
                    self.any_other_value(divisor)
                } else {
                    let wanted = wanted.meet(Interval::new(0, modulus - 1));
                    self.in_some_period(dividend, modulus, current, wanted)
                }
            }
            Node::Pow2(exponent) => {
                let rounded = if target > current { 2 * target - 1 } else { target };
                (exponent, Interval::point(rounded.max(1).ilog2().into()))
            }
            Node::Bits(op, a, b) => {
                let target = self.value_in(wanted, current);
                self.bits(op, [a, b], target)?
            }
            Node::Ite(condition, then, otherwise) => {
                let holds = self.value(condition);
                let (taken, other) = if holds == 1 { (then, otherwise) } else { (otherwise, then) };
                let is_hopeless = |branch| self.range(branch).meet(wanted).is_empty();
                if is_hopeless(taken) || (!is_hopeless(other) && self.one_in(2)) {
                    (condition, Interval::point(1 - holds))
                } else {
                    (taken, wanted)
                }
            }
            Node::NonNegative(tested) if target == 1 => (tested, Interval::at_least(0)),
            Node::NonNegative(tested) => (tested, Interval::at_most(-1)),
            Node::Zero(tested) if target == 1 => (tested, Interval::point(0)),
            Node::Zero(tested) => self.any_other_value(tested),
            Node::Not(inner) => (inner, Interval::point(1 - target)),
            Node::And(ref all) => {
                let contrary = all.iter().filter(|&&each| assignment.value_of(each) != target);
                (*self.pick(contrary)?, wanted)
            }
        })
    }

    /// Prefers a summand that can make the whole of the change.
    fn summand(&mut self, poly: &Poly, change: Interval) -> Option<Wish> {
        let wishes = poly
            .summands
            .iter()
            .map(|&(monomial, by)| (monomial, shifted(change.unscaled(by), self.value(monomial))));
        let (enough, others): (Vec<Wish>, Vec<Wish>) =
            wishes.partition(|&(monomial, wanted)| !self.range(monomial).meet(wanted).is_empty());
        if !enough.is_empty() && (others.is_empty() || !self.one_in(4)) {
            return self.pick(enough.into_iter());
        }
        // A change that is no multiple of the coefficient is rounded either way.
        let (monomial, wanted) = self.pick(others.into_iter())?;
        let end = if self.one_in(2) { wanted.lo } else { wanted.hi };
        Some((monomial, if wanted.is_empty() { Interval::point(end) } else { wanted }))
    }

    fn factor(&mut self, factors: &[Term], product: i128, wanted: Interval) -> Option<Wish> {
        let assignment = self.assignment;
        let zeros = factors.iter().filter(|&&factor| assignment.value_of(factor) == 0);
        let factor = self.pick(zeros).copied().or_else(|| self.pick_open(factors))?;
        let others = match self.value(factor) {
            0 => (factors.iter().filter(|&&other| other != factor))
                .fold(1, |others: i128, &other| others.saturating_mul(self.value(other))),
            own => product / own,
        };
        Some(match others {
            0 => self.any_other_value(factor),
            _ => (factor, wanted.unscaled(others.clamp(-(1 << 100), 1 << 100))),
        })
    }

    /// For an operand of which `rest` is what remains modulo `period`.
    fn in_some_period(
        &mut self,
        operand: Term,
        period: i128,
        rest: i128,
        wanted: Interval,
    ) -> Wish {
        let (same, range) = (shifted(wanted, self.value(operand) - rest), self.range(operand));
        let is_possible = |wanted: &Interval| !range.meet(*wanted).is_empty();
        if is_possible(&same) && !self.one_in(3) {
            return (operand, same);
        }
        let others = [shifted(same, -period), shifted(same, period), wanted];
        (operand, self.pick(others.into_iter().filter(is_possible)).unwrap_or(same))
    }

    fn quotient(&mut self, dividend: Term, divisor: Term, wanted: Interval, target: i128) -> Wish {
        let (size, by) = (self.value(dividend), self.value(divisor).max(1));
        if self.range(divisor).span() > 0 && size >= target.max(1) && self.one_in(2) {
            return (divisor, Interval::point(if target > 0 { size / target } else { size + 1 }));
        }
        (dividend, wanted.scaled(by).plus(Interval::new(0, by - 1)))
    }

    /// Prefers a value of the `chosen` operand that gives what is wanted.
    fn operand(
        &mut self,
        operator: Operator,
        all: &[Term],
        chosen: Term,
        wanted: Interval,
        target: i128,
    ) -> Option<Wish> {
        let own = self.value(chosen);
        let other = all.iter().find(|&&it| it != chosen).map_or(0, |&it| self.value(it));
        let gives_it = |&value: &i128| {
            let value_of = |&it: &Term| if it == chosen { value } else { self.value(it) };
            wanted.contains(operator.evaluate(&all.iter().map(value_of).collect::<Vec<_>>()))
        };
        let values = operands_to_try(operator, own, other, target).into_iter();
        let (enough, others): (Vec<i128>, Vec<i128>) =
            values.filter(|&it| it != own).partition(gives_it);
        let value = self.pick(enough.into_iter()).or_else(|| self.pick(others.into_iter()))?;
        Some((chosen, Interval::point(value)))
    }

    fn bits(&mut self, op: BitOp, operands: [Term; 2], target: i128) -> Option<Wish> {
        let operand = self.pick_open(&operands)?;
        let (own, other) =
            (self.value(operand), self.value(operands[usize::from(operand == operands[0])]));
        let value = match op {
            // Where the mask lacks a wanted bit, its lowest one at least makes a change.
            BitOp::And if target & other == 0 && target != 0 && self.one_in(2) => {
                own ^ (other & -other)
            }
            BitOp::And => (own & !other) | target,
            BitOp::Or => (target & !other) | (own & other & target),
            BitOp::Xor => target ^ other,
        };
        Some((operand, Interval::point(value)))
    }
}
