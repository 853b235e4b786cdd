//! From the solver's models to runs.

use kpl::inputs::{Inputs, Layout, Schedule, Witness};
use kpl::interpreter::Ending;
use kpl::ir::{ArrayId, Initial, Launch, ThreadId, Value};

use super::{Evidence, LONG_RUN, Replayer, SHORT_RUN};
use crate::docket::Key;
use crate::encode::{Mystery, Route, Trace};
use crate::prover::{Answer, Prover};
use crate::term::{Model, Node, Term, Terms};

/// How far from 0 the numbers of a model may be, in the order in which they are tried.
const LIMITS: [i128; 3] = [4, 300, 65_000];
const MOST_NEAR_MISSES: usize = 16;

/// A query that was not refuted.
pub struct Scene<'a> {
    pub trace: &'a Trace,
    pub formula: Term,
    /// The indices of the second thread, if there is one.
    pub second: Option<[Term; 6]>,
    pub key: Key,
    /// Whether to try further models, and long runs.
    pub is_worth_patience: bool,
}

impl Scene<'_> {
    /// Whether a model says all that decides the fault, so that a run should come to it in the end.
    fn is_exact(&self, terms: &Terms) -> bool {
        let mystery = |&symbol: &_| self.trace.unknowns.mystery(symbol);
        let symbols = terms.symbols_in([self.formula]);
        symbols.iter().filter_map(mystery).all(|it| matches!(it, Mystery::Trips | Mystery::Carried))
    }
}

/// Restates a term about the first thread for the second.
type Rename<'a> = &'a mut dyn FnMut(&mut Terms, Term) -> Term;

impl Replayer<'_> {
    /// Looks for a run with the fault that a query describes, smallest first.
    pub fn search(
        &mut self,
        terms: &mut Terms,
        prover: &mut Prover,
        scene: &Scene<'_>,
        answer: &Answer,
        rename: Rename<'_>,
    ) -> Option<Evidence> {
        if self.seen.contains_key(&scene.key)
            || scene.key.kind == kpl::finding::FindingKind::Unsupported
        {
            return self.evidence(scene.key);
        }
        let assumed: Vec<Term> = scene
            .trace
            .assumed
            .iter()
            .flat_map(|assumed| [assumed.1, rename(terms, assumed.1)])
            .collect();
        let formula = terms.and(assumed.into_iter().chain([scene.formula]));
        let small = worth_keeping_small(terms, scene, formula);
        let (mut misses, is_thorough) = (0, scene.is_worth_patience);
        for limit in LIMITS {
            if let Answer::Satisfied(model) | Answer::Open(Some(model)) =
                prover.example(terms, formula, &small, limit)
            {
                self.try_model(terms, scene, model, rename);
                misses += 1;
            }
            if self.seen.contains_key(&scene.key) || misses == if is_thorough { 2 } else { 1 } {
                break;
            }
            if misses == 1 {
                self.guess_near_the_miss(scene);
            }
            if self.seen.contains_key(&scene.key) {
                break;
            }
        }
        if let (Answer::Satisfied(model), _) | (Answer::Open(Some(model)), 0 | 1) = (answer, misses)
            && !self.seen.contains_key(&scene.key)
            && (is_thorough || misses == 0)
        {
            self.try_model(terms, scene, model.clone(), rename);
        }
        self.evidence(scene.key)
    }

    /// A model that does not replay often lacks only the right data.
    fn guess_near_the_miss(&mut self, scene: &Scene<'_>) {
        const MOST_TIMES: u64 = 3;
        if self.early_guesses < MOST_TIMES {
            self.early_guesses += 1;
            self.guess(
                &[scene.key],
                scene.trace.launch.subgroup_size,
                10 + self.early_guesses,
                2 * SHORT_RUN,
            );
        }
    }

    fn try_model(
        &mut self,
        terms: &mut Terms,
        scene: &Scene<'_>,
        mut model: Model,
        rename: Rename<'_>,
    ) -> Option<()> {
        let mut inputs = self.inputs_of(terms, scene.trace, &mut model)?;
        self.fill_memory(terms, scene, &mut model, &mut inputs, rename);
        self.make_distinct(&mut inputs);
        let mut thread = |ids: [Term; 6]| {
            let ids = ids.map(|id| {
                model.value(terms, id).and_then(|id| u32::try_from(id).ok()).unwrap_or(0)
            });
            ThreadId { local: [ids[0], ids[1], ids[2]], group: [ids[3], ids[4], ids[5]] }
        };
        let mut threads: Vec<ThreadId> =
            [scene.trace.launch.ids].into_iter().chain(scene.second).map(&mut thread).collect();
        threads.dedup();
        let schedules = [Schedule::LockStep, Schedule::Ascending, Schedule::Descending];
        for &schedule in
            &schedules[..if self.has_atomics && scene.is_worth_patience { 3 } else { 1 }]
        {
            let witness = self.witness(inputs.clone(), threads.clone(), schedule);
            if self.near_misses.contains(&witness) || self.steps_left < self.steps_for_guesses {
                break;
            }
            let run = self.replay(&witness, SHORT_RUN, false)?;
            if matches!(run.ending, Ending::StepLimit(_))
                && !self.seen.contains_key(&scene.key)
                && schedule == Schedule::LockStep
                && scene.is_worth_patience
            {
                let steps = if scene.is_exact(terms) { LONG_RUN } else { LONG_RUN / 40 };
                self.replay_at_length(&witness, steps, run.faults.is_empty(), scene.key);
            }
            if self.seen.contains_key(&scene.key) {
                break;
            }
            if schedule == Schedule::LockStep && self.near_misses.len() < MOST_NEAR_MISSES {
                self.near_misses.push(witness);
            }
            threads.reverse();
        }
        Some(())
    }

    /// The two threads alone get much further than their groups, unless a barrier stops them.
    fn replay_at_length(
        &mut self,
        witness: &Witness,
        steps: u64,
        stop_at_first_fault: bool,
        key: Key,
    ) {
        if !self.has_assume {
            let selection = kpl::inputs::Selection::Threads(witness.threads.clone());
            self.replay(&Witness { selection, ..witness.clone() }, steps / 10, stop_at_first_fault);
        }
        if !self.seen.contains_key(&key) {
            self.replay(witness, steps.min(self.steps_left / 3), stop_at_first_fault);
        }
    }

    /// The launch, the params and the lengths of a model.
    pub(super) fn inputs_of(
        &self,
        terms: &Terms,
        trace: &Trace,
        model: &mut Model,
    ) -> Option<Inputs> {
        let launch = &trace.launch;
        let mut word = |term: Term| u32::try_from(model.value(terms, term)?).ok();
        let mut sizes =
            |sizes: [Term; 3]| Some([word(sizes[0])?, word(sizes[1])?, word(sizes[2])?]);
        let mut inputs = Inputs::new(Launch::new(
            sizes(launch.groups)?,
            sizes(launch.threads)?,
            launch.subgroup_size,
        )?);
        for (array, length) in
            launch.lengths.iter().filter_map(|(array, length)| Some((array, (*length)?)))
        {
            inputs.lengths.insert(array, word(length)?);
        }
        for (id, param) in self.kernel.params.iter().filter(|param| param.1.value.is_none()) {
            inputs.params.insert(
                id,
                Value::from_bits(param.ty, model.value(terms, launch.params[id])? as u64),
            );
        }
        Some(inputs)
    }

    /// Lists the elements that the model gives. Where it gives what a load returns and not why,
    /// that is likely to be what the cell held at first.
    fn fill_memory(
        &self,
        terms: &mut Terms,
        scene: &Scene<'_>,
        model: &mut Model,
        inputs: &mut Inputs,
        rename: Rename<'_>,
    ) {
        let layout = Layout::new(self.kernel, inputs);
        let mut set = |array: ArrayId, route: &Route, indices: &[i128], value: i128| {
            let mut indices = indices.iter().copied();
            let path: Vec<i128> = route
                .iter()
                .map(|field| field.map(i128::from).or_else(|| indices.next()))
                .collect::<Option<_>>()?;
            let cell = layout.cell(array, &path)?;
            let bits = Value::from_bits(layout.cell_type(array, cell)?, value as u64).bits();
            let takes_inputs =
                matches!(self.kernel.arrays[array].initial, Initial::Input | Initial::Undefined);
            takes_inputs.then(|| inputs.memory.entry(array).or_default().set(cell, bits))
        };
        let mentioned = terms.symbols_in([scene.formula]);
        for access in scene.trace.accesses.iter().rev() {
            let is_mentioned = |result: &Term| {
                terms.head(*result).is_some_and(|symbol| mentioned.contains(&symbol))
            };
            let Some(result) = access.result.filter(is_mentioned) else { continue };
            let first: Vec<Term> = [result, access.at.guard]
                .into_iter()
                .chain(access.subscripts.iter().map(|each| each.index))
                .collect();
            let second = first.iter().map(|&term| rename(terms, term)).collect();
            for all in [second, first] {
                let values: Option<Vec<i128>> =
                    all.iter().map(|&term| model.value(terms, term)).collect();
                if let Some([value, 1, indices @ ..]) = values.as_deref()
                    && *value != 0
                {
                    set(access.array, &access.route, indices, *value);
                }
            }
        }
        for (array, route, function) in &scene.trace.inputs {
            for (indices, value) in model.table(*function) {
                set(*array, route, indices, value);
            }
        }
    }
}

/// What the host chooses, except lengths; the groups; the iteration numbers; the elements read.
fn worth_keeping_small(terms: &Terms, scene: &Scene<'_>, formula: Term) -> Vec<Term> {
    let launch = &scene.trace.launch;
    let mut exempt: Vec<Term> = launch.lengths.values().flatten().copied().collect();
    for ids in [launch.ids].into_iter().chain(scene.second) {
        exempt.extend(
            (0..3)
                .filter(|&axis| terms.as_constant(launch.threads[axis]).is_some())
                .map(|axis| ids[axis]),
        );
    }
    let is_input = |function| scene.trace.inputs.iter().any(|input| input.2 == function);
    let mut small = terms.subterms([formula]);
    small.retain(|term| match *terms.node(*term) {
        Node::Variable(_) => !exempt.contains(term),
        Node::Apply(function, _) => is_input(function),
        _ => false,
    });
    small
}
