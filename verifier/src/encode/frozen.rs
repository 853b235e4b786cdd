//! Locals that a loop updates only under a guard on those same locals.
//!
//! Once the guard fails they keep their values, so it fails for good. They therefore follow their
//! closed forms up to the first iteration at which it fails of those forms, and stay there.

use rustc_hash::FxHashSet;

use super::closed_forms::{Carried, cyclic, geometric, increment};
use super::loops::{MOST_ITERATIONS, Pass};
use super::{Dependence, Encoder, Mystery};
use crate::term::{Interval, Node, Rewriter, Substitution, Symbol, Term, Terms};

const MOST_GUARDS: usize = 4;
/// By then whatever doubles or halves has come to rest.
const LATEST_TRIAL: i128 = 65;

/// A local that one guard holds back.
struct Member {
    position: usize,
    /// Its value in iteration `k` if the guard has always held.
    unguarded: Term,
    /// What is added to it, if it is a sum. Then `unguarded` has yet to be wrapped.
    step: Option<Term>,
}

pub struct Frozen {
    /// A definition for each of the open locals that is a member.
    pub values: Vec<Option<Term>>,
    /// The unknown in those: how many iterations pass the guard.
    pub passes: Symbol,
}

impl Encoder<'_> {
    pub(super) fn frozen(&mut self, pass: &mut Pass, open: &[Carried]) -> Option<Frozen> {
        let mut guards = guards(self.terms, open);
        guards.retain(|&guard| self.is_copyable(guard));
        let (guard, members, lasts) = guards.into_iter().find_map(|guard| {
            let members = members(self.terms, pass.k, open, guard);
            let lasts = of_closed_forms(self.terms, pass.k, open, &members, guard)?;
            Some((guard, members, lasts))
        })?;
        let (passes, count) = self.count_passes(pass, guard, lasts);
        let mut values = vec![None; open.len()];
        for Member { position, unguarded, step } in members {
            let value = self.terms.substitute(unguarded, pass.k, count);
            values[position] = Some(step.map_or(value, |step| {
                let step = self.terms.ite(guard, step, self.terms.zero);
                self.may_wrap(pass, &open[position], value, step, vec![passes])
            }));
        }
        Some(Frozen { values, passes })
    }

    /// An unknown for the first `k` at which `lasts` is false, and the lesser of that and `k`.
    fn count_passes(&mut self, pass: &mut Pass, guard: Term, lasts: Term) -> (Symbol, Term) {
        let terms = &mut *self.terms;
        let surely_fails = (0..=LATEST_TRIAL).find(|&at| {
            let at = terms.constant(at);
            terms.substitute(lasts, pass.k, at) == terms.never
        });
        let range = Interval::new(0, surely_fails.unwrap_or(MOST_ITERATIONS + 1));
        let (unknowns, outer) = (&mut self.trace.unknowns, &self.formals[..self.formals.len() - 1]);
        let nothing = Dependence::NOTHING;
        let passes =
            unknowns.declare(terms, Mystery::Trips, "passes", range, &outer.into(), nothing);
        unknowns.restrict(passes, nothing, vec![lasts]);
        let limit = terms.apply(passes, outer);
        let is_early = terms.lt(pass.k, limit);
        let count = terms.ite(is_early, pass.k, limit);
        let (has_passed, latest) = (terms.non_zero(count), terms.offset(count, -1));
        let held = terms.substitute(lasts, pass.k, latest);
        for (premise, conclusion) in [(guard, is_early), (is_early, guard), (has_passed, held)] {
            let holds = self.terms.implies(premise, conclusion);
            let fact = self.fact(pass.entry.guard, holds, vec![passes]);
            pass.facts.push(fact);
        }
        (passes, count)
    }
}

/// The condition under which a local changes, if it otherwise keeps its value, and its new value.
fn guarded_update(terms: &mut Terms, each: &Carried) -> Option<(Term, Term)> {
    match *terms.node(each.next) {
        Node::Ite(condition, next, kept) if kept == each.now => Some((condition, next)),
        Node::Ite(condition, kept, next) if kept == each.now => Some((terms.not(condition), next)),
        _ => None,
    }
}

fn guards(terms: &mut Terms, open: &[Carried]) -> Vec<Term> {
    let mut all: Vec<Term> =
        open.iter().filter_map(|each| Some(guarded_update(terms, each)?.0)).collect();
    all.sort_unstable();
    all.dedup();
    all.truncate(MOST_GUARDS);
    all
}

/// The locals that change only under the guard, and then in a way that has a closed form.
fn members(terms: &mut Terms, k: Term, open: &[Carried], guard: Term) -> Vec<Member> {
    let member = |(position, each): (usize, &Carried)| {
        let (_, next) = guarded_update(terms, each).filter(|update| update.0 == guard)?;
        let each = Carried { next, ..*each };
        let step = increment(terms, &each, next).filter(|&step| !terms.mentions(step, k));
        let unguarded = match step {
            Some(step) => {
                let distance = terms.mul(step, k);
                terms.add(each.first, distance)
            }
            None => geometric(terms, k, &each).or_else(|| cyclic(terms, k, &each))?,
        };
        Some(Member { position, unguarded, step })
    };
    open.iter().enumerate().filter_map(member).collect()
}

/// The guard with the closed forms put in. `None` if it depends on anything else that changes.
fn of_closed_forms(
    terms: &mut Terms,
    k: Term,
    open: &[Carried],
    members: &[Member],
    guard: Term,
) -> Option<Term> {
    let mut is_autonomous = !members.is_empty();
    terms.visit([guard], &mut FxHashSet::default(), |term| {
        is_autonomous &= term != k;
        members.iter().all(|member| open[member.position].now != term)
    });
    let form = |&Member { position, unguarded, step }: &Member| {
        let Carried { now, ty, .. } = open[position];
        (now, step.map_or(unguarded, |_| terms.wrap(unguarded, ty)))
    };
    let forms: Vec<(Term, Term)> = is_autonomous.then(|| members.iter().map(form).collect())?;
    Some(Substitution::new(terms, forms).rewrite(terms, guard))
}
