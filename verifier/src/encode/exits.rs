//! The ways out of a summarised loop. A thread leaves in its own last iteration, so each is a state
//! of the arbitrary iteration with that number put for `k`.

use rustc_hash::FxHashSet;

use super::loops::{Changing, Pass};
use super::memory::ContentsId;
use super::state::State;
use super::{Dependence, Encoder, Fact, FactsId, Mystery};
use crate::term::{Interval, Rewriter, Substitution, Symbol, Term, Terms};

impl Encoder<'_> {
    /// The iteration in which the thread leaves, and the unknown in it if there is one.
    fn last_iteration(&mut self, pass: &Pass, k: Term) -> (Term, Option<Symbol>) {
        if let Some(last) = self.trace.loops[pass.id].last {
            return (last, None);
        }
        let splits = self.is_copyable(pass.continues);
        let least = i128::from(splits).min(pass.most_iterations);
        let (symbol, last) =
            self.unknown(Mystery::Trips, "trips", Interval::new(least, pass.most_iterations));
        self.trace.unknowns.restrict(symbol, Dependence::NOTHING, vec![pass.continues]);
        let repeats = if splits {
            self.terms.substitute(pass.continues, k, self.terms.zero)
        } else {
            self.terms.always
        };
        (self.terms.ite(repeats, last, self.terms.zero), Some(symbol))
    }

    /// Turns the jumps out of the arbitrary iteration into jumps out of the last one.
    pub(super) fn leave(
        &mut self,
        pass: &Pass,
        k: Term,
        entry: &State,
        changing: &[Changing],
        first_jump: usize,
    ) {
        let (last, trips) = self.last_iteration(pass, k);
        let carries_its_end =
            trips.is_some() && !self.frames.is_empty() && self.is_copyable(pass.continues);
        let mut exits = self.jumps.split_off(first_jump);
        for each in changing {
            let views: Vec<ContentsId> =
                exits.iter().map(|exit| exit.1.contents[each.array]).collect();
            let view = self.contents_after(each, &views, entry.contents[each.array], last);
            exits.iter_mut().for_each(|exit| exit.1.contents[each.array] = view);
        }
        let mut expander = self.trace.unknowns.expander(Some(pass.k));
        let mut at_last = Substitution::new(self.terms, [(k, last)]);
        let mut instantiate = |terms: &mut Terms, term: Term| {
            let expanded = expander.rewrite(terms, term);
            at_last.rewrite(terms, expanded)
        };
        let goes_on = instantiate(self.terms, pass.continues);
        let stops = self.terms.not(goes_on);
        // An enclosing loop carries origins to its next iteration, where these facts are gone.
        let ends_there = if carries_its_end { stops } else { self.terms.always };
        let mut kept = Vec::new();
        for (target, mut exit) in exits {
            let way = exit.unwind(self.terms, entry.depth());
            let mut slots: Vec<_> = exit.slots.iter_mut().collect();
            slots.sort_unstable_by_key(|slot| *slot.0);
            slots.into_iter().for_each(|(_, value)| *value = instantiate(self.terms, *value));
            for (track, origins) in exit.origins.iter_mut().enumerate() {
                let Some(head) = self.heads.get(&(pass.id, track)) else { continue };
                let expanded = origins.expand(self.terms, |id| (id == pass.id).then_some(head));
                *origins = expanded.seen_from(self.terms, self.frames.len());
                origins.for_each_term(&mut |term| *term = instantiate(self.terms, *term));
                *origins = origins.provided(self.terms, ends_there);
                origins.for_each_term(&mut |term| kept.push(*term));
            }
            let way = instantiate(self.terms, way);
            kept.extend(exit.slots.values().chain([&way]));
            self.jumps.extend(exit.provided(self.terms, way).map(|exit| (target, exit)));
        }
        let inside: Vec<FactsId> = self
            .trace
            .chain(self.facts)
            .take_while(|&link| Some(link) != pass.entry.facts)
            .collect();
        let mut pending: Vec<Fact> =
            inside.iter().flat_map(|&link| self.trace.facts[link].facts.clone()).collect();
        let counted = self.terms.head(k);
        pending.push(Fact {
            holds: self.terms.implies(pass.entry.guard, stops),
            about: Vec::from_iter(counted),
            candidate: None,
        });
        let mut mentioned = self.terms.symbols_in(kept.into_iter().chain([last]));
        let facts =
            facts_that_matter(self.terms, pending, &mut mentioned, (counted, trips), instantiate);
        self.facts = pass.entry.facts;
        self.learn(facts);
    }

    fn contents_after(
        &mut self,
        changing: &Changing,
        exits: &[ContentsId],
        entry: ContentsId,
        last: Term,
    ) -> ContentsId {
        let formals = &self.formals;
        if exits.iter().all(|&view| view == changing.head) {
            let shared = self.memory.is_shared(changing.later, super::Memory::initial_view());
            let (at_once, later) = (self.terms.is_zero(last), self.memory.unknown(formals, shared));
            self.memory.choose(at_once, entry, later)
        } else {
            let shared = exits
                .iter()
                .all(|&view| self.memory.is_shared(view, super::Memory::initial_view()));
            self.memory.unknown(formals, shared)
        }
    }
}

/// Carries out of a loop the facts about what is still `mentioned`. A fact about the iteration
/// number becomes one about the trip count.
fn facts_that_matter(
    terms: &mut Terms,
    mut pending: Vec<Fact>,
    mentioned: &mut FxHashSet<Symbol>,
    (iteration, trips): (Option<Symbol>, Option<Symbol>),
    mut instantiate: impl FnMut(&mut Terms, Term) -> Term,
) -> Vec<Fact> {
    pending.retain_mut(|fact| {
        let general = fact.about.is_empty();
        fact.about = fact
            .about
            .iter()
            .filter_map(|&symbol| if Some(symbol) == iteration { trips } else { Some(symbol) })
            .collect();
        general || !fact.about.is_empty()
    });
    let mut kept = Vec::new();
    loop {
        let matters = |fact: &mut Fact| {
            fact.about.is_empty() || fact.about.iter().any(|symbol| mentioned.contains(symbol))
        };
        let batch: Vec<Fact> = pending.extract_if(.., matters).collect();
        if batch.is_empty() {
            return kept;
        }
        let first = kept.len();
        kept.extend(
            batch.into_iter().map(|fact| Fact { holds: instantiate(terms, fact.holds), ..fact }),
        );
        mentioned.extend(terms.symbols_in(kept[first..].iter().map(|fact| fact.holds)));
    }
}
