//! Turns a finished verification into findings and assumptions.

use kpl::diagnostic::Diagnostic;
use kpl::fault::Fault;
use kpl::finding::{Finding, FindingKind};

use crate::advice::advise;
use crate::check::{Interruption, Workbench};
use crate::docket::Key;
use crate::stopwatch::timed;
use crate::strategy::Verification;
use crate::{Outcome, assumptions};

/// The interpreter's steps for making the witnesses of one kernel smaller.
const SHRINKING_STEPS: u64 = 600_000;

pub fn outcome(verification: Verification<'_>) -> Outcome {
    let Verification { mut bench, program, objections, interruption, is_idle } = verification;
    let mut assumptions = assumptions::list(&program, bench.sources, bench.options, &bench.used);
    for defaults in assumptions.iter_mut().filter(|it| is_idle && it.name == assumptions::DEFAULTS)
    {
        defaults.text += "; with them no thread writes anything, so set them with `--param`";
    }
    let mut confirmed = confirmed(&mut bench);
    if bench.options.advise && !confirmed.is_empty() {
        timed("advise", || advise(&mut bench, &mut confirmed));
    }
    let findings = (confirmed.into_iter().map(|(_, finding)| finding))
        .chain(bench.docket.unconfirmed())
        .chain(objections)
        .chain(interruption.map(|why| unfinished(&bench, why)));
    Outcome { findings: findings.collect(), assumptions }
}

fn confirmed(bench: &mut Workbench<'_>) -> Vec<(Key, Finding)> {
    let Workbench { kernel, docket, replayer, sources, .. } = bench;
    let steps = SHRINKING_STEPS / docket.confirmed.len().max(1) as u64;
    let findings = docket.confirmed.iter().map(|(&key, evidence)| {
        let ((fault, witness), overrun) =
            timed("shrink", || replayer.shrink(key, evidence.clone(), steps));
        let mut finding = Finding::confirmed(kernel, sources, &fault, witness);
        if let Some(overrun @ Fault::OutOfBounds { access, array, .. }) = &overrun
            && !docket.confirmed.contains_key(&Key::of(sources, overrun))
        {
            let (name, line) = (&kernel.arrays[*array].name, sources.position(access.span).line);
            finding.diagnostic.notes.push(format!(
                "earlier in this run, line {line} indexes `{name}` out of bounds; the fault may \
                 need that, and `--check bounds` reports it"
            ));
        }
        (key, finding)
    });
    findings.collect()
}

fn unfinished(bench: &Workbench<'_>, why: Interruption) -> Finding {
    let seconds = bench.options.timeout.as_secs_f64();
    let (message, help) = match why {
        Interruption::OutOfTime => (
            format!("verification did not finish within {seconds} s"),
            "allow more time with `--timeout`, or fix the launch and params with `--groups`, \
             `--threads` and `--param`",
        ),
        Interruption::OutOfWork => (
            "the search for further faults was cut short".into(),
            "mend the defects above and verify again",
        ),
    };
    let diagnostic = Diagnostic::new(message).help(help).label(bench.kernel.span, "in this kernel");
    Finding::unconfirmed(FindingKind::Timeout, diagnostic)
}
