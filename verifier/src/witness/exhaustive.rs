//! The proof that needs no invariant. When the launch is fixed and no index or guard depends on
//! an input, all executions make the same accesses, and one run without a fault shows them all.
//! Params that have few values are covered by one run for each combination.

use kpl::fault::Fault;
use kpl::inputs::{Inputs, Schedule};
use kpl::interpreter::{Ending, Options};
use kpl::ir::{Extent, Initial, Launch, ParamId, ParamOrigin, Value};

use super::Replayer;
use crate::encode;
use crate::program::Program;
use crate::prover::{Effort, Prover};
use crate::stopwatch::timed;
use crate::term::Terms;

const MOST_THREADS: u128 = 1 << 22;
const MOST_RUNS: i128 = 4096;

/// A value for each param that matters.
type Setting = Vec<(ParamId, i128)>;

/// How an attempt at a proof by running ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trial {
    Proved,
    /// More steps might do.
    TooLong,
    Failed,
}

impl Replayer<'_> {
    /// Tries runs of at most `steps` in all, taking arrays sized at launch to be long enough.
    pub fn prove_by_running(
        &mut self,
        terms: &mut Terms,
        prover: &mut Prover,
        program: &Program<'_>,
        symbolic: &encode::Launch,
        mut steps: u64,
    ) -> Trial {
        let launch =
            self.only_launch(symbolic.subgroup_size).filter(|_| self.is_determined(program));
        let Some((launch, settings)) = launch.zip(settings(terms, program, symbolic)) else {
            return Trial::Failed;
        };
        let threads = launch.thread_count() * settings.len() as u128;
        if threads * u128::from(program.cut_size(1)) > steps.into() {
            return Trial::TooLong;
        }
        let mut trials = settings.into_iter().map(|setting| {
            let (mut inputs, mut chosen) = (Inputs::new(launch), vec![symbolic.allowed]);
            for &(param, number) in &setting {
                let value = Value::from_bits(self.kernel.params[param].ty, number as u64);
                inputs.params.insert(param, value);
                chosen.push(terms.equals(symbolic.params[param], number));
            }
            let chosen = terms.and(chosen);
            if !setting.is_empty() && prover.refutes(terms, chosen, Effort::Glance) {
                return Trial::Proved;
            }
            timed("proof by running", || self.run_whole(program, inputs, &mut steps))
        });
        trials.find(|&trial| trial != Trial::Proved).unwrap_or(Trial::Proved)
    }

    fn run_whole(&mut self, program: &Program<'_>, inputs: Inputs, steps: &mut u64) -> Trial {
        let mut options = Options::default();
        options.checks = self.checks;
        options.checks.allow_benign &= program.needs.stored_values;
        // What is undefined is an input too, so the run must not read it.
        options.checks.uninitialized = true;
        options.exhaustive = true;
        (options.step_limit, options.deadline) = (*steps, Some(self.deadline));
        let Ok(run) = self.interpreter().run(&inputs, &options) else { return Trial::Failed };
        *steps = steps.saturating_sub(run.steps);
        let is_clean = run.faults.iter().all(|fault| self.is_harmless(program, fault));
        if !is_clean {
            self.replay(
                &self.witness(inputs, Vec::new(), Schedule::LockStep),
                run.steps + 1,
                false,
            );
        }
        match run.ending {
            Ending::Finished if is_clean => Trial::Proved,
            Ending::StepLimit(_) if is_clean => Trial::TooLong,
            _ => Trial::Failed,
        }
    }

    fn only_launch(&self, subgroup_size: u32) -> Option<Launch> {
        let fixed = |extents: [Extent; 3]| match extents {
            [Extent::Fixed(x), Extent::Fixed(y), Extent::Fixed(z)] => Some([x, y, z]),
            _ => None,
        };
        let launch =
            Launch::new(fixed(self.shape.groups)?, fixed(self.shape.threads)?, subgroup_size)?;
        (launch.thread_count() <= MOST_THREADS).then_some(launch)
    }

    fn is_determined(&self, program: &Program<'_>) -> bool {
        let (checks, arrays) = (self.checks, &self.kernel.arrays);
        let reads_writes =
            arrays.iter().any(|(id, _)| program.needs.contents[id] && program.written[id]);
        let has_open_length = self
            .kernel
            .measured_arrays()
            .iter()
            .any(|(id, &measured)| measured && arrays[id].launch_length.is_none());
        let has_open_texture = self
            .kernel
            .params
            .values()
            .any(|param| param.origin == ParamOrigin::TextureSize && param.value.is_none());
        !(program.needs.data
            || program.needs.schedule
            || has_open_texture
            || (checks.bounds && has_open_length)
            || (checks.uninitialized && self.has_atomics)
            || (reads_writes && (checks.only_divergence || checks.only_intra_group)))
    }

    /// Whether a fault is neither looked for nor able to make another run differ.
    fn is_harmless(&self, program: &Program<'_>, fault: &Fault) -> bool {
        match *fault {
            Fault::UninitializedCell { array, .. } => {
                !self.checks.uninitialized
                    && (self.kernel.arrays[array].initial != Initial::Undefined
                        || !program.needs.contents[array])
            }
            Fault::UninitializedLocal { local, .. } => {
                !self.checks.uninitialized && !program.needs.locals[local]
            }
            Fault::OutOfBounds { length: None, .. } => !self.checks.bounds,
            Fault::Race(_)
            | Fault::AtomicOrder(_)
            | Fault::Divergence { .. }
            | Fault::Assertion { .. }
            | Fault::OutOfBounds { .. } => false,
        }
    }
}

/// Every combination of values that the params can have, unless there are too many.
fn settings(
    terms: &mut Terms,
    program: &Program<'_>,
    launch: &encode::Launch,
) -> Option<Vec<Setting>> {
    program.needs.params.iter().try_fold(vec![Setting::new()], |settings, &param| {
        let range = terms.range(launch.params[param]);
        let extended = |setting: &Setting, number| [&setting[..], &[(param, number)]].concat();
        let with_each = |number| settings.iter().map(move |setting| extended(setting, number));
        (settings.len() as i128 * (range.span() + 1) <= MOST_RUNS)
            .then(|| (range.lo..=range.hi).flat_map(with_each).collect())
    })
}
