//! `run --on interpreter`, and the interpreter's look at a run before it goes to a device.

use std::fmt::Write;
use std::sync::Arc;
use std::time::Instant;

use kpl::checks::Checks;
use kpl::finding::Finding;
use kpl::interpreter::{Ending, Interpreter, Options, Run};
use serde_json::{Value, json};

use super::{Args, Done, launch_in_words};
use crate::execution::inputs::rehearsal::reach;
use crate::execution::inputs::sizes::Bounds;
use crate::execution::inputs::{Given, Prepared, Scale};
use crate::execution::progress::Bar;
use crate::execution::{Loaded, findings};
use crate::failure::Failure;

/// The options for a run, or for the replay of its witness.
pub(super) fn options_for(
    loaded: &Loaded,
    prepared: &Prepared,
    step_limit: Option<u64>,
) -> Options {
    let mut options = match &prepared.witness {
        Some(witness) => Options::replaying(witness, Default::default()),
        None => Options::default(),
    };
    options.checks = loaded.options.verify.checks;
    options.step_limit = step_limit.unwrap_or(options.step_limit);
    options.deadline = Instant::now().checked_add(loaded.options.verify.timeout);
    options
}

/// Runs the interpreter, unless choosing the inputs already has.
pub(super) fn interpret(
    loaded: &Loaded,
    prepared: &mut Prepared,
    options: &Options,
) -> Result<Run, Failure> {
    let is_as_good = |run: &Run| match run.ending {
        Ending::StepLimit(_) => {
            options.step_limit == crate::execution::inputs::rehearsal::STEP_LIMIT
        }
        _ => run.steps <= options.step_limit,
    };
    if let Some(run) = prepared.rehearsal.take().filter(is_as_good) {
        return Ok(run);
    }
    let (bar, mut options) = (Bar::new("groups"), options.clone());
    options.progress = Some(Arc::new(move |it| bar.show(it.groups_done, it.groups)));
    kpl::interpreter::run(&loaded.kernel, &prepared.inputs, &options)
        .map_err(|it| loaded.failure(it))
}

pub(super) fn run(loaded: &Loaded, given: &Given, args: &Args) -> Result<Done, Failure> {
    #[cfg(feature = "gpu")]
    args.gpu.refuse_for_interpreter()?;
    let kernel = &loaded.kernel;
    let mut prepared = given.prepare(loaded, Scale::Demonstration, Bounds::usual(kernel))?;
    let options = options_for(loaded, &prepared, args.step_limit);
    let run = interpret(loaded, &mut prepared, &options)?;
    let Prepared { inputs, witness, choices, .. } = prepared;
    let findings = findings::of_run(kernel, &loaded.sources, &inputs, &options, &run);
    let (mut text, mut steps) = (String::new(), Vec::new());
    if let Some(witness) = &witness {
        let is_about =
            |it: &&Finding| it.witness.as_ref().is_some_and(|it| it.threads == witness.threads);
        match findings.iter().find(is_about).or(findings.first()) {
            Some(finding) => trace(loaded, options.checks, finding, &mut text, &mut steps)?,
            None => {
                text += "the witness shows no fault here: the kernel has changed, or the \
                         witness was found under other flags\n";
            }
        }
    }
    let verb = if run.ending == Ending::Finished { "ran" } else { "began" };
    let part = match options.selection {
        kpl::inputs::Selection::All => "",
        _ => "the witness's part of ",
    };
    writeln!(
        text,
        "{verb} {part}{} in the interpreter: {} steps",
        launch_in_words(&inputs),
        run.steps
    )
    .ok();
    let arrays = run.arrays.iter().map(|(&id, cells)| (id, (cells.clone(), reach(&run, id))));
    let json = json!({ "on": "interpreter", "steps": run.steps, "trace": witness.map(|_| steps) });
    let status = findings::status(&findings);
    Ok(Done { inputs, choices, arrays: arrays.collect(), findings, status, text, json })
}

/// The last steps of the threads of a fault, in the order in which they happened.
fn trace(
    loaded: &Loaded,
    checks: Checks,
    finding: &Finding,
    text: &mut String,
    json: &mut Vec<Value>,
) -> Result<(), Failure> {
    let (Some(witness), Some(fault)) = (&finding.witness, &finding.fault) else { return Ok(()) };
    let lines = Interpreter::new(&loaded.kernel).trace(witness, checks, fault);
    *text += "trace:\n";
    for line in lines.map_err(|error| loaded.failure(error))? {
        let (thread, place) =
            (witness.inputs.thread_name(line.thread), loaded.sources.position(line.span));
        if line.omitted_before > 0 {
            writeln!(
                text,
                "    {:>10}  {thread} takes {} earlier steps",
                "...", line.omitted_before
            )
            .ok();
        }
        let (mark, at) = (if line.is_fault { '>' } else { ' ' }, format!("line {}", place.line));
        writeln!(text, "  {mark} {at:>10}  {thread} {}", line.text).ok();
        json.push(json!({
            "thread": line.thread,
            "file": loaded.sources[line.span.file].name(),
            "line": place.line,
            "column": place.column,
            "text": line.text,
            "fault": line.is_fault,
            "omitted_before": line.omitted_before,
        }));
    }
    Ok(())
}
