//! The theorem on which the verifier rests: one lock-step run has a race exactly when some
//! interleaving has, and where there is none every interleaving leaves the same memory.
//!
//! It holds unless a kernel's course depends on the order of its atomics. Then lock step is
//! still one of the interleavings. `KPLVERIFY_SEEDS=N` runs more seeds.

use std::collections::BTreeSet;

use kpl::explore::{self, Exploration};
use kpl::finding::FindingKind;
use kpl::inputs::{Cells, Inputs};
use kpl::interpreter::{self, Ending, Interpreter, Run};
use kpl::ir::{AtomicOp, CheckedKernel, Extent, StmtKind};
use kpl::source::Sources;

const QUICK_SEEDS: u64 = 300;

#[derive(Debug, Default)]
struct Tally {
    racy: u64,
    otherwise_faulty: u64,
    sound: u64,
    /// Of all those, the ones that were also searched to the end without the reduction.
    unreduced: u64,
    /// Too large, too long, discarded, or without inputs that meet the preconditions.
    skipped: u64,
}

struct Subject {
    sources: Sources,
    kernel: CheckedKernel,
    inputs: Inputs,
}

impl Subject {
    /// Every other kernel has its launch cut down until all its accesses can be interleaved.
    fn new(text: &str, seed: u64) -> Option<Self> {
        let mut sources = Sources::default();
        let file = sources.add("generated.kpl", text);
        let mut kernel = kpl::syntax::parse(&sources, file).unwrap();
        if seed.is_multiple_of(2) {
            let (groups, threads) = if seed.is_multiple_of(8) { (2, 1) } else { (1, 2) };
            kernel.launch.groups = [groups, 1, 1].map(Extent::Fixed);
            kernel.launch.threads = [threads, 1, 1].map(Extent::Fixed);
        }
        let kernel = kernel.check().unwrap();
        let is_small = |it: &Inputs| it.launch.thread_count() <= 64;
        let inputs = kpl_generator::inputs(&kernel, seed).take(5).find(is_small)?;
        Some(Self { sources, kernel, inputs })
    }

    /// A second way to find races: as two accesses that can come one straight after the other.
    fn has_adjacent_race(&self) -> Option<bool> {
        let mut options = explore::Options::default();
        (options.synchronizing_atomics, options.state_limit) = (true, 600);
        let found = explore::explore(&self.kernel, &self.sources, &self.inputs, &options).unwrap();
        let is_racy = found.findings.iter().any(|it| it.kind == FindingKind::Race);
        (is_racy || found.coverage.limit.is_none()).then_some(is_racy)
    }

    fn explore(&self, reduce: bool) -> Exploration {
        let mut options = explore::Options::default();
        (options.reduce, options.state_limit) = (reduce, 600);
        explore::explore(&self.kernel, &self.sources, &self.inputs, &options).unwrap()
    }

    /// Whether the kernel has an atomic that can show, or fail to hide, the order of the threads.
    fn has_telling_atomics(&self) -> bool {
        self.kernel.has_statement(|stmt| {
            matches!(stmt.kind, StmtKind::Atomic { op, result, .. }
                if result.is_some() || !matches!(op, AtomicOp::Update(_)))
        })
    }
}

fn non_zero(cells: &Cells) -> Vec<(u64, u64)> {
    cells.iter().filter(|&(_, bits)| bits != 0).collect()
}

/// Gives whether the search came to its end.
fn compare(subject: &Subject, run: &Run, reduce: bool) -> Result<bool, String> {
    let exploration = subject.explore(reduce);
    let is_complete = exploration.coverage.limit.is_none();
    let ensure = |holds: bool, claim: &str| match holds {
        true => Ok(()),
        false => Err(format!(
            "{claim} (reduce: {reduce})\n{:?}\n{:#?}",
            run.faults, exploration.findings
        )),
    };
    let in_lock_step: BTreeSet<_> = run.faults.iter().map(|fault| fault.kind()).collect();
    let confirmed = exploration.findings.iter().filter(|finding| finding.is_confirmed());
    let interleaved: BTreeSet<_> = confirmed.map(|finding| finding.kind).collect();
    let alarms = exploration
        .findings
        .iter()
        .filter(|it| !it.is_confirmed() && it.kind != FindingKind::Timeout);
    ensure(alarms.count() == 0, "every fault of the search replays")?;
    if is_complete {
        ensure(
            in_lock_step.is_subset(&interleaved),
            "some interleaving has each fault of lock step",
        )?;
    }
    if !subject.has_telling_atomics() {
        // Lock step ends a group at a divergence, before a race that other schedules reach first.
        let is_racy = |kinds: &BTreeSet<_>| kinds.contains(&FindingKind::Race);
        let stops_early = in_lock_step.contains(&FindingKind::Divergence);
        ensure(
            !is_racy(&interleaved) || is_racy(&in_lock_step) || stops_early,
            "lock step has a race too",
        )?;
        if reduce && let Some(adjacent) = subject.has_adjacent_race() {
            ensure(adjacent == is_racy(&interleaved), "a race can be made of adjacent steps")?;
        }
        ensure(interleaved.is_empty() || !in_lock_step.is_empty(), "lock step has a fault too")?;
    }
    if is_complete && interleaved.is_empty() {
        let (_, dependence) = Interpreter::new(&subject.kernel)
            .run_with_order_dependence(&subject.inputs, &interpreter::Options::default())
            .unwrap();
        let outcomes = &exploration.outcomes;
        let foreseen =
            outcomes.varying.iter().all(|&(array, cell)| dependence.contains(array, cell));
        ensure(foreseen, "only cells that depend on the order of atomics vary")?;
        let mut memories = outcomes.memories.iter();
        let is_listed =
            memories.any(|it| it.values().map(non_zero).eq(run.arrays.values().map(non_zero)));
        ensure(
            is_listed || outcomes.count > outcomes.memories.len(),
            "an interleaving ends as lock step does",
        )?;
    }
    Ok(is_complete)
}

fn survey(generate: fn(u64) -> String) -> (Tally, u64) {
    let seeds =
        std::env::var("KPLVERIFY_SEEDS").map_or(QUICK_SEEDS, |count| count.parse().unwrap());
    let mut tally = Tally::default();
    let mut options = interpreter::Options::default();
    options.step_limit = 20_000;
    for seed in 0..seeds {
        let text = generate(seed);
        let ran = Subject::new(&text, seed)
            .map(|it| (interpreter::run(&it.kernel, &it.inputs, &options).unwrap(), it));
        let Some((run, subject)) = ran.filter(|(run, _)| run.ending == Ending::Finished) else {
            tally.skipped += 1;
            continue;
        };
        let agree = |reduce| {
            compare(&subject, &run, reduce).unwrap_or_else(|broken| {
                panic!("seed {seed}: expected that {broken}\n{text}\n{:?}", subject.inputs)
            })
        };
        let is_complete = agree(true);
        tally.unreduced += u64::from(seed.is_multiple_of(2) && agree(false));
        match &run.faults[..] {
            faults if faults.iter().any(|it| it.kind() == FindingKind::Race) => tally.racy += 1,
            [] if is_complete => tally.sound += 1,
            [] => tally.skipped += 1,
            _ => tally.otherwise_faulty += 1,
        }
    }
    eprintln!("{tally:?}");
    (tally, seeds)
}

#[test]
fn lock_step_and_the_search_agree_on_nearly_correct_kernels() {
    let (tally, seeds) = survey(kpl_generator::adversarial);
    let least = tally.racy.min(tally.sound).min(tally.unreduced);
    assert!(
        least > seeds / 10 && tally.otherwise_faulty > 0 && tally.skipped < seeds / 3,
        "{tally:?}"
    );
}

#[test]
fn lock_step_and_the_search_agree_on_the_results_of_race_free_kernels() {
    let (tally, seeds) = survey(kpl_generator::deterministic);
    assert!(tally.sound > seeds / 3 && tally.unreduced > seeds / 10, "{tally:?}");
}
