//! GPUVerify's testsuite and four of its benchmark suites. None of their kernels is kept here.
//!
//! `KPLVERIFY_CORPORA` names a folder that holds `mc-imperial/gpuverify` and
//! `mc-imperial/GPUVerifyBenchmarks`. `KPLVERIFY_SUITES` names other suites, with commas between
//! them, and `KPLVERIFY_TIMEOUT` replaces the default time-out, in seconds.

use std::error::Error;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde_json::Value;

use crate::measure::{kplverify, measure, median};

const SUITES: &str = "AMD_SDK,CUDA50,polybench,shoc";
const VERDICTS: [&str; 4] = ["verified", "defect", "unknown", "error"];
const PROCESSES: usize = 2;

/// A kernel with what its first two lines say.
struct Case {
    path: PathBuf,
    /// Its path from the top of its repository.
    name: String,
    expected: &'static str,
    flags: Vec<String>,
}

struct Outcome {
    case: Case,
    verdict: &'static str,
    seconds: f64,
    reason: String,
}

pub fn run() -> Result<(), Box<dyn Error>> {
    let Some(corpora) = std::env::var_os("KPLVERIFY_CORPORA").map(PathBuf::from) else {
        println!(
            "Passed over: set KPLVERIFY_CORPORA to a folder that holds GPUVerify's checkouts."
        );
        return Ok(());
    };
    testsuite(&corpora.join("mc-imperial/gpuverify/testsuite"))?;
    benchmarks(&corpora.join("mc-imperial/GPUVerifyBenchmarks"))
}

fn testsuite(root: &Path) -> Result<(), Box<dyn Error>> {
    let outcomes = verify_all(cases(root, root)?, &[])?;
    println!("### The testsuite\n");
    print_header("GPUVerify expects");
    for (label, expected) in [("`pass`", "verified"), ("`NOT_ALL_VERIFIED`", "defect")] {
        print_row(label, outcomes.iter().filter(|outcome| outcome.case.expected == expected));
    }
    let agreeing = outcomes.iter().filter(|outcome| outcome.verdict == outcome.case.expected);
    println!("\n{} agree. The target is 85%.", share(agreeing.count(), outcomes.len()));
    print_slowest(&outcomes);
    for (expected, title) in [("defect", "GPUVerify rejects"), ("verified", "GPUVerify passes")] {
        for verdict in VERDICTS.into_iter().filter(|&verdict| verdict != expected) {
            let chosen =
                outcomes.iter().filter(|it| (it.case.expected, it.verdict) == (expected, verdict));
            print_list(&format!("{title}, and the verdict is `{verdict}`"), chosen);
        }
    }
    Ok(())
}

fn benchmarks(root: &Path) -> Result<(), Box<dyn Error>> {
    println!("\n### The benchmark suites, with `--only-requires`\n");
    print_header("Suite");
    let mut all = Vec::new();
    for suite in std::env::var("KPLVERIFY_SUITES").unwrap_or(SUITES.to_owned()).split(',') {
        let outcomes = verify_all(cases(root, &root.join(suite))?, &["--only-requires"])?;
        print_row(suite, outcomes.iter());
        all.extend(outcomes);
    }
    print_row("All", all.iter());
    let verified = all.iter().filter(|outcome| outcome.verdict == "verified").count();
    println!(
        "\n{} are verified. The targets are 90% and a median of 120 ms.",
        share(verified, all.len())
    );
    print_slowest(&all);
    for (verdict, title) in
        [("defect", "Confirmed defects"), ("unknown", "Unknown"), ("error", "Errors")]
    {
        print_list(title, all.iter().filter(|outcome| outcome.verdict == verdict));
    }
    Ok(())
}

/// The kernels under a folder that GPUVerify is expected to verify or to reject.
fn cases(root: &Path, folder: &Path) -> Result<Vec<Case>, Box<dyn Error>> {
    let mut cases = Vec::new();
    let walk = ignore::WalkBuilder::new(folder)
        .standard_filters(false)
        .sort_by_file_path(Path::cmp)
        .build();
    for entry in walk {
        let path = entry?.into_path();
        if !path.extension().is_some_and(|extension| extension == "cl" || extension == "cu") {
            continue;
        }
        let text = String::from_utf8_lossy(&std::fs::read(&path)?).into_owned();
        let mut lines = text.lines().map(|line| line.trim().trim_start_matches('/'));
        let expected = match lines.next().unwrap_or_default().to_ascii_lowercase().as_str() {
            "pass" => "verified",
            "xfail:not_all_verified" => "defect",
            _ => continue,
        };
        let flags =
            lines.next().unwrap_or_default().split_whitespace().map(str::to_owned).collect();
        let name = path.strip_prefix(root)?.display().to_string();
        cases.push(Case { path, name, expected, flags });
    }
    Ok(cases)
}

fn verify_all(cases: Vec<Case>, flags: &[&str]) -> io::Result<Vec<Outcome>> {
    let queue = Mutex::new(cases.into_iter());
    let next = || queue.lock().expect("no worker panics").next();
    let work = || std::iter::from_fn(next).map(|case| verify(case, flags)).collect::<Vec<_>>();
    let mut outcomes = std::thread::scope(|scope| {
        let workers = [(); PROCESSES].map(|()| scope.spawn(work));
        let done = workers.into_iter().flat_map(|worker| worker.join().expect("no worker panics"));
        done.collect::<io::Result<Vec<_>>>()
    })?;
    outcomes.sort_by(|left, right| left.case.name.cmp(&right.case.name));
    Ok(outcomes)
}

fn verify(case: Case, flags: &[&str]) -> io::Result<Outcome> {
    let mut command = kplverify(["--allow-benign", "--no-cache", "--format", "json"]);
    command.arg(&case.path).args(&case.flags);
    command.args(flags.iter().filter(|&flag| !case.flags.iter().any(|own| own == flag)));
    command.args(std::env::var("KPLVERIFY_TIMEOUT").map(|seconds| format!("--timeout={seconds}")));
    let measured = measure(&mut command)?;
    let verdict = match measured.status {
        Some(0) => "verified",
        Some(1) => "defect",
        Some(3) => "unknown",
        _ => "error",
    };
    let report: Value = serde_json::from_str(&measured.stdout).unwrap_or_default();
    let kernels = report["kernels"].as_array().into_iter().flatten();
    let findings = kernels.flat_map(|kernel| kernel["findings"].as_array()).flatten();
    let finding = findings.min_by_key(|finding| finding["confirmed"] != true);
    let reason =
        finding.and_then(|finding| finding["message"].as_str()).unwrap_or_default().to_owned();
    Ok(Outcome { case, verdict, seconds: measured.seconds, reason })
}

fn share(part: usize, whole: usize) -> String {
    format!("{part} of {whole} ({:.1}%)", 100.0 * part as f64 / whole as f64)
}

fn print_header(first: &str) {
    println!("| {first} | Kernels | {} | Median (ms) |", VERDICTS.join(" | "));
    println!("| --- |{}", " ---: |".repeat(VERDICTS.len() + 2));
}

fn print_row<'a>(label: &str, outcomes: impl Iterator<Item = &'a Outcome> + Clone) {
    let counts = VERDICTS
        .map(|verdict| outcomes.clone().filter(|it| it.verdict == verdict).count().to_string());
    let milliseconds = 1000.0 * median(outcomes.clone().map(|outcome| outcome.seconds));
    println!("| {label} | {} | {} | {milliseconds:.0} |", outcomes.count(), counts.join(" | "));
}

fn print_slowest(outcomes: &[Outcome]) {
    if let Some(slowest) = outcomes.iter().max_by(|a, b| a.seconds.total_cmp(&b.seconds)) {
        println!("The slowest is `{}`, at {:.1} s.", slowest.case.name, slowest.seconds);
    }
}

fn print_list<'a>(title: &str, outcomes: impl Iterator<Item = &'a Outcome>) {
    for (position, Outcome { case, reason, .. }) in outcomes.enumerate() {
        if position == 0 {
            println!("\n#### {title}\n");
        }
        println!("- `{}`{}{reason}", case.name, if reason.is_empty() { "" } else { ": " });
    }
}
