//! From an entry point to its report.

pub mod suppression;

use std::time::Instant;

use kpl::finding::Finding;
use kpl::source::Sources;
use kpl_frontends::Entry;

use crate::report::KernelReport;

/// The report, and the verifier's findings behind it.
pub fn verify(
    file: &str,
    entry: &Entry,
    sources: &Sources,
    options: &kpl_verifier::Options,
) -> (KernelReport, Vec<Finding>) {
    let kernel = match &entry.kernel {
        Ok(kernel) => kernel,
        Err(findings) => {
            return (KernelReport::unread(file, &entry.name, findings, sources), Vec::new());
        }
    };
    let start = Instant::now();
    let outcome = kpl_verifier::verify(kernel, sources, options);
    let mut report = KernelReport::new(file, kernel, &outcome.findings, sources);
    report.entry.clone_from(&entry.name);
    report.assume(&outcome.assumptions);
    report.seconds = start.elapsed().as_secs_f64();
    (report, outcome.findings)
}
