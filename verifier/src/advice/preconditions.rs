//! Searches for a few simple preconditions that remove faults and leave the code running.
//!
//! Each model of a fault must break one of the preconditions. So the search takes the smallest set
//! that all models so far break, and asks for a model that it lets through.

use std::collections::BTreeSet;

use kpl::inputs::Inputs;
use kpl::ir::CheckedKernel;

use super::activity::stops_the_code;
use super::candidates::{Candidate, candidates, layout_candidates, with_requirements};
use super::{Survey, is_verified, survey};
use crate::check::{Lead, Workbench};
use crate::docket::Key;
use crate::encode::Trace;
use crate::prover::{Answer, Effort};
use crate::term::{Model, Terms};

const MOST_FOR_ONE_FAULT: usize = 3;
const MOST_IN_ALL: usize = 4;
const MOST_MODELS: usize = 32;

pub struct Remedy {
    texts: Vec<String>,
    pub removes: BTreeSet<Key>,
    proves_the_kernel: bool,
}

impl Remedy {
    pub fn help(&self) -> String {
        let effect = if self.proves_the_kernel {
            "the kernel is verified"
        } else {
            "this fault is ruled out"
        };
        format!(
            "if the host guarantees it, state this precondition, under which {effect}:\n// kplverify: requires {}",
            self.texts.join(" && ")
        )
    }
}

pub(super) fn find(
    bench: &mut Workbench<'_>,
    kernel: &CheckedKernel,
    first: &Survey,
    witness_of: impl Fn(Key) -> Option<Inputs>,
) -> Option<Remedy> {
    let (mut chosen, mut removes): (Vec<Candidate>, _) = (Vec::new(), BTreeSet::new());
    let keys: BTreeSet<Key> = first.leads.iter().map(|lead| lead.key).collect();
    for &key in &keys {
        let leads: Vec<&Lead> = first.leads.iter().filter(|lead| lead.key == key).collect();
        let more = match layout(bench, kernel, &first.trace, &leads, &chosen) {
            Some(layout) => Some(vec![layout]),
            None => extend(bench, kernel, &first.trace, &leads, &chosen, witness_of(key)?),
        };
        if let Some(more) = more {
            chosen.extend(more);
            removes.insert(key);
        }
    }
    let texts = without_the_implied(bench, &first.trace, chosen);
    let mut sources = bench.sources.clone();
    let constrained = with_requirements(kernel, &mut sources, &texts)
        .check()
        .ok()
        .filter(|_| !texts.is_empty())?;
    bench.limit_work(super::WORK);
    if removes == keys && is_verified(bench, &constrained, &sources) {
        return Some(Remedy { texts, removes, proves_the_kernel: true });
    }
    // A pass keeps only some of the queries about a fault, so the rest may still be open.
    removes.retain(|&key| {
        matches!(survey(bench, &constrained, &[key].into(), Effort::Light), Some(None))
    });
    Some(Remedy { texts, removes, proves_the_kernel: false })
}

fn without_the_implied(
    bench: &mut Workbench<'_>,
    trace: &Trace,
    mut all: Vec<Candidate>,
) -> Vec<String> {
    let Workbench { terms, prover, .. } = bench;
    for position in (0..all.len()).rev() {
        let own = all.remove(position);
        let fails = terms.not(own.holds);
        let alone = terms.and(all.iter().map(|it| it.holds).chain([trace.launch.allowed, fails]));
        let is_implied = all.iter().any(|other| other.text == own.text)
            || (!all.is_empty() && prover.refutes(terms, alone, Effort::Light));
        if !is_implied {
            all.insert(position, own);
        }
    }
    all.into_iter().map(|candidate| candidate.text).collect()
}

/// A layout of the array which, with the `chosen` preconditions, refutes the leads.
fn layout(
    bench: &mut Workbench<'_>,
    kernel: &CheckedKernel,
    trace: &Trace,
    leads: &[&Lead],
    chosen: &[Candidate],
) -> Option<Candidate> {
    layout_candidates(bench, kernel, trace, leads).into_iter().find(|layout| {
        let all: Vec<&Candidate> = chosen.iter().chain([layout]).collect();
        first_open(bench, leads, &all).is_none() && !stops_the_code(bench, trace, leads, &all)
    })
}

/// The answer about the first lead that the preconditions do not refute.
fn first_open(
    bench: &mut Workbench<'_>,
    leads: &[&Lead],
    preconditions: &[&Candidate],
) -> Option<Answer> {
    let Workbench { terms, prover, .. } = bench;
    let premise = terms.and(preconditions.iter().map(|candidate| candidate.holds));
    let mut answers = leads.iter().map(|lead| {
        let formula = terms.and([lead.formula, premise]);
        prover.decide(terms, formula, Effort::Light)
    });
    answers.find(|answer| !answer.is_refuted())
}

/// More preconditions, which together with the `chosen` ones refute the leads.
fn extend(
    bench: &mut Workbench<'_>,
    kernel: &CheckedKernel,
    trace: &Trace,
    leads: &[&Lead],
    chosen: &[Candidate],
    witness: Inputs,
) -> Option<Vec<Candidate>> {
    let candidates = candidates(&mut bench.terms, kernel, trace, leads);
    let room = MOST_FOR_ONE_FAULT.min(MOST_IN_ALL.saturating_sub(chosen.len()));
    let (mut broken, mut stopping): (Vec<Vec<usize>>, Vec<Vec<usize>>) = (Vec::new(), Vec::new());
    let mut known = model_of(&bench.terms, trace, &witness);
    if chosen.iter().all(|candidate| known.satisfies(&bench.terms, candidate.holds)) {
        let may_be_broken = |candidate: &Candidate| {
            bench.terms.varies(candidate.holds) || !known.satisfies(&bench.terms, candidate.holds)
        };
        broken.push(
            candidates
                .iter()
                .map(may_be_broken)
                .enumerate()
                .filter(|each| each.1)
                .map(|each| each.0)
                .collect(),
        );
    }
    while broken.len() < MOST_MODELS && bench.go_on().is_ok() {
        let set =
            (0..=room).find_map(|size| hitting_set(&broken, &stopping, &mut Vec::new(), size))?;
        let all: Vec<&Candidate> =
            chosen.iter().chain(set.iter().map(|&number| &candidates[number])).collect();
        match first_open(bench, leads, &all) {
            Some(Answer::Satisfied(model) | Answer::Open(Some(model))) => {
                let mut list = fewest_broken(&bench.terms, trace, leads, &candidates, model);
                list.retain(|number| !set.contains(number));
                broken.push(list);
            }
            None if !stops_the_code(bench, trace, leads, &all) => {
                return Some(
                    candidates
                        .into_iter()
                        .enumerate()
                        .filter(|each| set.contains(&each.0))
                        .map(|each| each.1)
                        .collect(),
                );
            }
            _ => stopping.push(set),
        }
    }
    None
}

/// The candidates that a model of the fault breaks, once the choices that the fault does not need
/// have been changed to meet as many as they can.
fn fewest_broken(
    terms: &Terms,
    trace: &Trace,
    leads: &[&Lead],
    candidates: &[Candidate],
    mut best: Model,
) -> Vec<usize> {
    const AMPLE: i128 = 1 << 16;
    let mut broken: Vec<usize> = (0..candidates.len()).collect();
    broken.retain(|&number| !best.satisfies(terms, candidates[number].holds));
    let Some(lead) = leads.iter().find(|lead| best.satisfies(terms, lead.formula)) else {
        return broken;
    };
    for &param in trace.launch.params.values().filter(|&&it| terms.head(it).is_some()) {
        if !broken.iter().any(|&number| terms.mentions(candidates[number].holds, param)) {
            continue;
        }
        let mut model = best.clone();
        model.reassign(terms, param, AMPLE);
        if model.satisfies(terms, lead.formula) {
            let is_broken = |&number: &usize| !model.satisfies(terms, candidates[number].holds);
            let others: Vec<usize> = (0..candidates.len()).filter(is_broken).collect();
            if others.len() < broken.len() {
                (best, broken) = (model, others);
            }
        }
    }
    broken
}

/// What the host chose in a run.
fn model_of(terms: &Terms, trace: &Trace, inputs: &Inputs) -> Model {
    let (mut model, launch) = (Model::default(), &trace.launch);
    let sizes = launch
        .groups
        .into_iter()
        .chain(launch.threads)
        .zip(inputs.launch.groups().into_iter().chain(inputs.launch.threads()));
    sizes.for_each(|(size, value)| model.assign(terms, size, value.into()));
    inputs
        .params
        .iter()
        .for_each(|(&param, value)| model.assign(terms, launch.params[param], value.to_integer()));
    model
}

/// The first set of `more` further candidates that has one of each list, and contains no set that
/// is `banned`.
fn hitting_set(
    lists: &[Vec<usize>],
    banned: &[Vec<usize>],
    set: &mut Vec<usize>,
    more: usize,
) -> Option<Vec<usize>> {
    const WIDEST: usize = 40;
    if banned.iter().any(|ban| ban.iter().all(|number| set.contains(number))) {
        return None;
    }
    let missed =
        lists.iter().filter(|list| !set.iter().any(|number| list.binary_search(number).is_ok()));
    let Some(shortest) = missed.min_by_key(|list| list.len()) else { return Some(set.clone()) };
    shortest.iter().take([0, usize::MAX].get(more).copied().unwrap_or(WIDEST)).find_map(|&number| {
        set.push(number);
        let found = hitting_set(lists, banned, set, more - 1);
        set.pop();
        found
    })
}
