//! The flags of every subcommand that reads a kernel.

mod gpuverify;

use std::path::{Path, PathBuf};

use kpl_frontends::Program;

use crate::config::{Config, Finder, Reading};
use crate::failure::Failure;
use crate::report::Format;
use crate::settings::{Options, Settings};

#[derive(Clone, Debug, Default, clap::Args)]
pub struct KernelFlags {
    /// How to print the result on standard output
    #[arg(long, default_value = "human")]
    pub format: Format,

    /// The configuration file [default: the nearest kplverify.toml above each kernel]
    #[arg(long, value_name = "FILE", help_heading = "Configuration")]
    pub config: Option<PathBuf>,

    /// Read no configuration file
    #[arg(long, conflicts_with = "config", help_heading = "Configuration")]
    pub no_config: bool,

    /// One variant of the configuration file [default: every variant]
    #[arg(long, value_name = "NAME", help_heading = "Configuration")]
    pub variant: Option<String>,

    #[command(flatten)]
    pub settings: Settings,

    #[command(flatten)]
    pub gpuverify: gpuverify::GpuVerifyFlags,
}

impl KernelFlags {
    /// These flags, laid over layers from a configuration file.
    pub fn over(&self, layers: &[Settings]) -> Result<Options, Failure> {
        let mut options = Options::default();
        for layer in layers.iter().chain([&self.settings]) {
            layer.apply(&mut options);
        }
        self.gpuverify.apply(&mut options.read, &mut options.verify)?;
        Ok(options)
    }

    pub fn options_for(&self, reading: &Reading) -> Result<Options, Failure> {
        let mut options = self.over(&reading.layers)?;
        options.read.entry = reading.entry.clone().or(options.read.entry);
        Ok(options)
    }

    /// Reads the entry points that a reading is for.
    pub fn read(&self, path: &Path, reading: &Reading) -> Result<(Program, Options), Failure> {
        let options = self.options_for(reading)?;
        let mut program = kpl_frontends::read_file(path, &options.read);
        let failed_as_a_whole = matches!(&program.entries[..], [only] if only.kernel.is_err());
        if failed_as_a_whole && !reading.except.is_empty() {
            // The failure stands for every entry point, so it goes only if there are no others.
            let probe = kpl_frontends::read_file(path, &self.over(&reading.excepted_layers)?.read);
            if probe.entries.iter().all(|entry| reading.leaves_out(&entry.name)) {
                program.entries.clear();
            }
            program.dependencies.extend(probe.dependencies);
        } else {
            program.entries.retain(|entry| !reading.leaves_out(&entry.name));
        }
        Ok((program, options))
    }

    pub fn config_finder(&self) -> Result<Finder, Failure> {
        Finder::new(self.config.as_deref(), self.no_config)
    }

    /// The ways in which a file, given by its absolute path, is to be read.
    pub fn readings(&self, file: &Path, config: Option<&Config>) -> Vec<Reading> {
        let mut readings = match config {
            Some(config) => config.readings(file, self.settings.entry.as_deref()),
            None => vec![Reading::default()],
        };
        readings.retain(|reading| self.variant.is_none() || reading.variant == self.variant);
        readings
    }

    /// Whether some kernels of a file may be left out.
    pub fn narrows(&self) -> bool {
        self.settings.entry.is_some() || self.variant.is_some()
    }
}
