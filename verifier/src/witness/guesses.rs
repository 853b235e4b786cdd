//! Runs small launches on made-up inputs. It finds the faults that hide behind what the encoding
//! leaves unknown: floats, atomics, and values that travel through memory.
//!
//! Inputs that take the kernel somewhere new are kept and varied, so that a fault behind many
//! guards is reached one guard at a time.

use std::collections::BTreeSet;
use std::time::Instant;

use kpl::inputs::Witness;
use kpl::interpreter::{Event, EventKind};
use kpl::ir::{ArrayId, Extent};
use kpl::source::Span;
use rand::RngExt;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Replayer;
use super::made_up::Inventor;
use crate::docket::Key;

const RUNS_AFTER_A_FIND: u64 = 24;

/// A way out of a condition, and roughly how often a run took it.
type Feature = (Span, bool, u32);

/// What one run did.
#[derive(Default)]
struct Coverage {
    branches: FxHashMap<(Span, bool), u32>,
    arrays: BTreeSet<ArrayId>,
}

impl Coverage {
    fn note(&mut self, event: &Event) {
        match event.kind {
            EventKind::Branch(taken) => *self.branches.entry((event.span, taken)).or_default() += 1,
            EventKind::Access { array, .. } => _ = self.arrays.insert(array),
            _ => {}
        }
    }

    fn features(&self) -> impl Iterator<Item = Feature> {
        self.branches.iter().map(|(&(span, taken), count)| (span, taken, count.ilog(8).min(2)))
    }
}

impl Replayer<'_> {
    /// Makes up to `runs` runs of `steps` steps in all, until every `wanted` fault has been seen.
    pub fn guess(&mut self, wanted: &[Key], subgroup_size: u32, runs: u64, steps: u64) {
        let mut inventor = Inventor::new(self.kernel, runs);
        let floor = self.steps_left.saturating_sub(steps * self.group_factor());
        let (mut known, mut pioneers) = (FxHashSet::default(), Vec::new());
        let (seen_before, mut runs_to_go) = (self.seen.len(), runs);
        for number in 0..runs {
            if self.seen.len() > seen_before && wanted.iter().any(|key| self.seen.contains_key(key))
            {
                runs_to_go = runs_to_go.min(RUNS_AFTER_A_FIND).saturating_sub(1);
            }
            if runs_to_go == 0
                || self.steps_left <= floor
                || Instant::now() > self.deadline
                || wanted.iter().all(|key| self.seen.contains_key(key))
            {
                return;
            }
            let witness = self.next_guess(&mut inventor, &pioneers, number, subgroup_size);
            let Some(witness) = witness else { continue };
            // A large group needs more steps to get anywhere.
            let group = witness.inputs.launch.threads_per_group().min(1024) as u64;
            let (mut coverage, limit) = (Coverage::default(), (8 * steps / runs).max(200 * group));
            self.observe(&witness, limit, &mut |event| coverage.note(event));
            if coverage.features().filter(|&feature| known.insert(feature)).count() > 0 {
                pioneers.push((witness, Vec::from_iter(coverage.arrays)));
            }
        }
    }

    /// `pioneers` are the runs that did something new, each with the arrays that it touched.
    fn next_guess(
        &self,
        inventor: &mut Inventor<'_>,
        pioneers: &[(Witness, Vec<ArrayId>)],
        number: u64,
        subgroup_size: u32,
    ) -> Option<Witness> {
        const FIRST_VARIED: u64 = 24;
        if number < FIRST_VARIED || pioneers.is_empty() || inventor.random.random_ratio(1, 5) {
            return self.made_up(inventor, subgroup_size);
        }
        // The latest have got furthest.
        let draws = [(); 3].map(|()| inventor.random.random_range(0..pioneers.len()));
        let (parent, arrays) = &pioneers[draws.into_iter().max()?];
        Some(self.varied(inventor, parent, arrays))
    }

    /// How many times more steps a run takes than one with groups of 128 threads.
    fn group_factor(&self) -> u64 {
        let size = |extent| if let Extent::Fixed(size) = extent { u64::from(size) } else { 1 };
        (self.shape.threads.into_iter().map(size).fold(1, u64::saturating_mul) / 128).clamp(1, 8)
    }
}
