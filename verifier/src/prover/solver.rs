//! The calls to Z3. They keep to what version 4.8.12 offers.

use std::cell::OnceCell;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use z3::ast::Bool;
use z3::{Params, SatResult, Solver, StatisticsValue, Tactic};

use super::bit_vectors::BitVectors;
use super::integers::Integers;
use crate::term::{Model, Node, Term, Terms};

/// A way of writing integer terms. A method gives `None` for what it cannot write.
pub trait Theory {
    /// Called for each integer term, operands first.
    fn define(
        &mut self,
        terms: &mut Terms,
        term: Term,
        formulas: &FxHashMap<Term, Bool>,
    ) -> Option<()>;
    fn is_zero(
        &mut self,
        terms: &mut Terms,
        term: Term,
        formulas: &FxHashMap<Term, Bool>,
    ) -> Option<Bool>;
    fn is_non_negative(
        &mut self,
        terms: &mut Terms,
        term: Term,
        formulas: &FxHashMap<Term, Bool>,
    ) -> Option<Bool>;
    fn take_constraints(&mut self) -> Vec<Bool>;
    fn value(&self, model: &z3::Model, atom: Term) -> Option<i128>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Logic {
    Linear,
    NonLinear,
    BitVectors,
}

impl Logic {
    fn theory(self) -> Box<dyn Theory> {
        match self {
            Self::Linear => Box::new(Integers::new(false)),
            Self::NonLinear => Box::new(Integers::new(true)),
            Self::BitVectors => Box::new(BitVectors::default()),
        }
    }
}

pub enum Reply {
    Unsatisfiable,
    /// Of the formulas as the logic sees them, which may be looser than they are.
    Satisfiable(Model),
    GaveUp,
}

impl Reply {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Unsatisfiable => "unsat",
            Self::Satisfiable(_) => "sat",
            Self::GaveUp => "unknown",
        }
    }
}

/// What a call and each of its terms cost besides the search, in resource units.
const CALL_UNITS: u64 = 1500;
const TERM_UNITS: u64 = 40;

/// How far the time limit that is set may lag behind the time that is left.
const STALEST: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
struct Limits {
    effort: u32,
    time: Duration,
}

impl Limits {
    fn params(self) -> Params {
        let mut params = Params::new();
        params.set_u32("rlimit", self.effort);
        params.set_u32("timeout", u32::try_from(self.time.as_millis()).unwrap_or(u32::MAX).max(1));
        params
    }
}

pub struct Z3 {
    /// Making a solver costs more than a small query, so linear queries share one. Being a tactic,
    /// it learns nothing from one query for the next.
    linear: OnceCell<Solver>,
    linear_limits: Option<Limits>,
    deadline: Instant,
    units_used: u64,
}

impl Z3 {
    pub fn new(deadline: Instant) -> Self {
        Self { linear: OnceCell::new(), linear_limits: None, deadline, units_used: 0 }
    }

    pub fn units_used(&self) -> u64 {
        self.units_used
    }

    /// `effort` is in Z3's resource units, so the reply does not depend on the machine's load.
    /// The clock is only a backstop.
    pub fn check(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        logic: Logic,
        effort: u32,
    ) -> Reply {
        let time_left = self.deadline.saturating_duration_since(Instant::now());
        let mut theory = logic.theory();
        let subterms = terms.subterms(formulas.iter().copied());
        let assertions = translate(terms, &subterms, formulas, theory.as_mut());
        let Some(assertions) = assertions.filter(|_| !time_left.is_zero()) else {
            return Reply::GaveUp;
        };
        let limits = Limits { effort, time: time_left };
        let solver = match logic {
            Logic::Linear => self.linear.get_or_init(|| Tactic::new("smt").solver()),
            Logic::NonLinear => &Solver::new(),
            Logic::BitVectors => &Solver::new_for_logic("QF_BV").unwrap_or_default(),
        };
        // Setting parameters costs more than most queries, so the time limit may be a little stale.
        let is_current = |set: Limits| set.effort == effort && set.time - time_left < STALEST;
        if logic != Logic::Linear {
            solver.set_params(&limits.params());
        } else if !self.linear_limits.is_some_and(is_current) {
            let mut params = limits.params();
            // The older simplex is many times faster on quotients and remainders.
            params.set_u32("arith.solver", 2);
            solver.set_params(&params);
            self.linear_limits = Some(limits);
        }
        if logic != Logic::BitVectors {
            solver.push();
        }
        assertions.iter().for_each(|assertion| solver.assert(assertion));
        let before = resources(solver);
        let result = solver.check();
        self.units_used += CALL_UNITS
            + TERM_UNITS * subterms.len() as u64
            + u64::from(resources(solver).wrapping_sub(before).min(effort));
        let reply = match result {
            SatResult::Unsat => Reply::Unsatisfiable,
            SatResult::Unknown => Reply::GaveUp,
            SatResult::Sat => solver.get_model().map_or(Reply::GaveUp, |found| {
                let mut model = Model::default();
                for &atom in subterms.iter().filter(|&&term| terms.head(term).is_some()) {
                    if let Some(value) = theory.value(&found, atom) {
                        model.assign(terms, atom, value);
                    }
                }
                Reply::Satisfiable(model)
            }),
        };
        if logic != Logic::BitVectors {
            solver.pop(1);
        }
        reply
    }
}

/// The resource units that this thread's context has used, modulo 2^32.
fn resources(solver: &Solver) -> u32 {
    match solver.get_statistics().value("rlimit count") {
        Some(StatisticsValue::UInt(units)) => units,
        Some(StatisticsValue::Double(units)) => units as u64 as u32,
        None => 0,
    }
}

/// Declarations and assertions in SMT-LIB, over the integers.
pub fn script(terms: &mut Terms, formulas: &[Term]) -> String {
    let subterms = terms.subterms(formulas.iter().copied());
    let solver = Solver::new();
    let assertions = translate(terms, &subterms, formulas, &mut Integers::new(true));
    assertions.iter().flatten().for_each(|assertion| solver.assert(assertion));
    solver.to_string()
}

pub(super) fn translate(
    terms: &mut Terms,
    subterms: &[Term],
    roots: &[Term],
    theory: &mut dyn Theory,
) -> Option<Vec<Bool>> {
    let mut formulas: FxHashMap<Term, Bool> = FxHashMap::default();
    for &term in subterms {
        let formula = match *terms.node(term) {
            Node::Truth(holds) => Bool::from_bool(holds),
            Node::NonNegative(tested) => theory.is_non_negative(terms, tested, &formulas)?,
            Node::Zero(tested) => theory.is_zero(terms, tested, &formulas)?,
            Node::Not(inner) => formulas[&inner].not(),
            Node::And(ref all) => {
                Bool::and(&all.iter().map(|each| formulas[each].clone()).collect::<Vec<_>>())
            }
            _ => {
                theory.define(terms, term, &formulas)?;
                continue;
            }
        };
        formulas.insert(term, formula);
    }
    let mut assertions = theory.take_constraints();
    assertions.extend(roots.iter().map(|root| formulas[root].clone()));
    Some(assertions)
}
