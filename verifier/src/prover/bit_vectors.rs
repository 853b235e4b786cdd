//! Terms as Z3's bit-vectors, each only as wide as its range or its use requires.

use rustc_hash::FxHashMap;
use z3::ast::{BV, Bool};

use super::solver::Theory;
use crate::term::{BitOp, Interval, Node, Term, Terms};

#[derive(Default)]
pub struct BitVectors {
    /// The low bits of a term, by their number.
    low_bits: FxHashMap<(Term, u32), BV>,
    /// How far each variable and application is above the least value of its range.
    atoms: FxHashMap<Term, (BV, i128)>,
    constraints: Vec<Bool>,
}

type Formulas = FxHashMap<Term, Bool>;

fn numeral(value: i128, width: u32) -> Option<BV> {
    BV::from_str(width, &value.rem_euclid(1 << width).to_string())
}

fn resized(bits: &BV, width: u32, signed: bool) -> BV {
    match width.checked_sub(bits.get_size()) {
        None => bits.extract(width - 1, 0),
        Some(0) => bits.clone(),
        Some(more) if signed => bits.sign_ext(more),
        Some(more) => bits.zero_ext(more),
    }
}

/// The bits that hold every value of the terms, with a sign. `None` if there is no such number.
fn width_of(terms: &mut Terms, all: &[Term]) -> Option<u32> {
    let range = all.iter().fold(Interval::point(0), |range, &term| range.join(terms.range(term)));
    range.is_finite().then(|| range.signed_bits())
}

impl BitVectors {
    /// The term modulo `2^width`.
    pub(super) fn low(
        &mut self,
        terms: &mut Terms,
        term: Term,
        width: u32,
        formulas: &Formulas,
    ) -> Option<BV> {
        if let Some(bits) = self.low_bits.get(&(term, width)) {
            return Some(bits.clone());
        }
        let bits = match width_of(terms, &[term]) {
            Some(enough) if enough < width => {
                resized(&self.low(terms, term, enough, formulas)?, width, true)
            }
            _ => kpl::recurse(|| self.compute(terms, term, width, formulas))?,
        };
        self.low_bits.insert((term, width), bits.clone());
        Some(bits)
    }

    fn compute(
        &mut self,
        terms: &mut Terms,
        term: Term,
        width: u32,
        formulas: &Formulas,
    ) -> Option<BV> {
        let mut low = |terms: &mut Terms, term, width| self.low(terms, term, width, formulas);
        Some(match terms.node(term).clone() {
            Node::Constant(value) => numeral(value, width)?,
            Node::Sum(poly) => {
                let mut total = numeral(poly.constant, width)?;
                for &(monomial, by) in &poly.summands {
                    let multiple = low(terms, monomial, width)?.bvmul(numeral(by.abs(), width)?);
                    total = if by > 0 { total.bvadd(multiple) } else { total.bvsub(multiple) };
                }
                total
            }
            Node::Product(atoms) => {
                let mut total = numeral(1, width)?;
                for &atom in atoms.iter() {
                    total = total.bvmul(low(terms, atom, width)?);
                }
                total
            }
            Node::Variable(_) | Node::Apply(..) => {
                let (above, least) = self.atoms.get(&term)?;
                resized(above, width, false).bvadd(numeral(*least, width)?)
            }
            Node::Bracket(inner) | Node::Masked(inner) => low(terms, inner, width)?,
            Node::Wrap(inner, ty) => resized(&low(terms, inner, ty.bits())?, width, ty.is_signed()),
            Node::Div(dividend, divisor) | Node::Mod(dividend, divisor) => {
                let wants_quotient = matches!(terms.node(term), Node::Div(..));
                self.divide(terms, [dividend, divisor], wants_quotient, formulas)
                    .map(|result| resized(&result, width, true))?
            }
            Node::Pow2(exponent) => {
                let enough = width_of(terms, &[exponent])?.max(8);
                let exponent = low(terms, exponent, enough)?;
                let (zero, most) = (numeral(0, enough)?, numeral(64, enough)?);
                let clamped =
                    exponent.bvslt(&zero).ite(&zero, &exponent.bvsgt(&most).ite(&most, &exponent));
                let room = width.max(8);
                resized(&numeral(1, room)?.bvshl(resized(&clamped, room, false)), width, false)
            }
            Node::Bits(op, a, b) => {
                let (a, b) = (low(terms, a, width)?, low(terms, b, width)?);
                match op {
                    BitOp::And => a.bvand(b),
                    BitOp::Or => a.bvor(b),
                    BitOp::Xor => a.bvxor(b),
                }
            }
            Node::Ite(condition, then, otherwise) => {
                formulas[&condition].ite(&low(terms, then, width)?, &low(terms, otherwise, width)?)
            }
            Node::Truth(_) | Node::NonNegative(_) | Node::Zero(_) | Node::Not(_) | Node::And(_) => {
                return None;
            }
        })
    }

    /// The quotient or the remainder, in two's complement.
    fn divide(
        &mut self,
        terms: &mut Terms,
        [dividend, divisor]: [Term; 2],
        wants_quotient: bool,
        formulas: &Formulas,
    ) -> Option<BV> {
        let exponent =
            terms.as_constant(divisor).filter(|by| by.count_ones() == 1).map(i128::ilog2);
        if let (Some(bits @ 1..), false) = (exponent, wants_quotient) {
            return Some(self.low(terms, dividend, bits, formulas)?.zero_ext(1));
        }
        let width = width_of(terms, &[dividend, divisor, terms.one])?;
        let a = self.low(terms, dividend, width, formulas)?;
        let (b, one) = (self.low(terms, divisor, width, formulas)?, numeral(1, width)?);
        let b = b.bvslt(&one).ite(&one, &b);
        Some(match (wants_quotient, exponent, terms.range(dividend).lo >= 0) {
            (true, Some(bits), _) => a.bvashr(numeral(bits.into(), width)?),
            (true, None, true) => a.bvudiv(&b),
            (true, None, false) => {
                // Rounding down commutes with the bitwise complement.
                a.bvslt(numeral(0, width)?).ite(&a.bvnot().bvudiv(&b).bvnot(), &a.bvudiv(&b))
            }
            (false, _, true) => a.bvurem(&b),
            (false, _, false) => a.bvsmod(&b),
        })
    }
}

impl Theory for BitVectors {
    fn define(&mut self, terms: &mut Terms, term: Term, _: &Formulas) -> Option<()> {
        if let Some(symbol) = terms.head(term) {
            let range = Some(terms.range(term)).filter(|range| range.is_finite())?;
            let width = (Interval::new(0, range.span()).signed_bits() - 1).max(1);
            let name = format!("{}!{}", terms.symbol(symbol).name, self.atoms.len());
            let above = BV::new_const(name, width);
            self.constraints.push(above.bvule(numeral(range.span(), width)?));
            self.atoms.insert(term, (above, range.lo));
        }
        Some(())
    }

    fn is_zero(&mut self, terms: &mut Terms, term: Term, formulas: &Formulas) -> Option<Bool> {
        let width = width_of(terms, &[term])?;
        Some(self.low(terms, term, width, formulas)?.eq(numeral(0, width)?))
    }

    fn is_non_negative(
        &mut self,
        terms: &mut Terms,
        term: Term,
        formulas: &Formulas,
    ) -> Option<Bool> {
        let width = width_of(terms, &[term])?;
        Some(self.low(terms, term, width, formulas)?.bvsge(numeral(0, width)?))
    }

    fn take_constraints(&mut self) -> Vec<Bool> {
        std::mem::take(&mut self.constraints)
    }

    fn value(&self, model: &z3::Model, atom: Term) -> Option<i128> {
        let (above, least) = self.atoms.get(&atom)?;
        Some(i128::from(model.eval(above, true)?.as_u64()?) + least)
    }
}
