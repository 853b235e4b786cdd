//! What a user can say about a kernel, in flags or in `kplverify.toml`, and how it is layered.

mod tables;
mod values;

use std::path::PathBuf;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

pub use values::{Seconds, Sizes, SubgroupSize};

/// Everything but the source that decides a verdict.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub read: kpl_frontends::Options,
    pub verify: kpl_verifier::Options,
}

/// A check beyond races, barrier divergence and assertions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Check {
    /// Every index is proved in bounds, not assumed to be
    Bounds,
    /// No read of shared or private memory that nothing has written
    Uninitialized,
    /// No atomic store that is unordered with another thread's atomic
    AtomicOrder,
    /// No unsequenced write within one OpenCL or CUDA expression
    Unsequenced,
    /// All of these
    All,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Abstraction {
    /// The most precise model that is sound for each array
    Auto,
    /// Between barriers, the threads of a group see one arbitrary memory and their own writes
    Equality,
    /// A read of shared memory gives anything
    Adversarial,
}

/// One layer of settings. What it leaves out stays as the layers under it have it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(about = None, long_about = None)]
pub struct Settings {
    /// One entry point [default: every compute entry point]
    #[arg(long, value_name = "NAME", help_heading = "Kernel")]
    #[serde(skip)]
    pub entry: Option<String>,

    /// The number of groups; `any` is allowed for a dimension
    #[arg(long, value_name = "X[,Y[,Z]]", help_heading = "Kernel")]
    pub groups: Option<Sizes>,

    /// The number of threads in a group; `any` is allowed for a dimension
    #[arg(long, value_name = "X[,Y[,Z]]", help_heading = "Kernel")]
    pub threads: Option<Sizes>,

    /// The size of a subgroup (warp) [default: every size that the language allows]
    #[arg(long, value_name = "N", help_heading = "Kernel")]
    pub subgroup_size: Option<SubgroupSize>,

    /// Fix a param, override, kernel argument or uniform field (a.b)
    #[arg(long = "param", value_name = "NAME=VALUE", help_heading = "Kernel")]
    #[arg(value_parser = values::assignment)]
    #[serde(with = "tables::params")]
    pub params: Vec<(String, String)>,

    /// A precondition, in KPL expression syntax
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, help_heading = "Kernel")]
    #[serde(deserialize_with = "tables::one_or_many")]
    pub requires: Vec<String>,

    /// The length of an array that is sized at launch
    #[arg(long = "len", value_name = "NAME=N", help_heading = "Kernel")]
    #[arg(value_parser = values::length)]
    #[serde(with = "tables::lengths")]
    pub lengths: Vec<(String, u32)>,

    /// Define a preprocessor macro
    #[arg(short = 'D', value_name = "NAME[=VALUE]", help_heading = "Kernel")]
    #[arg(value_parser = values::definition)]
    #[serde(with = "tables::defines")]
    pub defines: Vec<(String, Option<String>)>,

    /// Search a folder for included files
    #[arg(short = 'I', value_name = "DIR", help_heading = "Kernel")]
    pub include_dirs: Vec<PathBuf>,

    /// Add checks to those for races, barrier divergence and assertions
    #[arg(long = "check", value_name = "LIST", value_delimiter = ',', help_heading = "Checks")]
    pub checks: Vec<Check>,

    /// Tolerate writes of provably the same value
    #[arg(long, help_heading = "Checks", value_name = "BOOL", hide_possible_values = true)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub allow_benign: Option<bool>,

    /// Make neither the `no-wrap` nor the `unused-dimensions` assumption
    #[arg(long, help_heading = "Checks", value_name = "BOOL", hide_possible_values = true)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub strict: Option<bool>,

    /// What a read of memory that threads share may give; a forced one never falls back
    #[arg(long, help_heading = "Checks")]
    pub abstraction: Option<Abstraction>,

    /// The time limit for each kernel [default: 30]
    #[arg(long, value_name = "SECONDS", help_heading = "Checks")]
    pub timeout: Option<Seconds>,
}

impl Settings {
    /// Lays these settings over `options`. Preconditions, checks and folders add up; a value
    /// with a name replaces the one of that name.
    pub fn apply(&self, options: &mut Options) {
        let Options { read, verify } = options;
        read.entry = self.entry.clone().or(read.entry.take());
        read.groups = self.groups.map(|sizes| sizes.0).or(read.groups);
        read.threads = self.threads.map(|sizes| sizes.0).or(read.threads);
        read.subgroup_size = self.subgroup_size.map(u32::from).or(read.subgroup_size);
        replace_by_name(&mut read.params, &self.params);
        replace_by_name(&mut read.lengths, &self.lengths);
        replace_by_name(&mut read.defines, &self.defines);
        read.requires.extend(self.requires.iter().cloned());
        read.include_folders.splice(..0, self.include_dirs.iter().cloned());

        let wanted = |check| self.checks.contains(&check) || self.checks.contains(&Check::All);
        verify.checks.bounds |= wanted(Check::Bounds);
        verify.checks.uninitialized |= wanted(Check::Uninitialized);
        verify.checks.atomic_order |= wanted(Check::AtomicOrder);
        verify.checks.unsequenced |= wanted(Check::Unsequenced);
        verify.checks.allow_benign = self.allow_benign.unwrap_or(verify.checks.allow_benign);
        verify.strict = self.strict.unwrap_or(verify.strict);
        verify.timeout = self.timeout.map_or(verify.timeout, |seconds| seconds.0);
        verify.abstraction = match self.abstraction {
            Some(Abstraction::Auto) => kpl_verifier::Abstraction::Auto,
            Some(Abstraction::Equality) => kpl_verifier::Abstraction::Equality,
            Some(Abstraction::Adversarial) => kpl_verifier::Abstraction::Adversarial,
            None => verify.abstraction,
        };
        read.c.without_sequencing = !verify.checks.unsequenced;
        read.c.unused_dimensions = !verify.strict;
    }
}

fn replace_by_name<T: Clone>(values: &mut Vec<(String, T)>, newer: &[(String, T)]) {
    for (name, value) in newer {
        values.retain(|(older, _)| older != name);
        values.push((name.clone(), value.clone()));
    }
}
