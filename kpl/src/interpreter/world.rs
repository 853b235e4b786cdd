//! A whole launch at one moment, in which threads take turns in any order.

use std::rc::Rc;

use super::EventKind;
use super::accessor::Accessor;
use super::code::Op;
use super::machine::{Machine, Stop};
use super::meeting::{Meeting, meetings};
use super::pages::{Pages, Reach};
use super::roster::Party;
use super::stage::{Director, Stage};
use super::thread::Thread;
use crate::inputs::Turn;
use crate::ir::BarrierScope;
use crate::predication::Barrier;

/// Allows this many more moves.
struct Quota(u64);

impl Director for Quota {
    fn allows(&mut self, _: &mut Machine, _: &Stage, _: &Thread) -> bool {
        self.0.checked_sub(1).map(|rest| self.0 = rest).is_some()
    }
}

/// What a turn came to.
#[derive(Default)]
pub(crate) struct TurnResult {
    pub moves: u64,
    /// The lanes that met and can go on.
    pub released: Vec<usize>,
    /// Why the thread, or with [`Stop::Group`] its whole group, has been ended.
    pub stop: Option<Stop>,
}

#[derive(Clone)]
pub(crate) struct World {
    pub threads: Vec<Rc<Thread>>,
    pub pages: Pages,
}

impl World {
    pub fn new(stage: &Stage) -> Self {
        let threads = (0..stage.groups * stage.group_size).map(|lane| {
            let mut thread = Thread::default();
            thread.restart(stage.thread(lane), lane, stage.program.kernel.locals.len());
            Rc::new(thread)
        });
        Self { threads: threads.collect(), pages: Pages::default() }
    }

    pub(super) fn replay(
        &mut self,
        machine: &mut Machine,
        stage: &Stage,
        turns: &[Turn],
    ) -> Result<(), Stop> {
        for turn in turns {
            let lane = stage.lane(turn.thread).map_err(|it| Stop::Failed(Box::new(it)))?;
            match self.take_turn(machine, stage, lane, &mut Quota(turn.moves)).stop {
                None | Some(Stop::Group) => {}
                Some(stop) => return Err(stop),
            }
        }
        Ok(())
    }

    /// Runs a thread as far as the director lets it, and holds the meetings that this completes.
    pub fn take_turn(
        &mut self,
        machine: &mut Machine,
        stage: &Stage,
        lane: usize,
        director: &mut impl Director,
    ) -> TurnResult {
        let (program, mut result) = (stage.program, TurnResult::default());
        let thread = Rc::make_mut(&mut self.threads[lane]);
        while program.code.ops[thread.pc].is_solitary() {
            if program.is_move(thread.pc) {
                if !director.allows(machine, stage, thread) {
                    return result;
                }
                result.moves += 1;
            }
            let mut memory = Accessor { pages: &mut self.pages, stage, director };
            let step = machine.charge(1).and_then(|()| machine.advance(thread, &mut memory));
            if let Err(stop) = step {
                result.stop = Some(machine.blame(stop, thread));
                thread.pc = program.code.ops.len() - 1;
                return result;
            }
        }
        result.stop = self.hold_meetings(machine, stage, lane, &mut result.released).err();
        result
    }

    /// Holds meetings in a thread's subgroup and group, until none is possible.
    fn hold_meetings(
        &mut self,
        machine: &mut Machine,
        stage: &Stage,
        lane: usize,
        released: &mut Vec<usize>,
    ) -> Result<(), Stop> {
        let (team, first) = (stage.team(), stage.group_of(lane) * stage.group_size);
        let (code, group) = (&stage.program.code, first..first + stage.group_size);
        let subgroup = std::slice::from_ref(&team.subgroups[team.subgroup_of[lane - first]]);
        loop {
            let possible = meetings(code, &team.group, subgroup, &self.threads[group.clone()]);
            if possible.is_empty() {
                return Ok(());
            }
            for meeting in possible {
                let lanes: Vec<usize> = match meeting {
                    Meeting::Exchange(exchange, members) => {
                        let lanes: Vec<usize> = members.iter().map(|lane| first + lane).collect();
                        let members = lanes.iter().map(|&lane| &*self.threads[lane]);
                        for (&lane, value) in lanes.iter().zip(machine.exchange(exchange, members))
                        {
                            Rc::make_mut(&mut self.threads[lane])
                                .assign(exchange.target, value.bits());
                        }
                        lanes
                    }
                    Meeting::Barrier(barrier, Party { lanes, .. }) => {
                        let lanes = first + lanes.start..first + lanes.end;
                        self.synchronize(machine, stage, barrier, lanes.clone());
                        lanes.collect()
                    }
                    Meeting::Divergence { barrier, waiting, absent } => {
                        let threads = &mut self.threads[group];
                        machine.diverge(barrier, &threads[waiting], &threads[absent]);
                        threads.iter_mut().for_each(|it| Rc::make_mut(it).pc = code.ops.len() - 1);
                        return Err(Stop::Group);
                    }
                };
                lanes.iter().for_each(|&lane| Rc::make_mut(&mut self.threads[lane]).pc += 1);
                released.extend(lanes);
            }
        }
    }

    fn synchronize(
        &mut self,
        machine: &mut Machine,
        stage: &Stage,
        Barrier { span, scope, orders }: Barrier,
        lanes: std::ops::Range<usize>,
    ) {
        let is_whole_group = lanes.len() == stage.group_size;
        for thread in &mut self.threads[lanes.clone()] {
            machine.emit(thread.id, span, EventKind::Barrier { scope, orders });
            // Only differences between iterations matter, and a loop must be able to come round
            // to the same world.
            if is_whole_group {
                Rc::make_mut(thread).iterations.fill(0);
            }
        }
        let reach = if scope == BarrierScope::Group { Reach::Group } else { Reach::Subgroup };
        self.pages.order(lanes, reach, stage.groups == 1, |array| {
            Some(stage.program.kernel.arrays[array].space).filter(|&space| orders.contains(space))
        });
    }

    pub fn op<'a>(&self, stage: &Stage<'a>, lane: usize) -> Op<'a> {
        stage.program.code.ops[self.threads[lane].pc]
    }
}
