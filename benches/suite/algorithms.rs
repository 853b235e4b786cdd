//! Proofs of KPL algorithms: verdicts, time and memory, and how they grow with the launch and
//! with the kernel. Also the speed of the interpreter.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

use kpl_generator::Family;
use serde_json::Value;

use crate::measure::{kplverify, measure_steadily, median};

type Outcome<T> = Result<T, Box<dyn Error>>;

const REPEATS: usize = 3;

/// The verification of one file.
struct Timing {
    seconds: f64,
    megabytes: f64,
    verdict: String,
    confirmed: Vec<String>,
}

pub fn run() -> Outcome<()> {
    let scratch = tempfile::tempdir()?;
    verdicts()?;
    launch_sizes()?;
    families(scratch.path())?;
    interpreter()
}

fn case(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/kpl").join(name)
}

/// The median of a few runs, or the first alone if it is slow.
fn verify(path: &Path, flags: &[&str]) -> Outcome<Timing> {
    let mut command = kplverify([path]);
    command.args(["--format", "json", "--timeout", "10"]).args(flags);
    let mut runs = vec![measure_steadily(&mut command)?];
    while runs.len() < REPEATS && runs[0].seconds < 2.0 {
        runs.push(measure_steadily(&mut command)?);
    }
    let report: Value = serde_json::from_str(&runs[0].stdout)
        .map_err(|error| format!("no report on {}: {error}", path.display()))?;
    let kernel = &report["kernels"][0];
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let findings = kernel["findings"].as_array().into_iter().flatten();
    Ok(Timing {
        seconds: median(runs.iter().map(|run| run.seconds)),
        megabytes: runs.iter().map(|run| run.megabytes).fold(0.0, f64::max),
        verdict: text(&kernel["verdict"]),
        confirmed: findings
            .filter(|it| it["confirmed"] == true)
            .map(|it| text(&it["kind"]))
            .collect(),
    })
}

impl Timing {
    /// The time of a proof, and the verdict too if there was none.
    fn proof_time(&self) -> String {
        match self.verdict.as_str() {
            "verified" => milliseconds(self.seconds),
            other => format!("{} ({other})", milliseconds(self.seconds)),
        }
    }
}

fn milliseconds(seconds: f64) -> String {
    format!("{:.0} ms", seconds * 1e3)
}

fn verdicts() -> Outcome<()> {
    println!("| Cases | As expected | Median | Slowest | Peak memory |");
    println!("| --- | --- | --- | --- | --- |");
    let mut misses = Vec::new();
    for folder in ["algorithms", "further"] {
        let mut paths =
            case(folder).read_dir()?.map(|entry| Ok(entry?.path())).collect::<Outcome<Vec<_>>>()?;
        paths.sort();
        let (mut timings, missed_before) = (Vec::new(), misses.len());
        for path in &paths {
            let name = path.file_name().unwrap_or_default().display().to_string();
            let text = fs::read_to_string(path)?;
            let expected = text.lines().find_map(|line| line.strip_prefix("// expect: "));
            let expected = expected.ok_or_else(|| format!("{name} has no `expect:` line"))?;
            let timing = verify(path, &[])?;
            if timing.verdict != expected && !timing.confirmed.iter().any(|kind| kind == expected) {
                misses.push(format!(
                    "- `{folder}/{name}`: expected {expected}, got {}",
                    timing.verdict
                ));
            }
            timings.push((name, timing));
        }
        let slowest = timings.iter().max_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds));
        let (name, slowest) = slowest.ok_or_else(|| format!("{folder} has no cases"))?;
        println!(
            "| `{folder}` | {} of {} | {} | {} (`{name}`) | {:.0} MB |",
            paths.len() - (misses.len() - missed_before),
            paths.len(),
            milliseconds(median(timings.iter().map(|(_, timing)| timing.seconds))),
            milliseconds(slowest.seconds),
            timings.iter().map(|(_, timing)| timing.megabytes).fold(0.0, f64::max),
        );
    }
    println!("| Target | all | 50 ms | 2000 ms | 200 MB |");
    if !misses.is_empty() {
        println!("\n{}", misses.join("\n"));
    }
    Ok(())
}

fn launch_sizes() -> Outcome<()> {
    println!("\n| Kernel | 64 threads | 2^30 threads |\n| --- | --- | --- |");
    for name in ["saxpy", "grid_stride", "block_chunk", "reduce_interleaved", "bitonic_sort"] {
        let path = case(&format!("algorithms/{name}.ok.kpl"));
        let time = |threads: u32| -> Outcome<String> {
            let groups = (threads / 64).to_string();
            Ok(verify(&path, &["--threads", "64", "--groups", &groups])?.proof_time())
        };
        println!("| `{name}` | {} | {} |", time(64)?, time(1 << 30)?);
    }
    Ok(())
}

fn families(scratch: &Path) -> Outcome<()> {
    println!("\n| Family | n = 50 | n = 500 | Ratio |\n| --- | --- | --- | --- |");
    for &family in Family::ALL {
        let time = |n| -> Outcome<Timing> {
            let path = scratch.join("family.kpl");
            fs::write(&path, family.kernel(n))?;
            verify(&path, &[])
        };
        let small = time(50)?;
        print!("| n {} | {} | ", family.name(), small.proof_time());
        if matches!(family, Family::NestedLoops | Family::NestedLoopsWithBarriers) {
            println!("| |");
        } else {
            let large = time(500)?;
            println!("{} | {:.1} |", large.proof_time(), large.seconds / small.seconds);
        }
    }
    println!("| Target | 1000 ms | | 20 |");
    Ok(())
}

fn interpreter() -> Outcome<()> {
    let mut command = kplverify(["run", "--on", "interpreter", "--groups", "4096"]);
    command
        .args(["--param", "n=1048576", "--param", "alpha=2"])
        .arg(case("algorithms/saxpy.ok.kpl"));
    let run = measure_steadily(&mut command)?;
    if run.status != Some(0) {
        return Err(format!("interpreting saxpy ended with status {:?}", run.status).into());
    }
    println!("\n| Interpreted | Time | Peak memory |\n| --- | --- | --- |");
    println!("| `saxpy`, 2^20 threads | {} | {:.0} MB |", milliseconds(run.seconds), run.megabytes);
    println!("| Target | about 1000 ms | |");
    Ok(())
}
