//! Decides whether a formula has a model, trying the cheapest means first.
//!
//! Invariant: [`Answer::Refuted`] means that no model exists. Every step either keeps the models
//! or admits more, and a model counts as one only once it has been evaluated.

mod attempts;
mod bit_vectors;
mod cases;
mod coarse;
mod digits;
mod examples;
mod integers;
mod lemmas;
mod local_search;
mod recombining;
mod simplify;
mod solver;
#[cfg(test)]
mod tests;
mod unwrapping;

use std::rc::Rc;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use crate::stopwatch::Stopwatch;
use crate::term::{Interval, Model, Term, Terms};
use attempts::{Attempt, LIGHT_UNITS, attempts};
use cases::Allowance;
use coarse::StandIns;
use digits::Digits;
use lemmas::{Depth, lemmas};
use simplify::{Simplified, simplify};
use solver::{Reply, Z3};

#[derive(Clone, Debug)]
pub enum Answer {
    Refuted,
    Satisfied(Model),
    /// With values that satisfy a looser formula, if any were found.
    Open(Option<Model>),
}

impl Answer {
    pub fn is_refuted(&self) -> bool {
        matches!(self, Self::Refuted)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Effort {
    /// No solver.
    Glance,
    /// Linear arithmetic with the usual lemmas.
    Light,
    /// More lemmas and more cases, then bit-vectors and non-linear arithmetic.
    Heavy,
}

/// The values that the local search may compute. A million take about 20 ms.
const LIGHT_SEARCH: u64 = 12_000;
const HEAVY_SEARCH: u64 = 1_000_000;

/// The resource units that may go on calls of Z3 that settle nothing, for each second of the time limit.
/// Hopeless queries then end in a reason, and not in a time-out.
const PATIENCE_A_SECOND: f64 = 600_000.0;
const PATIENCE_ONCE_LOST: u64 = 1_000_000;
const MOST_LEMMAS_WHEN_IMPATIENT: usize = 150;

const MOST_DIGITS: usize = 4;

pub struct Prover {
    z3: Z3,
    deadline: Instant,
    answers: FxHashMap<(Term, Effort), Answer>,
    simplified: FxHashMap<Term, Option<Rc<Simplified>>>,
    stand_ins: StandIns,
    digits: Digits,
    /// How many more resource units may be spent in vain.
    patience: u64,
}

impl Prover {
    pub fn new(deadline: Instant, time_limit: Duration) -> Self {
        Self {
            z3: Z3::new(deadline),
            deadline,
            answers: FxHashMap::default(),
            simplified: FxHashMap::default(),
            stand_ins: StandIns::default(),
            digits: Digits::default(),
            patience: (time_limit.as_secs_f64() * PATIENCE_A_SECOND) as u64,
        }
    }

    /// For when little hangs on a refutation any more. Gives the patience that was lost.
    pub fn lose_patience(&mut self) -> u64 {
        let lost = self.patience.saturating_sub(PATIENCE_ONCE_LOST);
        self.patience -= lost;
        lost
    }

    /// Forgets what was left open meanwhile.
    pub fn regain_patience(&mut self, lost: u64) {
        if lost > 0 {
            self.patience += lost;
            self.answers.retain(|_, answer| !matches!(answer, Answer::Open(_)));
        }
    }

    /// The resource units that Z3 has used.
    pub fn units_used(&self) -> u64 {
        self.z3.units_used()
    }

    pub fn refutes(&mut self, terms: &mut Terms, formula: Term, effort: Effort) -> bool {
        self.decide(terms, formula, effort).is_refuted()
    }

    pub fn decide(&mut self, terms: &mut Terms, formula: Term, effort: Effort) -> Answer {
        self.decide_within(terms, formula, &mut Allowance::new(effort))
    }

    /// The ranges that a formula forces on some terms, or `None` if it has no model.
    pub fn ranges_under(terms: &mut Terms, formula: Term, all: &[Term]) -> Option<Vec<Interval>> {
        let literals = terms.conjuncts(formula);
        terms.assuming(&literals, |terms| all.iter().map(|&term| terms.range(term)).collect())
    }

    /// The formula in SMT-LIB, ready for `(check-sat)`.
    pub fn script(terms: &mut Terms, formula: Term) -> String {
        let mut formulas = terms.conjuncts(formula);
        formulas.extend(lemmas(terms, &formulas.clone(), Depth::Definitions));
        solver::script(terms, &formulas)
    }

    fn decide_within(
        &mut self,
        terms: &mut Terms,
        formula: Term,
        allowance: &mut Allowance,
    ) -> Answer {
        let effort = allowance.effort;
        if let Some(answer) = self.answers.get(&(formula, effort)) {
            return answer.clone();
        }
        if Instant::now() > self.deadline {
            return Answer::Open(None);
        }
        let simplified =
            self.simplified.entry(formula).or_insert_with(|| simplify(terms, formula).map(Rc::new));
        let Some(simplified) = simplified.clone() else {
            self.answers.insert((formula, effort), Answer::Refuted);
            return Answer::Refuted;
        };
        allowance.cases = allowance.cases.saturating_sub(1);
        let answer = match self.decide_simplified(terms, &simplified.literals, allowance) {
            Answer::Refuted => Answer::Refuted,
            Answer::Open(None) => Answer::Open(None),
            Answer::Open(Some(model)) => {
                judge(terms, completed(terms, model, &simplified), &[formula])
            }
            Answer::Satisfied(model) => {
                match judge(terms, completed(terms, model, &simplified), &[formula]) {
                    // Simplification lost something that matters.
                    Answer::Open(_) if effort > Effort::Glance => {
                        let all = [terms.conjuncts(formula), simplified.literals.clone()].concat();
                        self.solve(terms, &all, effort)
                    }
                    judged => judged,
                }
            }
        };
        self.answers.insert((formula, effort), answer.clone());
        answer
    }

    fn decide_simplified(
        &mut self,
        terms: &mut Terms,
        literals: &[Term],
        allowance: &mut Allowance,
    ) -> Answer {
        if literals.is_empty() {
            return Answer::Satisfied(Model::default());
        }
        let formula = terms.and(literals.iter().copied());
        if allowance.effort == Effort::Heavy {
            match self.decide(terms, formula, Effort::Light) {
                Answer::Open(_) if self.patience > 0 => {}
                answer => return answer,
            }
            if !allowance.is_split
                && let Some(model) = search(terms, literals, HEAVY_SEARCH)
            {
                return Answer::Satisfied(model);
            }
        }
        let Some(split) = cases::split(terms, literals, allowance) else {
            return self.solve(terms, literals, allowance.effort);
        };
        allowance.is_split = true;
        let mut answers = split.into_iter().map(|case| {
            let case = terms.and([formula, case]);
            self.decide_within(terms, case, allowance)
        });
        answers.find(|answer| !answer.is_refuted()).unwrap_or(Answer::Refuted)
    }

    fn solve(&mut self, terms: &mut Terms, literals: &[Term], effort: Effort) -> Answer {
        if effort == Effort::Light {
            if self.refutes_by_digits(terms, literals) {
                return Answer::Refuted;
            }
            if let Some(model) = search(terms, literals, LIGHT_SEARCH) {
                return Answer::Satisfied(model);
            }
            if self.refutes_coarsely(terms, literals) {
                return Answer::Refuted;
            }
        }
        let mut nearest = None;
        for attempt in attempts(terms, literals, effort) {
            let before = self.z3.units_used();
            match self.ask_z3(terms, literals, attempt) {
                Answer::Open(model) => nearest = model.or(nearest),
                settled => return settled,
            }
            self.patience = self.patience.saturating_sub(self.z3.units_used() - before);
            if self.patience == 0 || (effort == Effort::Light && nearest.is_some()) {
                break;
            }
        }
        Answer::Open(nearest)
    }

    fn refutes_by_digits(&mut self, terms: &mut Terms, literals: &[Term]) -> bool {
        let mut literals = literals.to_vec();
        for _ in 0..MOST_DIGITS {
            let Some(spelt_out) = self.digits.spell_out(terms, &literals) else { break };
            match simplify(terms, spelt_out) {
                Some(simplified) => literals = simplified.literals,
                None => return true,
            }
        }
        false
    }

    fn refutes_coarsely(&mut self, terms: &mut Terms, literals: &[Term]) -> bool {
        [2, 4].into_iter().any(|depth| {
            let coarse = self.stand_ins.coarsen(terms, literals, depth);
            coarse.is_some_and(|coarse| self.refutes(terms, coarse, Effort::Light))
        })
    }

    fn ask_z3(&mut self, terms: &mut Terms, literals: &[Term], attempt: Attempt) -> Answer {
        let mut stopwatch = Stopwatch::start();
        let Attempt { logic, depth, units } = attempt;
        let units = u64::from(units).min(self.patience.max((LIGHT_UNITS / 5).into())) as u32;
        let lemmas = lemmas(terms, literals, depth);
        if self.patience == 0 && lemmas.len() > MOST_LEMMAS_WHEN_IMPATIENT {
            return Answer::Open(None);
        }
        let reply = self.z3.check(terms, &[literals, &lemmas].concat(), logic, units);
        stopwatch.lap(|| {
            let (query, lemmas) = (terms.and(literals.iter().copied()), lemmas.len());
            format!("z3 {} {logic:?} {depth:?} +{lemmas}: {}", reply.name(), terms.show(query))
        });
        match reply {
            Reply::Unsatisfiable => Answer::Refuted,
            Reply::Satisfiable(model) => judge(terms, model, literals),
            Reply::GaveUp => Answer::Open(None),
        }
    }
}

fn search(terms: &mut Terms, literals: &[Term], effort: u64) -> Option<Model> {
    let mut stopwatch = Stopwatch::start();
    let found = local_search::find_model(terms, literals, effort);
    stopwatch.lap(|| {
        let (outcome, query) =
            (if found.is_some() { "sat" } else { "unknown" }, terms.and(literals.iter().copied()));
        format!("search {outcome}: {}", terms.show(query))
    });
    found
}

fn judge(terms: &Terms, mut model: Model, formulas: &[Term]) -> Answer {
    if formulas.iter().all(|&formula| model.satisfies(terms, formula)) {
        Answer::Satisfied(model)
    } else {
        Answer::Open(Some(model))
    }
}

/// Adds the variables that simplification eliminated.
fn completed(terms: &Terms, mut model: Model, simplified: &Simplified) -> Model {
    for &(variable, definition) in simplified.solved.iter().rev() {
        if let Some(value) = model.value(terms, definition) {
            model.reassign(terms, variable, value);
        }
    }
    model
}
