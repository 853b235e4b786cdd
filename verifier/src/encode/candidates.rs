//! Guesses invariants for the locals that have no exact closed form. A guess is used only once
//! it is proved.

use super::closed_forms::Carried;
use super::loops::Pass;
use super::{Candidate, Encoder, Fact};
use crate::term::{Interval, Node, Rewriter, Substitution, Symbol, Term};

const MOST_COMPARISONS: usize = 6;

impl Encoder<'_> {
    /// The value of a local that is `exact` unless it has wrapped.
    pub(super) fn may_wrap(
        &mut self,
        pass: &mut Pass,
        each: &Carried,
        exact: Term,
        step: Term,
        about: Vec<Symbol>,
    ) -> Term {
        let word = Interval::of(each.ty);
        let stepped = self.terms.add(exact, step);
        let (fits, still_fits) = (self.terms.within(exact, word), self.terms.within(stepped, word));
        self.propose(pass, [self.terms.always, fits, still_fits], about);
        // The `no-wrap` assumption is for counters, not for hashes or for narrow types.
        let is_small =
            self.terms.poly(step).map(|by| by >> 24 ^ by >> 127) == crate::term::Poly::default();
        if each.ty.bits() >= 32
            && is_small
            && self.terms.symbols_in([pass.continues]).contains(&each.symbol)
        {
            // Counting an unsigned word down until it wraps is a way to end a loop.
            let wraps_to_end = !each.ty.is_signed() && self.terms.range(step).hi < 0;
            let previous = if wraps_to_end { self.terms.sub(exact, step) } else { exact };
            let assumed = self
                .terms
                .within(previous, if wraps_to_end { Interval::at_least(0) } else { word });
            self.trace.loops[pass.id].unwrapped.push(assumed);
        }
        self.terms.wrap(exact, each.ty)
    }

    pub(super) fn guess_invariants(&mut self, pass: &mut Pass, unsolved: &[(Carried, Symbol)]) {
        let at = |value: fn(&Carried) -> Term| {
            unsolved.iter().map(move |(each, _)| (each.now, value(each)))
        };
        let (start, following) =
            ((pass.k, self.terms.zero), (pass.k, self.terms.offset(pass.k, 1)));
        let mut on_entry = Substitution::new(self.terms, at(|each| each.first).chain([start]));
        let mut after_step = Substitution::new(self.terms, at(|each| each.next).chain([following]));
        let mut guesses = Vec::new();
        for (each, _) in unsolved.iter().filter(|each| !each.0.ty.is_float()) {
            guesses
                .extend([self.terms.le(each.first, each.now), self.terms.le(each.now, each.first)]);
            guesses
                .extend([0, 1].map(|least| self.terms.within(each.now, Interval::at_least(least))));
        }
        guesses.extend(self.bounds_from_comparisons(pass, unsolved));
        guesses.sort_unstable();
        guesses.dedup();
        for guess in guesses {
            let mentioned = self.terms.symbols_in([guess]);
            let about: Vec<Symbol> = unsolved
                .iter()
                .filter(|each| mentioned.contains(&each.0.symbol))
                .map(|each| each.1)
                .collect();
            let (first, next) =
                (on_entry.rewrite(self.terms, guess), after_step.rewrite(self.terms, guess));
            if !about.is_empty() {
                self.propose(pass, [first, guess, next], about);
            }
        }
    }

    /// Each comparison that the loop makes, either way round, strict and not.
    fn bounds_from_comparisons(
        &mut self,
        pass: &Pass,
        unsolved: &[(Carried, Symbol)],
    ) -> Vec<Term> {
        let roots = unsolved.iter().map(|each| each.0.next).chain([pass.continues]);
        let is_about_unsolved = |tested: &Term| {
            let poly = self.terms.poly(*tested);
            unsolved.iter().any(|each| poly.coefficient(each.0.now) != 0)
        };
        let tested = self.terms.subterms(roots).into_iter().filter_map(|term| {
            match *self.terms.node(term) {
                Node::NonNegative(tested) | Node::Zero(tested) => Some(tested),
                _ => None,
            }
        });
        let tested: Vec<Term> = tested.filter(is_about_unsolved).take(MOST_COMPARISONS).collect();
        let ranges = [
            Interval::at_least(-1),
            Interval::at_least(0),
            Interval::at_most(-1),
            Interval::at_most(0),
        ];
        tested
            .into_iter()
            .flat_map(|tested| ranges.map(|range| self.terms.within(tested, range)))
            .collect()
    }

    /// Takes a guess as it reads on entry, at the head, and at the next head.
    fn propose(&mut self, pass: &mut Pass, [first, now, next]: [Term; 3], about: Vec<Symbol>) {
        if first == self.terms.never || now == self.terms.always {
            return;
        }
        let candidate = self.trace.candidates.push(Candidate {
            fails_on_entry: (pass.entry, self.terms.not(first)),
            fails_after_step: (pass.end, self.terms.not(next)),
        });
        let fact = self.fact(pass.entry.guard, now, about);
        pass.facts.push(Fact { candidate: Some(candidate), ..fact });
    }
}
