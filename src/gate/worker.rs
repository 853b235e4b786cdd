//! The process that reads and verifies, so that a crash or a hang there costs one verdict.
//!
//! It is a fork, or this program again with the same command line and [`VARIABLE`] set. It takes
//! one job on each line of standard input and answers with events on standard output.

use std::path::Path;
use std::sync::mpsc;
use std::time::{Duration, Instant, SystemTime};

use kpl_frontends::{Language, Program};

use super::flags::GateFlags;
use super::job::{Contents, Dependency, EntryPoint, Event, Job};
use crate::failure::{Failure, Status};
use crate::flags::KernelFlags;
use crate::report::{KernelReport, Location};
use crate::verification::suppression::Comments;
use crate::{output, verification};

pub const VARIABLE: &str = "KPLVERIFY_WORKER";
/// Sets events apart from whatever a solver or a compiler prints.
pub const MARKER: &str = "\u{1e}event ";

/// Garbage beyond this is not left for the next kernel to answer for.
const BLOATED: usize = 200 << 20;
const MEMORY_POLL: Duration = Duration::from_millis(20);

pub fn serve(flags: &GateFlags) -> Result<Status, Failure> {
    let memory_limit = flags.memory_limit.get().saturating_mul(1 << 20);
    let (jobs, inbox) = mpsc::channel();
    std::thread::spawn(move || {
        for line in std::io::stdin().lines().map_while(Result::ok) {
            jobs.send(line).ok();
        }
        // The parent is gone, perhaps in the middle of a proof that nobody waits for.
        std::process::exit(0);
    });
    std::thread::spawn(move || {
        loop {
            enforce(memory_limit);
            std::thread::sleep(MEMORY_POLL);
        }
    });
    for line in inbox {
        let job: Job = serde_json::from_str(&line).map_err(Failure::new)?;
        enforce(memory_limit);
        work(&job, &flags.kernel)?;
        send(&Event::Finished { bloated: resident_bytes() > BLOATED.min(memory_limit / 2) })?;
    }
    Ok(Status::Success)
}

fn resident_bytes() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem)
}

fn enforce(memory_limit: usize) {
    if resident_bytes() > memory_limit {
        send(&Event::OutOfMemory).ok();
        std::process::exit(Status::Unknown as i32);
    }
}

fn send(event: &Event) -> Result<(), Failure> {
    let json = serde_json::to_string(event).map_err(Failure::new)?;
    output::print(format!("\n{MARKER}{json}\n"))
}

fn work(job: &Job, flags: &KernelFlags) -> Result<(), Failure> {
    let (start, start_time) = (Instant::now(), SystemTime::now());
    let (path, file) = (job.path(), job.path.to_string_lossy());
    let before = Dependency::now(path);
    let (program, options) = flags.read(path, &job.reading)?;
    let mut contents = Contents::of(&program, path, start_time);
    contents.settled &= contents.dependencies[0] == before;

    match Comments::read(&program.sources, options.verify.checks) {
        Ok(comments) => contents.comments = comments,
        Err(errors) => {
            send(&Event::Read { contents, entries: vec![EntryPoint::default()] })?;
            let report = KernelReport::unread(&file, "", &errors, &program.sources);
            return send(&Event::Verified { report: Box::new(report), drawing: false });
        }
    }
    let is_expected = job.reading.variant.is_some() || job.reading.entry.is_some();
    if job.named {
        contents.comments.ignore = None;
    } else if !is_expected && is_for_another_stage(&program, path) {
        let reason = "it does not compile alone, and never says `@compute`";
        contents.comments.ignore.get_or_insert(reason.into());
    }
    let passed_over = contents.comments.ignore.is_some();
    let entries = if passed_over { &[] } else { program.entries.as_slice() };
    let entry_point = |entry: &kpl_frontends::Entry| EntryPoint {
        name: entry.name.clone(),
        location: entry.kernel.as_ref().ok().map(|it| Location::new(it.span, &program.sources)),
    };
    send(&Event::Read { contents, entries: entries.iter().map(entry_point).collect() })?;

    let reading_seconds = start.elapsed().as_secs_f64() / entries.len().max(1) as f64;
    for entry in entries.iter().skip(job.done) {
        let (mut report, findings) =
            verification::verify(&file, entry, &program.sources, &options.verify);
        report.seconds += reading_seconds;
        let drawn = entry.kernel.as_ref().ok().filter(|_| job.pictures && !findings.is_empty());
        send(&Event::Verified { report: Box::new(report.clone()), drawing: drawn.is_some() })?;
        if let Some(kernel) = drawn {
            report.draw(&findings, kernel, options.verify.checks);
            send(&Event::Drawn(Box::new(report)))?;
        }
    }
    Ok(())
}

/// A WGSL file that does not compile alone and never says `@compute` is a library or a vertex or
/// fragment shader, whatever else is wrong with it.
fn is_for_another_stage(program: &Program, path: &Path) -> bool {
    let says_compute = |text: &str| {
        let comes_first = |rest: &str| rest.starts_with("compute") || rest.starts_with('/');
        text.split('@').skip(1).any(|rest| comes_first(rest.trim_start()))
    };
    let texts = || program.sources.files().map(|(_, source)| source.text());
    Language::of_path(path) == Some(Language::Wgsl)
        && program.entries.iter().all(|entry| entry.kernel.is_err())
        && texts().next().is_some_and(|text| !text.is_empty())
        && !texts().any(says_compute)
}
