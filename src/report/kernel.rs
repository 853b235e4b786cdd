//! What is reported about one kernel.

use kpl::checks::Checks;
use kpl::finding::{Finding, FindingKind, Verdict};
use kpl::inputs::StoredWitness;
use kpl::ir::CheckedKernel;
use kpl::source::Sources;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::picture::Picture;
use super::{Location, Message};

/// Each takes a run of the interpreter.
const MOST_PICTURES: usize = 20;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Assumption {
    pub name: String,
    pub text: String,
}

/// Why a finding does not fail the gate. It never changes the verdict.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "by", rename_all = "kebab-case")]
pub enum Acceptance {
    Comment {
        reason: String,
        file: String,
        line: u32,
    },
    Baseline,
    /// The gate lets `unknown` pass.
    Policy,
}

impl std::fmt::Display for Acceptance {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Comment { reason, file, line } => write!(f, "allowed at {file}:{line}: {reason}"),
            Self::Baseline => write!(f, "in the baseline"),
            Self::Policy => write!(f, "since `unknown` does not fail this gate"),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FindingReport {
    pub kind: FindingKind,
    pub confirmed: bool,
    pub message: Message,
    pub witness: Option<serde_json::Value>,
    pub picture: Option<Picture>,
    pub accepted: Option<Acceptance>,
}

impl FindingReport {
    pub fn unconfirmed(kind: FindingKind, message: Message) -> Self {
        Self { kind, confirmed: false, message, witness: None, picture: None, accepted: None }
    }

    /// The verdict on a kernel that has only this finding.
    pub fn verdict(&self) -> Verdict {
        Verdict::of_one(self.kind, self.confirmed)
    }

    pub fn code(&self) -> String {
        super::name_of(self.kind)
    }

    /// Such as `defect[race]`.
    pub fn heading(&self) -> String {
        match self.verdict() {
            Verdict::Error => "error".into(),
            verdict => format!("{}[{}]", super::name_of(verdict), self.code()),
        }
    }

    /// The code on the principal lines, without comments or layout. It identifies the finding
    /// wherever those lines move.
    pub fn code_lines(&self) -> Vec<String> {
        let code = |place: &Location| {
            let line = self.message.excerpts.get(place.excerpt)?.lines.get(&place.line)?;
            let words = line.text.split("//").next()?.split_whitespace();
            Some(words.collect::<Vec<_>>().join(" "))
        };
        // Where the time ran out is a matter of chance.
        let places = self.message.principal_locations().iter();
        let places = places.filter(|_| self.kind != FindingKind::Timeout);
        let mut lines: Vec<String> = places.filter_map(code).collect();
        lines.sort();
        lines.dedup();
        lines
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct KernelReport {
    pub file: String,
    pub entry: String,
    /// The variant of the configuration file.
    pub variant: Option<String>,
    /// The entry point's name in the source.
    pub location: Option<Location>,
    pub verdict: Verdict,
    pub seconds: f64,
    pub cached: bool,
    pub assumptions: Vec<Assumption>,
    pub findings: Vec<FindingReport>,
    pub remarks: Vec<Message>,
    /// What `run`, `diff` or `explore` said. With it, nothing was proved whatever the verdict.
    pub run_output: Option<String>,
}

impl KernelReport {
    pub fn new(file: &str, kernel: &CheckedKernel, found: &[Finding], sources: &Sources) -> Self {
        let report = |finding: &Finding| FindingReport {
            confirmed: finding.is_confirmed(),
            witness: finding.witness.as_ref().map(|witness| {
                let mut stored = json!(StoredWitness::new(kernel, witness));
                // It tells a replay which check to turn on.
                stored["kind"] = json!(finding.kind);
                stored
            }),
            ..FindingReport::unconfirmed(finding.kind, Message::new(&finding.diagnostic, sources))
        };
        Self {
            location: Some(Location::new(kernel.span, sources)),
            remarks: kernel.remarks.iter().map(|remark| Message::new(remark, sources)).collect(),
            ..Self::with_findings(file, &kernel.name, found.iter().map(report).collect())
        }
    }

    /// A kernel that could not be read. It is not `verified`, even if no reason was given.
    pub fn unread(file: &str, entry: &str, findings: &[Finding], sources: &Sources) -> Self {
        let report = |finding: &Finding| {
            FindingReport::unconfirmed(finding.kind, Message::new(&finding.diagnostic, sources))
        };
        let mut findings: Vec<_> = findings.iter().map(report).collect();
        if findings.is_empty() {
            let message = Message::plain("this kernel could not be read");
            findings.push(FindingReport::unconfirmed(FindingKind::Unsupported, message));
        }
        Self::with_findings(file, entry, findings)
    }

    pub fn with_findings(file: &str, entry: &str, findings: Vec<FindingReport>) -> Self {
        Self {
            file: file.into(),
            entry: entry.into(),
            variant: None,
            location: None,
            verdict: findings.iter().map(FindingReport::verdict).max().unwrap_or(Verdict::Verified),
            seconds: 0.0,
            cached: false,
            assumptions: Vec::new(),
            findings,
            remarks: Vec::new(),
            run_output: None,
        }
    }

    /// Adds pictures to the findings, which are those that this report was made from.
    pub fn draw(&mut self, findings: &[Finding], kernel: &CheckedKernel, checks: Checks) {
        for (report, finding) in self.findings.iter_mut().zip(findings).take(MOST_PICTURES) {
            report.picture = Picture::of(finding, kernel, checks);
        }
    }

    /// The worst that this kernel has which fails the gate.
    pub fn blocking_verdict(&self) -> Option<Verdict> {
        if self.run_output.is_some() {
            return Some(self.verdict).filter(|&verdict| verdict != Verdict::Verified);
        }
        let blocking = self.findings.iter().filter(|finding| finding.accepted.is_none());
        blocking.map(FindingReport::verdict).max()
    }

    /// Whether the whole kernel was looked at, so that a finding that is absent is gone.
    pub fn is_conclusive(&self) -> bool {
        use FindingKind::{Invalid, Timeout, Unsupported};
        !self.findings.iter().any(|finding| matches!(finding.kind, Invalid | Timeout | Unsupported))
    }

    pub fn assume(&mut self, assumptions: &[kpl::ir::Assumption]) {
        let copy =
            |it: &kpl::ir::Assumption| Assumption { name: it.name.clone(), text: it.text.clone() };
        self.assumptions = assumptions.iter().map(copy).collect();
    }

    /// The entry point with its variant, such as `main [wide]`.
    pub fn case(&self) -> String {
        match &self.variant {
            Some(variant) => format!("{} [{variant}]", self.entry).trim_start().into(),
            None => self.entry.clone(),
        }
    }

    /// Such as `blur.wgsl: main [wide]`.
    pub fn title(&self) -> String {
        let case = self.case();
        if case.is_empty() { self.file.clone() } else { format!("{}: {case}", self.file) }
    }

    pub fn verdict_word(&self) -> &'static str {
        match self.verdict {
            Verdict::Verified if self.run_output.is_some() => "passed",
            Verdict::Verified => "verified",
            Verdict::Unknown => "unknown",
            Verdict::Defect => "defect",
            Verdict::Error => "error",
        }
    }
}
