//! What all passes over one kernel share, and when they stop.

use std::time::{Duration, Instant};

use kpl::ir::CheckedKernel;
use kpl::source::{Sources, Span};

use crate::Options;
use crate::assumptions::{Used, state_launch};
use crate::docket::{Docket, Key};
use crate::encode::{Launch, Settings, Trace, Unrolling, encode};
use crate::program::Program;
use crate::prover::Prover;
use crate::stopwatch::timed;
use crate::term::{Term, Terms};
use crate::witness::Replayer;

/// Once a defect is certain, this much work goes into finding others.
const WORK_AFTER_A_DEFECT: u64 = 8000;
const MOST_FINDINGS: usize = 100;

pub struct Workbench<'a> {
    pub terms: Terms,
    pub prover: Prover,
    pub replayer: Replayer<'a>,
    pub docket: Docket,
    pub used: Used,
    pub kernel: &'a CheckedKernel,
    pub sources: &'a Sources,
    pub options: &'a Options,
    pub deadline: Instant,
    work_limit: Option<u64>,
    /// Each query with its outcome, if they are wanted.
    pub transcript: Option<Vec<(&'static str, Term)>>,
    /// If present, a query that is not refuted is kept here and not replayed.
    pub leads: Option<Vec<Lead>>,
}

/// A query that was not refuted.
pub struct Lead {
    pub key: Key,
    pub spans: [Span; 2],
    pub formula: Term,
    /// What is wrong: the equal indices, or the false condition.
    pub subject: Term,
    /// The subject with the guards.
    pub guarded: Term,
}

/// Why a pass ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interruption {
    OutOfTime,
    OutOfWork,
}

pub type Progress = Result<(), Interruption>;

impl<'a> Workbench<'a> {
    pub fn new(kernel: &'a CheckedKernel, sources: &'a Sources, options: &'a Options) -> Self {
        let time_limit = options.timeout.min(Duration::from_secs(u32::MAX.into()));
        let deadline = Instant::now() + time_limit;
        // A short limit is a backstop, and no reason to try less.
        let pace = time_limit.max(Options::default().timeout);
        let shape = state_launch(kernel, options.strict).0;
        Self {
            terms: Terms::default(),
            prover: Prover::new(deadline, pace),
            replayer: Replayer::new(kernel, sources, shape, options.checks, deadline, pace),
            docket: Docket::default(),
            used: Used::default(),
            kernel,
            sources,
            options,
            deadline,
            work_limit: None,
            transcript: None,
            leads: None,
        }
    }

    /// Allows only this much more work.
    pub fn limit_work(&mut self, more: u64) {
        self.work_limit = Some(self.work() + more);
    }

    /// In units of about a tenth of a millisecond, which no clock measures. So what is reported
    /// does not depend on the machine's load.
    fn work(&self) -> u64 {
        self.prover.units_used() / 300 + self.terms.steps / 600 + self.replayer.steps_used() / 3000
    }

    pub fn go_on(&mut self) -> Progress {
        if Instant::now() > self.deadline {
            return Err(Interruption::OutOfTime);
        }
        if self.work_limit.is_none() && !self.docket.confirmed.is_empty() {
            self.limit_work(WORK_AFTER_A_DEFECT);
            self.prover.lose_patience();
        }
        let is_spent = self.work_limit.is_some_and(|limit| self.work() > limit);
        if is_spent || self.docket.confirmed.len() >= MOST_FINDINGS {
            Err(Interruption::OutOfWork)
        } else {
            Ok(())
        }
    }

    pub fn encode(
        &mut self,
        program: &Program<'_>,
        launch: &Launch,
        detailed: bool,
        unrolling: Unrolling,
    ) -> Result<Trace, Interruption> {
        self.go_on()?;
        let Options { abstraction, checks, .. } = *self.options;
        let settings =
            Settings { abstraction, checks, unrolling, detailed, deadline: self.deadline };
        timed("encode", || encode(&mut self.terms, program, launch.clone(), settings))
            .map_err(|_| Interruption::OutOfTime)
    }
}
