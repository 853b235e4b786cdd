//! `kplverify diff`: the interpreter against a device, on generated inputs.

mod summary;

use std::path::PathBuf;
use std::time::Instant;

use kpl::finding::Verdict;
use kpl_gpu::{AdapterInfo, Device};
use serde_json::json;

use crate::execution::campaign::{Campaign, Outcome, Plan};
use crate::execution::device::{self, DeviceFlags, ShaderFlags};
use crate::execution::inputs::rehearsal::STEP_LIMIT;
use crate::execution::progress;
use crate::execution::{Loaded, Results};
use crate::failure::{Failure, Status};
use crate::flags::KernelFlags;
use summary::Summary;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The kernel
    file: PathBuf,

    /// How many sets of inputs to compare on
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,

    /// The seed of the first run; each further run has the next
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// Floats agree if they differ by at most this part of the larger, or of 1
    #[arg(long, value_name = "X", default_value_t = kpl_gpu::DEFAULT_TOLERANCE, value_parser = tolerance)]
    tolerance: f64,

    /// The steps, of one statement of one thread each, after which a run counts as endless
    #[arg(long, value_name = "N", default_value_t = STEP_LIMIT)]
    step_limit: u64,

    /// Send the kernel to the device even if it is faulty or does not end
    #[arg(long, help_heading = "Device")]
    force: bool,

    /// Compare on every adapter that `--adapter` and `--backend` allow
    #[arg(long, help_heading = "Device")]
    all_adapters: bool,

    #[command(flatten)]
    device: DeviceFlags,

    #[command(flatten)]
    shader: ShaderFlags,

    #[command(flatten)]
    kernel: KernelFlags,
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|it| (0.0..1.0).contains(it)).ok_or("expected a number from 0 up to 1")
}

pub fn execute(args: &Args) -> Result<Status, Failure> {
    let loaded = Loaded::read(&args.file, &args.kernel)?;
    let devices = args.device.open(args.all_adapters).map_err(|it| device::failure(&loaded, it))?;
    let (mut text, mut documents, mut findings) = (String::new(), Vec::new(), Vec::new());
    let mut worst = ("agree", Status::Success);
    for device in &devices {
        let outcome = match compare_on(device, &loaded, args) {
            Ok(outcome) => outcome,
            Err(error) if devices.len() == 1 => return Err(device::failure(&loaded, error)),
            Err(error) => Outcome { findings: vec![device::finding(error)], ..Outcome::default() },
        };
        let adapter = device.info();
        let is_worth_repeating =
            outcome.mismatch.is_some() || outcome.findings.iter().any(|it| it.is_confirmed());
        let seed = outcome.last_seed.filter(|_| is_worth_repeating);
        let reproduce = seed.map(|seed| {
            command_for(std::env::args_os().map(|it| it.to_string_lossy().into()), seed, adapter)
        });
        let summary = Summary {
            kernel: &loaded.kernel,
            adapter,
            outcome: &outcome,
            tolerance: args.tolerance,
            reproduce,
        };
        text += &summary.text();
        documents.push(summary.json());
        let (word, status) = summary.result();
        if Verdict::from(status) > worst.1.into() {
            worst = (word, status);
        }
        let on_device = outcome.mismatch.and_then(|it| it.fault).filter(|_| !outcome.forced);
        for finding in outcome.findings.into_iter().chain(on_device) {
            if !findings.contains(&finding) {
                findings.push(finding);
            }
        }
    }
    let json = json!({ "result": worst.0, "tolerance": args.tolerance, "adapters": documents });
    loaded.print(Results { status: worst.1, findings: &findings, text, json })
}

fn compare_on(device: &Device, loaded: &Loaded, args: &Args) -> Result<Outcome, kpl_gpu::Error> {
    let mut interpreter = kpl::interpreter::Options::default();
    interpreter.checks = loaded.options.verify.checks;
    interpreter.step_limit = args.step_limit;
    interpreter.deadline = Instant::now().checked_add(loaded.options.verify.timeout);
    let Args { seed: first_seed, runs, tolerance, force, .. } = *args;
    let plan = Plan { first_seed, runs, tolerance, force, interpreter };
    let campaign = Campaign { kernel: &loaded.kernel, sources: &loaded.sources, plan: &plan };
    let bar = progress::Bar::new("runs");
    let mut done = 0..;
    campaign.conduct(&mut device::session(device, loaded, args.shader)?, || {
        bar.show(done.next().unwrap_or(0) + 1, runs)
    })
}

/// This command line, changed so that it makes only the run with one seed, on one adapter.
fn command_for(words: impl Iterator<Item = String>, seed: u64, adapter: &AdapterInfo) -> String {
    let (mut kept, mut words) = (Vec::new(), words);
    while let Some(word) = words.next() {
        let flag = word.split('=').next().unwrap_or_default();
        if !["--seed", "--runs", "--adapter", "--backend", "--all-adapters"].contains(&flag) {
            kept.push(word);
        } else if flag == word && flag != "--all-adapters" {
            words.next();
        }
    }
    let backend = adapter.backend.to_string().to_lowercase();
    let added = [
        "--seed",
        &seed.to_string(),
        "--runs",
        "1",
        "--backend",
        &backend,
        "--adapter",
        &adapter.name,
    ]
    .map(String::from);
    let end = kept.iter().position(|word| word == "--").unwrap_or(kept.len());
    kept.splice(end..end, added);
    kept.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" ")
}

/// A word as a POSIX shell reads it.
fn quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./=,:@+".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.into();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests;
