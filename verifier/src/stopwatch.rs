//! Prints where the time goes, if `KPLVERIFY_TRACE` is set.

use std::sync::LazyLock;
use std::time::Instant;

static IS_ON: LazyLock<bool> = LazyLock::new(|| std::env::var_os("KPLVERIFY_TRACE").is_some());

pub struct Stopwatch(Instant);

impl Stopwatch {
    pub fn start() -> Self {
        Self(Instant::now())
    }

    /// Prints a line with the milliseconds since the start or the last line.
    pub fn lap(&mut self, task: impl FnOnce() -> String) {
        if *IS_ON {
            let milliseconds = self.0.elapsed().as_secs_f64() * 1e3;
            eprintln!("{milliseconds:.2} ms {}", task());
            self.0 = Instant::now();
        }
    }
}

pub fn timed<T>(task: &str, work: impl FnOnce() -> T) -> T {
    let mut stopwatch = Stopwatch::start();
    let result = work();
    stopwatch.lap(|| task.into());
    result
}
