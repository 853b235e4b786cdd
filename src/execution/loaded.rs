//! Reads the one kernel that a subcommand works on, and prints what became of it.

use std::path::{Path, PathBuf};

use kpl::diagnostic::Diagnostic;
use kpl::finding::Finding;
use kpl::ir::CheckedKernel;
use kpl::source::Sources;
use kpl_frontends::Native;
use serde_json::Value;

use crate::failure::{Failure, Status};
use crate::flags::KernelFlags;
use crate::output;
use crate::report::{self, Format, KernelReport, Report, printable};
use crate::settings::Options;

/// One entry point of one file, with the flags applied.
pub struct Loaded {
    pub path: PathBuf,
    pub kernel: CheckedKernel,
    pub sources: Sources,
    #[cfg_attr(not(feature = "gpu"), expect(dead_code, reason = "only a device takes it"))]
    pub native: Option<Native>,
    pub options: Options,
    pub format: Format,
}

/// What a subcommand other than `verify` has to say. It is never shown as a proof.
pub struct Results<'a> {
    pub status: Status,
    pub findings: &'a [Finding],
    /// For people, after the findings.
    pub text: String,
    /// An object whose fields go between `version` and `findings` of the JSON document.
    pub json: Value,
}

impl Loaded {
    /// Fails unless the file has exactly one kernel, or `--entry` and `--variant` choose one.
    pub fn read(path: &Path, flags: &KernelFlags) -> Result<Self, Failure> {
        let (file, absolute) = (path.to_string_lossy(), crate::paths::absolute(path));
        let config = flags.config_finder()?.for_file(&absolute)?;
        let mut choices = Vec::new();
        let mut last = None;
        for reading in flags.readings(&absolute, config.as_deref()) {
            let (mut program, options) = flags.read(path, &reading)?;
            let variant = reading.variant.map(|name| format!(" --variant {name}"));
            let variant = variant.unwrap_or_default();
            choices
                .extend(program.entries.iter().map(|it| format!("`--entry {}{variant}`", it.name)));
            last = program.entries.pop().map(|entry| (entry, program, options)).or(last);
        }
        if choices.len() > 1 {
            return Err(Failure::new(format!("`{file}` has {} kernels", choices.len()))
                .help(format!("choose one: {}", choices.join(", "))));
        }
        let (entry, program, options) = last.ok_or_else(|| match &flags.variant {
            Some(name) => Failure::new(format!("`{file}` has no kernel in a variant `{name}`")),
            None => Failure::new(format!("`{file}` has no compute entry point")),
        })?;
        let sources = program.sources;
        let kernel = entry.kernel.map_err(|findings: Vec<_>| {
            KernelReport::unread(&file, &entry.name, &findings, &sources)
        })?;
        let remarks = flags.gpuverify.notes().into_iter().map(Diagnostic::new);
        for remark in remarks.chain(kernel.remarks.iter().cloned()) {
            let remark = report::Message::new(&remark, &sources);
            output::eprint(&report::human::remark(&remark, output::stderr_style()));
        }
        let (path, native, format) = (path.into(), program.native, flags.format);
        Ok(Self { path, kernel, sources, native, options, format })
    }

    /// An error whose labels point into this kernel's sources.
    pub fn failure(&self, diagnostic: Diagnostic) -> Failure {
        Failure::at(diagnostic, &self.sources)
    }

    /// Prints in the chosen format, and passes the status on.
    pub fn print(&self, results: Results) -> Result<Status, Failure> {
        let file = self.path.to_string_lossy();
        let mut kernel = KernelReport::new(&file, &self.kernel, results.findings, &self.sources);
        kernel.verdict = results.status.into();
        output::print(match self.format {
            Format::Human => {
                let text: String =
                    results.text.lines().map(|line| printable(line) + "\n").collect();
                report::human::findings(&kernel, output::stdout_style()) + &text
            }
            Format::Json => report::json::results(results.json, &kernel.findings),
            format @ (Format::Sarif | Format::Junit | Format::Github | Format::Html) => {
                if format == Format::Html {
                    kernel.draw(results.findings, &self.kernel, self.options.verify.checks);
                }
                kernel.run_output = Some(results.text);
                Report::of(vec![kernel]).render(format, output::stdout_style())
            }
        })?;
        Ok(results.status)
    }
}
