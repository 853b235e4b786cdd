//! Pairs the accesses that no barrier orders, and asks whether two threads can meet in them.

use std::collections::{BTreeMap, BTreeSet};

use kpl::diagnostic::Diagnostic;
use kpl::fault::AccessKind;
use kpl::finding::FindingKind;
use kpl::ir::{ArrayId, Space};
use kpl::source::Span;

use super::bundles::Member;
use super::query::{Pairing, Query, Wraps};
use super::{Checker, Progress, Suspicion};
use crate::docket::Key;
use crate::encode::{Access, Effect, Origin, Origins, Site};
use crate::prover::Effort;
use crate::term::Term;

/// Which two threads are meant.
#[derive(Clone, Copy)]
struct Encounter {
    pairing: Pairing,
    /// A further condition on them.
    provided: Term,
}

impl Checker<'_, '_> {
    pub(super) fn races(&mut self) -> Progress {
        let mut by_cells: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (number, access) in self.trace.accesses.iter().enumerate() {
            let is_shared = self.program.kernel.arrays[access.array].space != Space::Private;
            if is_shared
                && !matches!(access.effect, Effect::Ghost(None))
                && !self.bench.options.checks.only_divergence
            {
                by_cells.entry((access.array, access.route.clone())).or_default().push(number);
            }
        }
        for ((array, _), accesses) in by_cells {
            if !accesses.iter().any(|&access| self.trace.accesses[access].kind.writes()) {
                continue;
            }
            let rest = Key::of_array(self.bench.sources, &self.program.kernel.arrays[array]);
            self.is_all_open = self.open.is_none_or(|open| open.contains(&rest));
            let members: Vec<Member> =
                accesses.into_iter().map(|access| self.member(access)).collect();
            let spans_groups = self.program.kernel.arrays[array].space.spans_groups();
            for pairing in self.pairings() {
                self.failures = 0;
                match pairing {
                    Pairing::SameGroup => self.within_a_group(&members)?,
                    Pairing::OtherGroup
                        if spans_groups && !self.bench.options.checks.only_intra_group =>
                    {
                        // Groups race for other reasons than the threads of one group do.
                        self.bench.docket.renew_searches();
                        self.all_pairs(
                            members.clone(),
                            Encounter { pairing, provided: self.bench.terms.always },
                        )?;
                    }
                    Pairing::OtherGroup => {}
                }
            }
        }
        Ok(())
    }

    fn within_a_group(&mut self, members: &[Member]) -> Progress {
        let encounter = |provided| Encounter { pairing: Pairing::SameGroup, provided };
        let in_lock_step = self.bench.options.checks.lock_step_subgroups;
        let has_own_barriers = members
            .iter()
            .any(|member| self.trace.accesses[member.access].subgroup_interval.iter().len() > 0);
        if !in_lock_step && !has_own_barriers {
            return self.by_interval(
                members,
                |access| &access.interval,
                encounter(self.bench.terms.always),
            );
        }
        let together = self.in_same_subgroup();
        let apart = self.bench.terms.not(together);
        self.by_interval(members, |access| &access.interval, encounter(apart))?;
        if !in_lock_step {
            return self.by_interval(
                members,
                |access| &access.subgroup_interval,
                encounter(together),
            );
        }
        // In lock step only one execution of one statement is unordered.
        members.iter().try_for_each(|member| {
            let loops = self.trace.loops_around(self.trace.accesses[member.access].at);
            let iterations = loops.map(|id| self.trace.loops[id].iteration).collect();
            let origin =
                Some(Origin { site: Site::Start, condition: self.bench.terms.always, iterations });
            self.all_pairs(vec![Member { origin, ..member.clone() }], encounter(together))
        })
    }

    fn by_interval(
        &mut self,
        members: &[Member],
        interval: fn(&Access) -> &Origins,
        encounter: Encounter,
    ) -> Progress {
        let mut by_site: BTreeMap<Site, Vec<Member>> = BTreeMap::new();
        for member in members {
            for origin in interval(&self.trace.accesses[member.access]).iter() {
                by_site
                    .entry(origin.site)
                    .or_default()
                    .push(Member { origin: Some(origin.clone()), ..member.clone() });
            }
        }
        by_site.into_values().try_for_each(|members| self.all_pairs(members, encounter))
    }

    fn all_pairs(&mut self, members: Vec<Member>, encounter: Encounter) -> Progress {
        let (ghosts, members): (Vec<Member>, _) = members
            .into_iter()
            .partition(|member| invariant_of(&self.trace.accesses[member.access]).is_some());
        let groups = self.similar(members);
        for ghost in ghosts {
            let writes: Vec<&Member> = groups
                .iter()
                .flatten()
                .filter(|member| self.trace.accesses[member.access].kind.writes())
                .collect();
            for write in writes {
                self.pair(
                    FindingKind::Assertion,
                    std::slice::from_ref(&ghost),
                    std::slice::from_ref(write),
                    encounter,
                )?;
            }
        }
        for (position, second) in groups.iter().enumerate() {
            for first in &groups[..=position] {
                let [a, b] = [first, second].map(|group| self.trace.accesses[group[0].access].kind);
                if a.races_with(b) {
                    self.pair(FindingKind::Race, first, second, encounter)?;
                } else if self.bench.options.checks.atomic_order && a.needs_order_with(b) {
                    self.pair(FindingKind::AtomicOrder, first, second, encounter)?;
                }
            }
        }
        Ok(())
    }

    /// Rules out all the pairs at once, or else halves the larger side.
    fn pair(
        &mut self,
        kind: FindingKind,
        first: &[Member],
        second: &[Member],
        encounter: Encounter,
    ) -> Progress {
        // An invariant is proved with what its loads give, so those cannot wait for another pass.
        if self.is_all_open && self.effort() < self.effort && kind != FindingKind::Assertion {
            self.leave_the_rest(self.trace.accesses[first[0].access].array);
            return Ok(());
        }
        let build = |checker: &mut Self, wraps| checker.meeting(first, second, encounter, wraps);
        if let ([a], [b]) = (first, second) {
            let [a, b] = [a, b].map(|member| &self.trace.accesses[member.access]);
            let invariant = [a, b].into_iter().find_map(invariant_of);
            let (spans, kinds, name) =
                ([a.span, b.span], [a.kind, b.kind], &self.program.kernel.arrays[a.array].name);
            if let Some(invariant) = invariant {
                let describe = || {
                    Diagnostic::new("could not prove that this invariant holds")
                        .label(invariant, "another thread may change what it reads")
                };
                let suspicion = Suspicion {
                    kind: FindingKind::Assertion,
                    spans: [invariant; 2],
                    describe: &describe,
                };
                return self.examine(&suspicion, &build);
            }
            let describe = || describe(kind, name, spans, kinds, encounter.pairing);
            return self.examine(&Suspicion { kind, spans, describe: &describe }, &build);
        }
        self.bench.go_on()?;
        if !self.is_any_wanted(kind, first, second)
            || self.rule_out(self.effort().min(Effort::Light), &build).is_none()
        {
            return Ok(());
        }
        let (left, right) =
            if first.len() >= second.len() { (first, second) } else { (second, first) };
        let (low, high) = left.split_at(left.len() / 2);
        if std::ptr::eq(left, right) {
            [(low, low), (low, high), (high, high)]
                .into_iter()
                .try_for_each(|(a, b)| self.pair(kind, a, b, encounter))
        } else {
            [low, high].into_iter().try_for_each(|half| self.pair(kind, half, right, encounter))
        }
    }

    /// One alarm for all the pairs that remain, of which there can be thousands.
    fn leave_the_rest(&mut self, array: ArrayId) {
        let array = &self.program.kernel.arrays[array];
        let diagnostic =
            Diagnostic::new(format!("could not rule out further races on `{}`", array.name))
                .label(array.span, "not all of its accesses were compared")
                .help("mend or rule out the other findings about it, and verify again");
        self.raise(Key::of_array(self.bench.sources, array), diagnostic, false);
    }

    fn is_any_wanted(&self, kind: FindingKind, first: &[Member], second: &[Member]) -> bool {
        let spans = |members: &[Member]| {
            members
                .iter()
                .map(|member| self.trace.accesses[member.access].span)
                .collect::<BTreeSet<_>>()
        };
        let (first, second) = (spans(first), spans(second));
        first.iter().any(|&a| second.iter().any(|&b| self.is_wanted(self.key(kind, [a, b]))))
    }

    /// The first thread in one of `first` and the second in one of `second` are at the same cell.
    fn meeting(
        &mut self,
        first: &[Member],
        second: &[Member],
        encounter: Encounter,
        wraps: Wraps,
    ) -> Query {
        let (a, mut b) = (self.bundle(first, wraps), self.bundle(second, wraps));
        let renamed = [&mut b.indices, &mut b.in_bounds, &mut b.iterations, &mut b.conditions]
            .into_iter()
            .flatten();
        renamed.chain(&mut b.stored).for_each(|term| *term = self.rename(encounter.pairing, *term));
        let mut query = self.two_threads(encounter.pairing);
        let terms = &mut self.bench.terms;
        query.core.extend([encounter.provided, terms.all_equal(&a.iterations, &b.iterations)]);
        query.subject = Some(terms.all_equal(&a.indices, &b.indices));
        query.core.extend(a.in_bounds.iter().chain(&b.in_bounds));
        if let (Some(first), Some(second), true) =
            (a.stored, b.stored, self.bench.options.checks.allow_benign)
        {
            query.guards.push(terms.ne(first, second));
        }
        query.guards.extend(a.conditions.iter().chain(&b.conditions));
        Query { facts: [a.facts, b.facts], excuses: a.excuses || b.excuses, ..query }
    }
}

fn invariant_of(access: &Access) -> Option<Span> {
    match access.effect {
        Effect::Ghost(invariant) => invariant,
        _ => None,
    }
}

fn describe(
    kind: FindingKind,
    array: &str,
    spans: [Span; 2],
    kinds: [AccessKind; 2],
    pairing: Pairing,
) -> Diagnostic {
    let fault = if kind == FindingKind::Race { "a race" } else { "an unordered atomic store" };
    let other = if pairing == Pairing::SameGroup {
        "another thread of the group"
    } else {
        "a thread of another group"
    };
    let verb = |kind| match kind {
        AccessKind::Read => "reads",
        AccessKind::Write => "writes",
        AccessKind::AtomicLoad => "atomically reads",
        AccessKind::AtomicStore | AccessKind::AtomicUpdate => "atomically writes",
    };
    Diagnostic::new(format!("could not rule out {fault} on `{array}`"))
        .label(spans[0], format!("one thread {} an element here", verb(kinds[0])))
        .label(spans[1], format!("{other} {} what may be the same element here", verb(kinds[1])))
}
