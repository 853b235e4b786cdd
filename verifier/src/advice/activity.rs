//! Tells a precondition that mends a fault from one that only keeps the code from running.

use super::candidates::Candidate;
use crate::check::{Lead, Workbench, nothing_wraps};
use crate::encode::Trace;
use crate::prover::{Answer, Effort};
use crate::term::Term;

const MOST_WATCHED: usize = 8;

/// Whether the preconditions keep a write or a part of the fault from running, or confine the
/// latter to the first thread, group or iteration.
pub fn stops_the_code(
    bench: &mut Workbench<'_>,
    trace: &Trace,
    leads: &[&Lead],
    preconditions: &[&Candidate],
) -> bool {
    let is_involved = |span| leads.iter().any(|lead| lead.spans.contains(&span));
    let accesses =
        trace.accesses.iter().filter(|access| is_involved(access.span)).map(|access| access.at);
    let barriers =
        trace.barriers.iter().filter(|barrier| is_involved(barrier.span)).map(|barrier| barrier.at);
    let claims = trace.claims.iter().filter(|claim| is_involved(claim.span)).map(|claim| claim.at);
    let mut activities: Vec<Term> = Vec::new();
    for at in accesses.chain(barriers).chain(claims).take(MOST_WATCHED) {
        let iterations = trace.loops_around(at).map(|id| trace.loops[id].iteration);
        for counter in trace.launch.ids.into_iter().chain(iterations).chain([bench.terms.one]) {
            if preconditions.iter().all(|candidate| candidate.pins != Some(counter)) {
                let beyond_the_first = bench.terms.non_zero(counter);
                activities.push(bench.terms.and([at.guard, beyond_the_first]));
            }
        }
    }
    activities.extend(
        trace
            .accesses
            .iter()
            .filter(|access| access.kind.writes())
            .map(|access| access.at.guard)
            .take(MOST_WATCHED),
    );
    activities.sort_unstable();
    activities.dedup();
    let Workbench { terms, prover, .. } = bench;
    let premise = terms.and(preconditions.iter().map(|candidate| candidate.holds));
    activities.into_iter().any(|activity| {
        let plainly = nothing_wraps(terms, activity);
        let before = terms.and([trace.launch.allowed, trace.launch.exists, activity, plainly]);
        let after = terms.and([before, premise]);
        match prover.decide(terms, after, Effort::Light) {
            Answer::Satisfied(_) => false,
            Answer::Open(Some(_)) => {
                matches!(prover.decide(terms, before, Effort::Light), Answer::Satisfied(_))
            }
            Answer::Open(None) | Answer::Refuted => !prover.refutes(terms, before, Effort::Light),
        }
    })
}
