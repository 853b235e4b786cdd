//! `run --on gpu`. The interpreter looks at the run first, for as long as that is quick, because
//! a device notices no race and may hang on a divergent barrier.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use kpl::fault::Fault;
use kpl::finding::{Finding, FindingKind};
use kpl::inputs::{Inputs, Selection};
use kpl::interpreter::{Ending, Options, Run};
use kpl::ir::{ArrayId, Kernel};
use kpl_gpu::{DEFAULT_TOLERANCE, Execution, Reference, Session};
use serde_json::{Value, json};

use super::on_interpreter::{interpret, options_for};
use super::{Args, Done, launch_in_words};
use crate::execution::device::{self, DeviceFlags, ShaderFlags, difference_lines};
use crate::execution::inputs::rehearsal::{STEP_LIMIT, reach, settle_lengths};
use crate::execution::inputs::{Given, Prepared, Scale};
use crate::execution::progress::Bar;
use crate::execution::{Loaded, findings};
use crate::failure::{Failure, Status};
use crate::report::plural;

#[derive(Debug, clap::Args)]
#[group(id = "OnGpu")]
pub(super) struct Flags {
    /// Run on the GPU this many times, and say whether the outcome varied or differed from the
    /// interpreter's
    #[arg(long, value_name = "N", help_heading = "Device", value_parser = clap::value_parser!(u64).range(1..))]
    repeat: Option<u64>,

    /// Send the kernel to the device even if a barrier diverges
    #[arg(long, help_heading = "Device")]
    force: bool,

    #[command(flatten)]
    device: DeviceFlags,

    #[command(flatten)]
    shader: ShaderFlags,
}

impl Flags {
    pub fn refuse_for_interpreter(&self) -> Result<(), Failure> {
        match self.repeat {
            None => Ok(()),
            Some(_) => Err(Failure::new("`--repeat` needs `--on gpu`").help(
                "the interpreter gives the same result every time; `kplverify explore` tries other schedules",
            )),
        }
    }
}

pub(super) fn run(loaded: &Loaded, given: &Given, args: &Args) -> Result<Done, Failure> {
    let (kernel, failure) = (&loaded.kernel, |error| device::failure(loaded, error));
    let devices = args.gpu.device.open(false).map_err(failure)?;
    let mut session = device::session(&devices[0], loaded, args.gpu.shader).map_err(failure)?;
    let bounds = device::bounds_of(kernel, &session).map_err(failure)?;
    let mut prepared = given.prepare(loaded, Scale::Demonstration, bounds)?;
    session.check_launch(prepared.inputs.launch).map_err(failure)?;
    let mut options = options_for(loaded, &prepared, args.step_limit.or(Some(STEP_LIMIT)));
    let mut check = interpret(loaded, &mut prepared, &options)?;
    let mut found = worth_reporting(loaded, &prepared.inputs, &options, &check);
    if std::mem::take(&mut options.selection) != Selection::All {
        // The device runs every thread, and the witness only some.
        check = interpret(loaded, &mut prepared, &options)?;
        let all = worth_reporting(loaded, &prepared.inputs, &options, &check);
        let is_new = |it: &Finding| found.iter().all(|known| known.kind != it.kind);
        found.extend(all.into_iter().filter(is_new).collect::<Vec<_>>());
    }
    let Prepared { mut inputs, witness, mut choices, .. } = prepared;
    choices.extend(settle(&loaded.kernel, session.is_native(), &mut inputs, &check)?);
    let mut done = Done {
        inputs,
        choices,
        arrays: Default::default(),
        status: findings::status(&found),
        findings: found,
        text: String::new(),
        json: json!({ "on": "gpu", "adapter": device::json(devices[0].info()) }),
    };
    let diverges = check.faults.iter().any(|fault| matches!(fault, Fault::Divergence { .. }));
    if (diverges && !args.gpu.force) || matches!(check.ending, Ending::Discarded(_)) {
        let advice =
            if diverges { ", which a divergent barrier can hang (`--force` sends it)" } else { "" };
        done.text = format!("the kernel was not sent to the device{advice}\n");
        return Ok(done);
    }
    let execution = session.run(&done.inputs).map_err(failure)?;
    // Fewer steps than that cannot hold enough iterations for the driver's cap.
    if check.ending != Ending::Finished || check.steps > u16::MAX.into() {
        session.check_loop_cap(&done.inputs).map_err(failure)?;
    }
    let (launch, time) = (launch_in_words(&done.inputs), milliseconds(execution.dispatch_time));
    writeln!(done.text, "ran {launch} on {}: the dispatch took {time}", devices[0].info()).ok();
    done.json["dispatch_seconds"] = execution.dispatch_time.as_secs_f64().into();
    done.json["checked"] = (check.ending == Ending::Finished).into();
    if check.ending != Ending::Finished {
        done.text +=
            "the interpreter did not get through this run, so it may have a race that nobody saw\n";
    }
    if let Some(count) = args.gpu.repeat.or(witness.map(|_| 1)) {
        repeat(loaded, &mut session, &options, (&execution, count), &mut done)?;
    }
    if let Some(fault) =
        execution.fault.filter(|it| done.findings.iter().all(|known| known.kind != it.kind))
    {
        done.status = match fault.kind {
            FindingKind::Invalid => Status::Error,
            FindingKind::Unsupported => Status::Unknown,
            _ => Status::Defect,
        };
        done.findings.push(fault);
    }
    done.arrays = execution.arrays.into_iter().map(|(id, cells)| (id, (cells.into(), 0))).collect();
    Ok(done)
}

/// That the interpreter stopped early is no finding about a run on the device.
fn worth_reporting(loaded: &Loaded, inputs: &Inputs, options: &Options, run: &Run) -> Vec<Finding> {
    let mut found = findings::of_run(&loaded.kernel, &loaded.sources, inputs, options, run);
    found.retain(|it| it.is_confirmed() || it.kind == FindingKind::Invalid);
    found
}

/// Gives lengths to the arrays that cannot do without on a device, and returns them as flags.
///
/// Those are a shader's buffers, and shared arrays. A generated shader finds out by itself how
/// long its buffers have to be.
fn settle(
    kernel: &Kernel,
    is_native: bool,
    inputs: &mut Inputs,
    check: &Run,
) -> Result<Vec<String>, Failure> {
    let needs_one = |id| is_native || !kernel.arrays[id].space.spans_groups();
    let settled = settle_lengths(kernel, inputs, needs_one, |id| reach(check, id));
    let name = |id: &ArrayId| &kernel.arrays[*id].name;
    let is_guess = |id: &&ArrayId| {
        let is_listed = inputs.memory.get(id).is_some_and(|cells| cells.end() > 0);
        !matches!(check.ending, Ending::Finished | Ending::Discarded(_))
            && kernel.arrays[**id].space.spans_groups()
            && !is_listed
    };
    let unknown: Vec<String> =
        settled.iter().filter(is_guess).map(|id| format!("--len {}=N", name(id))).collect();
    if !unknown.is_empty() {
        return Err(Failure::new(
            "the interpreter did not get far enough to tell how long the buffers must be",
        )
        .help(format!("say it with `{}`", unknown.join(" "))));
    }
    Ok(settled.iter().map(|id| format!("--len {}={}", name(id), inputs.lengths[id])).collect())
}

/// Runs until there have been `count` executions, and says how they compare.
fn repeat(
    loaded: &Loaded,
    session: &mut Session,
    options: &Options,
    (first, count): (&Execution, u64),
    done: &mut Done,
) -> Result<(), Failure> {
    let (kernel, inputs) = (&loaded.kernel, &done.inputs);
    let reference =
        Reference::new(kernel, inputs, options).map_err(|error| loaded.failure(error))?;
    let is_comparable = reference.run().ending == Ending::Finished;
    let (hasher, bar) = (RandomState::new(), Bar::new("runs"));
    let (mut outcomes, mut differing, mut example) = (BTreeSet::new(), 0, String::new());
    let mut fastest = first.dispatch_time;
    for run in 0..count {
        let execution = match run {
            0 => first.clone(),
            _ => session.run(inputs).map_err(|error| device::failure(loaded, error))?,
        };
        fastest = fastest.min(execution.dispatch_time);
        outcomes.insert(hasher.hash_one(&execution.arrays));
        let comparison = is_comparable.then(|| reference.compare(&execution, DEFAULT_TOLERANCE));
        if let Some(differences) = comparison.map(|it| it.differences).filter(|it| !it.is_empty()) {
            differing += 1;
            example = difference_lines(kernel, inputs, &differences);
        }
        bar.show(run + 1, count);
    }
    let (text, runs) = (&mut done.text, plural(count, "run"));
    match outcomes.len() {
        _ if count == 1 => Ok(()),
        1 => writeln!(
            text,
            "the outcome did not vary in {runs}; the fastest dispatch took {}",
            milliseconds(fastest)
        ),
        several => writeln!(text, "the outcome varied: {runs} left {several} different memories"),
    }
    .ok();
    match differing {
        0 if is_comparable => writeln!(text, "no run differed from the interpreter"),
        0 => Ok(()),
        _ => write!(text, "{differing} of {runs} differed from the interpreter, as in:\n{example}"),
    }
    .ok();
    if differing == 0 || outcomes.len() == 1 {
        *text += "agreement does not disprove a race: a device takes few of the possible \
                  schedules, and another device or driver may take others\n";
    }
    if differing > 0 && done.status == Status::Success {
        done.status = Status::Defect;
    }
    done.json["repeat"] = json!({
        "runs": count,
        "outcomes": outcomes.len(),
        "varied": outcomes.len() > 1,
        "differed": if is_comparable { differing.into() } else { Value::Null },
        "fastest_dispatch_seconds": fastest.as_secs_f64(),
    });
    Ok(())
}

fn milliseconds(time: Duration) -> String {
    format!("{:.2} ms", time.as_secs_f64() * 1e3)
}
