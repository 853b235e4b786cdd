//! A unit of work, and the messages in which a worker answers it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use kpl_frontends::Program;
use serde::{Deserialize, Serialize};

use crate::config::Reading;
use crate::report::KernelReport;
use crate::verification::suppression::Comments;

/// The coarsest time stamps that file systems keep.
const SETTLING_TIME: Duration = Duration::from_secs(2);

/// One reading of one file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Job {
    pub path: OsString,
    pub reading: Reading,
    /// The user named the file, so it is not to be passed over.
    pub named: bool,
    /// Races need their pictures.
    pub pictures: bool,
    /// How many entry points to leave out, after a worker died on the last of them.
    pub done: usize,
}

impl Job {
    pub fn path(&self) -> &Path {
        Path::new(&self.path)
    }
}

/// A file that a result depends on, with the hash of what it held. `None` if it was not there.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dependency {
    pub path: OsString,
    pub hash: Option<String>,
}

impl Dependency {
    pub fn now(path: &Path) -> Self {
        let hash = path.is_file().then(|| hash_of_file(path)).flatten();
        Self { path: path.into(), hash }
    }
}

/// What reading a file has shown.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Contents {
    pub comments: Comments,
    pub dependencies: Vec<Dependency>,
    /// No dependency can have changed between being read and being hashed.
    pub settled: bool,
}

impl Contents {
    /// The file itself, then everything else that was read or looked for.
    pub fn of(program: &Program, path: &Path, read_at: SystemTime) -> Self {
        let others =
            || program.dependencies.iter().map(AsRef::as_ref).filter(|&it: &&Path| it != path);
        let dependencies = std::iter::once(path).chain(others()).map(Dependency::now).collect();
        let is_recent = |other: &Path| {
            let modified = other.metadata().and_then(|metadata| metadata.modified());
            modified.is_ok_and(|time| time > read_at - SETTLING_TIME)
        };
        Self { dependencies, settled: !others().any(is_recent), ..Self::default() }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Event {
    /// One `Verified` follows for each of `entries` that is not done.
    Read { contents: Contents, entries: Vec<EntryPoint> },
    Verified {
        report: Box<KernelReport>,
        /// `Drawn` follows. The verdict goes ahead, so that drawing cannot cost it.
        drawing: bool,
    },
    /// The last report again, with its pictures.
    Drawn(Box<KernelReport>),
    /// The worker is over its memory limit, and exits.
    OutOfMemory,
    /// A worker that has grown large is to be replaced.
    Finished { bloated: bool },
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct EntryPoint {
    pub name: String,
    pub location: Option<crate::report::Location>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct JobResult {
    pub contents: Contents,
    pub kernels: Vec<KernelReport>,
    /// A worker died, so another run may well end differently.
    pub disturbed: bool,
}

impl JobResult {
    pub fn dependencies(&self) -> impl Iterator<Item = PathBuf> {
        self.contents.dependencies.iter().map(|dependency| dependency.path.clone().into())
    }
}

pub fn hash_of_file(path: &Path) -> Option<String> {
    let mut hasher = blake3::Hasher::new();
    hasher.update_reader(std::fs::File::open(path).ok()?).ok()?;
    Some(hasher.finalize().to_string())
}
