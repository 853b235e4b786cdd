//! A progress bar that appears only on a terminal, and only once the work has taken a while.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const PATIENCE: Duration = Duration::from_millis(500);

/// It disappears when it is dropped.
pub struct Bar {
    bar: ProgressBar,
    start: Instant,
}

impl Bar {
    /// `unit` names what is counted, in the plural.
    pub fn new(unit: &str) -> Self {
        let template = format!("{{wide_bar}} {{human_pos}}/{{human_len}} {unit}, {{elapsed}}");
        let style = ProgressStyle::with_template(&template).unwrap_or(ProgressStyle::default_bar());
        let bar = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
        Self { bar, start: Instant::now() }
    }

    pub fn show(&self, done: u64, total: u64) {
        if self.start.elapsed() > PATIENCE {
            self.bar.set_length(total);
            self.bar.set_position(done);
        }
    }
}
