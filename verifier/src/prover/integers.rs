//! Terms as Z3's integers.

use rustc_hash::FxHashMap;
use z3::ast::{Bool, Int};

use super::solver::Theory;
use crate::term::{Interval, Node, Term, Terms};

/// Quotients by a variable, bitwise operators and applications become variables that only
/// lemmas constrain. So do products, unless `multiplies` is set.
pub struct Integers {
    multiplies: bool,
    numbers: FxHashMap<Term, Int>,
    /// The quotient and remainder by a constant.
    divisions: FxHashMap<(Term, i128), (Int, Int)>,
    constraints: Vec<Bool>,
    variables: u32,
}

fn numeral(value: i128) -> Int {
    i64::try_from(value).map_or_else(|_| Int::from_i128(value), Int::from_i64)
}

impl Integers {
    pub fn new(multiplies: bool) -> Self {
        Self {
            multiplies,
            numbers: FxHashMap::default(),
            divisions: FxHashMap::default(),
            constraints: Vec::new(),
            variables: 0,
        }
    }

    fn variable(&mut self, name: &str, range: Interval) -> Int {
        self.variables += 1;
        let variable = Int::new_const(format!("{name}!{}", self.variables));
        if range.lo != Interval::ALL.lo {
            self.constraints.push(variable.ge(numeral(range.lo)));
        }
        if range.hi != Interval::ALL.hi {
            self.constraints.push(variable.le(numeral(range.hi)));
        }
        variable
    }

    fn divide(&mut self, terms: &mut Terms, dividend: Term, divisor: i128) -> (Int, Int) {
        if let Some(known) = self.divisions.get(&(dividend, divisor)) {
            return known.clone();
        }
        let quotient =
            self.variable("quotient", terms.range(dividend).divided(Interval::point(divisor)));
        let rest = self.variable("rest", Interval::new(0, divisor - 1));
        let whole = Int::add(&[Int::mul(&[numeral(divisor), quotient.clone()]), rest.clone()]);
        self.constraints.push(self.numbers[&dividend].eq(whole));
        self.divisions.insert((dividend, divisor), (quotient.clone(), rest.clone()));
        (quotient, rest)
    }
}

impl Theory for Integers {
    fn define(
        &mut self,
        terms: &mut Terms,
        term: Term,
        formulas: &FxHashMap<Term, Bool>,
    ) -> Option<()> {
        let range = terms.range(term);
        let number = match terms.node(term).clone() {
            Node::Constant(value) => numeral(value),
            Node::Sum(poly) => {
                let multiples = poly.summands.iter().map(|&(monomial, by)| match by {
                    1 => self.numbers[&monomial].clone(),
                    _ => Int::mul(&[numeral(by), self.numbers[&monomial].clone()]),
                });
                Int::add(&multiples.chain([numeral(poly.constant)]).collect::<Vec<_>>())
            }
            Node::Product(atoms) if self.multiplies => {
                Int::mul(&atoms.iter().map(|atom| self.numbers[atom].clone()).collect::<Vec<_>>())
            }
            Node::Product(_) => self.variable("product", range),
            Node::Variable(symbol) | Node::Apply(symbol, _) => {
                self.variable(&terms.symbol(symbol).name, range)
            }
            Node::Bracket(inner) | Node::Masked(inner) => self.numbers[&inner].clone(),
            Node::Wrap(inner, ty) => {
                let (modulus, least) = (1 << ty.bits(), ty.range().0);
                let above = terms.range(inner).plus(Interval::point(-least));
                let laps = self.variable("laps", above.divided(Interval::point(modulus)));
                let wrapped = self.variable("wrapped", range);
                let whole = Int::add(&[Int::mul(&[numeral(modulus), laps]), wrapped.clone()]);
                self.constraints.push(self.numbers[&inner].eq(whole));
                wrapped
            }
            Node::Div(dividend, by) => match terms.as_constant(by) {
                Some(by) => self.divide(terms, dividend, by).0,
                None => self.variable("quotient", range),
            },
            Node::Mod(dividend, by) => match terms.as_constant(by) {
                Some(by) => self.divide(terms, dividend, by).1,
                None => self.variable("rest", range),
            },
            Node::Pow2(exponent) => {
                let power = self.variable("power", range);
                for at in range.lo.ilog2()..range.hi.ilog2() {
                    let up_to = self.numbers[&exponent].le(numeral(at.into()));
                    let (small, large) = (power.le(numeral(1 << at)), power.ge(numeral(2 << at)));
                    self.constraints.push(up_to.ite(&small, &large));
                }
                power
            }
            Node::Bits(..) => self.variable("bits", range),
            Node::Ite(condition, then, otherwise) => {
                formulas[&condition].ite(&self.numbers[&then], &self.numbers[&otherwise])
            }
            Node::Truth(_) | Node::NonNegative(_) | Node::Zero(_) | Node::Not(_) | Node::And(_) => {
                return None;
            }
        };
        self.numbers.insert(term, number);
        Some(())
    }

    fn is_zero(&mut self, _: &mut Terms, term: Term, _: &FxHashMap<Term, Bool>) -> Option<Bool> {
        Some(self.numbers[&term].eq(numeral(0)))
    }

    fn is_non_negative(
        &mut self,
        _: &mut Terms,
        term: Term,
        _: &FxHashMap<Term, Bool>,
    ) -> Option<Bool> {
        Some(self.numbers[&term].ge(numeral(0)))
    }

    fn take_constraints(&mut self) -> Vec<Bool> {
        std::mem::take(&mut self.constraints)
    }

    fn value(&self, model: &z3::Model, atom: Term) -> Option<i128> {
        model.eval(self.numbers.get(&atom)?, true)?.as_i128()
    }
}
