//! Connectives and choices.

use super::{Node, Poly, Term, Terms, gcd};

/// Longer conjunctions are nested, so that extending one does not copy it.
const MOST_FLATTENED: usize = 32;

impl Terms {
    pub fn truth(&self, holds: bool) -> Term {
        if holds { self.always } else { self.never }
    }

    pub fn not(&mut self, formula: Term) -> Term {
        match *self.node(formula) {
            Node::Truth(holds) => self.truth(!holds),
            Node::Not(inner) => inner,
            _ => self.intern(Node::Not(formula)),
        }
    }

    pub fn and(&mut self, formulas: impl IntoIterator<Item = Term>) -> Term {
        let mut all = Vec::new();
        for formula in formulas {
            match self.node(formula) {
                Node::Truth(true) => {}
                Node::Truth(false) => return self.never,
                Node::And(inner) if inner.len() < MOST_FLATTENED => all.extend(inner.iter()),
                _ => all.push(formula),
            }
        }
        all.sort_unstable();
        all.dedup();
        let denied = |&formula: &Term| matches!(self.node(formula), Node::Not(inner) if all.binary_search(inner).is_ok());
        match all[..] {
            [] => self.always,
            [only] => only,
            _ if all.iter().any(denied) => self.never,
            _ => self.intern(Node::And(all.into())),
        }
    }

    pub fn or(&mut self, formulas: impl IntoIterator<Item = Term>) -> Term {
        let negations: Vec<Term> = formulas.into_iter().map(|formula| self.not(formula)).collect();
        let none = self.and(negations);
        self.not(none)
    }

    pub fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        let unmet = self.not(premise);
        self.or([unmet, conclusion])
    }

    /// Exactly one of two formulas holds.
    pub fn differ(&mut self, a: Term, b: Term) -> Term {
        let not_b = self.not(b);
        self.choose(a, not_b, b)
    }

    /// `ite` on formulas.
    pub fn choose(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        let negated = self.not(condition);
        if then == otherwise {
            then
        } else if then == self.always {
            self.or([condition, otherwise])
        } else if otherwise == self.always {
            self.or([negated, then])
        } else {
            let cases = [self.and([condition, then]), self.and([negated, otherwise])];
            self.or(cases)
        }
    }

    /// The conjuncts of a formula, at any depth.
    pub fn conjuncts(&self, formula: Term) -> Vec<Term> {
        let (mut all, mut pending) = (Vec::new(), vec![formula]);
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(formula) = pending.pop() {
            match self.node(formula) {
                Node::Truth(true) => {}
                Node::And(inner) if seen.insert(formula) => pending.extend(inner.iter()),
                Node::And(_) => {}
                _ => all.push(formula),
            }
        }
        all.sort_unstable();
        all.dedup();
        all
    }

    pub fn ite(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        match *self.node(condition) {
            Node::Truth(holds) => return if holds { then } else { otherwise },
            Node::Not(inner) => return self.ite(inner, otherwise, then),
            _ => {}
        }
        let negated = self.not(condition);
        let (then, otherwise) = (self.given(condition, then), self.given(negated, otherwise));
        if then == otherwise {
            return then;
        }
        // Short-circuit operators arrive as nested choices, and are far more use as one formula.
        let is_nested = self.as_constant(then).and(self.as_constant(otherwise)).is_none();
        if is_nested
            && let Some((then, otherwise)) = self.indicated(then).zip(self.indicated(otherwise))
        {
            let holds = self.choose(condition, then, otherwise);
            return self.indicator(holds);
        }
        self.intern(Node::Ite(condition, then, otherwise))
    }

    /// The formula of which a term is the [indicator](Self::indicator).
    fn indicated(&mut self, term: Term) -> Option<Term> {
        match *self.node(term) {
            Node::Constant(value @ (0 | 1)) => Some(self.truth(value == 1)),
            Node::Ite(holds, yes, no) if (yes, no) == (self.one, self.zero) => Some(holds),
            Node::Ite(fails, no, yes) if (yes, no) == (self.one, self.zero) => {
                Some(self.not(fails))
            }
            _ => None,
        }
    }

    /// Resolves the outermost choices of a term that a literal plainly decides.
    fn given(&mut self, literal: Term, term: Term) -> Term {
        let known = self.as_inequality(literal);
        let follows = |wanted: Option<Poly>| {
            let slack =
                wanted.zip(known.as_ref()).and_then(|(wanted, known)| wanted.plus(-1, known));
            slack.is_some_and(|slack| slack.summands.is_empty() && slack.constant >= 0)
        };
        self.map_atoms(term, &mut |terms, atom| match *terms.node(atom) {
            Node::Ite(test, then, _) if test == literal || follows(terms.as_inequality(test)) => {
                then
            }
            Node::Ite(test, _, otherwise)
                if *terms.node(literal) == Node::Not(test)
                    || follows(terms.as_inequality(test).map(|poly| poly.opposite())) =>
            {
                otherwise
            }
            _ => atom,
        })
    }

    /// As [`Self::ite`], with what the branches share and their common factor taken outside, where
    /// an equation can be split into digits.
    pub fn factored_ite(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        let (a, b) = (self.poly(then), self.poly(otherwise));
        let (shared, a) = a.partition(|monomial, by| b.coefficient(monomial) == by);
        let (_, b) = b.partition(|monomial, _| shared.coefficient(monomial) != 0);
        let (base, is_table) = (
            b.constant,
            a.summands.is_empty() != b.summands.is_empty() && shared.summands.is_empty(),
        );
        let (a, b) = (a.offset(-base), b.offset(-base));
        let unit = gcd(gcd(a.content(), b.content()), a.constant);
        if unit == 0 || (shared.summands.is_empty() && (unit == 1 || is_table)) {
            return self.ite(condition, then, otherwise);
        }
        let [a, b] = [a, b].map(|branch| self.sum(branch.map(|by| by / unit)));
        let (chosen, shared) = (self.ite(condition, a, b), self.sum(shared.offset(base)));
        self.add_multiple(shared, unit, chosen)
    }

    /// 1 where a formula holds and 0 elsewhere.
    pub fn indicator(&mut self, formula: Term) -> Term {
        self.ite(formula, self.one, self.zero)
    }
}
