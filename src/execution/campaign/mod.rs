//! The runs of one kernel on one device, each on drawn inputs and compared with the interpreter.

mod draw;
mod rejection;
mod steering;
mod values;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use kpl::diagnostic::Diagnostic;
use kpl::fault::Fault;
use kpl::finding::{Finding, FindingKind};
use kpl::inputs::Inputs;
use kpl::interpreter::{Ending, Options, Run, unmet_requirement};
use kpl::ir::{ArrayId, CheckedKernel};
use kpl::source::Sources;
use kpl_gpu::{Difference, Error, ErrorKind, Excuse, Execution, Reference, Session};

use crate::execution::inputs::defaults::cannot_meet;
use crate::execution::{device, findings};
use draw::{ATTEMPTS, Drawer, Drawn};
pub use rejection::Rejection;

/// The part of the step limit that a seed's attempts get, after each that took too long. Tamer
/// inputs usually end sooner, so waiting for the first ones would be wasted.
const PATIENCE: [u64; 4] = [40, 10, 4, 1];

pub struct Plan {
    pub first_seed: u64,
    pub runs: u64,
    pub tolerance: f64,
    /// Sends a kernel to the device although it is faulty or does not end.
    pub force: bool,
    /// Its deadline is for all the runs together.
    pub interpreter: Options,
}

pub struct Mismatch {
    pub seed: u64,
    pub inputs: Inputs,
    /// What was chosen but the contents of arrays.
    pub flags: Vec<String>,
    pub differences: Vec<Difference>,
    /// A fault that only the device had.
    pub fault: Option<Finding>,
}

#[derive(Default)]
pub struct Outcome {
    pub runs: u64,
    pub compared: u64,
    pub left_out: BTreeMap<(ArrayId, Excuse), BTreeSet<u64>>,
    pub rejected: BTreeMap<Rejection, u64>,
    /// What the interpreter found, or why nothing could be compared. It ends the campaign.
    pub findings: Vec<Finding>,
    /// The seed on which the campaign ended early.
    pub last_seed: Option<u64>,
    pub mismatch: Option<Mismatch>,
    /// Whether a faulty or endless run went to the device.
    pub forced: bool,
    pub ran_out_of_time: bool,
    pub pipelines: usize,
    /// Whether the device ran the user's own shader.
    pub is_native: bool,
}

pub struct Campaign<'a> {
    pub kernel: &'a CheckedKernel,
    pub sources: &'a Sources,
    pub plan: &'a Plan,
}

/// What became of one attempt. A rejection comes with what to report if all are rejected.
enum Attempt {
    Compared,
    Rejected(Rejection, Vec<Finding>),
    Ended,
}

/// Why no inputs could be made. That is a limit of the search, and no fault of the kernel.
fn obstacle(why: Diagnostic) -> Finding {
    Finding::unconfirmed(FindingKind::Unsupported, why)
}

impl Campaign<'_> {
    /// `after_run` is called once for each seed.
    pub fn conduct(
        &self,
        session: &mut Session,
        mut after_run: impl FnMut(),
    ) -> Result<Outcome, Error> {
        let drawer = Drawer::new(self.kernel, device::bounds_of(self.kernel, session)?);
        let (mut outcome, mut last_obstacle) = (Outcome::default(), Vec::new());
        for seed in (0..self.plan.runs).map(|run| self.plan.first_seed.wrapping_add(run)) {
            let flow = self.try_seed(seed, &drawer, session, &mut outcome, &mut last_obstacle)?;
            after_run();
            if flow.is_break() {
                outcome.last_seed = Some(seed);
                break;
            }
        }
        if outcome.runs == 0 && outcome.findings.is_empty() {
            outcome.findings = last_obstacle;
        }
        (outcome.pipelines, outcome.is_native) = (session.pipelines(), session.is_native());
        Ok(outcome)
    }

    fn try_seed(
        &self,
        seed: u64,
        drawer: &Drawer,
        session: &mut Session,
        outcome: &mut Outcome,
        last_obstacle: &mut Vec<Finding>,
    ) -> Result<ControlFlow<()>, Error> {
        let (mut slow, mut attempt) = (0, 0);
        while attempt < ATTEMPTS && slow < PATIENCE.len() {
            let mut options = self.plan.interpreter.clone();
            options.step_limit /= PATIENCE[slow];
            let sends_endless = self.plan.force && slow + 1 == PATIENCE.len() && outcome.runs == 0;
            let result = match drawer.draw(seed, attempt, slow as u32, &options) {
                Ok(drawn) => match self.vet(&drawn, &options, sends_endless, outcome) {
                    Some(verdict) => verdict,
                    None => self.compare(seed, drawn, &options, session, outcome)?,
                },
                Err((rejection, why)) => Attempt::Rejected(rejection, vec![obstacle(why)]),
            };
            let (rejection, findings) = match result {
                Attempt::Compared => return Ok(ControlFlow::Continue(())),
                Attempt::Ended => return Ok(ControlFlow::Break(())),
                Attempt::Rejected(rejection, findings) => (rejection, findings),
            };
            *outcome.rejected.entry(rejection).or_default() += 1;
            if !findings.is_empty() {
                *last_obstacle = findings;
            }
            if matches!(rejection, Rejection::Endless | Rejection::LoopCap) {
                slow += 1;
            } else {
                attempt += 1;
            }
        }
        let is_third_seed = seed.wrapping_sub(self.plan.first_seed) >= 2;
        let is_hopeless = outcome.runs == 0 && (slow == PATIENCE.len() || is_third_seed);
        Ok(if is_hopeless { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    /// Decides an attempt from the interpreter's run alone, unless it is to go to the device.
    fn vet(
        &self,
        Drawn { inputs, run, .. }: &Drawn,
        options: &Options,
        sends_endless: bool,
        outcome: &mut Outcome,
    ) -> Option<Attempt> {
        if let Some(span) = unmet_requirement(self.kernel, inputs) {
            let unmet = obstacle(cannot_meet(span));
            return Some(Attempt::Rejected(Rejection::Precondition, vec![unmet]));
        }
        let found = findings::of_run(self.kernel, self.sources, inputs, options, run);
        let overruns = run.faults.iter().any(|fault| matches!(fault, Fault::OutOfBounds { .. }));
        let rejection = match run.ending {
            _ if overruns => Rejection::OutOfBounds,
            Ending::Discarded(_) => Rejection::Assumption,
            Ending::StepLimit(_) if run.faults.is_empty() && !sends_endless => Rejection::Endless,
            Ending::Deadline if run.faults.is_empty() && outcome.runs > 0 => {
                outcome.ran_out_of_time = true;
                return Some(Attempt::Ended);
            }
            Ending::Finished if found.is_empty() => return None,
            Ending::Finished
            | Ending::StepLimit(_)
            | Ending::Deadline
            | Ending::Unsupported { .. } => {
                (outcome.findings, outcome.forced) = (found, self.plan.force);
                return (!self.plan.force).then_some(Attempt::Ended);
            }
        };
        Some(Attempt::Rejected(rejection, found))
    }

    fn compare(
        &self,
        seed: u64,
        Drawn { inputs: drawn, flags, run }: Drawn,
        options: &Options,
        session: &mut Session,
        outcome: &mut Outcome,
    ) -> Result<Attempt, Error> {
        let mut inputs = drawn.clone();
        session.adapt(&mut inputs)?;
        let reference = match inputs == drawn {
            true => Reference::reusing(self.kernel, &inputs, options, run),
            false => Reference::new(self.kernel, &inputs, options),
        };
        let is_clean = |run: &Run| run.faults.is_empty() && run.ending == Ending::Finished;
        let reference = match reference {
            Ok(reference) if outcome.forced || is_clean(reference.run()) => reference,
            Ok(reference) => {
                let again = Drawn { inputs: inputs.clone(), flags, run: reference.run().clone() };
                return Ok(self.vet(&again, options, false, outcome).unwrap_or(Attempt::Ended));
            }
            Err(why) => {
                return Ok(Attempt::Rejected(Rejection::TooLarge, vec![obstacle(why)]));
            }
        };
        let (mut fault, comparison) = match self.execute(session, &inputs, &reference) {
            Ok((execution, comparison)) => (execution.fault, comparison),
            Err(error) if error.kind == ErrorKind::LoopCap && !outcome.forced => {
                return Ok(Attempt::Rejected(Rejection::LoopCap, vec![device::finding(error)]));
            }
            Err(error) => return Err(error),
        };
        // With another order of atomics, the kernel itself may index further or fail.
        if comparison.left_out.keys().any(|(_, excuse)| *excuse == Excuse::AtomicOrder) {
            fault = None;
        }
        outcome.runs += 1;
        outcome.compared += comparison.compared;
        for (key, cells) in comparison.left_out {
            outcome.left_out.entry(key).or_default().extend(cells);
        }
        let differences = comparison.differences;
        if !differences.is_empty() || fault.is_some() {
            outcome.mismatch = Some(Mismatch { seed, inputs, flags, differences, fault });
        }
        let is_over = outcome.mismatch.is_some() || outcome.forced;
        Ok(if is_over { Attempt::Ended } else { Attempt::Compared })
    }

    fn execute(
        &self,
        session: &mut Session,
        inputs: &Inputs,
        reference: &Reference,
    ) -> Result<(Execution, kpl_gpu::Comparison), Error> {
        let execution = session.run(inputs)?;
        let comparison = reference.compare(&execution, self.plan.tolerance);
        if !comparison.differences.is_empty() {
            session.check_loop_cap(inputs)?;
        }
        Ok((execution, comparison))
    }
}
