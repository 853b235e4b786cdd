//! Keeps one worker process, and turns its death into a verdict.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use kpl::finding::FindingKind;

use super::job::{EntryPoint, Event, Job, JobResult};
use super::process::{Launcher, Process};
use super::worker::MARKER;
use crate::report::{FindingReport, KernelReport, Message};

/// How long after its own time limit a worker is taken to hang.
const GRACE: Duration = Duration::from_secs(3);
/// How many of a dead worker's last lines are reported.
const LAST_WORDS: usize = 4;

/// Why a kernel has no verdict from its worker.
enum Loss {
    Hang(Duration),
    OutOfMemory,
    Crash { how: String, last_words: Vec<String> },
    NotStarted(io::Error),
}

impl Loss {
    fn finding(self) -> FindingReport {
        let (kind, text, notes, help) = match self {
            Self::Hang(limit) => (
                FindingKind::Timeout,
                format!("no answer came within the time limit of {} s", limit.as_secs_f64()),
                Vec::new(),
                "raise `--timeout`, or fix the launch and the params",
            ),
            Self::OutOfMemory => (
                FindingKind::Unsupported,
                "verifying this kernel ran out of memory".into(),
                Vec::new(),
                "raise `--memory-limit`, or fix the launch and the params",
            ),
            Self::Crash { how, last_words } => (
                FindingKind::Unsupported,
                format!("the verifier crashed on this kernel ({how})"),
                last_words,
                "unless the system ended it, this is a bug in kplverify or in Z3",
            ),
            Self::NotStarted(error) => (
                FindingKind::Invalid,
                format!("cannot start a worker process: {error}"),
                Vec::new(),
                "try fewer `--jobs`",
            ),
        };
        let message = Message { notes, help: Some(help.into()), ..Message::plain(text) };
        FindingReport::unconfirmed(kind, message)
    }
}

struct Worker {
    process: Process,
    /// Its standard output and standard error, by lines.
    lines: Receiver<String>,
    chatter: VecDeque<String>,
}

impl Worker {
    fn start(launcher: Launcher) -> io::Result<Self> {
        let (process, reader) = launcher.start()?;
        let (sender, lines) = mpsc::channel();
        let worker = Self { process, lines, chatter: VecDeque::new() };
        std::thread::Builder::new().spawn(move || {
            for line in BufReader::new(reader).split(b'\n').map_while(Result::ok) {
                if !line.is_empty() && sender.send(String::from_utf8_lossy(&line).into()).is_err() {
                    break;
                }
            }
        })?;
        Ok(worker)
    }

    fn send(&mut self, job: &Job) -> Result<(), Loss> {
        let line = serde_json::to_string(job).map_err(|error| Loss::NotStarted(error.into()))?;
        self.process.send(&line);
        self.chatter.clear();
        Ok(())
    }

    fn next_event(&mut self, time_limit: Duration) -> Result<Event, Loss> {
        let deadline = Instant::now() + time_limit + time_limit / 10 + GRACE;
        loop {
            let wait = deadline.saturating_duration_since(Instant::now());
            let line = match self.lines.recv_timeout(wait) {
                Ok(line) => line,
                Err(RecvTimeoutError::Timeout) => return Err(Loss::Hang(time_limit)),
                Err(RecvTimeoutError::Disconnected) => return Err(self.crash()),
            };
            match line.strip_prefix(MARKER).map(serde_json::from_str) {
                Some(Ok(event)) => return Ok(event),
                Some(Err(error)) => {
                    let how = format!("its answer was cut off or garbled: {error}");
                    return Err(Loss::Crash {
                        how,
                        last_words: std::mem::take(&mut self.chatter).into(),
                    });
                }
                None if wait.is_zero() => return Err(Loss::Hang(time_limit)),
                None if line.contains("RUST_BACKTRACE") => {}
                None => {
                    self.chatter.push_back(line);
                    self.chatter.drain(..self.chatter.len().saturating_sub(LAST_WORDS));
                }
            }
        }
    }

    fn crash(&mut self) -> Loss {
        let how = self.process.end().map_or_else(|error| error.to_string(), |it| it.to_string());
        Loss::Crash { how, last_words: std::mem::take(&mut self.chatter).into() }
    }
}

/// Starts a worker when there is a job for it, and another when that one is lost.
pub struct Supervisor<'a> {
    launcher: Launcher<'a>,
    worker: Option<Worker>,
}

impl<'a> Supervisor<'a> {
    pub fn new(launcher: Launcher<'a>) -> Self {
        Self { launcher, worker: None }
    }

    pub fn run(&mut self, job: &Job, time_limit: Duration) -> JobResult {
        let mut job = job.clone();
        let mut progress = Progress {
            result: JobResult::default(),
            entries: vec![EntryPoint::default()],
            drawing: false,
            since: Instant::now(),
        };
        while let Err(loss) = self.attempt(&job, time_limit, &mut progress) {
            progress.charge(loss, &job.path.to_string_lossy());
            job.done = progress.result.kernels.len();
            if job.done >= progress.entries.len() {
                break;
            }
        }
        progress.result
    }

    /// On a loss the worker is dropped, which ends it.
    fn attempt(&mut self, job: &Job, limit: Duration, progress: &mut Progress) -> Result<(), Loss> {
        let mut worker = match self.worker.take() {
            Some(worker) => worker,
            None => Worker::start(self.launcher).map_err(Loss::NotStarted)?,
        };
        worker.send(job)?;
        loop {
            progress.since = Instant::now();
            match worker.next_event(limit)? {
                Event::Read { contents, entries } => {
                    (progress.result.contents, progress.entries) = (contents, entries);
                }
                Event::Verified { report, drawing } => {
                    progress.result.kernels.push(*report);
                    progress.drawing = drawing;
                }
                Event::Drawn(report) => {
                    progress.result.kernels.pop();
                    progress.result.kernels.push(*report);
                    progress.drawing = false;
                }
                Event::OutOfMemory => return Err(Loss::OutOfMemory),
                Event::Finished { bloated } => {
                    self.worker = (!bloated).then_some(worker);
                    return Ok(());
                }
            }
        }
    }
}

/// How far a job has come, over all the workers that it has had.
struct Progress {
    result: JobResult,
    /// Until the file is read, one nameless kernel stands for it.
    entries: Vec<EntryPoint>,
    drawing: bool,
    since: Instant,
}

impl Progress {
    /// Gives the kernel that was being verified its verdict.
    fn charge(&mut self, loss: Loss, file: &str) {
        self.result.disturbed = true;
        if !std::mem::take(&mut self.drawing)
            && let Some(EntryPoint { name, location }) = self.entries.get(self.result.kernels.len())
        {
            self.result.kernels.push(KernelReport {
                location: location.clone(),
                seconds: self.since.elapsed().as_secs_f64(),
                ..KernelReport::with_findings(file, name, vec![loss.finding()])
            });
        }
    }
}
