//! Results on disk, under the hash of everything that can change them.
//!
//! An entry is named by the hash of this binary, the versions of Z3 and of the compiler in use,
//! the options, and the file's place and bytes. It lists the other files that were read or looked
//! for, and counts only while they are the same. Its first line is a checksum of its name and the
//! rest. Whatever goes wrong with an entry makes it a miss.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use kpl::finding::{FindingKind, Verdict};
use kpl_frontends::Language;

use super::job::{Dependency, Job, JobResult, hash_of_file};
use crate::paths;
use crate::report::KernelReport;
use crate::settings::Options;

/// The subfolder for this layout of entries.
const LAYOUT: &str = "results-1";
const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const LIFETIME_IN_DAYS: u32 = 30;
/// These choose a clang, and the folders that it searches.
const CLANG_VARIABLES: [&str; 4] =
    ["KPLVERIFY_CLANG", "CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH"];

pub struct Cache {
    folder: PathBuf,
    /// What is the same for every job.
    common: String,
    // Asking a compiler for its version takes longer than a proof, so only its files do.
    clang: OnceLock<String>,
    glslang: OnceLock<String>,
}

/// The place of one job's result.
pub struct Slot {
    key: blake3::Hash,
    path: PathBuf,
    file: Dependency,
}

/// The user's cache folder, which is outside every project.
pub fn default_folder() -> Option<PathBuf> {
    let folder = |name| std::env::var_os(name).map(PathBuf::from).filter(|it| it.is_absolute());
    let caches = folder("XDG_CACHE_HOME")
        .or_else(|| folder("LOCALAPPDATA"))
        .or_else(|| Some(folder("HOME")?.join(".cache")))?;
    Some(caches.join("kplverify"))
}

impl Cache {
    pub fn open(folder: &Path, program: &Path) -> std::io::Result<Self> {
        let folder = folder.join(LAYOUT);
        fs::create_dir_all(&folder)?;
        let ignore_file = folder.join(".gitignore");
        if !ignore_file.exists() {
            paths::write_atomically(&ignore_file, b"*\n")?;
        }
        let binary = hash_of_file(program)
            .ok_or_else(|| std::io::Error::other("kplverify cannot read its own binary"))?;
        let common =
            format!("{:?}", (binary, kpl_verifier::z3_version(), std::env::current_dir()?));
        Ok(Self { folder, common, clang: OnceLock::new(), glslang: OnceLock::new() })
    }

    /// `None` for what is not a readable file.
    pub fn slot(&self, job: &Job, options: &Options) -> Option<Slot> {
        let file = Dependency::now(job.path());
        file.hash.as_ref()?;
        let compiler = match Language::of_path(job.path()) {
            Some(Language::OpenCl | Language::Cuda) => self.clang.get_or_init(|| {
                let variables = CLANG_VARIABLES.map(std::env::var_os);
                format!("{:?}", (kpl_frontends::c::clang_version(), variables))
            }),
            Some(Language::Glsl) | None => {
                self.glslang.get_or_init(|| format!("{:?}", kpl_frontends::glslang_version()))
            }
            _ => "",
        };
        // The derived `Debug` names every field, so a new option cannot be forgotten here.
        let everything = format!("{:?}", (&self.common, compiler, &file, job, options));
        let key = blake3::hash(everything.as_bytes());
        Some(Slot { key, path: self.folder.join(key.to_hex().as_str()), file })
    }

    /// Removes old entries, at most once a day.
    pub fn prune(&self) {
        let age = |path: &Path| path.metadata().ok()?.modified().ok()?.elapsed().ok();
        let stamp = self.folder.join("pruned");
        if age(&stamp).is_some_and(|age| age < DAY) || fs::write(&stamp, "\n").is_err() {
            return;
        }
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_ours = blake3::Hash::from_hex(&name).is_ok() || name.starts_with(".tmp");
            if is_ours && age(&entry.path()).is_some_and(|age| age > DAY * LIFETIME_IN_DAYS) {
                fs::remove_file(entry.path()).ok();
            }
        }
    }
}

impl Slot {
    pub fn load(&self) -> Option<JobResult> {
        let text = fs::read_to_string(&self.path).ok()?;
        let (checksum, body) = text.split_once('\n')?;
        if checksum != self.checksum(body) {
            return None;
        }
        let mut result: JobResult = serde_json::from_str(body).ok()?;
        let mut others = result.contents.dependencies.iter().skip(1);
        if !others.all(|then| Dependency::now(then.path.as_ref()) == *then) {
            return None;
        }
        for kernel in &mut result.kernels {
            (kernel.cached, kernel.seconds) = (true, 0.0);
        }
        Some(result)
    }

    /// Keeps the result, if another run would give the same.
    pub fn store(&self, result: &JobResult, time_limit: Duration) {
        let repeatable = !result.disturbed
            && result.contents.settled
            && result.contents.dependencies.first() == Some(&self.file)
            && result.kernels.iter().all(|kernel| is_repeatable(kernel, time_limit));
        if repeatable && let Ok(body) = serde_json::to_string(result) {
            let text = format!("{}\n{body}", self.checksum(&body));
            paths::write_atomically(&self.path, text.as_bytes()).ok();
        }
    }

    fn checksum(&self, body: &str) -> String {
        blake3::keyed_hash(self.key.as_bytes(), body.as_bytes()).to_string()
    }
}

/// An error may lie with the machine, and a search that came near the time limit may have been
/// cut short without saying so.
fn is_repeatable(kernel: &KernelReport, time_limit: Duration) -> bool {
    match kernel.verdict {
        Verdict::Verified => true,
        Verdict::Error => false,
        Verdict::Defect | Verdict::Unknown => {
            kernel.seconds < time_limit.as_secs_f64() / 4.0
                && kernel.findings.iter().all(|finding| finding.kind != FindingKind::Timeout)
        }
    }
}
