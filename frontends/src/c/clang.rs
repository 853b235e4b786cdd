//! Finds clang and runs it.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::Command;

use kpl::diagnostic::Diagnostic;

use crate::compiler::{self, Output};

const VARIABLE: &str = "KPLVERIFY_CLANG";

/// The first version whose pointers have no pointee types.
const OLDEST: u32 = 15;

/// In order of preference: the version that we test with, and then outwards from it.
const NAMES: [&str; 9] = [
    "clang-19", "clang-20", "clang-18", "clang-21", "clang-17", "clang-22", "clang-16", "clang-15",
    "clang",
];

pub(super) struct Clang(PathBuf);

fn with_remedy(message: String) -> Diagnostic {
    Diagnostic::new(message).help(format!(
        "install clang {OLDEST} or later (on Debian and Ubuntu, `apt-get install clang-19`), or set \
         {VARIABLE} to its path"
    ))
}

impl Clang {
    pub fn find() -> Result<Self, Diagnostic> {
        let chosen = std::env::var_os(VARIABLE).filter(|name| !name.is_empty());
        let names = chosen.clone().map_or(NAMES.map(OsString::from).to_vec(), |name| vec![name]);
        let folders: Vec<_> =
            std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
        let places = |name: &OsString| match Path::new(name).components().count() {
            1 => folders
                .iter()
                .map(|folder| {
                    folder.join(name).with_added_extension(std::env::consts::EXE_EXTENSION)
                })
                .collect(),
            _ => vec![PathBuf::from(name)],
        };
        let found = names.iter().flat_map(places).find(|path| path.is_file());
        found.and_then(|path| std::path::absolute(path).ok()).map(Self).ok_or_else(|| {
            with_remedy(match chosen {
                Some(name) => format!("{VARIABLE} names {}, which was not found", name.display()),
                None => "OpenCL C and CUDA need clang, which was not found".to_owned(),
            })
        })
    }

    /// Its version and path, if it is new enough.
    pub fn version(&self) -> Result<String, Diagnostic> {
        let output = self.run(&["--version".into()], Path::new("."), "")?;
        let (version, path) = (output.text.split_once("clang version "), self.0.display());
        let version = version.and_then(|(_, rest)| rest.split_whitespace().next());
        match version
            .map(|version| (version, version.split('.').next().unwrap_or("").parse::<u32>()))
        {
            Some((version, Ok(OLDEST..))) => Ok(format!("{version} ({path})")),
            Some((version, _)) => {
                Err(with_remedy(format!("{path} is clang {version}, which is too old")))
            }
            None => Err(with_remedy(format!("{path} does not say that it is clang"))),
        }
    }

    pub fn run(
        &self,
        arguments: &[OsString],
        folder: &Path,
        input: &str,
    ) -> Result<Output, Diagnostic> {
        let mut command = Command::new(&self.0);
        let outcome = compiler::run(command.args(arguments).current_dir(folder), input);
        outcome.map_err(|error| match error.kind() {
            ErrorKind::TimedOut => Diagnostic::new(format!("clang {error}")),
            _ => with_remedy(format!("cannot run {}: {error}", self.0.display())),
        })
    }
}
