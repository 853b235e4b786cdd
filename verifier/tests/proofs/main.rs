//! Each mechanism of the verifier, on a kernel that it must prove and a twin that it must not.

mod advice;
mod arithmetic;
mod assumptions;
mod atomics;
mod barriers;
mod checks;
mod loops;
mod memory;
mod reports;
mod runs;

use kpl::finding::{FindingKind, Verdict};
use kpl::source::Sources;
use kpl_verifier::{Options, Outcome};

/// The launch is open, so that one interpreted run cannot stand in for the proof.
const PRELUDE: &str = "groups: any; threads: 8; param n; param m; \
    global input: u32[]; global out: u32[]; shared s: u32[64]; shared t: u32[64];";

fn verify_with(source: &str, change: impl FnOnce(&mut Options)) -> Outcome {
    let mut sources = Sources::default();
    let file = sources.add("test.kpl", source);
    let kernel =
        kpl::syntax::parse(&sources, file).unwrap_or_else(|errors| panic!("{source}\n{errors:?}"));
    let mut options = Options::default();
    options.advise = false;
    change(&mut options);
    kpl_verifier::verify(&kernel.check().unwrap(), &sources, &options)
}

fn kernel(body: &str) -> String {
    format!("{PRELUDE}\nmain {{ {body} }}")
}

fn verify(body: &str) -> Outcome {
    verify_with(&kernel(body), |_| {})
}

fn confirms(outcome: &Outcome, kind: FindingKind) -> bool {
    outcome.findings.iter().any(|finding| finding.kind == kind && finding.is_confirmed())
}

fn assumes(outcome: &Outcome, name: &str) -> bool {
    outcome.assumptions.iter().any(|assumption| assumption.name == name)
}

/// `$` in the body stands for `right` in the correct kernel and for `wrong` in the faulty one.
#[track_caller]
fn twins_with(
    kind: FindingKind,
    body: &str,
    [right, wrong]: [&str; 2],
    change: impl Fn(&mut Options),
) {
    let [right, wrong] =
        [right, wrong].map(|part| verify_with(&kernel(&body.replace('$', part)), &change));
    assert_eq!(right.verdict(), Verdict::Verified, "the correct kernel: {:?}", right.findings);
    assert!(confirms(&wrong, kind), "the faulty kernel: {:?}", wrong.findings);
}

#[track_caller]
fn races_unless(right: &str, wrong: &str, body: &str) {
    twins_with(FindingKind::Race, body, [right, wrong], |_| {});
}

#[track_caller]
fn diverges_unless(right: &str, wrong: &str, body: &str) {
    twins_with(FindingKind::Divergence, body, [right, wrong], |_| {});
}
