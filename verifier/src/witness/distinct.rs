//! Makes inputs meet the preconditions which say that an array's elements are distinct.

use std::collections::BTreeMap;

use kpl::inputs::{Cells, Inputs, Layout};
use kpl::ir::{ArrayId, RequirementKind};

use super::Replayer;

impl<'k> Replayer<'k> {
    pub(super) fn distinct_arrays(&self) -> impl Iterator<Item = ArrayId> + use<'k> {
        self.kernel.requirements.iter().filter_map(|requirement| match requirement.kind {
            RequirementKind::Distinct(array) => Some(array),
            RequirementKind::Holds(_) => None,
        })
    }

    /// Gives each array of distinct elements a length, and each unlisted element a value of its own.
    pub(super) fn make_distinct(&self, inputs: &mut Inputs) {
        const LONGEST: u64 = 1 << 20;
        for array in self.distinct_arrays() {
            let listed = inputs.memory.remove(&array).unwrap_or_default();
            let declared = &self.kernel.arrays[array];
            if declared.shape.is_sized_at_launch() && declared.launch_length.is_none() {
                let threads = inputs.launch.thread_count();
                let enough =
                    (threads.min(LONGEST.into()) as u64 * 4).max(listed.end()).clamp(256, LONGEST);
                inputs.lengths.entry(array).or_insert(enough as u32);
            }
            let count =
                Layout::new(self.kernel, inputs).cell_count(array).unwrap_or(LONGEST).min(LONGEST);
            let (mut taken, mut kept) = (rustc_hash::FxHashSet::default(), BTreeMap::new());
            kept.extend(listed.iter().filter(|&(cell, bits)| cell < count && taken.insert(bits)));
            let mut unused = (0..).filter(|bits| !taken.contains(bits));
            let cells: Vec<u64> = (0..count)
                .filter_map(|cell| kept.get(&cell).copied().or_else(|| unused.next()))
                .collect();
            inputs.memory.insert(array, Cells::from(cells));
        }
    }
}
