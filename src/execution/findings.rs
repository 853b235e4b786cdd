//! The faults and the ending of an interpreted run, as findings.

use kpl::diagnostic::Diagnostic;
use kpl::fault::Fault;
use kpl::finding::{Finding, FindingKind, Verdict};
use kpl::inputs::{Inputs, Witness};
use kpl::interpreter::{Ending, Options, Run};
use kpl::ir::Kernel;
use kpl::source::{Sources, Span};

use crate::failure::Status;

pub fn status(findings: &[Finding]) -> Status {
    Verdict::of(findings).into()
}

/// Empty exactly when the run ended by itself and without a fault.
pub fn of_run(
    kernel: &Kernel,
    sources: &Sources,
    inputs: &Inputs,
    options: &Options,
    run: &Run,
) -> Vec<Finding> {
    let confirmed = |fault: &Fault| {
        let (schedule, selection) = (options.schedule, options.selection.clone());
        let witness =
            Witness { inputs: inputs.clone(), schedule, selection, threads: fault.threads() };
        Finding::confirmed(kernel, sources, fault, witness)
    };
    let mut findings: Vec<Finding> = run.faults.iter().map(confirmed).collect();
    let (kind, diagnostic) = match &run.ending {
        Ending::Finished => return findings,
        Ending::Discarded(span) => (
            FindingKind::Invalid,
            Diagnostic::new("the inputs break an `assume`, so the run does not count")
                .label(*span, "this is false"),
        ),
        Ending::StepLimit(span) => {
            (FindingKind::Timeout, endless(kernel, *span, options.step_limit))
        }
        Ending::Deadline => (
            FindingKind::Timeout,
            Diagnostic::new("the interpreter reached the time limit")
                .label(kernel.span, "this kernel was still running")
                .help("raise `--timeout`, or choose a smaller launch"),
        ),
        Ending::Unsupported { span, what } => (
            FindingKind::Unsupported,
            Diagnostic::new("the interpreter cannot go on")
                .label(*span, format!("not supported: {what}")),
        ),
    };
    findings.push(Finding::unconfirmed(kind, diagnostic));
    findings
}

fn endless(kernel: &Kernel, place: Span, limit: u64) -> Diagnostic {
    let mut diagnostic =
        Diagnostic::new(format!("the kernel did not end within the limit of {limit} steps"));
    let waiting = "the threads of a group step together here, as on a GPU, and groups run one after \
                   another, so a thread that waits for another may wait for ever; `kplverify \
                   explore` tries the other schedules";
    diagnostic.notes.extend(kernel.has_atomics().then(|| waiting.into()));
    diagnostic.label(place, "still running here").help("if it does terminate, raise `--step-limit`")
}
