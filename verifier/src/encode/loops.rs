//! Summarises a loop by one pass over its body, for an arbitrary iteration `k`.
//!
//! Each local that the loop carries starts the pass as a stand-in, which is afterwards solved as a
//! function of `k`.

use kpl::finding::FindingKind;
use kpl::ir::{ArrayId, Scalar};

use super::closed_forms::Carried;
use super::memory::ContentsId;
use super::state::{Slot, State};
use super::{Encoder, Fact, Frame, Loop, LoopId, Mystery, Origins, Point, Site, Stop};
use crate::program::Cycle;
use crate::term::{Interval, Node, Rewriter, Term, Terms};

/// No run lasts this many iterations: at a billion a second it would take over a century.
pub const MOST_ITERATIONS: i128 = 1 << 62;
/// A larger condition is not copied into facts, since a nest of loops would multiply it.
const LARGEST_COPIED: usize = 400;

/// An array whose contents at the head differ from those on entry.
pub struct Changing {
    pub array: ArrayId,
    pub head: ContentsId,
    /// The contents at the head of each iteration but the first.
    pub later: ContentsId,
}

/// A loop during its pass.
pub struct Pass {
    pub id: LoopId,
    /// The iteration number before its range is known.
    pub k: Term,
    pub entry: Point,
    /// The end of an iteration, for the threads that go on.
    pub end: Point,
    pub continues: Term,
    /// What holds at the head of every iteration.
    pub facts: Vec<Fact>,
    pub most_iterations: i128,
}

impl Encoder<'_> {
    pub(super) fn summarise(&mut self, cycle: &Cycle<'_>, entry: State) -> Result<(), Stop> {
        self.claim_invariants(cycle, &entry, false)?;
        let (outer_formals, first_jump) = (self.formals.clone(), self.jumps.len());
        let mut pass = self.open(cycle, &entry);
        let head_facts = self.learn(Vec::new());
        let mut head = entry.clone();
        let mut carried = self.carry_locals(cycle, &mut head);
        let changing = self.carry_memory(cycle, pass.k, &mut head);
        let crossed = self.carry_origins(cycle, pass.id, &mut head);
        for (_, holds) in self.invariants(cycle, &head)? {
            let fact = self.fact(pass.entry.guard, holds, Vec::new());
            self.learn(vec![fact]);
        }

        let end = self.block(&cycle.body, head)?;
        if let Some(end) = &end {
            self.claim_invariants(cycle, end, true)?;
            (pass.end, pass.continues) =
                (self.point(end), end.conditions_since(self.terms, entry.depth()));
            carried.iter_mut().for_each(|each| each.next = end.get(self.terms, each.slot));
            for each in &changing {
                if self.memory.is_shared(end.contents[each.array], each.later) {
                    self.memory.share(each.later, &mut self.trace.unknowns);
                }
            }
        }
        pass.end.facts = self.facts;
        self.solve_recurrences(&mut pass, carried);
        let k = self.narrow_iteration(&mut pass);
        for &track in &crossed {
            let at_end = end.as_ref().map(|end| end.origins[track].clone()).unwrap_or_default();
            self.record_head(&pass, k, track, &entry.origins[track], at_end);
        }
        self.state_activity(&mut pass, k);
        self.trace.facts[head_facts].facts = std::mem::take(&mut pass.facts);
        self.frames.pop();
        self.formals = outer_formals;
        self.leave(&pass, k, &entry, &changing, first_jump);
        Ok(())
    }

    fn open(&mut self, cycle: &Cycle<'_>, state: &State) -> Pass {
        let k = self.terms.variable("k", Interval::new(0, MOST_ITERATIONS));
        let (entry, segment, continues) =
            (self.point(state), self.segment(state), self.terms.never);
        let (span, unwrapped) = (cycle.span, Vec::new());
        let id = self.trace.loops.push(Loop {
            span,
            iteration: k,
            entry,
            segment,
            continues,
            end_facts: None,
            last: None,
            unwrapped,
        });
        self.frames.push(Frame { id, depth: state.depth() });
        self.formals = self.formals.iter().copied().chain([k]).collect();
        let end = Point { guard: continues, ..self.point(state) };
        Pass { id, k, entry, end, continues, facts: Vec::new(), most_iterations: MOST_ITERATIONS }
    }

    fn carry_locals(&mut self, cycle: &Cycle<'_>, head: &mut State) -> Vec<Carried> {
        let mut carried = Vec::new();
        for &id in cycle.effects.carried.iter().filter(|&&local| self.program.needs.locals[local]) {
            let local = &self.program.kernel.locals[id];
            let undefined =
                self.forgotten.contains(&id).then_some((Slot::Undefined(id), Scalar::Bool));
            for (slot, ty) in [(Slot::Value(id), local.ty)].into_iter().chain(undefined) {
                let (symbol, now) = self.unknown(
                    Mystery::Carried,
                    local.name.as_deref().unwrap_or("value"),
                    Interval::of(ty),
                );
                carried.push(Carried {
                    slot,
                    ty,
                    symbol,
                    now,
                    first: head.get(self.terms, slot),
                    next: now,
                });
                head.slots.insert(slot, now);
            }
        }
        carried
    }

    fn carry_memory(&mut self, cycle: &Cycle<'_>, k: Term, head: &mut State) -> Vec<Changing> {
        cycle
            .effects
            .reset
            .iter()
            .for_each(|&array| self.declared_after[array] = self.trace.accesses.len());
        let mut changing = Vec::new();
        for (array, declared) in self.program.kernel.arrays.iter() {
            let written =
                self.program.needs.contents[array] && cycle.effects.written.contains(&array);
            let ordered =
                cycle.effects.barriers.iter().any(|barrier| barrier.1.contains(declared.space));
            if written || (ordered && self.can_change(array, head)) {
                self.memory.note_write(array);
                let (is_first, later) =
                    (self.terms.is_zero(k), self.memory.unknown(&self.formals, false));
                head.contents[array] = self.memory.choose(is_first, head.contents[array], later);
                changing.push(Changing { array, head: head.contents[array], later });
            }
        }
        changing
    }

    /// Gives the tracks that have a barrier in the loop.
    fn carry_origins(&mut self, cycle: &Cycle<'_>, id: LoopId, head: &mut State) -> Vec<usize> {
        let is_crossed = |&track: &usize| {
            cycle.effects.barriers.iter().any(|&each| self.tracks[track].passes(each))
        };
        let crossed: Vec<usize> = (0..self.tracks.len()).filter(is_crossed).collect();
        crossed
            .iter()
            .for_each(|&track| head.origins[track] = Origins::at(self.terms, Site::Head(id), &[]));
        crossed
    }

    fn invariants(
        &mut self,
        cycle: &Cycle<'_>,
        state: &State,
    ) -> Result<Vec<(kpl::source::Span, Term)>, Stop> {
        let mut all = Vec::new();
        for (setup, condition) in &cycle.invariants {
            let outside = self.in_invariant.replace(condition.span);
            let prepared = self.block(setup, state.clone())?;
            self.in_invariant = outside;
            all.extend(prepared.map(|state| (condition.span, self.condition(*condition, &state))));
        }
        Ok(all)
    }

    pub(super) fn claim_invariants(
        &mut self,
        cycle: &Cycle<'_>,
        state: &State,
        looks_ahead: bool,
    ) -> Result<(), Stop> {
        let subject = if looks_ahead {
            "each iteration keeps this invariant"
        } else {
            "this invariant holds"
        };
        for (span, holds) in self.invariants(cycle, state)? {
            let earlier = self.trace.claims.len();
            self.claim(span, FindingKind::Assertion, subject.into(), holds, state);
            self.trace.claims[earlier..]
                .iter_mut()
                .for_each(|claim| claim.looks_ahead = looks_ahead);
        }
        Ok(())
    }

    /// Replaces the iteration number by one that has no more values than it can take.
    fn narrow_iteration(&mut self, pass: &mut Pass) -> Term {
        let continues = self.expand(pass, pass.continues);
        let subterms = self.terms.subterms([continues]);
        let is_geometric = subterms
            .iter()
            .any(|&term| matches!(self.terms.node(term), Node::Pow2(_) | Node::Ite(..)));
        let trials = if is_geometric && subterms.len() <= LARGEST_COPIED { 66 } else { 1 };
        let mut surely_reached = true;
        for at in (0..trials).take_while(|&at| at <= pass.most_iterations).collect::<Vec<_>>() {
            let number = self.terms.constant(at);
            let goes_on = self.terms.substitute(continues, pass.k, number);
            if goes_on == self.terms.never {
                pass.most_iterations = at;
                self.trace.loops[pass.id].last = surely_reached.then_some(number);
                break;
            }
            surely_reached &= goes_on == self.terms.always;
        }
        let k = self.terms.variable("k", Interval::new(0, pass.most_iterations));
        let mut limits = self.terms.conjuncts(continues);
        let is_short = pass.most_iterations <= 1 << 20;
        limits.retain(|&limit| {
            self.terms.mentions(limit, pass.k)
                && (is_short || self.terms.as_inequality(limit).is_some())
        });
        if limits.is_empty() {
            limits = vec![continues];
        }
        self.trace.unknowns.narrow(pass.k, k, limits);
        pass.continues = self.expand(pass, pass.continues);
        let summary = &mut self.trace.loops[pass.id];
        (summary.iteration, summary.continues, summary.end_facts) =
            (k, pass.continues, pass.end.facts);
        summary.last =
            summary.last.or_else(|| counted_last_iteration(self.terms, pass.continues, k));
        k
    }

    pub(super) fn expand(&mut self, pass: &Pass, term: Term) -> Term {
        self.trace.unknowns.expander(Some(pass.k)).rewrite(self.terms, term)
    }

    fn record_head(
        &mut self,
        pass: &Pass,
        k: Term,
        track: usize,
        entry: &Origins,
        mut end: Origins,
    ) {
        let earlier =
            self.unknown(Mystery::Trips, "latest", Interval::new(0, pass.most_iterations)).1;
        let earlier = self.expand(pass, earlier);
        let mut expander = self.trace.unknowns.expander(Some(pass.k));
        end.for_each_term(&mut |term| *term = expander.rewrite(self.terms, *term));
        self.heads.insert(
            (pass.id, track),
            Origins::at_head(self.terms, entry, &end, pass.id, k, earlier),
        );
    }

    /// A thread at the head of a later iteration went on from the first and from the one before.
    fn state_activity(&mut self, pass: &mut Pass, k: Term) {
        if self.is_copyable(pass.continues) {
            let samples = [self.terms.zero, self.terms.offset(k, -1)];
            let went_on = samples.map(|sample| self.terms.substitute(pass.continues, k, sample));
            let (is_later, went_on) = (self.terms.non_zero(k), self.terms.and(went_on));
            let active = self.terms.implies(is_later, went_on);
            let fact =
                self.fact(pass.entry.guard, active, self.terms.head(pass.k).into_iter().collect());
            pass.facts.push(fact);
        }
        let (wide, narrow) = (self.terms.head(pass.k), self.terms.head(k));
        for symbol in pass.facts.iter_mut().flat_map(|fact| &mut fact.about) {
            *symbol = narrow.filter(|_| Some(*symbol) == wide).unwrap_or(*symbol);
        }
    }

    pub(super) fn is_copyable(&self, term: Term) -> bool {
        self.terms.subterms([term]).len() <= LARGEST_COPIED
    }
}

/// The first iteration at which a conjunction of falling linear bounds fails.
fn counted_last_iteration(terms: &mut Terms, continues: Term, k: Term) -> Option<Term> {
    let (mut last, mut constant) = (None, Vec::new());
    for literal in terms.conjuncts(continues) {
        if !terms.mentions(literal, k) {
            constant.push(literal);
            continue;
        }
        let room = terms.as_inequality(literal)?;
        let step = Some(-room.coefficient(k)).filter(|&step| step > 0)?;
        let room = terms.sum(room);
        let first =
            Some(terms.add_multiple(room, step, k)).filter(|&first| !terms.mentions(first, k))?;
        let more = terms.div_constant(first, step);
        let trips = terms.offset(more, 1);
        let trips = terms.max(trips, terms.zero);
        last = Some(last.map_or(trips, |other| terms.min(other, trips)));
    }
    let enters = terms.and(constant);
    Some(terms.ite(enters, last?, terms.zero))
}
