//! Follows one arbitrary thread through a kernel, and records its accesses, barriers and claims.
//!
//! Invariant: every execution that the interpreter allows is covered, up to its first fault.
//! Covering too much costs a false alarm; covering too little hides a race. So a value that has no
//! model is left unconstrained, never given a default. Only [`Unrolling::Cut`] covers less, and
//! nothing is proved with it.
//!
//! Control flow becomes predicates, as in the lock-step semantics: both branches are followed,
//! each under its guard, and the states are merged where the threads would reconverge.

mod accesses;
mod candidates;
mod closed_forms;
mod control;
mod exits;
mod expressions;
mod frozen;
mod intervals;
mod launch;
mod loads;
mod loops;
mod memory;
mod recurrences;
mod relations;
mod state;
mod statements;
mod tables;
mod trace;
mod unknowns;
mod writers;

use std::rc::Rc;
use std::time::Instant;

use kpl::checks::Checks;
use kpl::ir::{ArrayId, BarrierScope, Initial, Space};
use kpl::source::Span;
use kpl::table::Table;
use rustc_hash::{FxHashMap, FxHashSet};

pub use intervals::{Origin, Origins, Site};
pub use launch::{Launch, Sizes};
pub use trace::*;
pub use unknowns::{Dependence, Mystery};
pub use writers::solve_for;

use crate::Abstraction;
use crate::program::{Program, Target};
use crate::term::{Interval, Term, Terms};
use memory::Memory;
use state::{State, Track};
use unknowns::Unknowns;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unrolling {
    Never,
    /// Loops that plainly end soon.
    Short,
    /// Those, and of every other loop only this many iterations.
    Cut(u32),
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub abstraction: Abstraction,
    pub checks: Checks,
    pub unrolling: Unrolling,
    /// Follows values through barriers and orders floats, which makes larger queries.
    pub detailed: bool,
    pub deadline: Instant,
}

/// Why encoding ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    OutOfTime,
    TooLong,
}

/// A loop that is being summarised.
struct Frame {
    id: LoopId,
    /// The length of the path at its head.
    depth: usize,
}

struct Encoder<'a> {
    terms: &'a mut Terms,
    program: &'a Program<'a>,
    settings: Settings,
    trace: Trace,
    memory: Memory,
    tracks: Vec<Track>,
    frames: Vec<Frame>,
    /// The thread's indices, then the iteration number of each frame.
    formals: Rc<[Term]>,
    /// The origins at the head of each loop, by track.
    heads: FxHashMap<(LoopId, usize), Origins>,
    facts: Option<FactsId>,
    /// Threads on their way to the end of a scope, or with `None` to nowhere.
    jumps: Vec<(Option<Target>, State)>,
    /// How many more statements the unrolling under way may take.
    fuel: Option<u32>,
    in_invariant: Option<Span>,
    declared_after: Table<ArrayId, usize>,
    forgotten: FxHashSet<kpl::ir::LocalId>,
}

pub fn encode(
    terms: &mut Terms,
    program: &Program<'_>,
    launch: Launch,
    settings: Settings,
) -> Result<Trace, Stop> {
    let mut encoder = Encoder::new(terms, program, launch, settings);
    let start = encoder.start();
    encoder.block(&program.body, start)?;
    Ok(encoder.finish())
}

impl<'a> Encoder<'a> {
    fn new(
        terms: &'a mut Terms,
        program: &'a Program<'a>,
        launch: Launch,
        settings: Settings,
    ) -> Self {
        let kernel = program.kernel;
        let (mut forgotten, mut scopes) = (FxHashSet::default(), vec![BarrierScope::Group]);
        kernel.walk_with_callees(&kernel.main, &mut |stmt| match stmt.kind {
            kpl::ir::StmtKind::Forget(local) if settings.checks.uninitialized => {
                forgotten.insert(local);
            }
            kpl::ir::StmtKind::Barrier { scope, .. } if !scopes.contains(&scope) => {
                scopes.push(scope)
            }
            _ => {}
        });
        let is_written = |space: &Space| {
            kernel.arrays.iter().any(|(id, array)| program.written[id] && array.space == *space)
        };
        let spaces = [Space::Global, Space::Texture, Space::Shared].into_iter().filter(is_written);
        let tracks = spaces
            .flat_map(|space| scopes.iter().map(move |&scope| Track { space, scope }))
            .collect();
        Self {
            formals: launch.ids.into(),
            trace: Trace {
                unknowns: Unknowns::new(terms, &launch.ids, &launch.groups, &launch.threads),
                launch,
                accesses: Vec::new(),
                barriers: Vec::new(),
                claims: Vec::new(),
                loops: Table::default(),
                facts: Table::default(),
                candidates: Table::default(),
                assumed: Vec::new(),
                partner: None,
                related: Vec::new(),
                inputs: Vec::new(),
                unrolled: false,
            },
            terms,
            program,
            settings,
            memory: Memory::new(&kernel.arrays),
            tracks,
            frames: Vec::new(),
            heads: FxHashMap::default(),
            facts: None,
            jumps: Vec::new(),
            fuel: None,
            in_invariant: None,
            declared_after: kernel.arrays.map(|_, _| 0),
            forgotten,
        }
    }

    fn start(&mut self) -> State {
        let contents = self.program.kernel.arrays.map(|array, _| self.as_declared(array));
        let origins =
            self.tracks.iter().map(|_| Origins::at(self.terms, Site::Start, &[])).collect();
        State::new(contents, origins)
    }

    fn as_declared(&mut self, array: ArrayId) -> memory::ContentsId {
        let array = &self.program.kernel.arrays[array];
        match array.initial {
            Initial::Input | Initial::Zero | Initial::Cells(_) => Memory::initial_view(),
            Initial::Undefined => self.memory.unknown(&self.formals, array.space != Space::Private),
        }
    }

    fn finish(mut self) -> Trace {
        self.resolve_heads();
        self.restrict_quiet_atomic_loads();
        self.trace.inputs = self.memory.inputs;
        self.trace.settle(self.terms);
        self.trace
    }

    /// Replaces the stand-ins for loop heads in the origins of every access.
    fn resolve_heads(&mut self) {
        let mut keys: Vec<_> = self.heads.keys().copied().collect();
        keys.sort_unstable();
        for key in keys {
            let resolved =
                self.heads[&key].expand(self.terms, |outer| self.heads.get(&(outer, key.1)));
            self.heads.insert(key, resolved);
        }
        for access in &mut self.trace.accesses {
            let space = self.program.kernel.arrays[access.array].space;
            for (number, track) in
                self.tracks.iter().enumerate().filter(|track| track.1.space == space)
            {
                let origins = match track.scope {
                    BarrierScope::Group => &mut access.interval,
                    BarrierScope::Subgroup => &mut access.subgroup_interval,
                };
                *origins = origins.expand(self.terms, |id| self.heads.get(&(id, number)));
            }
        }
    }

    /// An atomic load of shared memory in an interval in which nobody writes it is a plain load.
    fn restrict_quiet_atomic_loads(&mut self) {
        for load in &self.trace.accesses {
            let (Effect::Peeks(plain), Some(result)) =
                (load.effect, load.result.and_then(|term| self.terms.head(term)))
            else {
                continue;
            };
            let disturbs = |other: &Access| {
                other.array == load.array
                    && other.route == load.route
                    && other.kind.writes()
                    && other.interval.shares_a_site_with(&load.interval)
            };
            if !self.trace.accesses.iter().any(disturbs) {
                self.trace.unknowns.restrict(result, Dependence::INPUT, vec![plain]);
            }
        }
    }

    fn point(&self, state: &State) -> Point {
        Point {
            guard: state.guard(self.terms),
            facts: self.facts,
            within: self.frames.last().map(|frame| frame.id),
        }
    }

    /// The part of the guard since the head of the innermost loop.
    fn segment(&mut self, state: &State) -> Term {
        state.conditions_since(self.terms, self.frames.last().map_or(0, |frame| frame.depth))
    }

    /// A new function, applied to the thread's indices and iteration numbers.
    fn unknown(
        &mut self,
        mystery: Mystery,
        name: &str,
        range: Interval,
    ) -> (crate::term::Symbol, Term) {
        let function = self.trace.unknowns.declare(
            self.terms,
            mystery,
            name,
            range,
            &self.formals,
            Dependence::THREAD,
        );
        (function, self.terms.apply(function, &self.formals))
    }

    fn learn(&mut self, facts: Vec<Fact>) -> FactsId {
        let link = self.trace.facts.push(Facts { facts, before: self.facts });
        self.facts = Some(link);
        link
    }

    /// A fact for the threads that satisfy `guard`.
    fn fact(&mut self, guard: Term, holds: Term, about: Vec<crate::term::Symbol>) -> Fact {
        Fact { holds: self.terms.implies(guard, holds), about, candidate: None }
    }
}
