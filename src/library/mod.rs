//! The supported Rust interface. No type of another crate appears in it.

mod report;

use std::fmt::Display;
use std::path::PathBuf;
use std::time::Duration;

use clap::ValueEnum;
use kpl_frontends::{Language, Program};

use crate::failure::Failure;
use crate::report::KernelReport;
use crate::settings::{Check, Options, Settings};
use crate::verification::suppression::Comments;
pub use report::{Finding, Location, Report, Verdict};

#[derive(Clone, Debug)]
enum Source {
    Text(Language, String),
    File(PathBuf),
}

/// A shader or kernel, and what the host guarantees about it.
///
/// Each setting means what the command's flag of that name means. A value that the flag would
/// refuse gives the verdict [`Verdict::Error`]. No configuration file or baseline is read.
#[derive(Clone, Debug)]
#[must_use = "nothing is checked until `verify` is called"]
pub struct Kernel {
    name: String,
    source: Source,
    settings: Settings,
    /// What was wrong with the first bad setting.
    mistake: Option<String>,
}

impl Kernel {
    fn new(name: String, source: Source) -> Self {
        Self { name, source, settings: Settings::default(), mistake: None }
    }

    fn text(name: &str, language: Language, source: impl Into<String>) -> Self {
        Self::new(name.into(), Source::Text(language, source.into()))
    }

    /// WGSL source.
    pub fn wgsl(source: impl Into<String>) -> Self {
        Self::text("shader.wgsl", Language::Wgsl, source)
    }

    /// The source of a GLSL compute shader. It needs glslang.
    pub fn glsl(source: impl Into<String>) -> Self {
        Self::text("shader.comp", Language::Glsl, source)
    }

    /// OpenCL C source. It needs clang.
    pub fn opencl(source: impl Into<String>) -> Self {
        Self::text("kernel.cl", Language::OpenCl, source)
    }

    /// CUDA source. It needs clang.
    pub fn cuda(source: impl Into<String>) -> Self {
        Self::text("kernel.cu", Language::Cuda, source)
    }

    /// KPL source.
    pub fn kpl(source: impl Into<String>) -> Self {
        Self::text("kernel.kpl", Language::Kpl, source)
    }

    /// A file, in the language that its extension names.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self::new(path.to_string_lossy().into(), Source::File(path))
    }

    /// What reports call source that was given as a string.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        if matches!(self.source, Source::Text(..)) {
            self.name = name.into();
        }
        self
    }

    /// Verifies one entry point instead of every compute entry point.
    pub fn entry(mut self, name: impl Into<String>) -> Self {
        self.settings.entry = Some(name.into());
        self
    }

    /// The number of groups in each dimension, such as `16` or `"any, 4"`.
    pub fn groups(mut self, sizes: impl Display) -> Self {
        self.settings.groups = self.checked("groups", sizes.to_string().parse());
        self
    }

    /// The number of threads in each dimension of a group, where the source leaves it open.
    pub fn threads(mut self, sizes: impl Display) -> Self {
        self.settings.threads = self.checked("threads", sizes.to_string().parse());
        self
    }

    /// One subgroup size instead of every size that the language allows.
    pub fn subgroup_size(mut self, size: u32) -> Self {
        self.settings.subgroup_size = self.checked("subgroup_size", size.try_into());
        self
    }

    /// Fixes a param, an override, a kernel argument or a uniform's field such as `params.width`.
    pub fn param(mut self, name: impl Into<String>, value: impl Display) -> Self {
        self.settings.params.push((name.into(), value.to_string()));
        self
    }

    /// Adds a precondition, such as `"params.stride >= params.width"`.
    pub fn requires(mut self, condition: impl Into<String>) -> Self {
        self.settings.requires.push(condition.into());
        self
    }

    /// Fixes the length of an array that is sized at launch.
    pub fn length(mut self, array: impl Into<String>, length: u32) -> Self {
        self.settings.lengths.push((array.into(), length));
        self
    }

    /// Defines a preprocessor macro.
    pub fn define(mut self, name: impl Into<String>, value: impl Display) -> Self {
        self.settings.defines.push((name.into(), Some(value.to_string())));
        self
    }

    /// Adds a folder in which included files are looked for.
    pub fn include_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.settings.include_dirs.push(folder.into());
        self
    }

    /// Adds the check `bounds`, `uninitialized`, `atomic-order` or `unsequenced`, or `all`.
    pub fn check(mut self, name: &str) -> Self {
        let check =
            Check::from_str(name, false).map_err(|_| format!("no check is called `{name}`"));
        let check = self.checked("check", check);
        self.settings.checks.extend(check);
        self
    }

    /// Tolerates writes of provably the same value.
    pub fn allow_benign(mut self) -> Self {
        self.settings.allow_benign = Some(true);
        self
    }

    /// Makes neither the `no-wrap` nor the `unused-dimensions` assumption.
    pub fn strict(mut self) -> Self {
        self.settings.strict = Some(true);
        self
    }

    /// The time limit for each entry point. The default is 30 seconds.
    pub fn timeout(mut self, limit: Duration) -> Self {
        self.settings.timeout = self.checked("timeout", limit.as_secs_f64().try_into());
        self
    }

    fn checked<T>(&mut self, setting: &str, value: Result<T, String>) -> Option<T> {
        value
            .map_err(|cause| self.mistake.get_or_insert(format!("wrong `{setting}`: {cause}")))
            .ok()
    }

    /// Verifies on the calling thread. Source with no compute entry point is an error.
    pub fn verify(&self) -> Report {
        match self.kernels() {
            Ok(kernels) => Report::new(crate::report::Report::of(kernels)),
            Err(failure) => Report::new(failure.report()),
        }
    }

    fn kernels(&self) -> Result<Vec<KernelReport>, Failure> {
        if let Some(mistake) = &self.mistake {
            return Err(Failure::new(mistake));
        }
        let mut options = Options::default();
        self.settings.apply(&mut options);
        let Program { sources, entries, .. } = match &self.source {
            Source::File(path) => kpl_frontends::read_file(path, &options.read),
            Source::Text(language, text) => {
                kpl_frontends::read_text(&self.name, text, *language, &options.read)
            }
        };
        if entries.is_empty() {
            return Err(Failure::new(format!("`{}` has no compute entry point", self.name)));
        }
        let comments = Comments::read(&sources, options.verify.checks)
            .map_err(|errors: Vec<_>| KernelReport::unread(&self.name, "", &errors, &sources))?;
        let verify = |entry| {
            let (mut kernel, _) =
                crate::verification::verify(&self.name, entry, &sources, &options.verify);
            comments.apply(&mut kernel);
            kernel
        };
        Ok(entries.iter().map(verify).collect())
    }
}
