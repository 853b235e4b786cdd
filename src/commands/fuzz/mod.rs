//! `kplverify fuzz`: generated race-free kernels through the verifier, the interpreter and a GPU.

mod examine;

use std::fmt::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use kpl_gpu::Device;
use serde_json::{Value, json};

use crate::execution::device::{self, DeviceFlags};
use crate::execution::progress::Bar;
use crate::failure::{Failure, Status};
use crate::output;
use crate::report::{self, Format, plural};
use crate::settings::Seconds;
use examine::{Disagreement, Examiner, Judgement};

/// How long one disagreement is shrunk for, at most.
const SHRINKING_TIME: Duration = Duration::from_secs(120);

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The seed of the first kernel; each further kernel has the next
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// How many kernels to generate
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..))]
    count: u64,

    /// How many sets of inputs each kernel runs on
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,

    /// Where each disagreement is saved, as a small kernel
    #[arg(long, value_name = "DIR", default_value = "fuzz-findings")]
    output: PathBuf,

    /// The verifier's time limit for each kernel
    #[arg(long, value_name = "SECONDS", default_value = "5")]
    timeout: Seconds,

    /// How to print the result on standard output: human or json
    #[arg(long, default_value = "human", hide_possible_values = true)]
    format: Format,

    /// Run each kernel on every adapter that `--adapter` and `--backend` allow
    #[arg(long, help_heading = "Device")]
    all_adapters: bool,

    #[command(flatten)]
    device: DeviceFlags,
}

#[derive(Default)]
struct Tally {
    proved: u64,
    unproved: u64,
    /// Kernels that a device could not take, each with the reason.
    skipped: Vec<(u64, String)>,
    elements: u64,
    disagreements: Vec<Value>,
}

pub fn execute(args: &Args) -> Result<Status, Failure> {
    if !matches!(args.format, Format::Human | Format::Json) {
        return Err(Failure::new("`fuzz` prints only `--format human` or `--format json`"));
    }
    let devices = args.device.open(args.all_adapters).map_err(|error| *error.diagnostic)?;
    let (mut tally, bar) = (Tally::default(), Bar::new("kernels"));
    for done in 0..args.count {
        let seed = args.seed.wrapping_add(done);
        let examiner =
            Examiner { devices: &devices, seed, runs: args.runs, verifier_time: args.timeout.0 };
        let text = kpl_generator::deterministic(seed);
        match examiner.examine(&text) {
            Judgement::Agreed { is_proved, elements } => {
                *(if is_proved { &mut tally.proved } else { &mut tally.unproved }) += 1;
                tally.elements += elements;
            }
            Judgement::Skipped(reason) => tally.skipped.push((seed, reason)),
            Judgement::Disagreed(found) => {
                tally.disagreements.push(record(args, &examiner, &text, found)?);
            }
            Judgement::DeviceFailed(error) => {
                let note = format!("It happened with the kernel of `--seed {seed} --count 1`.");
                return Err(error.diagnostic.note(note).into());
            }
        }
        bar.show(done + 1, args.count);
    }
    drop(bar);
    print(args, &devices, &tally)?;
    Ok(match () {
        () if !tally.disagreements.is_empty() => Status::Defect,
        () if tally.proved + tally.unproved == 0 => Status::Unknown,
        () => Status::Success,
    })
}

/// Shrinks a disagreement, saves it, and tells people at once, since a campaign can be long.
fn record(
    args: &Args,
    examiner: &Examiner,
    text: &str,
    found: Disagreement,
) -> Result<Value, Failure> {
    let (small, found) = shrink(text, found, |text, found| examiner.recurs(text, found));
    let (seed, kind, detail) = (examiner.seed, found.kind.name(), &found.detail);
    let path = args.output.join(format!("{kind}-{seed}.kpl"));
    let mut file = format!("// `kplverify fuzz --seed {seed} --count 1` found this:\n");
    file.extend(detail.lines().map(|line| format!("// {line}\n")));
    std::fs::create_dir_all(&args.output)
        .and_then(|()| std::fs::write(&path, file + &small))
        .map_err(|error| Failure::io("write", &path, error))?;
    if args.format == Format::Human {
        let lines = plural(small.lines().count(), "line");
        output::print(format!("seed {seed}: {detail}\n  saved in {lines}: {}\n", path.display()))?;
    }
    Ok(json!({ "seed": seed, "kind": kind, "detail": detail, "file": path.to_string_lossy() }))
}

/// `recurs` gives the disagreement of a smaller kernel, if it has one of the same kind.
fn shrink(
    text: &str,
    mut found: Disagreement,
    recurs: impl Fn(&str, &Disagreement) -> Option<Disagreement>,
) -> (String, Disagreement) {
    let start = Instant::now();
    let small = kpl_generator::shrink(text, |candidate| {
        let again = (start.elapsed() < SHRINKING_TIME).then(|| recurs(candidate, &found)).flatten();
        again.map(|again| found = again).is_some()
    });
    (small, found)
}

fn print(args: &Args, devices: &[Device], tally: &Tally) -> Result<(), Failure> {
    let Tally { proved, unproved, skipped, elements, disagreements } = tally;
    if args.format == Format::Json {
        let skipped =
            skipped.iter().map(|(seed, reason)| json!({ "seed": seed, "reason": reason }));
        let fields = json!({
            "seed": args.seed,
            "kernels": args.count,
            "adapters": devices.iter().map(|it| device::json(it.info())).collect::<Value>(),
            "agreed": proved + unproved,
            "verified": proved,
            "compared": elements,
            "skipped": skipped.collect::<Value>(),
            "disagreements": disagreements,
        });
        return output::print(report::json::results(fields, &[]));
    }
    let mut text = String::new();
    for (seed, reason) in skipped {
        writeln!(text, "seed {seed}: skipped, because {reason}").ok();
    }
    for device in devices {
        writeln!(text, "ran on {}", device.info()).ok();
    }
    let (kernels, disagreed) = (plural(args.count, "kernel"), disagreements.len());
    let (agreed, elements) = (proved + unproved, plural(*elements, "element"));
    writeln!(text, "{kernels}: {agreed} agreed, {disagreed} disagreed, {} skipped", skipped.len())
        .ok();
    writeln!(text, "  of those that agreed, {proved} were verified and {unproved} unknown; {elements} were compared").ok();
    output::print(text)
}

#[cfg(test)]
mod tests {
    use super::examine::Kind;
    use super::*;

    #[test]
    fn a_disagreement_shrinks_to_what_causes_it() {
        let has_cause = |text: &str| text.contains("atomic_add");
        let text = (0..).map(kpl_generator::deterministic).find(|it| has_cause(it)).unwrap();
        let about =
            |text: &str| Disagreement { kind: Kind::Mismatch, device: 0, detail: text.into() };
        let (small, found) =
            shrink(&text, about(&text), |text, _| has_cause(text).then(|| about(text)));
        assert!(has_cause(&small) && small.lines().count() < 10, "{small}");
        assert_eq!(found.detail, small, "the report is about the kernel that is saved");
    }
}
