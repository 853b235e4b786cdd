//! Makes a witness as small as a few more runs can.

use kpl::fault::Fault;
use kpl::inputs::{Cells, Selection, Witness};
use kpl::ir::{ArrayId, Extent, Launch, Value};

use super::{Evidence, Replayer};
use crate::docket::Key;

struct Shrinker<'a, 'k> {
    replayer: &'a mut Replayer<'k>,
    key: Key,
    best: Evidence,
    /// Whether nothing goes wrong before the fault, so that a run can stop at it.
    comes_first: bool,
    /// The first access out of bounds that the best run has before the fault.
    overrun: Option<Fault>,
    steps_left: u64,
}

impl Replayer<'_> {
    /// The smaller evidence, and any overrun that comes before the fault in its run.
    pub fn shrink(&mut self, key: Key, best: Evidence, steps: u64) -> (Evidence, Option<Fault>) {
        self.steps_left = self.steps_left.max(steps);
        let mut shrinker = Shrinker {
            replayer: self,
            key,
            best,
            comes_first: true,
            overrun: None,
            steps_left: steps,
        };
        shrinker.learn_what_comes_before();
        shrinker.fewer_groups();
        let arrays: Vec<ArrayId> = shrinker.best.1.inputs.memory.keys().copied().collect();
        if arrays.len() < 2 || !shrinker.adopt(|witness| witness.inputs.memory.clear()) {
            arrays.into_iter().for_each(|array| shrinker.smaller_array(array));
        }
        shrinker.smaller_params();
        shrinker.smaller_launch();
        (shrinker.best, shrinker.overrun)
    }
}

impl Shrinker<'_, '_> {
    fn learn_what_comes_before(&mut self) {
        let witness = self.best.1.clone();
        if self.faults_of(&witness).first().is_none_or(|first| !self.is_the_fault(first)) {
            self.comes_first = false;
            self.overrun = self.outcome(&witness).and_then(|(_, overrun)| overrun);
        }
    }

    fn is_the_fault(&self, fault: &Fault) -> bool {
        Key::of(self.replayer.sources, fault) == self.key
    }

    fn faults_of(&mut self, witness: &Witness) -> Vec<Fault> {
        let limit = Some(self.steps_left / 2).filter(|&limit| limit > 0);
        let run = limit.and_then(|limit| self.replayer.run(witness, limit, self.comes_first, None));
        let Some(run) = run else { return Vec::new() };
        self.steps_left = self.steps_left.saturating_sub(run.steps.max(2000));
        run.faults
    }

    /// The fault, if a run has it, and the first overrun before it.
    fn outcome(&mut self, witness: &Witness) -> Option<(Fault, Option<Fault>)> {
        let faults = self.faults_of(witness);
        let position = faults.iter().position(|fault| self.is_the_fault(fault))?;
        let overrun = faults[..position].iter().find(|it| matches!(it, Fault::OutOfBounds { .. }));
        Some((faults[position].clone(), overrun.cloned()))
    }

    /// Keeps a change if the fault survives it, and needs no overrun that it did not need.
    fn adopt(&mut self, change: impl FnOnce(&mut Witness)) -> bool {
        let mut witness = self.best.1.clone();
        change(&mut witness);
        match self.outcome(&witness) {
            Some((fault, overrun)) if overrun.is_none() || self.overrun.is_some() => {
                witness.threads = fault.threads();
                (self.best, self.overrun) = ((fault, witness), overrun);
                true
            }
            _ => false,
        }
    }

    fn fewer_groups(&mut self) {
        let Witness { inputs, schedule, threads, selection } = self.best.1.clone();
        let narrow = self.replayer.witness(inputs, threads, schedule).selection;
        if narrow != selection && !matches!(selection, Selection::Threads(_)) {
            self.adopt(|witness| witness.selection = narrow);
        }
    }

    fn smaller_array(&mut self, array: ArrayId) {
        if self.replayer.distinct_arrays().any(|each| each == array)
            || self.adopt(|witness| drop(witness.inputs.memory.remove(&array)))
        {
            return;
        }
        let mut cells: Vec<(u64, u64)> =
            self.best.1.inputs.memory[&array].iter().filter(|cell| cell.1 != 0).collect();
        let mut keep = |cells: &[(u64, u64)]| {
            let mut listed = Cells::default();
            cells.iter().for_each(|&(cell, bits)| listed.set(cell, bits));
            self.adopt(|witness| drop(witness.inputs.memory.insert(array, listed)))
        };
        keep(&cells);
        let mut chunk = cells.len().div_ceil(2);
        while chunk > 0 && cells.len() > 1 && cells.len() / chunk <= 8 {
            for start in (0..cells.len()).step_by(chunk).rev() {
                let rest = [&cells[..start], &cells[(start + chunk).min(cells.len())..]].concat();
                if !rest.is_empty() && keep(&rest) {
                    cells = rest;
                }
            }
            chunk /= 2;
        }
    }

    fn smaller_params(&mut self) {
        for (id, value) in self.best.1.inputs.params.clone() {
            let mut set = |number| {
                self.adopt(|witness| {
                    witness.inputs.params.extend([(id, Value::from_integer(value.ty(), number))])
                })
            };
            let size = value.to_float().abs();
            let sizes = [0, 1, 2].into_iter().chain((2..31).map(|bits| 1 << bits));
            let smallest = sizes
                .take_while(|&number| size.is_nan() || (number as f64) < size)
                .find(|&number| set(number));
            let Some(mut enough) =
                smallest.or(Some(value.to_integer()).filter(|_| value.ty().is_integer()))
            else {
                continue;
            };
            let mut too_small = enough / 2;
            while enough - too_small > 1 && enough <= 1 << 12 {
                let middle = (too_small + enough) / 2;
                *(if set(middle) { &mut enough } else { &mut too_small }) = middle;
            }
        }
    }

    fn smaller_launch(&mut self) {
        let shape = self.replayer.shape;
        for (slot, _) in shape
            .groups
            .iter()
            .chain(&shape.threads)
            .enumerate()
            .filter(|extent| *extent.1 == Extent::Any)
        {
            let (launch, threads) = (self.best.1.inputs.launch, &self.best.1.threads);
            let mut sizes = [launch.groups(), launch.threads()];
            let needed = threads
                .iter()
                .map(|thread| [thread.group, thread.local][slot / 3][slot % 3] + 1)
                .max()
                .unwrap_or(1);
            let current = sizes[slot / 3][slot % 3];
            for size in [1, 2, needed].into_iter().filter(|&size| size < current) {
                sizes[slot / 3][slot % 3] = size;
                let Some(launch) = Launch::new(sizes[0], sizes[1], launch.subgroup_size()) else {
                    continue;
                };
                let resize = |witness: &mut Witness| {
                    witness.inputs.launch = launch;
                    if size < needed {
                        witness.selection = Selection::All;
                    }
                };
                if self.adopt(resize) {
                    break;
                }
            }
        }
    }
}
