//! The front ends against KPL: a generated kernel is printed in each language and read back, and
//! must behave as it did.
//!
//! A quick run is part of the tests. A long one takes its first seed and its count from the
//! environment:
//!
//! ```sh
//! FRONT_ENDS_SEED=0 FRONT_ENDS_COUNT=1000 cargo test --release --test front_ends -- --nocapture
//! ```

mod dialect;
mod printer;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use kpl::fault::Fault;
use kpl::finding::FindingKind;
use kpl::inputs::{Inputs, Schedule};
use kpl::interpreter::{Ending, Interpreter, Options, Run};
use kpl::ir::{CheckedKernel, Extent, Kernel};
use kpl::source::Sources;

use dialect::Dialect;
use printer::PREFIX;

const INPUTS: usize = 8;
const STEP_LIMIT: u64 = 200_000;
/// A translation takes more steps, and must still end.
const SLOWDOWN: u64 = 50;

fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, not `{text}`")))
}

/// The kernel, with a size for its groups, since a shader must state one.
fn original(text: &str, seed: u64) -> Option<(CheckedKernel, [u32; 3])> {
    let mut sources = Sources::default();
    let file = sources.add("generated.kpl", text);
    let mut kernel = kpl::syntax::parse(&sources, file).expect(text);
    let open = kernel.clone().check().expect(text);
    let sizes = kpl_generator::inputs(&open, seed).take(2).map(|inputs| inputs.launch.threads());
    let threads = sizes.max()?;
    kernel.launch.threads = threads.map(Extent::Fixed);
    Some((kernel.check().expect(text), threads))
}

/// One thread runs at a time, so the order of atomics does not depend on how code is laid out.
fn run(interpreter: &Interpreter, inputs: &Inputs, step_limit: u64) -> Run {
    let mut options = Options::default();
    (options.schedule, options.step_limit) = (Schedule::Ascending, step_limit);
    interpreter.run(inputs, &options).expect("generated inputs fit")
}

fn faults(run: &Run) -> BTreeSet<FindingKind> {
    run.faults.iter().map(Fault::kind).filter(|&kind| kind != FindingKind::Assertion).collect()
}

/// The same inputs by name. A front end may leave out what the kernel does not use.
fn carry_over(inputs: &Inputs, from: &Kernel, to: &Kernel) -> Inputs {
    let mut carried = Inputs::new(inputs.launch);
    for (&id, &value) in &inputs.params {
        let param = to.param_named(&format!("{PREFIX}{}", from.params[id].name));
        carried.params.extend(param.map(|param| (param, value)));
    }
    for (&id, cells) in &inputs.memory {
        let array = to.array_named(&format!("{PREFIX}{}", from.arrays[id].name));
        carried.memory.extend(array.map(|array| (array, cells.clone())));
    }
    carried
}

/// The cells that a run changed, by the name of their array in KPL.
fn changes<'k>(kernel: &'k Kernel, inputs: &Inputs, run: &Run) -> BTreeMap<(&'k str, u64), u64> {
    let mut changes = BTreeMap::new();
    for (&id, after) in &run.arrays {
        let (name, before) = (&kernel.arrays[id].name, inputs.initial_cells(kernel, id));
        let cells = after.iter().chain(before.iter()).map(|(cell, _)| cell);
        for cell in cells.filter(|&cell| after.get(cell) != before.get(cell)) {
            changes.insert((name.trim_start_matches(PREFIX), cell), after.get(cell));
        }
    }
    changes
}

/// How the kernel is to be counted, or how its translation differs.
fn compare(kernel: &CheckedKernel, source: &str, dialect: Dialect) -> Result<&'static str, String> {
    let mut options = kpl_frontends::Options::default();
    options.groups = Some(kernel.launch.groups);
    options.threads = Some(kernel.launch.threads);
    options.c.without_sequencing = true;
    let (language, name) = dialect.language();
    let program = kpl_frontends::read_text(name, source, language, &options);
    let read = match &program.entries[0].kernel {
        Ok(read) => read,
        Err(why) if why[0].diagnostic.message.contains("index out of range") => {
            return Ok("skipped: glslang refuses a constant index out of bounds");
        }
        Err(why) => return Err(format!("refused: {why:?}")),
    };

    let (ours, theirs) = (Interpreter::new(kernel), Interpreter::new(read));
    let (mut is_compared, mut is_faulty) = (false, false);
    for inputs in kpl_generator::inputs(kernel, 0).take(INPUTS) {
        let expected = run(&ours, &inputs, STEP_LIMIT);
        // The languages differ on what lies outside an array, and on how long one can be.
        if expected.ending != Ending::Finished
            || faults(&expected).contains(&FindingKind::OutOfBounds)
            || expected.highest_cells.values().any(|&cell| cell >= 1 << 28)
        {
            continue;
        }
        let carried = carry_over(&inputs, kernel, read);
        let found = run(&theirs, &carried, STEP_LIMIT * SLOWDOWN);
        let (wanted, got) = (faults(&expected), faults(&found));
        if found.ending != Ending::Finished || wanted != got {
            return Err(format!("{wanted:?} became {got:?}, {:?}, with {inputs:?}", found.ending));
        }
        let (old, new) = (changes(kernel, &inputs, &expected), changes(read, &carried, &found));
        let differing = old.keys().chain(new.keys()).find(|cell| old.get(cell) != new.get(cell));
        if let Some(cell) = differing.filter(|_| wanted.is_empty()) {
            let (old, new) = (old.get(cell), new.get(cell));
            return Err(format!("{cell:?} is set to {new:?}, not {old:?}, with {inputs:?}"));
        }
        (is_compared, is_faulty) = (true, is_faulty || !wanted.is_empty());
    }
    if !is_faulty {
        return Ok(if is_compared { "compared, no fault" } else { "skipped: no run fits" });
    }
    let mut options = kpl_verifier::Options::default();
    (options.strict, options.advise, options.timeout) = (true, false, Duration::from_secs(2));
    match kpl_verifier::verify(read, &program.sources, &options).findings.is_empty() {
        true => Err("a faulty kernel is verified".to_owned()),
        false => Ok("compared, faulty"),
    }
}

fn round_trips(dialect: Dialect, quick_count: u64) {
    let first = setting("FRONT_ENDS_SEED").unwrap_or(0);
    let count = setting("FRONT_ENDS_COUNT").unwrap_or(quick_count);
    let (mut tally, mut failures) = (BTreeMap::<String, u64>::new(), Vec::new());
    for seed in first..first + count {
        let text = match seed % 3 {
            0 => kpl_generator::deterministic(seed),
            _ => kpl_generator::adversarial(seed),
        };
        let printed = original(&text, seed)
            .ok_or("no inputs")
            .and_then(|(kernel, threads)| Ok((printer::print(&kernel, threads, dialect)?, kernel)));
        let outcome = match printed {
            Err(why) => format!("skipped: {why}"),
            Ok((source, kernel)) => compare(&kernel, &source, dialect).map_or_else(
                |difference| {
                    println!("// {dialect:?}, seed {seed}: {difference}\n{text}\n{source}");
                    failures.push(seed);
                    "disagreements".to_owned()
                },
                str::to_owned,
            ),
        };
        *tally.entry(outcome).or_default() += 1;
    }
    println!("{dialect:?}: {tally:?}");
    assert!(failures.is_empty(), "{dialect:?} differs from KPL at the seeds {failures:?}");
    for outcome in ["compared, no fault", "compared, faulty"] {
        let enough = tally.get(outcome).is_some_and(|&kernels| kernels >= count / 10);
        assert!(count < quick_count || enough, "too few kernels are {outcome}");
    }
}

#[test]
fn opencl_behaves_as_kpl() {
    round_trips(Dialect::OpenCl, 24);
}

#[test]
fn glsl_behaves_as_kpl() {
    round_trips(Dialect::Glsl, 18);
}

#[test]
fn wgsl_behaves_as_kpl() {
    round_trips(Dialect::Wgsl, 60);
}
