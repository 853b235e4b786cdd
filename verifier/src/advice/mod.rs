//! Says what a defect needs in order to happen, and what removes it.
//!
//! Invariant: a remedy is printed only once the verifier has ruled the fault out under it.

mod activity;
mod barriers;
mod candidates;
mod layouts;
mod needs;
mod preconditions;
mod variants;

use std::collections::BTreeSet;
use std::time::Instant;

use kpl::finding::Finding;
use kpl::ir::CheckedKernel;
use kpl::source::Sources;

use crate::check::{Lead, Workbench, check};
use crate::docket::Key;
use crate::encode::{Trace, Unrolling};
use crate::launches::launches;
use crate::program::Program;
use crate::prover::Effort;
use crate::strategy::Verification;
use needs::{has_param_in_subject, needs};
use preconditions::Remedy;

/// The work allowed for each of the two kinds of remedy.
const WORK: u64 = 2000;
/// In Z3's resource units.
const PATIENCE: u64 = 1_000_000;
const MOST_ADVISED: usize = 8;

const STATE_THE_GUARANTEE: &str = "if the host never gives such values, state what it guarantees \
    with `// kplverify: requires ...`, or fix them with `--param`";

/// The queries about some faults that one pass does not refute.
struct Survey {
    trace: Trace,
    leads: Vec<Lead>,
}

/// Adds notes and help to confirmed findings.
pub fn advise(bench: &mut Workbench<'_>, findings: &mut [(Key, Finding)]) {
    let (kernel, count) = (bench.kernel, findings.len().min(MOST_ADVISED));
    let findings = &mut findings[..count];
    let keys: BTreeSet<Key> = findings.iter().map(|finding| finding.0).collect();
    bench.prover.regain_patience(PATIENCE);
    let subgroup_size = variants::subgroup_size(bench, kernel, findings);
    bench.limit_work(WORK);
    let survey = survey(bench, kernel, &keys, Effort::Glance).flatten();
    let remedy = survey.as_ref().filter(|_| subgroup_size.is_none()).and_then(|survey| {
        preconditions::find(bench, kernel, survey, |key| {
            Some(findings.iter().find(|each| each.0 == key)?.1.witness.as_ref()?.inputs.clone())
        })
    });
    bench.limit_work(WORK);
    for (key, finding) in findings {
        let precondition = remedy.as_ref().filter(|it| it.removes.contains(key)).map(Remedy::help);
        let needs = survey.as_ref().and_then(|survey| {
            needs(&bench.terms, kernel, survey, *key, finding, precondition.is_some())
        });
        finding.diagnostic.notes.splice(..0, needs);
        finding.diagnostic.notes.extend(variants::equal_stores(kernel, finding));
        let barrier = barriers::suggest(bench, kernel, *key, finding);
        let mut help: Vec<String> =
            [subgroup_size.clone(), precondition, barrier].into_iter().flatten().collect();
        if help.is_empty() {
            let may_be_the_host_s =
                survey.as_ref().is_some_and(|it| has_param_in_subject(&bench.terms, it, *key));
            help.extend(may_be_the_host_s.then(|| STATE_THE_GUARANTEE.into()));
            help.extend(finding.diagnostic.help.take());
        }
        finding.diagnostic.help = Some(help.join("\notherwise, ")).filter(|help| !help.is_empty());
    }
}

/// Whether a variant of the kernel is proved outright, with limited work.
fn is_verified(bench: &Workbench<'_>, variant: &CheckedKernel, sources: &Sources) -> bool {
    let mut options = bench.options.clone();
    options.timeout = bench.deadline.saturating_duration_since(Instant::now());
    let mut own = Workbench::new(variant, sources, &options);
    own.limit_work(2 * WORK);
    Verification::run(own).is_proof()
}

/// The first launch for which some of the faults are not ruled out. `None` if it was cut short.
fn survey(
    bench: &mut Workbench<'_>,
    kernel: &CheckedKernel,
    keys: &BTreeSet<Key>,
    effort: Effort,
) -> Option<Option<Survey>> {
    let program = Program::new(kernel, bench.options.checks, bench.options.checks.allow_benign);
    for launch in launches(bench, &program) {
        let mut trace = bench.encode(&program, &launch, false, Unrolling::Never).ok()?;
        let (docket, used) = (std::mem::take(&mut bench.docket), std::mem::take(&mut bench.used));
        // With it set, no query is asked twice to see whether it needs the assumption.
        bench.used.no_wrap = true;
        bench.leads = Some(Vec::new());
        let progress = check(bench, &program, &mut trace, effort, Some(keys));
        (bench.docket, bench.used) = (docket, used);
        let leads = bench.leads.take().unwrap_or_default();
        if !leads.is_empty() {
            return Some(Some(Survey { trace, leads }));
        }
        progress.ok()?;
    }
    Some(None)
}
