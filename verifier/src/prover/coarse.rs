//! Hides the depths of a large query, which are mostly arithmetic on data.
//!
//! Invariant: a hidden term becomes a variable with its range, so the result has every model.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::term::{Node, Rewriter, Substitution, Term, Terms};

/// A query with fewer terms is left as it is.
const LARGE: usize = 150;

/// The variable for each term that was ever hidden, so that equal queries stay equal.
#[derive(Default)]
pub struct StandIns(FxHashMap<Term, Term>);

impl StandIns {
    /// Keeps `depth` operators below each literal, not counting sums and products. `None` unless
    /// that leaves a much smaller formula.
    pub fn coarsen(&mut self, terms: &mut Terms, literals: &[Term], depth: usize) -> Option<Term> {
        let size =
            Some(terms.subterms(literals.iter().copied()).len()).filter(|&it| it >= LARGE)?;
        let hidden = deep_atoms(terms, literals, depth);
        let pairs: Vec<_> = hidden.into_iter().map(|atom| (atom, self.of(terms, atom))).collect();
        let coarse = Substitution::new(terms, pairs).rewrite_all(terms, literals);
        Some(terms.and(coarse)).filter(|&coarse| 3 * terms.subterms([coarse]).len() < 2 * size)
    }

    fn of(&mut self, terms: &mut Terms, atom: Term) -> Term {
        *self.0.entry(atom).or_insert_with(|| {
            let range = terms.range(atom);
            if terms.varies(atom) {
                terms.variable("hidden", range)
            } else {
                terms.parameter("hidden", range)
            }
        })
    }
}

/// The outermost operations on floats, and the other operators that occur only below `deepest`.
fn deep_atoms(terms: &Terms, literals: &[Term], deepest: usize) -> Vec<Term> {
    let (mut level, mut seen, mut hidden) = (literals.to_vec(), FxHashSet::default(), Vec::new());
    for depth in 0..=deepest {
        let mut next = Vec::new();
        terms.visit(level, &mut seen, |term| match terms.node(term) {
            Node::Constant(_) | Node::Variable(_) | Node::Truth(_) => false,
            Node::Sum(_) | Node::Product(_) | Node::Bracket(_) | Node::Masked(_) => true,
            Node::NonNegative(_) | Node::Zero(_) | Node::Not(_) | Node::And(_) => true,
            node => {
                let is_opaque = matches!(node, Node::Apply(..)) && !terms.is_free(term);
                if is_opaque || depth == deepest {
                    hidden.push(term);
                } else {
                    node.for_each_operand(|operand| next.push(operand));
                }
                false
            }
        });
        level = next;
    }
    hidden
}
