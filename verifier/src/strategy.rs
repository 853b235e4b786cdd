//! The order in which proofs and searches for witnesses are tried.
//!
//! The first pass is the cheapest, and settles most kernels. Each later step looks only at what
//! is still open. Different passes may rule out different faults, since each covers every
//! execution up to its first fault.

use std::collections::BTreeSet;
use std::rc::Rc;

use kpl::diagnostic::Diagnostic;
use kpl::fault::Fault;
use kpl::finding::{Finding, FindingKind};

use crate::Abstraction;
use crate::assumptions::DEFAULTS;
use crate::check::{Interruption, Progress, Workbench, check, nothing_wraps};
use crate::docket::Key;
use crate::encode::{Launch, Trace, Unrolling};
use crate::launches::{keep_possible, launches};
use crate::program::Program;
use crate::prover::Effort;
use crate::stopwatch::timed;
use crate::witness::Trial;

/// A run this short is quicker than starting the solver.
const QUICK_RUN: u64 = 150_000;
const SHORT_RUN: u64 = 3_000_000;
const PATIENT_RUN: u64 = 80_000_000;
/// The most runs on made-up inputs, and their steps in all.
const BRIEF_GUESSING: (u64, u64) = (24, 500_000);
const LONG_GUESSING: (u64, u64) = (600, 15_000_000);

/// One encoding of the kernel that has been checked with light effort.
struct Pass<'p> {
    program: &'p Program<'p>,
    trace: Trace,
    /// The alarms that no effort can rule out in it.
    hopeless: BTreeSet<Key>,
}

pub struct Verification<'a> {
    pub bench: Workbench<'a>,
    pub program: Rc<Program<'a>>,
    /// Findings about the kernel as a whole.
    pub objections: Vec<Finding>,
    pub interruption: Option<Interruption>,
    /// Whether params were left at their defaults, and none of the kernel's writes can happen.
    pub is_idle: bool,
}

impl<'a> Verification<'a> {
    pub fn run(mut bench: Workbench<'a>) -> Self {
        let program = Rc::new(Program::new(bench.kernel, bench.options.checks, false));
        let mut launches = launches(&mut bench, &program);
        let objections = Vec::from_iter(keep_possible(&mut bench, &mut launches));
        let is_idle = bench.kernel.assumptions.iter().any(|assumption| assumption.name == DEFAULTS)
            && program.written.values().any(|&is_written| is_written);
        let mut this =
            Self { bench, program: program.clone(), objections, interruption: None, is_idle };
        let progress = launches.iter().try_for_each(|launch| {
            let earlier = std::mem::take(&mut this.bench.docket.alarms);
            let progress = timed("launch", || this.settle(&program, launch));
            this.bench.docket.alarms.extend(earlier);
            progress
        });
        this.interruption = progress.err();
        this.confirm_seen();
        this
    }

    pub fn is_proof(&self) -> bool {
        let docket = &self.bench.docket;
        docket.alarms.is_empty()
            && docket.confirmed.is_empty()
            && self.objections.is_empty()
            && self.interruption.is_none()
    }

    fn try_running(&mut self, program: &Program<'_>, launch: &Launch, steps: u64) -> Trial {
        let Workbench { terms, prover, replayer, docket, options, transcript, .. } =
            &mut self.bench;
        if options.abstraction != Abstraction::Auto
            || transcript.is_some()
            || !docket.confirmed.is_empty()
        {
            return Trial::Failed;
        }
        let trial = replayer.prove_by_running(terms, prover, program, launch, steps);
        if trial == Trial::Proved {
            docket.alarms.clear();
        }
        self.confirm_seen();
        trial
    }

    fn settle(&mut self, program: &Program<'_>, launch: &Launch) -> Progress {
        if !program.needs.inputs() && self.try_running(program, launch, QUICK_RUN) == Trial::Proved
        {
            self.is_idle = false;
            return Ok(());
        }
        let mut plain = self.bench.encode(program, launch, false, Unrolling::Never)?;
        self.is_idle = self.is_idle && self.never_writes(&plain);
        self.object_to_false_assume(&plain);
        check(&mut self.bench, program, &mut plain, Effort::Light, None)?;
        self.confirm_seen();
        if self.is_settled() || self.bench.transcript.is_some() {
            return Ok(());
        }
        let first = Pass { program, trace: plain, hopeless: self.alarms_with_models() };
        self.settle_the_rest(first, launch)
    }

    fn settle_the_rest(&mut self, first: Pass<'_>, launch: &Launch) -> Progress {
        let (checks, size) = (self.bench.options.checks, launch.subgroup_size);
        let with_values =
            checks.allow_benign.then(|| Program::new(self.bench.kernel, checks, true));
        let fuller = with_values.as_ref().unwrap_or(first.program);
        let runnable =
            if fuller.needs.data || fuller.needs.schedule { first.program } else { fuller };
        // Runs that take seconds wait until the solver has had a brief look at the other encodings.
        let needs_long_runs = self.try_running(runnable, launch, SHORT_RUN) == Trial::TooLong;
        let patience = if needs_long_runs { self.bench.prover.lose_patience() } else { 0 };
        let mut passes = vec![first];
        passes.extend(self.detailed_pass(fuller, launch, Unrolling::Never)?);
        self.guess(size, BRIEF_GUESSING);
        // Further passes are slow where this many accesses are in doubt.
        let guesses_early =
            self.has_unexamined_accesses() && self.bench.docket.confirmed.is_empty();
        if guesses_early {
            self.guess(size, LONG_GUESSING);
        }
        passes.extend(self.detailed_pass(fuller, launch, Unrolling::Short)?);
        if needs_long_runs && !self.is_settled() {
            self.try_running(runnable, launch, PATIENT_RUN);
        }
        self.bench.prover.regain_patience(patience);
        self.insist(passes)?;
        if self.is_settled() || !self.bench.docket.confirmed.is_empty() {
            return Ok(());
        }
        self.bench.prover.lose_patience();
        if !guesses_early {
            self.guess(size, LONG_GUESSING);
        }
        self.search_first_iterations(fuller, launch)
    }

    /// `None` if it would show nothing new.
    fn detailed_pass<'p>(
        &mut self,
        program: &'p Program<'p>,
        launch: &Launch,
        unrolling: Unrolling,
    ) -> Result<Option<Pass<'p>>, Interruption> {
        if self.is_settled() {
            return Ok(None);
        }
        let mut trace = self.bench.encode(program, launch, true, unrolling)?;
        if unrolling != Unrolling::Never && !trace.unrolled {
            return Ok(None);
        }
        self.recheck(program, &mut trace, Effort::Light, &BTreeSet::new())?;
        Ok(Some(Pass { program, trace, hopeless: self.alarms_with_models() }))
    }

    fn alarms_with_models(&self) -> BTreeSet<Key> {
        let alarms = self.bench.docket.alarms.iter();
        alarms.filter(|(_, alarm)| alarm.has_model).map(|(&key, _)| key).collect()
    }

    /// Puts what the solver left undecided to it again, with more effort.
    fn insist(&mut self, passes: Vec<Pass<'_>>) -> Progress {
        let is_hopeless = |key| passes.iter().all(|pass| pass.hopeless.contains(key));
        if self.bench.docket.alarms.keys().any(is_hopeless) {
            self.bench.prover.lose_patience();
        }
        passes.into_iter().try_for_each(|Pass { program, mut trace, hopeless }| {
            self.recheck(program, &mut trace, Effort::Heavy, &hopeless)
        })
    }

    fn has_unexamined_accesses(&self) -> bool {
        let mut rests =
            self.bench.kernel.arrays.values().map(|it| Key::of_array(self.bench.sources, it));
        rests.any(|rest| self.bench.docket.alarms.contains_key(&rest))
    }

    fn is_settled(&self) -> bool {
        self.bench.docket.alarms.is_empty() || self.bench.docket.has_divergence()
    }

    /// Keeps the alarms that this trace raises too, and those that it is `spared`. They keep their
    /// first wording, which is in terms of the loops as written.
    fn recheck(
        &mut self,
        program: &Program<'_>,
        trace: &mut Trace,
        effort: Effort,
        spared: &BTreeSet<Key>,
    ) -> Progress {
        let alarms = self.bench.docket.alarms.keys();
        let open: BTreeSet<Key> = alarms.filter(|key| !spared.contains(key)).copied().collect();
        if self.is_settled() || open.is_empty() {
            return Ok(());
        }
        let mut earlier = std::mem::take(&mut self.bench.docket.alarms);
        let progress = check(&mut self.bench, program, trace, effort, Some(&open));
        let docket = &mut self.bench.docket;
        earlier.retain(|key, alarm| {
            let again = docket.alarms.get(key);
            alarm.has_model = again.is_some_and(|again| again.has_model);
            !docket.confirmed.contains_key(key)
                && (progress.is_err() || spared.contains(key) || again.is_some())
        });
        docket.alarms.extend(earlier);
        self.confirm_seen();
        progress
    }

    /// With loops cut short every value has a formula, so models replay. It proves nothing.
    fn search_first_iterations(&mut self, program: &Program<'_>, launch: &Launch) -> Progress {
        let open = self.bench.docket.alarms.clone();
        let mut progress = Ok(());
        for iterations in [2, 5] {
            if progress.is_ok()
                && self.bench.docket.confirmed.is_empty()
                && program.cut_size(iterations) < 20_000
            {
                let trace = self.bench.encode(program, launch, true, Unrolling::Cut(iterations));
                progress = trace.and_then(|mut trace| {
                    if trace.unrolled {
                        self.recheck(program, &mut trace, Effort::Light, &BTreeSet::new())
                    } else {
                        Ok(())
                    }
                });
                self.bench.docket.alarms = open.clone();
                self.confirm_seen();
            }
        }
        progress
    }

    fn guess(&mut self, subgroup_size: u32, (runs, steps): (u64, u64)) {
        self.confirm_seen();
        if !self.is_settled() {
            let open =
                self.bench.docket.alarms.keys().filter(|key| key.kind != FindingKind::Unsupported);
            self.bench.replayer.guess(
                &open.copied().collect::<Vec<_>>(),
                subgroup_size,
                runs,
                steps,
            );
            self.confirm_seen();
        }
    }

    fn confirm_seen(&mut self) {
        let Workbench { kernel, docket, replayer, sources, .. } = &mut self.bench;
        for (key, evidence) in replayer.seen() {
            let rest_of_array = match evidence.0 {
                Fault::Race(race) => Key::of_array(sources, &kernel.arrays[race.array]),
                _ => key,
            };
            if [key, rest_of_array].iter().any(|key| docket.alarms.contains_key(key)) {
                docket.confirm(key, evidence.clone());
            }
        }
    }

    fn never_writes(&mut self, trace: &Trace) -> bool {
        let Workbench { terms, prover, .. } = &mut self.bench;
        trace.accesses.iter().filter(|access| access.kind.writes()).all(|write| {
            let plainly = nothing_wraps(terms, write.at.guard);
            let happens = terms.and([trace.launch.allowed, write.at.guard, plainly]);
            prover.refutes(terms, happens, Effort::Glance)
        })
    }

    /// An `assume` that no thread can pass would prove anything.
    fn object_to_false_assume(&mut self, trace: &Trace) {
        let Some(&(span, _)) = trace.assumed.last().filter(|_| self.objections.is_empty()) else {
            return;
        };
        let Workbench { terms, prover, .. } = &mut self.bench;
        let all = terms.and(
            trace
                .assumed
                .iter()
                .map(|assumed| assumed.1)
                .chain([trace.launch.allowed, trace.launch.exists]),
        );
        if prover.refutes(terms, all, Effort::Light) {
            let vacuous = Diagnostic::new("every run is discarded by an `assume`")
                .label(span, "no thread gets past this and the assumptions before it")
                .help("a proof would say nothing; remove or correct the assumption");
            self.objections.push(Finding::unconfirmed(FindingKind::Unsupported, vacuous));
        }
    }
}
