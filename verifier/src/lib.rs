//! Proves kernels free of races and barrier divergence with Z3, or finds a run that has one.
//!
//! Invariant: this crate knows no source language and starts no GPU. `docs/soundness.md` gives
//! the argument for its proofs.
//!
//! Data flows one way: `program` prepares the kernel, `encode` follows one thread through it and
//! records `term`s, `check` makes queries about two threads, `prover` decides them, and `witness`
//! replays what is not refuted. `strategy` puts these in order, and `outcome` reports what they
//! found, with `advice`.
//!
//! ```
//! use kpl::finding::Verdict;
//!
//! let mut sources = kpl::source::Sources::default();
//! let file = sources.add("pairs.kpl", "threads: 64; main { wr(lid / 2, lid); }");
//! let kernel = kpl::syntax::parse(&sources, file).unwrap().check().unwrap();
//! let outcome = kpl_verifier::verify(&kernel, &sources, &Default::default());
//! assert_eq!(outcome.verdict(), Verdict::Defect);
//! ```

mod advice;
mod assumptions;
mod check;
mod docket;
mod encode;
mod launches;
mod outcome;
mod program;
mod prover;
mod stopwatch;
mod strategy;
mod term;
mod witness;

use std::time::Duration;

use kpl::checks::Checks;
use kpl::finding::{Finding, Verdict};
use kpl::ir::{Assumption, CheckedKernel};
use kpl::source::Sources;

use check::Workbench;
use prover::Prover;
use strategy::Verification;

/// What a read of memory that threads share may give.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Abstraction {
    /// The most precise model that is sound for each array.
    #[default]
    Auto,
    /// Between barriers, the threads of a group see one arbitrary memory and their own writes.
    Equality,
    /// Anything.
    Adversarial,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    pub abstraction: Abstraction,
    pub checks: Checks,
    /// Makes neither the `no-wrap` nor the `unused-dimensions` assumption.
    pub strict: bool,
    pub timeout: Duration,
    /// Looks for a precondition or a barrier that removes each defect.
    pub advise: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            abstraction: Abstraction::Auto,
            checks: Checks::default(),
            strict: false,
            timeout: Duration::from_secs(30),
            advise: true,
        }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Empty exactly when the kernel is proved.
    pub findings: Vec<Finding>,
    pub assumptions: Vec<Assumption>,
}

impl Outcome {
    pub fn verdict(&self) -> Verdict {
        Verdict::of(&self.findings)
    }
}

/// Proves a kernel, or reports what stands in the way.
pub fn verify(kernel: &CheckedKernel, sources: &Sources, options: &Options) -> Outcome {
    outcome::outcome(Verification::run(Workbench::new(kernel, sources, options)))
}

/// The queries of the first pass as one SMT-LIB script. Each describes a fault, so a proof is a
/// run of `unsat` answers. Queries that fold to `false` as they are built are left out.
pub fn smt_script(kernel: &CheckedKernel, sources: &Sources, options: &Options) -> String {
    let mut bench = Workbench::new(kernel, sources, options);
    bench.transcript = Some(Vec::new());
    let mut verification = Verification::run(bench);
    let mut script = String::from("; Bitwise operators and floats are uninterpreted here.\n");
    for (outcome, formula) in verification.bench.transcript.take().unwrap_or_default() {
        let assertions = Prover::script(&mut verification.bench.terms, formula);
        let formula = verification.bench.terms.show(formula).replace(['\n', '\r'], " ");
        script +=
            &format!("\n; {outcome}: {formula}\n(push 1)\n{assertions}(check-sat)\n(pop 1)\n");
    }
    script
}

/// The version of the Z3 library that is loaded.
pub fn z3_version() -> String {
    z3::full_version().trim_start_matches("Z3 ").to_string()
}
