//! From a number of cells to the length of an array that has none yet.

use super::{Inputs, Layout};
use crate::ir::{ArrayId, Kernel};

impl Inputs {
    /// The length at which an array that is sized at launch has at least this many cells.
    pub fn length_for(&self, kernel: &Kernel, array: ArrayId, cells: u64) -> u32 {
        let (before, each) = self.measures(kernel, array).unwrap_or((0, 1));
        u32::try_from(cells.saturating_sub(before).div_ceil(each)).unwrap_or(u32::MAX)
    }

    /// The least number of cells, no fewer than `cells`, that an array of no stated length can have.
    pub fn whole_cells(&self, kernel: &Kernel, array: ArrayId, cells: u64) -> u64 {
        self.measures(kernel, array).map_or(cells, |(before, each)| {
            before + cells.saturating_sub(before).next_multiple_of(each)
        })
    }

    /// The cells before an array's launch-sized list, and those of each element of it.
    fn measures(&self, kernel: &Kernel, array: ArrayId) -> Option<(u64, u64)> {
        let mut bare = Self { params: self.params.clone(), ..Self::new(self.launch) };
        let [none, one] = [0, 1].map(|length| {
            bare.lengths.insert(array, length);
            Layout::new(kernel, &bare).cell_count(array)
        });
        kernel.arrays[array].shape.is_sized_at_launch().then_some((none?, (one? - none?).max(1)))
    }
}
