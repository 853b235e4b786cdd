//! Branches, scopes and jumps, and loops that are unrolled.

use std::time::Instant;

use kpl::ir::Condition;

use super::state::State;
use super::{Encoder, Stop, Unrolling};
use crate::program::{Cycle, Node, Position, Target};

/// How many statements one unrolled nest of loops may take.
const UNROLLING_FUEL: u32 = 8000;
/// How many iterations are unrolled in which some threads may leave and others stay.
const MOST_UNCERTAIN_ITERATIONS: usize = 40;

/// The state in which the thread goes on, if any path does.
pub type Flow = Result<Option<State>, Stop>;

impl Encoder<'_> {
    pub(super) fn block(&mut self, block: &[Node<'_>], mut state: State) -> Flow {
        for node in block {
            self.spend_fuel()?;
            match kpl::recurse(|| self.node(node, state))? {
                Some(next) => state = next,
                None => return Ok(None),
            }
        }
        Ok(Some(state))
    }

    fn spend_fuel(&mut self) -> Result<(), Stop> {
        if let Some(fuel) = &mut self.fuel {
            *fuel = fuel.checked_sub(1).ok_or(Stop::TooLong)?;
        }
        if Instant::now() > self.settings.deadline { Err(Stop::OutOfTime) } else { Ok(()) }
    }

    fn node(&mut self, node: &Node<'_>, mut state: State) -> Flow {
        match node {
            Node::Basic(stmt) => self.basic(stmt, &mut state),
            Node::Bind(span, pairs) => self.bind(*span, pairs, &mut state),
            Node::If { condition, then, otherwise, end } => {
                return self.branch(*condition, [then, otherwise], *end, state);
            }
            Node::Scope { target, body, end } => return self.scope(*target, body, *end, state),
            Node::Jump(target) => {
                self.jumps.push((Some(*target), state));
                return Ok(None);
            }
            Node::Loop(cycle) => return self.cycle(cycle, state).map(|()| None),
            Node::Relate { span, relation, setup } => {
                self.relate(*span, relation, setup, &state)?
            }
        }
        Ok(Some(state))
    }

    fn branch(
        &mut self,
        condition: Condition,
        [then, otherwise]: [&[Node<'_>]; 2],
        end: Position,
        state: State,
    ) -> Flow {
        let holds = self.condition(condition, &state);
        if holds == self.terms.always || holds == self.terms.never {
            return self.block(if holds == self.terms.always { then } else { otherwise }, state);
        }
        let (depth, fails) = (state.depth(), self.terms.not(holds));
        let mut follow =
            |block, state: State, condition| match state.provided(self.terms, condition) {
                Some(state) => self.block(block, state),
                None => Ok(None),
            };
        Ok(match (follow(then, state.clone(), holds)?, follow(otherwise, state, fails)?) {
            (Some(mut then), Some(mut otherwise)) => {
                let [stays_then, stays_otherwise] = [&mut then, &mut otherwise].map(|state| {
                    self.drop_dead(state, end);
                    let stays = state.unwind(self.terms, depth + 1);
                    state.unwind(self.terms, depth);
                    stays
                });
                let stays = self.terms.choose(holds, stays_then, stays_otherwise);
                then.merge(self.terms, &mut self.memory, holds, &otherwise)
                    .provided(self.terms, stays)
            }
            (Some(mut only), None) | (None, Some(mut only)) => {
                self.drop_dead(&mut only, end);
                Some(only)
            }
            (None, None) => None,
        })
    }

    fn scope(&mut self, target: Target, body: &[Node<'_>], end: Position, state: State) -> Flow {
        let (depth, earlier) = (state.depth(), self.jumps.len());
        let fallen = self.block(body, state)?;
        let arrivals = self.jumps.extract_if(earlier.., |jump| jump.0 == Some(target));
        let arrivals: Vec<State> = arrivals.map(|jump| jump.1).chain(fallen).collect();
        let (mut merged, mut ways): (Option<State>, _) = (None, Vec::new());
        for mut arrival in arrivals.into_iter().rev() {
            self.drop_dead(&mut arrival, end);
            let way = arrival.unwind(self.terms, depth);
            ways.push(way);
            merged = Some(match merged {
                Some(later) => arrival.merge(self.terms, &mut self.memory, way, &later),
                None => arrival,
            });
        }
        // If no jump goes further, every thread that came in arrives.
        let arrives =
            if self.jumps.len() > earlier { self.terms.or(ways) } else { self.terms.always };
        Ok(merged.and_then(|state| state.provided(self.terms, arrives)))
    }

    fn drop_dead(&self, state: &mut State, now: Position) {
        state.slots.retain(|slot, _| self.program.last_use[slot.local()] > now);
    }

    /// Every way out of a loop is a jump.
    fn cycle(&mut self, cycle: &Cycle<'_>, state: State) -> Result<(), Stop> {
        if self.settings.unrolling != Unrolling::Never
            && self.try_unrolling(cycle, state.clone())?
        {
            self.trace.unrolled = true;
            return Ok(());
        }
        let Unrolling::Cut(iterations) = self.settings.unrolling else {
            return self.summarise(cycle, state);
        };
        let mut state = Some(state);
        for _ in 0..iterations {
            let Some(head) = state else { break };
            state = self.iterate(cycle, head)?;
        }
        self.trace.unrolled = true;
        self.jumps.extend(state.map(|state| (None, state)));
        Ok(())
    }

    fn iterate(&mut self, cycle: &Cycle<'_>, state: State) -> Flow {
        self.spend_fuel()?;
        self.claim_invariants(cycle, &state, false)?;
        self.block(&cycle.body, state)
    }

    /// Unrolls a loop to its end, or leaves no mark on the trace.
    fn try_unrolling(&mut self, cycle: &Cycle<'_>, state: State) -> Result<bool, Stop> {
        let trace = &self.trace;
        let lengths = [
            trace.accesses.len(),
            trace.barriers.len(),
            trace.claims.len(),
            trace.assumed.len(),
            self.jumps.len(),
            trace.related.len(),
        ];
        let (facts, frames, formals) = (self.facts, self.frames.len(), self.formals.clone());
        let (declared_after, outer_fuel) = (self.declared_after.clone(), self.fuel);
        let in_invariant = self.in_invariant;
        self.fuel.get_or_insert(UNROLLING_FUEL);
        let mut flow = Ok(Some(state));
        while let Ok(Some(head)) = flow {
            flow = if self.jumps.len() > lengths[4] + MOST_UNCERTAIN_ITERATIONS {
                Err(Stop::TooLong)
            } else {
                self.iterate(cycle, head)
            };
        }
        if outer_fuel.is_none() {
            self.fuel = None;
        }
        match flow {
            Ok(_) => Ok(true),
            Err(Stop::OutOfTime) => Err(Stop::OutOfTime),
            Err(Stop::TooLong) => {
                self.trace.accesses.truncate(lengths[0]);
                self.trace.barriers.truncate(lengths[1]);
                self.trace.claims.truncate(lengths[2]);
                self.trace.assumed.truncate(lengths[3]);
                self.jumps.truncate(lengths[4]);
                self.trace.related.truncate(lengths[5]);
                self.frames.truncate(frames);
                (self.facts, self.formals, self.declared_after, self.in_invariant) =
                    (facts, formals, declared_after, in_invariant);
                Ok(false)
            }
        }
    }
}
