//! Walking and rebuilding terms.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Node, Symbol, Term, Terms};

/// A bottom-up change of terms.
pub trait Rewriter {
    fn done(&mut self) -> &mut FxHashMap<Term, Term>;

    /// The result for a term whose operands need no visit.
    fn shortcut(&mut self, _terms: &mut Terms, _term: Term) -> Option<Term> {
        None
    }

    /// The result for an application, whose arguments are already rewritten.
    fn apply(&mut self, terms: &mut Terms, function: Symbol, arguments: &[Term]) -> Term {
        terms.apply(function, arguments)
    }

    fn ite(&mut self, terms: &mut Terms, condition: Term, then: Term, otherwise: Term) -> Term {
        terms.ite(condition, then, otherwise)
    }

    fn rewrite(&mut self, terms: &mut Terms, term: Term) -> Term {
        if let Node::Constant(_) | Node::Truth(_) = terms.node(term) {
            return term;
        }
        if let Some(&result) = self.done().get(&term) {
            return result;
        }
        let result = match self.shortcut(terms, term) {
            Some(result) => result,
            None => kpl::recurse(|| self.rebuild(terms, term)),
        };
        self.done().insert(term, result);
        result
    }

    fn rewrite_all(&mut self, terms: &mut Terms, all: &[Term]) -> Vec<Term> {
        all.iter().map(|&term| self.rewrite(terms, term)).collect()
    }

    /// Applies a term's own constructor to its rewritten operands.
    fn rebuild(&mut self, terms: &mut Terms, term: Term) -> Term {
        let mut operand = |terms: &mut Terms, operand| self.rewrite(terms, operand);
        let node = terms.node(term).clone();
        let mut operands = Vec::new();
        if !matches!(node, Node::Sum(_) | Node::Product(_) | Node::Ite(..)) {
            node.for_each_operand(|inner| operands.push(operand(terms, inner)));
        }
        match node {
            Node::Constant(_) | Node::Truth(_) | Node::Variable(_) => term,
            Node::Sum(_) | Node::Product(_) => terms.map_atoms(term, &mut operand),
            Node::Apply(function, _) => self.apply(terms, function, &operands),
            Node::Bracket(_) => operands[0],
            Node::Masked(_) => terms.masked_whole(operands[0]),
            Node::Wrap(_, ty) => terms.wrap(operands[0], ty),
            Node::Div(..) => terms.div(operands[0], operands[1]),
            Node::Mod(..) => terms.modulo(operands[0], operands[1]),
            Node::Pow2(_) => terms.pow2(operands[0]),
            Node::Bits(op, ..) => terms.bits(op, operands[0], operands[1]),
            Node::Ite(condition, then, otherwise) => match operand(terms, condition) {
                decided if decided == terms.always => operand(terms, then),
                decided if decided == terms.never => operand(terms, otherwise),
                open => {
                    let (then, otherwise) = (operand(terms, then), operand(terms, otherwise));
                    self.ite(terms, open, then, otherwise)
                }
            },
            Node::NonNegative(_) => terms.non_negative(operands[0]),
            Node::Zero(_) => terms.is_zero(operands[0]),
            Node::Not(_) => terms.not(operands[0]),
            Node::And(_) => terms.and(operands),
        }
    }
}

/// Replaces terms, all at once. Each replaced term must contain a variable.
pub struct Substitution {
    done: FxHashMap<Term, Term>,
    variables: u64,
}

impl Substitution {
    pub fn new(terms: &Terms, pairs: impl IntoIterator<Item = (Term, Term)>) -> Self {
        let done: FxHashMap<Term, Term> =
            pairs.into_iter().filter(|(old, new)| old != new).collect();
        let variables = done.keys().fold(0, |all, &old| all | terms.entries[old].variables);
        Self { done, variables }
    }
}

impl Rewriter for Substitution {
    fn done(&mut self) -> &mut FxHashMap<Term, Term> {
        &mut self.done
    }

    fn shortcut(&mut self, terms: &mut Terms, term: Term) -> Option<Term> {
        (terms.entries[term].variables & self.variables == 0).then_some(term)
    }
}

/// Rebuilds terms under what is assumed, so that the constructors can use it.
#[derive(Default)]
pub struct Specialiser(FxHashMap<Term, Term>);

impl Rewriter for Specialiser {
    fn done(&mut self) -> &mut FxHashMap<Term, Term> {
        &mut self.0
    }

    fn ite(&mut self, terms: &mut Terms, condition: Term, then: Term, otherwise: Term) -> Term {
        terms.factored_ite(condition, then, otherwise)
    }

    fn shortcut(&mut self, terms: &mut Terms, term: Term) -> Option<Term> {
        if let Some(holds) = terms.known_truth(term) {
            return Some(terms.truth(holds));
        }
        if let Node::Masked(inner) = *terms.node(term) {
            return Some(kpl::recurse(|| self.rewrite(terms, inner)));
        }
        // The range of a formula is never a point.
        terms.range(term).as_point().map(|value| terms.constant(value))
    }
}

impl Terms {
    pub fn substitute(&mut self, term: Term, variable: Term, value: Term) -> Term {
        Substitution::new(self, [(variable, value)]).rewrite(self, term)
    }

    /// False only if the term does not contain the variable.
    pub fn may_mention(&self, term: Term, variable: Term) -> bool {
        self.entries[term].variables & self.entries[variable].variables != 0
    }

    pub fn mentions(&self, term: Term, variable: Term) -> bool {
        let mut found = false;
        self.visit([term], &mut FxHashSet::default(), |inner| {
            found |= inner == variable;
            !found && self.may_mention(inner, variable)
        });
        found
    }

    /// Calls `enter` on each term not yet `seen`, and goes on to its operands if that says so.
    pub fn visit(
        &self,
        roots: impl IntoIterator<Item = Term>,
        seen: &mut FxHashSet<Term>,
        mut enter: impl FnMut(Term) -> bool,
    ) {
        let mut pending: Vec<Term> = roots.into_iter().collect();
        while let Some(term) = pending.pop() {
            if seen.insert(term) && enter(term) {
                self.node(term).for_each_operand(|operand| pending.push(operand));
            }
        }
    }

    /// Every term inside the roots, operands first.
    pub fn subterms(&self, roots: impl IntoIterator<Item = Term>) -> Vec<Term> {
        let mut all = Vec::new();
        self.visit(roots, &mut FxHashSet::default(), |term| {
            all.push(term);
            true
        });
        all.sort_unstable();
        all
    }

    /// The symbol of a variable or an application.
    pub fn head(&self, term: Term) -> Option<Symbol> {
        match self.node(term) {
            Node::Variable(symbol) | Node::Apply(symbol, _) => Some(*symbol),
            _ => None,
        }
    }

    pub fn symbols_in(&self, roots: impl IntoIterator<Item = Term>) -> FxHashSet<Symbol> {
        self.subterms(roots).into_iter().filter_map(|term| self.head(term)).collect()
    }
}
