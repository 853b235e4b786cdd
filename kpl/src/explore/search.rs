//! The breadth-first search.

use rustc_hash::FxHashSet;

use super::adjacent::{arrays_ordered_by_atomics, imminent_races};
use super::contention::Contention;
use super::graph::{Edge, Graph, ROOT};
use super::liveness::Liveness;
use super::outcomes::Finals;
use super::state::{State, States, Status};
use super::{Coverage, Limit, Options, Tense};
use crate::diagnostic::Diagnostic;
use crate::fault::{Conflict, Fault, FaultKey};
use crate::interpreter::code::Op;
use crate::interpreter::machine::Machine;
use crate::interpreter::stage::{Director, Stage};
use crate::interpreter::thread::Location;
use crate::interpreter::world::World;
use crate::ir::ArrayId;
use crate::source::Span;
use crate::table::Table;

const MAX_BYTES: usize = 2 << 30;
/// How far the search goes once it has a defect, to find others and the outcomes. It counts
/// transitions times threads, which is about what they cost.
const WORK_AFTER_DEFECT: usize = 1_000_000;
const TRANSITIONS_PER_PROGRESS: usize = 1024;

pub(super) struct Search<'a> {
    pub machine: Machine<'a>,
    pub stage: Stage<'a>,
    pub contention: Contention,
    pub finals: Finals,
    /// The first unsupported construct and the first false `assume` that a schedule has reached.
    pub unsupported: Option<(Span, String)>,
    pub discarded_at: Option<Span>,
    pub has_assumptions: bool,
    options: &'a Options,
    liveness: Liveness,
    is_ordered_by_atomics: Table<ArrayId, bool>,
    work_after_defect: usize,
}

/// One search, with one set of contended cells.
pub(super) struct Round {
    pub states: States,
    pub graph: Graph,
    pub sightings: Vec<Sighting>,
    /// Whether all threads have ended, in each state.
    pub is_terminal: Vec<bool>,
    /// For each property and state, whether it is false there. A final one is only at an end.
    pub is_false: Vec<Vec<bool>>,
    pub coverage: Coverage,
    /// Whether it was cut short because another cell turned out to be contended.
    pub must_restart: bool,
    seen: FxHashSet<FaultKey>,
    has_defect: bool,
}

/// A step in which a fault happens.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    pub key: FaultKey,
    pub edge: Edge,
    /// For a race between adjacent steps, the lane that takes the second.
    pub then: Option<(usize, Conflict)>,
}

enum Interruption {
    Limit(Limit),
    Restart,
    Failed(Diagnostic),
}

impl<'a> Search<'a> {
    pub fn new(machine: Machine<'a>, options: &'a Options) -> Result<Self, Diagnostic> {
        let (kernel, stage) = (machine.kernel, Stage::new(&machine)?);
        let liveness = Liveness::new(machine.program);
        let has_assumptions = kernel.has_statement(|stmt| stmt.is_assumption());
        Ok(Self {
            contention: Contention::new(machine.program, &liveness, options.reduce),
            machine,
            stage,
            finals: Finals::default(),
            unsupported: None,
            discarded_at: None,
            has_assumptions,
            options,
            liveness,
            is_ordered_by_atomics: arrays_ordered_by_atomics(kernel)
                .map(|_, &applies| applies && options.synchronizing_atomics),
            work_after_defect: 0,
        })
    }

    pub fn round(&mut self, has_defect: bool) -> Result<Round, Diagnostic> {
        self.contention.begin_search();
        let mut round = Round {
            states: States::new(self.stage.groups * self.stage.group_size),
            graph: Graph::default(),
            sightings: Vec::new(),
            is_terminal: Vec::new(),
            is_false: vec![Vec::new(); self.options.properties.len()],
            coverage: Coverage::default(),
            must_restart: false,
            seen: FxHashSet::default(),
            has_defect,
        };
        match self.fill(&mut round) {
            Ok(()) => {}
            Err(Interruption::Limit(limit)) => round.coverage.limit = Some(limit),
            Err(Interruption::Restart) => round.must_restart = true,
            Err(Interruption::Failed(failure)) => return Err(failure),
        }
        round.coverage.states = round.states.count();
        round.coverage.transitions = round.graph.edges.len();
        round.coverage.frontier = round.states.count() - round.graph.expanded();
        round.coverage.contended_cells = self.contention.count();
        Ok(round)
    }

    fn fill(&mut self, round: &mut Round) -> Result<(), Interruption> {
        let has_begun = Vec::new();
        self.insert(
            round,
            State { world: World::new(&self.stage), status: Status::Sound, has_begun },
        )?;
        self.follow(round, ROOT, &round.states.get(ROOT), 0)?;
        round.graph.finish_state();
        let mut level_end = round.states.count();
        while round.graph.expanded() < round.states.count() {
            let number = round.graph.expanded();
            if number == level_end {
                (level_end, round.coverage.depth) =
                    (round.states.count(), round.coverage.depth + 1);
            }
            self.expand(round, number)?;
            round.graph.finish_state();
        }
        Ok(())
    }

    fn expand(&mut self, round: &mut Round, number: usize) -> Result<(), Interruption> {
        let state = round.states.get(number);
        let mut ready = self.ready_lanes(&state);
        // A paused thread is about to do nothing that another could notice, so it can go alone,
        // unless that may close a cycle and so put off the others for ever.
        let is_paused = |&lane: &usize| matches!(state.world.op(&self.stage, lane), Op::Repeat(_));
        if let Some(position) = ready.iter().position(is_paused)
            && self.follow(round, number, &state, ready.remove(position))?
        {
            return Ok(());
        }
        ready.into_iter().try_for_each(|lane| self.follow(round, number, &state, lane).map(drop))
    }

    pub fn ready_lanes(&self, state: &State) -> Vec<usize> {
        let lanes = 0..state.world.threads.len();
        lanes.filter(|&lane| state.world.op(&self.stage, lane).is_solitary()).collect()
    }

    /// Adds one edge, and says whether it leads to a new state.
    fn follow(
        &mut self,
        round: &mut Round,
        from: usize,
        state: &State,
        lane: usize,
    ) -> Result<bool, Interruption> {
        self.check_limits(round)?;
        let mut next = state.clone();
        let step = self.step(&mut next, (from != ROOT).then_some(lane), self.options.deadline);
        let step = step.ok_or(Interruption::Limit(Limit::Time))?;
        let (to, is_new) = self.insert(round, next)?;
        let edge = Edge { from: from as u32, to: to as u32, lane: lane as u32 };
        round.graph.edges.push(edge);
        for fault in &step.faults {
            match fault {
                Fault::Race(it) if self.is_ordered_by_atomics[it.array] => {
                    let lane = self.stage.lane(it.second.thread).map_err(Interruption::Failed)?;
                    let location = Location { array: it.array, cell: it.cell };
                    self.contention.learn(self.stage.address(lane, location));
                }
                _ => self.sight(round, Sighting { key: fault.key(), edge, then: None }),
            }
        }
        if self.options.synchronizing_atomics && from != ROOT {
            self.look_for_adjacent_races(round, state, edge);
        }
        if self.contention.has_learnt() { Err(Interruption::Restart) } else { Ok(is_new) }
    }

    fn sight(&self, round: &mut Round, sighting: Sighting) {
        // Where runs can be discarded, the first sighting may not be one that counts.
        if round.seen.insert(sighting.key) || self.has_assumptions {
            round.sightings.push(sighting);
        }
        round.has_defect |= !self.has_assumptions;
    }

    /// Takes each rival's step after `edge`, since the checks may yet tolerate the pair.
    fn look_for_adjacent_races(&mut self, round: &mut Round, before: &State, edge: Edge) {
        let lane = edge.lane as usize;
        for (rival, race) in imminent_races(&mut self.machine, &self.stage, before, lane) {
            let key = Fault::Race(race).key();
            if self.is_ordered_by_atomics[race.array]
                && (self.has_assumptions || !round.seen.contains(&key))
            {
                let step = self.step(&mut round.states.get(edge.target()), Some(rival), None);
                if step.is_some_and(|step| step.faults.iter().any(|fault| fault.key() == key)) {
                    self.sight(round, Sighting { key, edge, then: Some((rival, race)) });
                }
            }
        }
    }

    fn check_limits(&mut self, round: &Round) -> Result<(), Interruption> {
        if round.graph.edges.len().is_multiple_of(TRANSITIONS_PER_PROGRESS)
            && let Some(show) = &self.options.progress
        {
            show(round.states.count());
        }
        if round.has_defect {
            self.work_after_defect += self.stage.groups * self.stage.group_size;
        }
        let graph = size_of_val(&*round.graph.edges) + size_of_val(&*round.sightings);
        let limit = if self.work_after_defect > WORK_AFTER_DEFECT {
            Limit::DefectFound
        } else if round.states.count() > self.options.state_limit {
            Limit::States
        } else if round.states.bytes() + self.finals.bytes() + graph > MAX_BYTES {
            Limit::Memory
        } else {
            return Ok(());
        };
        Err(Interruption::Limit(limit))
    }

    fn insert(
        &mut self,
        round: &mut Round,
        mut state: State,
    ) -> Result<(usize, bool), Interruption> {
        let code = &self.stage.program.code;
        let (number, is_new) = round.states.insert(&mut state, code, &self.liveness);
        if !is_new {
            return Ok((number, false));
        }
        let has_ended = |lane| matches!(state.world.op(&self.stage, lane), Op::End);
        let is_terminal = (0..state.world.threads.len()).all(has_ended);
        let is_final = is_terminal && state.status == Status::Sound;
        round.is_terminal.push(is_terminal);
        if is_final {
            self.finals.add(&self.machine, &state.world.pages);
        }
        for (property, is_false) in self.options.properties.iter().zip(&mut round.is_false) {
            let applies = match property.tense {
                Tense::Always | Tense::Eventually => state.status <= Status::Diverged,
                Tense::Finally => is_final,
            };
            let mut holds = true;
            if applies {
                let read;
                (holds, read) = property
                    .evaluate(&mut self.machine, &state.world.pages)
                    .map_err(Interruption::Failed)?;
                // Each write to these must be a step of its own, so that no value goes unseen.
                let program = self.stage.program;
                let changing = read.into_iter().filter(|at| program.is_written(at.array));
                if property.tense != Tense::Finally {
                    changing.for_each(|at| self.contention.learn(at));
                }
            }
            round.has_defect |=
                !holds && property.tense != Tense::Eventually && !self.has_assumptions;
            is_false.push(!holds);
        }
        Ok((number, true))
    }
}
