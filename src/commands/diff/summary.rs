//! What `diff` says about a campaign, to people and as JSON.

use std::collections::BTreeSet;
use std::fmt::Write;

use kpl::finding::FindingKind;
use kpl::inputs::Layout;
use kpl::ir::Kernel;
use kpl_gpu::{AdapterInfo, Excuse};
use serde_json::{Value, json};

use crate::data::write::json_value;
use crate::execution::campaign::{Mismatch, Outcome, Rejection};
use crate::execution::device::{self, DIFFERENCES_SHOWN, difference_lines};
use crate::execution::findings;
use crate::failure::Status;
use crate::report::plural;

const RANGES_SHOWN: usize = 6;

pub struct Summary<'a> {
    pub kernel: &'a Kernel,
    pub adapter: &'a AdapterInfo,
    pub outcome: &'a Outcome,
    pub tolerance: f64,
    /// The command that repeats the run on which the campaign ended early.
    pub reproduce: Option<String>,
}

/// Runs of consecutive cells, each as its first and its last.
fn ranges(cells: &BTreeSet<u64>) -> Vec<[u64; 2]> {
    let cells: Vec<u64> = cells.iter().copied().collect();
    cells.chunk_by(|a, b| a + 1 == *b).map(|run| [run[0], run[run.len() - 1]]).collect()
}

impl Summary<'_> {
    /// A word for scripts, and the exit status.
    pub fn result(&self) -> (&'static str, Status) {
        let Outcome { findings, mismatch, runs, .. } = self.outcome;
        let has = |kind| findings.iter().any(|it| it.kind == kind && it.is_confirmed());
        match findings::status(findings) {
            _ if has(FindingKind::Race) => ("racy", Status::Defect),
            _ if has(FindingKind::Divergence) => ("divergent", Status::Defect),
            Status::Defect => ("faulty", Status::Defect),
            Status::Success if mismatch.is_some() => ("mismatch", Status::Defect),
            Status::Success if *runs > 0 => ("agree", Status::Success),
            Status::Error => ("not-compared", Status::Error),
            Status::Success | Status::Unknown => ("not-compared", Status::Unknown),
        }
    }

    pub fn text(&self) -> String {
        let Self { kernel, adapter, outcome, tolerance, .. } = self;
        let seed = outcome.last_seed.unwrap_or_default();
        let sent = if outcome.forced {
            ""
        } else {
            ", so it was not sent to the device (`--force` sends it)"
        };
        let mut text = match self.result().0 {
            "agree" => format!(
                "agree: the interpreter and {adapter} gave the same memory in {}\n  compared {}: \
                 integers exactly, floats within {tolerance:e}\n",
                plural(outcome.runs, "run"),
                plural(outcome.compared, "element"),
            ),
            "mismatch" => {
                format!("mismatch: the interpreter and {adapter} disagree with seed {seed}\n")
            }
            "not-compared" if outcome.forced => {
                format!("not compared: the interpreter did not finish with seed {seed}\n")
            }
            "not-compared" => format!("not compared: no run could be compared on {adapter}\n"),
            fault => format!(
                "{fault}: the interpreter finds the kernel {fault} with seed {seed}{sent}\n"
            ),
        };
        match &outcome.mismatch {
            Some(Mismatch { inputs, flags, differences, .. }) => {
                if outcome.forced {
                    writeln!(
                        text,
                        "  {adapter} ran it, and differs, as it may with such a kernel:"
                    )
                    .ok();
                }
                text += &difference_lines(kernel, inputs, differences);
                if !flags.is_empty() {
                    writeln!(text, "  chosen: {}", flags.join(" ")).ok();
                }
            }
            None if outcome.forced => {
                writeln!(text, "  {adapter} ran it and agreed, which does not make it correct")
                    .ok();
            }
            None => {}
        }
        for ((array, excuse), cells) in &outcome.left_out {
            let range = |&[first, last]: &[u64; 2]| {
                if first == last { first.to_string() } else { format!("{first} to {last}") }
            };
            let ranges = ranges(cells);
            let mut list: Vec<String> = ranges.iter().take(RANGES_SHOWN).map(range).collect();
            list.extend((ranges.len() > RANGES_SHOWN).then(|| "...".into()));
            let (name, count) = (&kernel.arrays[*array].name, plural(cells.len(), "element"));
            writeln!(
                text,
                "  left out, in some runs or all: {count} of `{name}` ({}), where it {excuse}",
                list.join(", ")
            )
            .ok();
        }
        if outcome.runs > 0 && outcome.compared == 0 {
            text += "  no element could be compared, so this shows only that the kernel runs\n";
        }
        for (rejection, count) in &outcome.rejected {
            writeln!(text, "  set aside: {} that {}", plural(*count, "input"), rejection.words().1)
                .ok();
        }
        if outcome.runs == 0 && outcome.rejected.contains_key(&Rejection::Endless) {
            text += "  a kernel that does not end is not sent to the device (`--force` sends it)\n";
        }
        if outcome.ran_out_of_time {
            text += "  the time limit ended the runs early (`--timeout` raises it)\n";
        }
        if let Some(command) = &self.reproduce {
            writeln!(text, "  reproduce: {command}").ok();
        }
        text
    }

    pub fn json(&self) -> Value {
        let Self { kernel, outcome, .. } = self;
        let left_out = outcome.left_out.iter().map(|((array, excuse), cells)| {
            let reason = match excuse {
                Excuse::AtomicOrder => "atomic-order",
                Excuse::NotFinite => "not-finite",
                Excuse::Rounding => "rounding",
            };
            json!({ "array": kernel.arrays[*array].name, "reason": reason, "cells": ranges(cells) })
        });
        let rejected =
            outcome.rejected.iter().map(|(why, count)| (why.words().0.into(), json!(count)));
        json!({
            "adapter": device::json(self.adapter),
            "result": self.result().0,
            "shader": if outcome.is_native { "as-written" } else { "generated" },
            "runs": outcome.runs,
            "pipelines": outcome.pipelines,
            "compared": outcome.compared,
            "left_out": left_out.collect::<Value>(),
            "set_aside": Value::Object(rejected.collect()),
            "mismatch": outcome.mismatch.as_ref().map(|it| self.mismatch_json(it)),
            "reproduce": self.reproduce,
        })
    }

    fn mismatch_json(&self, mismatch: &Mismatch) -> Value {
        let layout = Layout::new(self.kernel, &mismatch.inputs);
        let first = mismatch.differences.iter().take(DIFFERENCES_SHOWN).map(|it| {
            json!({
                "element": layout.describe(it.array, it.cell),
                "interpreter": json_value(it.interpreter),
                "device": json_value(it.device),
            })
        });
        json!({
            "seed": mismatch.seed,
            "chosen": mismatch.flags,
            "count": mismatch.differences.len(),
            "first": first.collect::<Value>(),
        })
    }
}
