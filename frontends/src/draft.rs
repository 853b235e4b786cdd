//! What a front end gives for an entry point, and the two ways in which it can fail.

use kpl::diagnostic::Diagnostic;
use kpl::finding::{Finding, FindingKind};
use kpl::ir::Kernel;

/// A kernel's name, with the kernel or what kept it from being read.
pub(crate) type Draft = (String, Result<Kernel, Vec<Finding>>);

/// The failure for a file that is at fault.
pub(crate) fn invalid(diagnostic: Diagnostic) -> Vec<Finding> {
    all_invalid([diagnostic])
}

pub(crate) fn all_invalid(diagnostics: impl IntoIterator<Item = Diagnostic>) -> Vec<Finding> {
    diagnostics.into_iter().map(|each| Finding::unconfirmed(FindingKind::Invalid, each)).collect()
}

/// The failure for a file that may be sound, but that we cannot read.
pub(crate) fn beyond_us(reason: Diagnostic) -> Vec<Finding> {
    vec![Finding::unconfirmed(FindingKind::Unsupported, reason)]
}
