//! Relations of two threads, with each thread of a query as the partner of the other.

use super::Checker;
use super::query::{Pairing, Query, Wraps};
use crate::encode::Point;
use crate::term::{Rewriter, Substitution, Term};

impl Checker<'_, '_> {
    /// The first thread is at a point with the second as its partner, and `violated` is true.
    pub(super) fn violation_by_both(
        &mut self,
        at: Point,
        violated: Term,
        pairing: Pairing,
        wraps: Wraps,
    ) -> Query {
        let (mut query, ids) = (self.two_threads(pairing), self.second.ids(pairing));
        query.core.push(self.in_same_iterations(at, pairing));
        query.subject = Some(self.with_partner(violated, ids));
        let first = self.one_thread(at, wraps);
        query.guards = first.guards.into_iter().map(|it| self.with_partner(it, ids)).collect();
        Query { facts: [at.facts; 2], excuses: first.excuses, ..query }
    }

    /// The assumptions that both threads of a query have got past, each way round.
    pub(super) fn assumed_of_both(&mut self, query: &Query) -> Vec<Term> {
        let Some(pairing) = query.pairing else { return Vec::new() };
        let trace = &*self.trace;
        let passed = trace.related.iter().filter(|related| {
            query.facts.iter().all(|&last| trace.chain(last).any(|link| link == related.link))
        });
        let passed: Vec<(Point, Term)> = passed.map(|it| (it.at, it.holds)).collect();
        let (first, second) = (trace.launch.ids, self.second.ids(pairing));
        let instance = |(at, holds): (Point, Term)| {
            let (together, holds) =
                (self.in_same_iterations(at, pairing), self.with_partner(holds, second));
            let terms = &mut self.bench.terms;
            let swap = first.into_iter().zip(second).chain(second.into_iter().zip(first));
            let swapped = Substitution::new(terms, swap).rewrite(terms, holds);
            let both = terms.and([holds, swapped]);
            terms.implies(together, both)
        };
        passed.into_iter().map(instance).collect()
    }

    fn with_partner(&mut self, term: Term, ids: [Term; 6]) -> Term {
        let (terms, partner) = (&mut self.bench.terms, self.trace.partner.into_iter().flatten());
        Substitution::new(terms, partner.zip(ids)).rewrite(terms, term)
    }

    fn in_same_iterations(&mut self, at: Point, pairing: Pairing) -> Term {
        let own: Vec<Term> =
            self.trace.loops_around(at).map(|id| self.trace.loops[id].iteration).collect();
        let theirs: Vec<Term> = own.iter().map(|&k| self.rename(pairing, k)).collect();
        self.bench.terms.all_equal(&own, &theirs)
    }
}
