//! Running and timing the command.

use std::ffi::OsStr;
use std::io::{self, Read};
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

pub struct Measurement {
    pub seconds: f64,
    /// The peak resident size of the largest process.
    pub megabytes: f64,
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
}

pub fn kplverify<S: AsRef<OsStr>>(arguments: impl IntoIterator<Item = S>) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_kplverify"));
    command.args(arguments);
    command
}

pub fn measure(command: &mut Command) -> io::Result<Measurement> {
    let start = Instant::now();
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let mut stdout = String::new();
    if let Some(mut pipe) = child.stdout.take() {
        pipe.read_to_string(&mut stdout)?;
    }
    let usage = child.wait4()?;
    Ok(Measurement {
        seconds: start.elapsed().as_secs_f64(),
        megabytes: usage.rusage.maxrss as f64 / 1e6,
        status: usage.status.code(),
        stdout,
    })
}

/// The median of five runs if the first takes under half a second, since short runs vary most.
pub fn measure_steadily(command: &mut Command) -> io::Result<Measurement> {
    let mut runs = vec![measure(command)?];
    while runs.len() < 5 && runs[0].seconds < 0.5 {
        runs.push(measure(command)?);
    }
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Ok(runs.swap_remove(runs.len() / 2))
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}
