//! The proof that needs no invariant. When the launch is fixed and no index or guard depends on
//! an input, all executions make the same accesses, and one run without a fault shows them all.

use kpl::fault::Fault;
use kpl::inputs::{Inputs, Schedule};
use kpl::interpreter::{Ending, Options};
use kpl::ir::{Extent, Initial, Launch};

use super::Replayer;
use crate::program::Program;

const MOST_THREADS: u128 = 1 << 22;

impl Replayer<'_> {
    /// Whether one run proves the kernel, given that arrays sized at launch are long enough.
    pub fn proves_by_one_run(
        &mut self,
        program: &Program<'_>,
        subgroup_size: u32,
        steps: u64,
    ) -> bool {
        let is_short = |launch: &Launch| {
            launch.group_count() * launch.threads_per_group() * u128::from(program.cut_size(1))
                <= steps.into()
        };
        let Some(launch) = self
            .only_launch(subgroup_size)
            .filter(|launch| is_short(launch) && self.is_determined(program))
        else {
            return false;
        };
        let inputs = Inputs::new(launch);
        let mut options = Options::default();
        options.checks = self.checks;
        options.checks.allow_benign &= program.needs.stored_values;
        // What is undefined is an input too, so the run must not read it.
        options.checks.uninitialized = true;
        options.exhaustive = true;
        (options.step_limit, options.deadline) = (steps, Some(self.deadline));
        let Ok(run) = self.interpreter().run(&inputs, &options) else { return false };
        let is_clean = run.faults.iter().all(|fault| self.is_harmless(program, fault));
        if !is_clean {
            self.replay(
                &self.witness(inputs, Vec::new(), Schedule::LockStep),
                run.steps + 1,
                false,
            );
        }
        is_clean && run.ending == Ending::Finished
    }

    fn only_launch(&self, subgroup_size: u32) -> Option<Launch> {
        let fixed = |extents: [Extent; 3]| match extents {
            [Extent::Fixed(x), Extent::Fixed(y), Extent::Fixed(z)] => Some([x, y, z]),
            _ => None,
        };
        let launch =
            Launch::new(fixed(self.shape.groups)?, fixed(self.shape.threads)?, subgroup_size)?;
        (launch.group_count().checked_mul(launch.threads_per_group())? <= MOST_THREADS)
            .then_some(launch)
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
        let has_open_texture = self.kernel.params.values().any(|param| {
            param.origin == kpl::ir::ParamOrigin::TextureSize && param.value.is_none()
        });
        !(program.needs.inputs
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
