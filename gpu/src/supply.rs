//! What the host supplies for one run: the inputs, completed by what the kernel fixes.

use kpl::inputs::Inputs;
use kpl::ir::{ArrayId, Kernel, Length, ParamId, Value};

use crate::layout::cell_count;

#[derive(Clone, Copy)]
pub(crate) struct Supply<'a> {
    pub kernel: &'a Kernel,
    pub inputs: &'a Inputs,
}

impl Supply<'_> {
    pub fn param(self, id: ParamId) -> Value {
        self.inputs.param(self.kernel, id)
    }

    /// The length of an array that is sized at launch, if somebody gave it.
    pub fn stated_length(self, array: ArrayId) -> Option<u32> {
        self.inputs.length(self.kernel, array)
    }

    /// The lengths of the lists of an array whose open-ended list has this many elements.
    pub fn lengths(self, elements: u32) -> impl Fn(Length) -> u64 {
        move |length| match length {
            Length::Fixed(length) => length.into(),
            Length::Param(param) => self.param(param).bits(),
            Length::Launch | Length::Unbounded => elements.into(),
        }
    }

    pub fn cell_count(self, array: ArrayId, elements: u32) -> u64 {
        cell_count(&self.kernel.arrays[array].shape, &self.lengths(elements))
    }

    /// How many elements it takes to hold all the cells that are listed for an array.
    pub fn listed_length(self, array: ArrayId) -> u32 {
        let listed = self.inputs.memory.get(&array).map_or(0, |cells| cells.end());
        self.inputs.length_for(self.kernel, array, listed)
    }

    /// The bits that the cells of an array hold at launch.
    pub fn initial(self, array: ArrayId, elements: u32) -> Vec<u64> {
        let mut cells = vec![0; self.cell_count(array, elements) as usize];
        let (count, listed) = (cells.len() as u64, self.inputs.initial_cells(self.kernel, array));
        for (cell, bits) in listed.iter().take_while(|(cell, _)| *cell < count) {
            cells[cell as usize] = bits;
        }
        cells
    }
}
