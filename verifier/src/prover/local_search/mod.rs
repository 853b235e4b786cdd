//! Looks for a model by mending one false literal at a time, starting from zeros.
//!
//! Most queries that have a model have a small one, which this finds in far less time than Z3
//! takes to start. It computes products and quotients exactly, so its models are more often real.
//! It never refutes anything, and so no proof rests on it.

mod assignment;
mod floats;
mod moves;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::term::{Interval, Model, Term, Terms};
use assignment::{Assignment, Change, Place};

/// How many ways of mending a literal are compared before one is taken.
const CANDIDATES: usize = 4;
/// What finding the candidates costs, in evaluations.
const MOVE_COST: u64 = 40;
const MOVES_BEFORE_RESTART: u32 = 60;

/// Gives up after computing about `effort` values.
pub fn find_model(terms: &mut Terms, literals: &[Term], effort: u64) -> Option<Model> {
    let subterms = terms.subterms(literals.iter().copied());
    let ranges = terms
        .assuming(literals, |terms| subterms.iter().map(|&term| terms.range(term)).collect())?;
    let mut search = Search::new(Assignment::new(terms, subterms, ranges), literals);
    let model = search.run(effort).then(|| search.assignment.model());
    terms.steps += search.assignment.evaluations / 4;
    let mut model = model?;
    literals.iter().all(|&literal| model.satisfies(terms, literal)).then_some(model)
}

struct Search<'a> {
    assignment: Assignment<'a>,
    /// Each literal, with a weight that grows for as long as it resists.
    goals: Vec<(Place, u64)>,
    random: ChaCha8Rng,
}

impl<'a> Search<'a> {
    fn new(assignment: Assignment<'a>, literals: &[Term]) -> Self {
        let goals = literals.iter().map(|&literal| (assignment.place(literal), 1)).collect();
        // The seed is fixed, so that a report is the same every time.
        Self { assignment, goals, random: ChaCha8Rng::seed_from_u64(0) }
    }

    fn run(&mut self, effort: u64) -> bool {
        for moves in 1.. {
            let unmet: Vec<usize> = (0..self.goals.len())
                .filter(|&goal| self.assignment.value(self.goals[goal].0) == 0)
                .collect();
            if unmet.is_empty() || self.assignment.evaluations > effort {
                return unmet.is_empty();
            }
            let goal = unmet[self.random.random_range(0..unmet.len())];
            self.goals[goal].1 += 1;
            if let Some(change) = self.best_change(self.goals[goal].0) {
                self.assignment.apply(change);
            }
            self.assignment.evaluations += MOVE_COST + self.goals.len() as u64;
            if moves % MOVES_BEFORE_RESTART == 0 {
                self.assignment.reset();
            }
        }
        false
    }

    fn best_change(&mut self, literal: Place) -> Option<Change> {
        let mut tried: Vec<(u64, Change)> = Vec::new();
        for _ in 0..CANDIDATES {
            let change =
                moves::towards(&self.assignment, &mut self.random, literal, Interval::point(1));
            if let Some(change) = change.filter(|&new| tried.iter().all(|old| old.1 != new)) {
                self.assignment.apply(change);
                tried.push((self.weight_of_unmet_goals(), change));
                self.assignment.undo();
            }
        }
        let best = tried.into_iter().min_by_key(|&(weight, change)| (weight, change.value.abs()));
        best.map(|(_, change)| change)
    }

    fn weight_of_unmet_goals(&self) -> u64 {
        let unmet = self.goals.iter().filter(|goal| self.assignment.value(goal.0) == 0);
        unmet.map(|goal| goal.1).sum()
    }
}
