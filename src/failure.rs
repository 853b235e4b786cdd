//! How a subcommand ends.

use std::fmt::Display;
use std::path::Path;

use kpl::diagnostic::Diagnostic;
use kpl::finding::{Finding, FindingKind, Verdict};
use kpl::source::Sources;

use crate::report::human::{self, Style};
use crate::report::{KernelReport, Report};

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Success = 0,
    Defect = 1,
    Error = 2,
    Unknown = 3,
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Verified => Self::Success,
            Verdict::Defect => Self::Defect,
            Verdict::Error => Self::Error,
            Verdict::Unknown => Self::Unknown,
        }
    }
}

impl From<Status> for Verdict {
    fn from(status: Status) -> Self {
        match status {
            Status::Success => Self::Verified,
            Status::Defect => Self::Defect,
            Status::Error => Self::Error,
            Status::Unknown => Self::Unknown,
        }
    }
}

/// Why a subcommand could not do its job. It is printed in the format that the user asked for.
#[derive(Debug)]
pub struct Failure(Box<KernelReport>);

impl Failure {
    /// An error that has no place in a source file.
    pub fn new(message: impl Display) -> Self {
        Diagnostic::new(message.to_string()).into()
    }

    /// An error of the file system, such as "cannot write `a.json`: permission denied".
    pub fn io(verb: &str, path: &Path, error: impl Display) -> Self {
        Self::new(format!("cannot {verb} `{}`: {error}", path.display()))
    }

    /// An error whose labels point into `sources`.
    pub fn at(diagnostic: Diagnostic, sources: &Sources) -> Self {
        let file = diagnostic.labels.first().map_or("", |label| sources[label.span.file].name());
        let finding = Finding::unconfirmed(FindingKind::Invalid, diagnostic);
        KernelReport::unread(file, "", &[finding], sources).into()
    }

    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        if let Some(finding) = self.0.findings.first_mut() {
            finding.message.help = Some(help.into());
        }
        self
    }

    pub fn report(&self) -> Report {
        Report { aborted: true, ..Report::of(vec![(*self.0).clone()]) }
    }

    pub fn status(&self) -> Status {
        self.0.verdict.into()
    }

    pub fn for_people(&self, style: Style) -> String {
        human::findings(&self.0, style)
    }
}

impl From<KernelReport> for Failure {
    fn from(report: KernelReport) -> Self {
        Self(Box::new(report))
    }
}

/// Drops the labels. [`Failure::at`] keeps them.
impl From<Diagnostic> for Failure {
    fn from(mut diagnostic: Diagnostic) -> Self {
        diagnostic.labels.clear();
        Self::at(diagnostic, &Sources::default())
    }
}
