//! Turns a trace into queries about one thread, or about two distinct ones.
//!
//! The second thread is the first with its indices and iteration numbers renamed. Each query
//! describes a fault. One that is not refuted raises an alarm, which a replay may confirm.
//!
//! Invariant: if a pass runs to its end, the first fault of any execution is among its alarms or
//! already confirmed.

mod bundles;
mod claims;
mod divergence;
mod doubts;
mod draws;
mod facts;
mod initialized;
mod no_wrap;
mod query;
mod races;
mod relations;
mod tickets;
mod winners;
mod workbench;

use std::collections::BTreeSet;

use kpl::diagnostic::Diagnostic;
use kpl::finding::FindingKind;
use kpl::source::Span;
use kpl::table::Table;

pub use facts::distinctness;
pub use no_wrap::{nothing_wraps, required_products_fit};
pub use workbench::{Interruption, Lead, Progress, Workbench};

use crate::docket::{Alarm, Key};
use crate::encode::{CandidateId, Trace};
use crate::program::Program;
use crate::prover::{Answer, Effort};
use crate::term::{Term, Terms};
use crate::witness::Scene;
use query::{Pairing, Query, SecondThread, Wraps};

/// How many queries for one pair of lines get a search for a witness.
const MOST_SEARCHES: u32 = 3;
/// After this many alarms on one topic, searches for witnesses are brief.
const MOST_THOROUGH_SEARCHES: u32 = 4;
/// After this many, the rest are likely to have the same cause, and are raised at a glance.
const MOST_EXAMINED: u32 = 12;

struct Checker<'a, 'w> {
    bench: &'a mut Workbench<'w>,
    program: &'a Program<'a>,
    trace: &'a mut Trace,
    effort: Effort,
    /// What earlier passes left open. `None` in the first pass.
    open: Option<&'a BTreeSet<Key>>,
    second: SecondThread,
    /// Whether each candidate invariant is proved, once it has been tried.
    proved: Table<CandidateId, Option<bool>>,
    tickets: tickets::Tickets,
    /// The alarms that the topic in hand has raised.
    failures: u32,
    /// Whether every fault of the topic in hand is open, and not only those listed.
    is_all_open: bool,
}

/// A fault that a query describes.
struct Suspicion<'a> {
    kind: FindingKind,
    spans: [Span; 2],
    describe: &'a dyn Fn() -> Diagnostic,
}

/// Adds to the docket every fault that it cannot rule out, among the `open` ones if given.
pub fn check(
    bench: &mut Workbench<'_>,
    program: &Program<'_>,
    trace: &mut Trace,
    effort: Effort,
    open: Option<&BTreeSet<Key>>,
) -> Progress {
    let second = SecondThread::new(&mut bench.terms, trace);
    let tickets = tickets::Tickets::new(&mut bench.terms, program.kernel, trace);
    let proved = trace.candidates.map(|_, _| None);
    let mut checker = Checker {
        bench,
        program,
        trace,
        effort,
        open,
        second,
        proved,
        tickets,
        failures: 0,
        is_all_open: false,
    };
    [Checker::divergence, Checker::races, Checker::claims, Checker::bounds, Checker::initialized]
        .into_iter()
        .try_for_each(|topic| {
            (checker.failures, checker.is_all_open) = (0, open.is_none());
            topic(&mut checker)
        })
}

impl Checker<'_, '_> {
    fn key(&self, kind: FindingKind, spans: [Span; 2]) -> Key {
        Key::new(self.bench.sources, kind, spans)
    }

    fn effort(&self) -> Effort {
        if self.failures < MOST_EXAMINED { self.effort } else { Effort::Glance }
    }

    /// Whether another query about this fault could change what is reported.
    fn is_wanted(&self, key: Key) -> bool {
        let docket = &self.bench.docket;
        (self.is_all_open || self.open.is_some_and(|open| open.contains(&key)))
            && !docket.confirmed.contains_key(&key)
            && docket.alarms.get(&key).is_none_or(|alarm| alarm.count < MOST_SEARCHES)
    }

    /// Refutes a query, confirms its fault, or raises an alarm.
    fn examine(
        &mut self,
        suspicion: &Suspicion<'_>,
        build: &dyn Fn(&mut Self, Wraps) -> Query,
    ) -> Progress {
        let key = self.key(suspicion.kind, suspicion.spans);
        if !self.is_wanted(key) {
            return Ok(());
        }
        let effort = self.effort();
        let Some(open) = self.rule_out(effort, build) else {
            return self.bench.go_on();
        };
        self.bench.go_on()?;
        let has_model = matches!(open.answer, Answer::Satisfied(_));
        if let Some(leads) = &mut self.bench.leads {
            leads.push(Lead {
                key,
                spans: suspicion.spans,
                formula: open.formula,
                subject: open.subject,
                guarded: open.guarded,
            });
            self.raise(key, (suspicion.describe)(), has_model);
            return Ok(());
        }
        let scene = Scene {
            trace: self.trace,
            formula: open.formula,
            second: open.pairing.map(|pairing| self.second.ids(pairing)),
            key,
            is_worth_patience: self.failures < MOST_THOROUGH_SEARCHES
                && self.bench.docket.confirmed.is_empty(),
        };
        let Workbench { terms, prover, replayer, docket, options, .. } = &mut *self.bench;
        let second = &mut self.second;
        let mut rename = |terms: &mut Terms, term| {
            open.pairing.map_or(term, |pairing| second.rename(terms, pairing, term))
        };
        let evidence = match effort {
            Effort::Glance => replayer.evidence(key),
            _ => replayer.search(terms, prover, &scene, &open.answer, &mut rename),
        };
        match evidence {
            Some(evidence) => docket.confirm(key, evidence),
            None => {
                let doubt = doubts::Doubt {
                    formula: open.formula,
                    is_undecided: !has_model && effort > Effort::Glance,
                };
                let diagnostic = doubt.explain(
                    (suspicion.describe)(),
                    suspicion.kind,
                    terms,
                    self.trace,
                    options,
                );
                self.raise(key, diagnostic, has_model);
                self.failures += 1;
            }
        }
        self.bench.go_on()
    }

    fn raise(&mut self, key: Key, diagnostic: Diagnostic, has_model: bool) {
        let alarms = &mut self.bench.docket.alarms;
        let alarm = alarms.entry(key).or_insert(Alarm { diagnostic, count: 0, has_model });
        alarm.count += 1;
        alarm.has_model |= has_model;
    }

    fn pairings(&self) -> impl Iterator<Item = Pairing> + use<> {
        let varies = |ids: &[Term]| ids.iter().any(|&id| id != self.bench.terms.zero);
        let ids = &self.trace.launch.ids;
        let same = varies(&ids[..3]).then_some(Pairing::SameGroup);
        same.into_iter().chain(varies(&ids[3..]).then_some(Pairing::OtherGroup))
    }
}
