//! Public compute shaders, which `shaders.tsv` points to. None of them is kept here.
//!
//! `KPLVERIFY_CORPORA` names a folder that holds each repository as `OWNER/NAME`, checked out at
//! the listed commit. `KPLVERIFY_TIMEOUT` replaces the default time-out, in seconds.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::measure::{kplverify, measure_steadily, median};

const VERDICTS: [&str; 4] = ["verified", "defect", "unknown", "error"];

/// `-` stands for an empty field.
#[derive(Deserialize)]
struct Row {
    repository: String,
    path: String,
    defines: String,
    /// What the host does to the text, in steps: `after FILE`, `template` or `replace A => B`.
    preparation: String,
    /// One launch and set of values that the host program can produce, as `NAME=VALUE`s.
    host: String,
}

#[derive(Deserialize)]
struct Report {
    kernels: Vec<Kernel>,
}

#[derive(Deserialize)]
struct Kernel {
    entry: String,
    verdict: String,
    findings: Vec<Finding>,
}

#[derive(Deserialize)]
struct Finding {
    kind: String,
    confirmed: bool,
    message: String,
}

struct Outcome<'a> {
    row: &'a Row,
    kernel: Kernel,
    /// Of the whole process, shared among the file's entry points.
    seconds: f64,
    /// The verdict under the host's values, where the row has them.
    for_host: Option<String>,
}

pub fn run() -> Result<(), Box<dyn Error>> {
    let Some(corpora) = std::env::var_os("KPLVERIFY_CORPORA").map(PathBuf::from) else {
        println!("Passed over: set KPLVERIFY_CORPORA to a folder of the listed checkouts.");
        return Ok(());
    };
    let list = include_str!("shaders.tsv").as_bytes();
    let mut reader = csv::ReaderBuilder::new().delimiter(b'\t').from_reader(list);
    let rows = reader.deserialize().collect::<Result<Vec<Row>, _>>()?;
    let scratch = tempfile::tempdir()?;
    let mut outcomes = Vec::new();
    for row in &rows {
        let file = prepare(row, &corpora.join(&row.repository), scratch.path())
            .map_err(|error| format!("{}/{}: {error}", row.repository, row.path))?;
        let (kernels, seconds) = verify(row, &file, "-")?;
        let for_host = (row.host != "-").then(|| verify(row, &file, &row.host)).transpose()?;
        let mut for_host = for_host.into_iter().flat_map(|(kernels, _)| kernels);
        outcomes.extend(kernels.into_iter().map(|kernel| Outcome {
            row,
            kernel,
            seconds,
            for_host: for_host.next().map(|kernel| kernel.verdict),
        }));
    }
    print_counts(&outcomes);
    print_the_rest(&outcomes);
    Ok(())
}

fn items(field: &str) -> impl Iterator<Item = &str> {
    field.split(' ').filter(|&item| item != "-")
}

/// The file's entry points, and the seconds for each.
fn verify(row: &Row, file: &Path, host: &str) -> Result<(Vec<Kernel>, f64), Box<dyn Error>> {
    let mut command = kplverify(["--format", "json", "--jobs", "1", "--no-cache", "--no-config"]);
    command.arg(file).args(items(&row.defines).map(|define| format!("-D{define}")));
    command.args(items(host).map(|setting| match setting.split('=').next() {
        Some("groups" | "threads" | "subgroup-size" | "requires") => format!("--{setting}"),
        _ => format!("--param={setting}"),
    }));
    if let Some(seconds) = std::env::var_os("KPLVERIFY_TIMEOUT") {
        command.arg("--timeout").arg(seconds);
    }
    let measurement = measure_steadily(&mut command)?;
    let report: Report = serde_json::from_str(&measurement.stdout)
        .map_err(|_| format!("{} crashed with status {:?}", row.path, measurement.status))?;
    let seconds = measurement.seconds / report.kernels.len() as f64;
    Ok((report.kernels, seconds))
}

fn prepare(row: &Row, checkout: &Path, scratch: &Path) -> Result<PathBuf, Box<dyn Error>> {
    let original = checkout.join(&row.path);
    let mut text = std::fs::read_to_string(&original)?;
    if row.preparation == "-" {
        return Ok(original);
    }
    for step in row.preparation.split("; ") {
        text = match step.split_once(' ').unwrap_or((step, "")) {
            ("after", first) => std::fs::read_to_string(checkout.join(first))? + &text,
            ("template", "") => text.split('`').nth(1).ok_or("no template literal")?.into(),
            ("replace", pair) => {
                let (old, new) = pair.split_once(" => ").ok_or("no replacement")?;
                text.replace(old, new)
            }
            _ => return Err(format!("no such step: {step}").into()),
        };
    }
    let prepared = scratch.join("prepared.wgsl");
    std::fs::write(&prepared, text)?;
    Ok(prepared)
}

fn print_counts(outcomes: &[Outcome]) {
    let mut groups: BTreeMap<String, Vec<&Outcome>> = BTreeMap::new();
    for outcome in outcomes {
        let language = if outcome.row.path.ends_with(".comp") { "GLSL" } else { "WGSL" };
        groups.entry(format!("{}, {language}", outcome.row.repository)).or_default().push(outcome);
    }
    println!("| Shaders | Entry points | {} | Decided | Median, ms |", VERDICTS.join(" | "));
    println!("| --- |{}", " ---: |".repeat(7));
    let wgsl = outcomes.iter().filter(|outcome| !outcome.row.path.ends_with(".comp"));
    let totals = [("All WGSL".into(), wgsl.collect()), ("All".into(), outcomes.iter().collect())];
    for (name, group) in groups.into_iter().chain(totals) {
        let counts =
            VERDICTS.map(|verdict| group.iter().filter(|o| o.kernel.verdict == verdict).count());
        let decided = 100.0 * (counts[0] + counts[1]) as f64 / group.len() as f64;
        let median = 1e3 * median(group.iter().map(|outcome| outcome.seconds));
        let counts = counts.map(|count| count.to_string()).join(" | ");
        println!("| {name} | {} | {counts} | {decided:.0}% | {median:.0} |", group.len());
    }
    if let Some(slowest) = outcomes.iter().max_by(|a, b| a.seconds.total_cmp(&b.seconds)) {
        println!("\nThe slowest is `{}`, at {:.1} s.", slowest.row.path, slowest.seconds);
    }
}

fn print_the_rest(outcomes: &[Outcome]) {
    println!(
        "\n| Shader | Entry point | Verdict | Seconds | With the host's values | First finding |"
    );
    println!("| --- | --- | --- | ---: | --- | --- |");
    for Outcome { row, kernel, seconds, for_host } in outcomes {
        let Some(finding) = kernel.findings.iter().min_by_key(|finding| !finding.confirmed) else {
            continue;
        };
        let file = row.path.rsplit('/').next().unwrap_or_default();
        let for_host = for_host.as_deref().unwrap_or_default();
        let message = finding.message.replace(['|', '\n'], " ");
        println!(
            "| {} `{file}` | `{}` | {} | {seconds:.2} | {for_host} | {}: {message} |",
            row.repository, kernel.entry, kernel.verdict, finding.kind
        );
    }
}
