//! Decides which findings fail the gate: comments first, then baselines, then the rule for
//! `unknown`. It changes no verdict.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use kpl::finding::{FindingKind, Verdict};

use super::baseline::{self, Baseline};
use super::flags::GateFlags;
use super::job::JobResult;
use super::plan::Target;
use crate::config::OnUnknown;
use crate::failure::Failure;
use crate::report::{Acceptance, Ignored, KernelReport, Message, Report, plural, printable};
use crate::verification::suppression::Suppression;
use crate::{output, paths};

/// Collects the results of a run into its report.
pub struct Judge<'a> {
    flags: &'a GateFlags,
    report: Report,
    /// By absolute path.
    baselines: BTreeMap<PathBuf, Baseline>,
    /// The baseline in or above each folder.
    nearest: HashMap<PathBuf, Option<PathBuf>>,
    /// The warning for each comment, or `None` once it is known not to be stale. A comment in an
    /// included file is stale only if it is for every file that includes it.
    comments: BTreeMap<(PathBuf, u32, FindingKind), Option<Message>>,
}

impl<'a> Judge<'a> {
    /// Reads the baselines, so that a damaged one is reported before the work and not after.
    pub fn new(flags: &'a GateFlags, targets: &[Target]) -> Result<Self, Failure> {
        let mut judge = Self {
            flags,
            report: Report::default(),
            baselines: BTreeMap::new(),
            nearest: HashMap::new(),
            comments: BTreeMap::new(),
        };
        for target in targets {
            if let Some(path) = judge.baseline_path(target)
                && let Entry::Vacant(vacancy) = judge.baselines.entry(path.clone())
            {
                let is_new = flags.write_baseline && !path.exists();
                vacancy.insert(if is_new {
                    Baseline::empty(&path)
                } else {
                    Baseline::read(&path)?
                });
            }
        }
        Ok(judge)
    }

    fn baseline_path(&mut self, target: &Target) -> Option<PathBuf> {
        if self.flags.no_baseline {
            return None;
        }
        let config = target.config.as_deref();
        let folder = target.absolute.parent()?;
        let nearest = self.nearest.entry(folder.into()).or_insert_with(|| {
            folder.ancestors().map(|up| up.join(baseline::FILE_NAME)).find(|path| path.exists())
        });
        let new = || {
            let here = paths::absolute(Path::new("."));
            let homes = [config.map(|config| &config.folder), Some(&here), Some(&target.root)];
            let home = homes.into_iter().flatten().find(|home| folder.starts_with(home))?;
            self.flags.write_baseline.then(|| home.join(baseline::FILE_NAME))
        };
        let named = self.flags.baseline.as_deref().map(paths::absolute);
        named.or_else(|| config?.baseline.clone()).or_else(|| nearest.clone()).or_else(new)
    }

    /// Takes the results of one file's jobs.
    pub fn add(&mut self, target: &Target, mut results: Vec<JobResult>) {
        if let Some(reason) = results.iter().find_map(|it| it.contents.comments.ignore.clone())
            && results.iter().all(|result| result.kernels.is_empty())
        {
            let file = target.jobs[0].path.to_string_lossy().into();
            self.report.ignored.push(Ignored { file, reason });
            return;
        }
        let complete = !self.flags.kernel.narrows()
            && results.iter().flat_map(|result| &result.kernels).all(KernelReport::is_conclusive);
        for result in &mut results {
            self.apply_comments(target, result, complete);
        }
        let mut kernels: Vec<_> = results.into_iter().flat_map(|result| result.kernels).collect();

        let path = self.baseline_path(target);
        if let Some(baseline) = path.and_then(|path| self.baselines.get_mut(&path)) {
            if self.flags.write_baseline {
                baseline.record(&target.absolute, &kernels, complete);
            }
            let stale = baseline.apply(&target.absolute, &mut kernels);
            self.report.warnings.extend(stale.into_iter().filter(|_| complete));
        }

        let on_unknown = self.flags.unknown.or_else(|| target.config.as_ref()?.unknown);
        if on_unknown == Some(OnUnknown::Pass) {
            let findings = kernels.iter_mut().flat_map(|kernel| &mut kernel.findings);
            for finding in findings.filter(|finding| finding.verdict() == Verdict::Unknown) {
                finding.accepted.get_or_insert(Acceptance::Policy);
            }
        }
        self.report.kernels.extend(kernels);
    }

    fn apply_comments(&mut self, target: &Target, result: &mut JobResult, complete: bool) {
        let key = |it: &Suppression| (paths::absolute(it.file.as_ref()), it.line, it.kind);
        let comments = &result.contents.comments;
        for kernel in &mut result.kernels {
            self.comments.extend(comments.apply(kernel).into_iter().map(|used| (key(used), None)));
        }
        let sees_every_user = || self.flags.shard.is_none() && !target.jobs[0].named;
        for comment in comments.suppressions.iter().filter(|_| !result.kernels.is_empty()) {
            let key = key(comment);
            if complete && (key.0 == target.absolute || sees_every_user()) {
                self.comments.entry(key).or_insert_with(|| comment.if_stale.clone());
            } else {
                self.comments.insert(key, None);
            }
        }
    }

    /// `folders` are those that were searched.
    pub fn finish(mut self, folders: &[PathBuf]) -> Result<Report, Failure> {
        self.report.warnings.extend(self.comments.into_values().flatten());
        for (path, baseline) in &mut self.baselines {
            let stale = baseline.forget_deleted_files(folders);
            if self.flags.write_baseline {
                baseline.write()?;
                let path = printable(&paths::shown(path).to_string_lossy());
                output::eprint(&format!("{path} accepts {}\n", plural(baseline.len(), "finding")));
            } else {
                self.report.warnings.extend(stale);
            }
        }
        Ok(self.report)
    }
}
