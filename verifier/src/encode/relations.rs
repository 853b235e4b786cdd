//! Assertions and assumptions about two threads.
//!
//! The other thread is the *partner*: the thread itself with its indices renamed, in the same
//! iteration of every loop. Its indices are free, so an access or a claim covers every partner. An
//! assumption is no fact about one thread, which may have no partner. It is kept apart, for the
//! queries about two threads that have both got past it.

use kpl::finding::FindingKind;
use kpl::ir::Relation;
use kpl::source::Span;

use super::state::State;
use super::{Encoder, Related, Stop};
use crate::program::Node;
use crate::term::{Rewriter, Substitution, Term};

impl Encoder<'_> {
    pub(super) fn relate(
        &mut self,
        span: Span,
        relation: &Relation,
        setup: &[Node<'_>],
        state: &State,
    ) -> Result<(), Stop> {
        self.claim_defined(span, || relation.theirs.iter().map(|pair| pair.1).collect(), state);
        let Some(with_partner) = self.meet_partner(relation, state) else { return Ok(()) };
        let Some(end) = self.block(setup, with_partner)? else { return Ok(()) };
        self.claim_defined(span, || vec![relation.condition], &end);
        let holds = self.truth(relation.condition, &end);
        if relation.is_assumed {
            let at = self.point(&end);
            let (holds, link) = (self.terms.implies(at.guard, holds), self.learn(Vec::new()));
            self.trace.related.push(Related { link, at, holds });
            if self.frames.is_empty() {
                self.note_what_is_asked(span, holds);
            }
        } else {
            let (earlier, subject) =
                (self.trace.claims.len(), "this assertion holds for every two threads");
            self.claim(span, FindingKind::Assertion, subject.into(), holds, &end);
            self.trace.claims[earlier..].iter_mut().for_each(|claim| claim.has_partner = true);
        }
        Ok(())
    }

    fn partner(&mut self) -> [Term; 6] {
        let trace = &mut self.trace;
        *trace.partner.get_or_insert_with(|| {
            let partner = trace.launch.other_ids(self.terms);
            trace.unknowns.declare_partner(&trace.launch.ids, &partner);
            partner
        })
    }

    /// That the launch has a thread with these indices, and that it is not the thread itself.
    fn is_another(&mut self, ids: &[Term; 6]) -> Term {
        let launch = &self.trace.launch;
        let is_same = self.terms.all_equal(&launch.ids, ids);
        let parts = [launch.has_thread(self.terms, ids), self.terms.not(is_same)];
        self.terms.and(parts)
    }

    /// The state in which a partner has come here too, and has handed over its values.
    fn meet_partner(&mut self, relation: &Relation, state: &State) -> Option<State> {
        let (own, partner) = (self.trace.launch.ids, self.partner());
        let mut renaming = Substitution::new(self.terms, own.into_iter().zip(partner));
        let guard = state.guard(self.terms);
        let comes = [self.is_another(&partner), renaming.rewrite(self.terms, guard)];
        let comes = self.terms.and(comes);
        let mut met = state.clone().provided(self.terms, comes)?;
        for &(local, expr) in &relation.theirs {
            let value = self.evaluate(expr, state);
            let theirs = renaming.rewrite(self.terms, value);
            self.assign(local, theirs, &mut met);
        }
        let same_group = self.terms.all_equal(&own[3..], &partner[3..]);
        let same_group = self.terms.indicator(same_group);
        self.assign(relation.same_group, same_group, &mut met);
        Some(met)
    }

    /// An assumption would prove anything about the threads of a group if no two of them can meet
    /// it, and the same goes for two groups.
    fn note_what_is_asked(&mut self, span: Span, holds: Term) {
        let (own, partner) = (self.trace.launch.ids, self.partner());
        for (differing, shared) in [(0..3, 3..6), (3..6, 0..0)] {
            if own[differing.clone()].iter().all(|&id| id == self.terms.zero) {
                continue;
            }
            let mut other = self.trace.launch.other_ids(self.terms);
            other[shared.clone()].copy_from_slice(&own[shared]);
            let alike = self.terms.all_equal(&own[differing.clone()], &other[differing]);
            let mut asked = vec![self.is_another(&other), self.terms.not(alike)];
            for (first, second) in [(own, other), (other, own)] {
                let pairs = own.into_iter().zip(first).chain(partner.into_iter().zip(second));
                asked.push(Substitution::new(self.terms, pairs).rewrite(self.terms, holds));
            }
            self.trace.assumed.push((span, self.terms.and(asked)));
        }
    }
}
