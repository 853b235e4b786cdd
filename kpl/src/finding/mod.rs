//! What is reported about a kernel, and the verdict that follows from it.

mod circumstances;
mod explanation;

use serde::{Deserialize, Serialize};

use crate::diagnostic::Diagnostic;
use crate::fault::Fault;
pub use crate::finding_kind::FindingKind;
use crate::inputs::Witness;
use crate::ir::Kernel;
use crate::source::Sources;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    pub kind: FindingKind,
    pub diagnostic: Diagnostic,
    /// The run in which the interpreter saw it happen. Without one it is only an alarm.
    pub witness: Option<Witness>,
    /// What happened in that run, where it is a fault of one run.
    pub fault: Option<Fault>,
}

impl Finding {
    pub fn unconfirmed(kind: FindingKind, diagnostic: Diagnostic) -> Self {
        Self { kind, diagnostic, witness: None, fault: None }
    }

    /// The report of a fault that the run of `witness` has.
    pub fn confirmed(kernel: &Kernel, sources: &Sources, fault: &Fault, witness: Witness) -> Self {
        let diagnostic = explanation::explain(kernel, sources, &witness.inputs, fault);
        Self {
            fault: Some(fault.clone()),
            ..Self::witnessed(kernel, fault.kind(), diagnostic, witness)
        }
    }

    /// Adds to a diagnostic the launch, params and memory of the run that shows it.
    pub(crate) fn witnessed(
        kernel: &Kernel,
        kind: FindingKind,
        mut diagnostic: Diagnostic,
        witness: Witness,
    ) -> Self {
        diagnostic.notes.extend(circumstances::notes(kernel, &witness));
        Self { kind, diagnostic, witness: Some(witness), fault: None }
    }

    pub fn is_confirmed(&self) -> bool {
        self.witness.is_some()
    }
}

/// Ordered by precedence: the verdict on several kernels is the greatest of theirs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Verified,
    Unknown,
    Defect,
    Error,
}

impl Verdict {
    /// The verdict after a verification that ended with these findings.
    pub fn of(findings: &[Finding]) -> Self {
        let verdicts = findings.iter().map(|it| Self::of_one(it.kind, it.is_confirmed()));
        verdicts.max().unwrap_or(Self::Verified)
    }

    /// The verdict on a kernel that has only one finding.
    pub fn of_one(kind: FindingKind, is_confirmed: bool) -> Self {
        match kind {
            FindingKind::Invalid => Self::Error,
            _ if is_confirmed => Self::Defect,
            _ => Self::Unknown,
        }
    }
}
