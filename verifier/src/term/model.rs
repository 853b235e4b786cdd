//! Values for symbols, and the meaning of every operator.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Node, Symbol, Term, Terms};

/// A symbol without an entry has the value of its range that is nearest to 0.
#[derive(Clone, Debug, Default)]
pub struct Model {
    /// By symbol and arguments. A variable has none.
    entries: BTreeMap<(Symbol, Vec<i128>), i128>,
    values: FxHashMap<Term, Option<i128>>,
}

impl Model {
    /// Gives a variable or an application a value, unless it has one. The arguments must have
    /// their values already.
    pub fn assign(&mut self, terms: &Terms, atom: Term, value: i128) {
        if let Some(key) = self.key(terms, atom) {
            self.entries.entry(key).or_insert(value);
        }
    }

    /// Gives a variable a value in place of any that it had.
    pub fn reassign(&mut self, terms: &Terms, variable: Term, value: i128) {
        if let Some(key) = self.key(terms, variable) {
            self.entries.insert(key, value);
            self.values.clear();
        }
    }

    /// The arguments and results that a function was given.
    pub fn table(&self, function: Symbol) -> impl Iterator<Item = (&[i128], i128)> {
        let rows = self.entries.range((function, Vec::new())..);
        rows.take_while(move |(key, _)| key.0 == function).map(|(key, &value)| (&key.1[..], value))
    }

    pub fn satisfies(&mut self, terms: &Terms, formula: Term) -> bool {
        self.value(terms, formula) == Some(1)
    }

    /// A formula gives 1 or 0. `None` means that a value on the way did not fit 128 bits.
    pub fn value(&mut self, terms: &Terms, term: Term) -> Option<i128> {
        if let Some(&value) = self.values.get(&term) {
            return value;
        }
        let value = kpl::recurse(|| self.evaluate(terms, term));
        self.values.insert(term, value);
        value
    }

    fn key(&mut self, terms: &Terms, atom: Term) -> Option<(Symbol, Vec<i128>)> {
        let arguments = match terms.node(atom) {
            Node::Apply(_, all) => all.iter().map(|&each| self.value(terms, each)).collect(),
            _ => Some(Vec::new()),
        };
        Some((terms.head(atom)?, arguments?))
    }

    fn evaluate(&mut self, terms: &Terms, term: Term) -> Option<i128> {
        if !terms.is_free(term) {
            return terms.compute(term, |operand| self.value(terms, operand));
        }
        let key = self.key(terms, term)?;
        let range = terms.symbol(key.0).range;
        Some(self.entries.get(&key).map_or(0, |&value| value).clamp(range.lo, range.hi))
    }
}

impl Terms {
    /// Whether it is for a model to choose the value of this term.
    pub fn is_free(&self, term: Term) -> bool {
        self.head(term).is_some_and(|symbol| self.symbol(symbol).operator.is_none())
    }

    /// The value of a term that is not free, from those of its operands.
    pub fn compute(&self, term: Term, mut value: impl FnMut(Term) -> Option<i128>) -> Option<i128> {
        Some(match *self.node(term) {
            Node::Constant(constant) => constant,
            Node::Sum(ref poly) => {
                poly.summands.iter().try_fold(poly.constant, |sum, summand| {
                    sum.checked_add(value(summand.0)?.checked_mul(summand.1)?)
                })?
            }
            Node::Product(ref factors) => {
                factors.iter().try_fold(1i128, |product, &by| product.checked_mul(value(by)?))?
            }
            Node::Variable(_) => return None,
            Node::Apply(function, ref arguments) => {
                let arguments: Option<Vec<i128>> = arguments.iter().copied().map(value).collect();
                self.symbol(function).operator?.evaluate(&arguments?)
            }
            Node::Bracket(inner) | Node::Masked(inner) => value(inner)?,
            Node::Wrap(inner, ty) => {
                kpl::ir::Value::from_bits(ty, value(inner)? as u64).to_integer()
            }
            Node::Div(a, b) => value(a)?.div_euclid(value(b)?.max(1)),
            Node::Mod(a, b) => value(a)?.rem_euclid(value(b)?.max(1)),
            Node::Pow2(exponent) => 1 << value(exponent)?.clamp(0, 64),
            Node::Bits(op, a, b) => op.evaluate(value(a)?, value(b)?),
            Node::Ite(condition, then, otherwise) => {
                let chosen = if value(condition)? == 1 { then } else { otherwise };
                value(chosen)?
            }
            Node::Truth(holds) => holds.into(),
            Node::NonNegative(inner) => (value(inner)? >= 0).into(),
            Node::Zero(inner) | Node::Not(inner) => (value(inner)? == 0).into(),
            Node::And(ref all) => {
                for &formula in all.iter() {
                    if value(formula)? == 0 {
                        return Some(0);
                    }
                }
                1
            }
        })
    }
}
