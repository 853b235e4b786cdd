//! The one report behind every output format.
//!
//! Invariant: a report stands alone. It holds the lines that it quotes, so that it can come from
//! a worker process or the cache and still be rendered.

mod github;
mod html;
pub mod human;
pub mod json;
mod junit;
mod kernel;
mod markup;
mod message;
mod picture;
mod sarif;
mod words;

use kpl::finding::Verdict;

pub use kernel::{Acceptance, FindingReport, KernelReport};
pub use message::{Excerpt, Location, Message, printable};
pub use words::{name_of, plural};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Annotated source, for people
    #[default]
    Human,
    /// One JSON document
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// JUnit XML, for test dashboards
    Junit,
    /// Annotations for GitHub Actions
    Github,
    /// One self-contained page
    Html,
}

/// The formats of a subcommand that reads no kernel.
#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum PlainFormat {
    Human,
    Json,
}

/// A file that may hold a kernel and was passed over.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Ignored {
    pub file: String,
    pub reason: String,
}

#[derive(Clone, Debug, Default)]
pub struct Report {
    pub kernels: Vec<KernelReport>,
    /// About the run and not one kernel, such as a stale suppression.
    pub warnings: Vec<Message>,
    pub ignored: Vec<Ignored>,
    /// People are shown only what fails the gate.
    pub quiet: bool,
    /// The command could not do its job, and the one "kernel" says why.
    pub aborted: bool,
}

impl Report {
    pub fn of(kernels: Vec<KernelReport>) -> Self {
        Self { kernels, ..Self::default() }
    }

    /// The worst that fails the gate.
    pub fn worst(&self) -> Option<Verdict> {
        self.kernels.iter().filter_map(KernelReport::blocking_verdict).max()
    }

    pub fn count(&self, verdict: Verdict) -> usize {
        self.kernels.iter().filter(|kernel| kernel.verdict == verdict).count()
    }

    /// One line, such as "3 kernels: 2 verified, 1 defect".
    pub fn summary(&self) -> String {
        let verdicts = [Verdict::Verified, Verdict::Defect, Verdict::Unknown, Verdict::Error];
        let mut parts = Vec::new();
        for verdict in verdicts {
            let kernels: Vec<_> = self.kernels.iter().filter(|k| k.verdict == verdict).collect();
            let Some(word) = kernels.first().map(|kernel| kernel.verdict_word()) else { continue };
            let mut part = match verdict {
                Verdict::Defect | Verdict::Error => plural(kernels.len(), word),
                Verdict::Verified | Verdict::Unknown => format!("{} {word}", kernels.len()),
            };
            let passing = kernels.iter().filter(|k| k.blocking_verdict().is_none()).count();
            if verdict != Verdict::Verified && passing > 0 {
                part += &format!(" ({passing} accepted)");
            }
            parts.push(part);
        }
        let mut line = plural(self.kernels.len(), "kernel");
        if !parts.is_empty() {
            line += &format!(": {}", parts.join(", "));
        }
        if !self.ignored.is_empty() {
            line += &format!("; {} ignored", plural(self.ignored.len(), "file"));
        }
        if !self.warnings.is_empty() {
            line += &format!("; {}", plural(self.warnings.len(), "warning"));
        }
        line
    }

    pub fn render(&self, format: Format, style: human::Style) -> String {
        match format {
            Format::Human => human::report(self, style),
            Format::Json => json::report(self),
            Format::Sarif => sarif::report(self),
            Format::Junit => junit::report(self),
            Format::Github => github::report(self),
            Format::Html => html::report(self),
        }
    }
}
