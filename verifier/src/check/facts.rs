//! Chooses the facts that bear on a query, and proves the guessed ones among them.

use kpl::ir::{ArrayId, RequirementKind};
use rustc_hash::FxHashSet;

use super::Checker;
use super::query::Query;
use crate::encode::{CandidateId, Fact, Trace};
use crate::prover::Effort;
use crate::term::{Node, Symbol, Term, Terms};

impl Checker<'_, '_> {
    /// The conjunction of `known` and the facts about it, and the untried candidates about it.
    pub(super) fn with_facts(&mut self, known: &[Term], query: &Query) -> (Term, Vec<CandidateId>) {
        let known = [known, &self.assumed_of_both(query)].concat();
        self.gather(&known, query, &FxHashSet::default())
    }

    /// The `supposed` candidates count as proved.
    fn gather(
        &mut self,
        known: &[Term],
        query: &Query,
        supposed: &FxHashSet<CandidateId>,
    ) -> (Term, Vec<CandidateId>) {
        let trace = &*self.trace;
        let facts_of = |thread: usize| {
            let links = trace.chain(query.facts[thread]);
            links.flat_map(|link| &trace.facts[link].facts).map(move |fact| (thread, fact))
        };
        let mut pending: Vec<(usize, &Fact)> = facts_of(0).chain(facts_of(1)).collect();
        let (mut all, mut untried) = (known.to_vec(), Vec::new());
        let (mut seen, mut mentioned, mut scanned) =
            (FxHashSet::default(), FxHashSet::<Symbol>::default(), 0);
        while scanned < all.len() && !pending.is_empty() {
            let terms = &mut self.bench.terms;
            terms.visit(all[scanned..].iter().copied(), &mut seen, |term| {
                mentioned.extend(terms.head(term));
                true
            });
            scanned = all.len();
            let twins = &self.second.iterations;
            let bears = |(thread, fact): &mut (usize, &Fact)| {
                let own = |symbol| twins.get(symbol).filter(|_| *thread == 1).unwrap_or(symbol);
                fact.about.is_empty()
                    || fact.about.iter().any(|symbol| mentioned.contains(own(symbol)))
            };
            for (thread, fact) in pending.extract_if(.., bears).collect::<Vec<_>>() {
                match fact
                    .candidate
                    .filter(|id| !supposed.contains(id))
                    .map(|id| (id, self.proved[id]))
                {
                    Some((id, None)) => untried.push(id),
                    Some((_, Some(false))) => {}
                    Some((_, Some(true))) | None => {
                        all.push(match query.pairing.filter(|_| thread == 1) {
                            Some(pairing) => self.second.rename(terms, pairing, fact.holds),
                            None => fact.holds,
                        })
                    }
                }
            }
        }
        for requirement in &self.program.kernel.requirements {
            if let RequirementKind::Distinct(array) = requirement.kind {
                all.extend(distinctness(&mut self.bench.terms, self.trace, array, &all));
            }
        }
        (self.bench.terms.and(all), untried)
    }

    /// Houdini: supposes them all, and drops those that fail until the rest prove each other.
    pub(super) fn prove_candidates(&mut self, wanted: Vec<CandidateId>) {
        let (mut members, mut supposed) = (Vec::new(), FxHashSet::default());
        let mut pending = wanted;
        while let Some(id) = pending.pop() {
            if supposed.insert(id) {
                members.push(id);
                pending.extend(
                    [true, false]
                        .into_iter()
                        .flat_map(|entry| self.failure(id, entry, &supposed).1)
                        .collect::<Vec<_>>(),
                );
            }
        }
        members.sort_unstable();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &id in &members {
                if supposed.contains(&id)
                    && ![true, false]
                        .into_iter()
                        .all(|entry| self.cannot_fail(id, entry, &supposed))
                {
                    supposed.remove(&id);
                    self.proved[id] = Some(false);
                    changed = true;
                }
            }
        }
        supposed.into_iter().for_each(|id| self.proved[id] = Some(true));
    }

    fn cannot_fail(
        &mut self,
        id: CandidateId,
        on_entry: bool,
        supposed: &FxHashSet<CandidateId>,
    ) -> bool {
        let failure = self.failure(id, on_entry, supposed).0;
        self.bench.prover.refutes(&mut self.bench.terms, failure, Effort::Light)
    }

    fn failure(
        &mut self,
        id: CandidateId,
        on_entry: bool,
        supposed: &FxHashSet<CandidateId>,
    ) -> (Term, Vec<CandidateId>) {
        let (candidate, launch) = (&self.trace.candidates[id], &self.trace.launch);
        let (at, fails) =
            if on_entry { candidate.fails_on_entry } else { candidate.fails_after_step };
        if fails == self.bench.terms.never {
            return (fails, Vec::new());
        }
        let known = [launch.allowed, launch.exists, at.guard, fails];
        self.gather(&known, &Query { facts: [at.facts, None], ..Query::default() }, supposed)
    }
}

/// That the elements of an array are distinct, for those that the formulas mention.
pub fn distinctness(
    terms: &mut Terms,
    trace: &Trace,
    array: ArrayId,
    formulas: &[Term],
) -> Vec<Term> {
    const MOST_ELEMENTS: usize = 16;
    let is_contents =
        |function| trace.inputs.iter().any(|input| input.0 == array && input.2 == function);
    let element = |term: Term| match terms.node(term) {
        Node::Apply(function, indices) if is_contents(*function) => {
            Some((term, *function, indices.clone()))
        }
        _ => None,
    };
    let subterms = terms.subterms(formulas.iter().copied());
    let elements: Vec<_> = subterms.into_iter().filter_map(element).take(MOST_ELEMENTS).collect();
    let mut instances = Vec::new();
    for (position, (a, function, at_a)) in elements.iter().enumerate() {
        for (b, _, at_b) in elements[..position].iter().filter(|b| b.1 == *function) {
            let (equal, same_element) = (terms.eq(*a, *b), terms.all_equal(at_a, at_b));
            instances.push(terms.implies(equal, same_element));
        }
    }
    instances
}
