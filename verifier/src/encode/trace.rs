//! What one symbolic pass over a kernel records about an arbitrary thread.

use std::rc::Rc;

use kpl::fault::AccessKind;
use kpl::finding::FindingKind;
use kpl::ir::{ArrayId, BarrierScope};
use kpl::source::Span;
use kpl::table::Table;

use super::intervals::Origins;
use super::launch::Launch;
use super::unknowns::{Settler, Unknowns};
use crate::term::{Symbol, Term, Terms};

kpl::key!(pub LoopId);
kpl::key!(pub FactsId);
kpl::key!(pub CandidateId);

/// The way to a cell without its subscripts: the number of each field, and `None` for an index.
/// Accesses with different routes never meet.
pub type Route = Rc<[Option<u32>]>;

/// A place that the thread may reach, in some iteration of each enclosing loop.
#[derive(Clone, Copy)]
pub struct Point {
    pub guard: Term,
    /// Holds for any thread that has got this far, whichever way it went.
    pub facts: Option<FactsId>,
    pub within: Option<LoopId>,
}

/// One link in a chain of facts.
pub struct Facts {
    pub facts: Vec<Fact>,
    pub before: Option<FactsId>,
}

#[derive(Clone)]
pub struct Fact {
    pub holds: Term,
    /// It is of use only to a query that mentions one of these, or to all if there are none.
    pub about: Vec<Symbol>,
    /// It may be used only once this is proved.
    pub candidate: Option<CandidateId>,
}

/// A guessed loop invariant. It holds if neither formula can be true at its point.
pub struct Candidate {
    pub fails_on_entry: (Point, Term),
    pub fails_after_step: (Point, Term),
}

#[derive(Clone, Copy)]
pub struct Subscript {
    pub index: Term,
    /// `None` if the list is as long as it needs to be.
    pub length: Option<Term>,
}

pub struct Access {
    pub span: Span,
    pub kind: AccessKind,
    pub array: ArrayId,
    pub route: Route,
    pub subscripts: Vec<Subscript>,
    pub effect: Effect,
    /// What a load or an atomic gives, if that matters.
    pub result: Option<Term>,
    /// It is known to store 0.
    pub clears: bool,
    pub at: Point,
    /// The latest barrier of the whole group that orders this array.
    pub interval: Origins,
    /// The same, counting barriers of a subgroup too.
    pub subgroup_interval: Origins,
    /// The number of accesses that came before this array was last declared afresh.
    pub declared_after: usize,
}

#[derive(Clone, Copy)]
pub enum Effect {
    /// A load or store that says no more than its kind.
    Plain,
    /// A load in an invariant, which is never a race. It has the invariant's span if its value is
    /// taken from the thread's view, which is right only if no other thread writes the cell then.
    Ghost(Option<Span>),
    /// Races as a store does, but leaves the cell as it is.
    Touch,
    /// A plain store, with the bits stored.
    Stores(Term),
    /// An atomic addition of this amount.
    Adds(Term),
    /// An atomic exchange or compare-and-swap.
    Replaces { value: Term, expected: Option<Term> },
    /// An atomic `or` of these bits.
    Sets(Term),
    /// An atomic load, with what a plain load would have given.
    Peeks(Term),
}

pub struct Barrier {
    pub span: Span,
    pub scope: BarrierScope,
    pub at: Point,
    /// The part of the guard since the head of the innermost loop.
    pub segment: Term,
}

/// Something that must not be true at a point.
pub struct Claim {
    pub span: Span,
    pub kind: FindingKind,
    pub subject: String,
    pub at: Point,
    pub violated: Term,
    /// It is about the start of the next iteration of the innermost loop.
    pub looks_ahead: bool,
    /// It is about the thread and its partner.
    pub has_partner: bool,
}

/// An assumption about the thread and its partner, for any partner that has also got past it.
pub struct Related {
    /// Is in the chain of every later point of the same iteration.
    pub link: FactsId,
    pub at: Point,
    pub holds: Term,
}

pub struct Loop {
    pub span: Span,
    /// Counts from 0.
    pub iteration: Term,
    pub entry: Point,
    /// The part of the entry's guard since the head of the enclosing loop.
    pub segment: Term,
    /// A thread at the head of an iteration goes on to the next one.
    pub continues: Term,
    /// The facts at the end of an iteration.
    pub end_facts: Option<FactsId>,
    /// The last iteration that begins, where a formula gives it.
    pub last: Option<Term>,
    /// For each counter that might wrap, that it has not.
    pub unwrapped: Vec<Term>,
}

pub struct Trace {
    pub launch: Launch,
    pub unknowns: Unknowns,
    pub accesses: Vec<Access>,
    pub barriers: Vec<Barrier>,
    pub claims: Vec<Claim>,
    pub loops: Table<LoopId, Loop>,
    pub facts: Table<FactsId, Facts>,
    pub candidates: Table<CandidateId, Candidate>,
    /// What each `assume` asks of a thread, in the first iteration of any loops around it.
    pub assumed: Vec<(Span, Term)>,
    /// The indices of the other thread in each relation, if there are any relations.
    pub partner: Option<[Term; 6]>,
    pub related: Vec<Related>,
    /// The functions that give the initial contents of the host's arrays.
    pub inputs: Vec<(ArrayId, Route, Symbol)>,
    /// Whether any loop was unrolled.
    pub unrolled: bool,
}

impl Trace {
    /// The loops around a point, innermost first.
    pub fn loops_around(&self, point: Point) -> impl Iterator<Item = LoopId> {
        std::iter::successors(point.within, |&inner| self.loops[inner].entry.within)
    }

    pub fn chain(&self, last: Option<FactsId>) -> impl Iterator<Item = FactsId> {
        std::iter::successors(last, |&link| self.facts[link].before)
    }

    /// Expands what the loops were solved to, and makes uniform values uniform.
    pub(super) fn settle(&mut self, terms: &mut Terms) {
        let mut unknowns = std::mem::take(&mut self.unknowns);
        unknowns.infer_dependences(terms);
        self.settle_with(terms, &mut unknowns.settler());
        self.unknowns = unknowns;
    }

    fn settle_with(&mut self, terms: &mut Terms, settler: &mut Settler<'_>) {
        let mut settle = |term: &mut Term| settler.settle(terms, term);
        for access in &mut self.accesses {
            settle(&mut access.at.guard);
            access.subscripts.iter_mut().for_each(|subscript| settle(&mut subscript.index));
            match &mut access.effect {
                Effect::Plain | Effect::Ghost(_) | Effect::Touch | Effect::Peeks(_) => {}
                Effect::Stores(value) | Effect::Adds(value) | Effect::Sets(value) => settle(value),
                Effect::Replaces { value, expected } => {
                    expected.iter_mut().chain([value]).for_each(&mut settle)
                }
            }
            access.result.iter_mut().for_each(&mut settle);
            access.interval.for_each_term(&mut settle);
            access.subgroup_interval.for_each_term(&mut settle);
        }
        for barrier in &mut self.barriers {
            [&mut barrier.at.guard, &mut barrier.segment].into_iter().for_each(&mut settle);
        }
        for claim in &mut self.claims {
            [&mut claim.at.guard, &mut claim.violated].into_iter().for_each(&mut settle);
        }
        for cycle in self.loops.values_mut() {
            let Loop { entry, segment, continues, last, unwrapped, .. } = cycle;
            let always = [&mut entry.guard, segment, continues];
            always.into_iter().chain(last).chain(unwrapped).for_each(&mut settle);
        }
        for link in self.facts.values_mut() {
            link.facts.iter_mut().for_each(|fact| settle(&mut fact.holds));
        }
        for Candidate { fails_on_entry, fails_after_step } in self.candidates.values_mut() {
            for (point, fails) in [fails_on_entry, fails_after_step] {
                [&mut point.guard, fails].into_iter().for_each(&mut settle);
            }
        }
        self.related.iter_mut().for_each(|related| settle(&mut related.holds));
        self.assumed.iter_mut().for_each(|assumed| settle(&mut assumed.1));
    }
}
