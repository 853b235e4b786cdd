//! Queries, and the order in which ever more is brought to bear on one.

use rustc_hash::FxHashMap;

use super::Checker;
use crate::encode::{Dependence, FactsId, Point, Trace};
use crate::prover::{Answer, Effort};
use crate::term::{Node, Rewriter, Substitution, Symbol, Term, Terms};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pairing {
    SameGroup,
    OtherGroup,
}

/// Whether a query may use the `no-wrap` assumption.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wraps {
    Possible,
    Excused,
}

pub struct SecondThread {
    ids: [[Term; 6]; 2],
    renamings: [Substitution; 2],
    /// The second thread's symbol for each iteration number.
    pub iterations: FxHashMap<Symbol, Symbol>,
}

impl SecondThread {
    pub fn new(terms: &mut Terms, trace: &Trace) -> Self {
        let (first, other_group) = (trace.launch.ids, trace.launch.other_ids(terms));
        let same_group =
            std::array::from_fn(|slot| if slot < 3 { other_group[slot] } else { first[slot] });
        let twin = |k: Term| {
            let range = terms.range(k);
            (k, terms.variable("k2", range))
        };
        let twins: Vec<(Term, Term)> =
            trace.loops.values().map(|cycle| cycle.iteration).map(twin).collect();
        let partners = trace.partner.map(|partner| (partner, trace.launch.other_ids(terms)));
        let partners = partners.into_iter().flat_map(|(own, twin)| own.into_iter().zip(twin));
        let besides_ids: Vec<(Term, Term)> = twins.iter().copied().chain(partners).collect();
        let ids = [same_group, other_group];
        Self {
            ids,
            renamings: ids.map(|ids| {
                Substitution::new(
                    terms,
                    first.into_iter().zip(ids).chain(besides_ids.iter().copied()),
                )
            }),
            iterations: twins
                .iter()
                .filter_map(|&(k, twin)| terms.head(k).zip(terms.head(twin)))
                .collect(),
        }
    }

    pub fn ids(&self, pairing: Pairing) -> [Term; 6] {
        self.ids[pairing as usize]
    }

    /// What a term about the first thread says about the second.
    pub fn rename(&mut self, terms: &mut Terms, pairing: Pairing, term: Term) -> Term {
        self.renamings[pairing as usize].rewrite(terms, term)
    }
}

/// A conjunction that describes a fault.
#[derive(Default)]
pub struct Query {
    pub pairing: Option<Pairing>,
    /// What is wrong, which is part of the core.
    pub subject: Option<Term>,
    /// The few conjuncts that most often cannot hold together.
    pub core: Vec<Term>,
    pub guards: Vec<Term>,
    /// For the first thread and for the second.
    pub facts: [Option<FactsId>; 2],
    /// Whether it is stronger than it would be without the `no-wrap` assumption.
    pub excuses: bool,
}

/// A query that was not refuted.
pub struct Open {
    pub formula: Term,
    pub subject: Term,
    /// The subject with the guards.
    pub guarded: Term,
    pub pairing: Option<Pairing>,
    pub answer: Answer,
}

impl Checker<'_, '_> {
    pub(super) fn rename(&mut self, pairing: Pairing, term: Term) -> Term {
        self.second.rename(&mut self.bench.terms, pairing, term)
    }

    pub(super) fn depends_on_input(&mut self, term: Term) -> bool {
        let launch = &self.trace.launch;
        let is_open = launch
            .groups
            .iter()
            .chain(&launch.threads)
            .any(|&size| self.bench.terms.as_constant(size).is_none());
        // Unknown memory counts as an input, unless the kernel has none that could have reached it.
        (self.program.needs.inputs() || is_open)
            && self.trace.unknowns.dependence(&self.bench.terms, term).includes(Dependence::INPUT)
    }

    /// The start of a query about two distinct threads.
    pub(super) fn two_threads(&mut self, pairing: Pairing) -> Query {
        let slots = if pairing == Pairing::SameGroup { 0..3 } else { 3..6 };
        let terms = &mut self.bench.terms;
        let same = terms
            .all_equal(&self.trace.launch.ids[slots.clone()], &self.second.ids(pairing)[slots]);
        let distinct = terms.not(same);
        let exists = self.rename(pairing, self.trace.launch.exists);
        Query { pairing: Some(pairing), core: vec![distinct, exists], ..Query::default() }
    }

    pub(super) fn in_same_subgroup(&mut self) -> Term {
        let first = self.trace.launch.subgroup_of(&mut self.bench.terms, &self.trace.launch.ids);
        let second = self.rename(Pairing::SameGroup, first);
        self.bench.terms.eq(first, second)
    }

    /// A query that the first thread is at a point.
    pub(super) fn one_thread(&mut self, at: Point, wraps: Wraps) -> Query {
        let mut query = Query {
            facts: [at.facts, None],
            guards: self.unwrapped_counters(at, wraps),
            ..Query::default()
        };
        query.excuses = !query.guards.is_empty();
        query.guards.push(at.guard);
        query
    }

    /// Tries to refute a query, and notes whether that took the `no-wrap` assumption.
    pub(super) fn rule_out(
        &mut self,
        effort: Effort,
        build: &dyn Fn(&mut Self, Wraps) -> Query,
    ) -> Option<Open> {
        let wraps = if self.bench.options.strict { Wraps::Possible } else { Wraps::Excused };
        let mut query = build(self, wraps);
        let open = self.attempt(&mut query, wraps, effort);
        if open.is_none() && query.excuses && !self.bench.used.no_wrap {
            let mut exact = build(self, Wraps::Possible);
            // A product of unknowns that wraps is all but sure to collide, so no solver is asked.
            let terms = &self.bench.terms;
            let has_products = terms
                .subterms(exact.subject)
                .into_iter()
                .any(|term| matches!(terms.node(term), Node::Product(_)));
            let effort = effort.min(if has_products { Effort::Glance } else { Effort::Light });
            self.bench.used.no_wrap = self.attempt(&mut exact, Wraps::Possible, effort).is_some();
        }
        open
    }

    fn attempt(&mut self, query: &mut Query, wraps: Wraps, effort: Effort) -> Option<Open> {
        let subject = query.subject.unwrap_or(self.bench.terms.always);
        query.core.extend([subject, self.trace.launch.allowed, self.trace.launch.exists]);
        let core = self.bench.terms.and(query.core.iter().copied());
        if self.refutes(core, Effort::Glance) {
            return None;
        }
        let mut known = vec![core];
        known.extend(&query.guards);
        query.excuses |=
            self.add_what_fits(&mut known, wraps) | self.add_ticket_lemmas(&mut known, wraps);
        let (formula, untried) = self.with_facts(&known, query);
        if self.refutes(formula, Effort::Glance) {
            return None;
        }
        let guarded = self.bench.terms.and(query.guards.iter().copied().chain([subject]));
        let mut open =
            Open { formula, subject, guarded, pairing: query.pairing, answer: Answer::Open(None) };
        if effort == Effort::Glance {
            return Some(open);
        }
        if !untried.is_empty() {
            self.prove_candidates(untried);
            open.formula = self.with_facts(&known, query).0;
        }
        for effort in [Effort::Light, Effort::Heavy].into_iter().filter(|&each| each <= effort) {
            if self.refutes(open.formula, effort) {
                return None;
            }
            open.answer = self.bench.prover.decide(&mut self.bench.terms, open.formula, effort);
            if matches!(open.answer, Answer::Satisfied(_)) {
                break;
            }
        }
        self.record(open.formula, "not refuted");
        Some(open)
    }

    fn refutes(&mut self, formula: Term, effort: Effort) -> bool {
        let refuted = self.bench.prover.refutes(&mut self.bench.terms, formula, effort);
        if refuted {
            self.record(formula, "refuted");
        }
        refuted
    }

    fn record(&mut self, formula: Term, outcome: &'static str) {
        if let Some(transcript) = &mut self.bench.transcript
            && formula != self.bench.terms.never
            && transcript.iter().all(|entry| entry.1 != formula)
        {
            transcript.push((outcome, formula));
        }
    }
}
