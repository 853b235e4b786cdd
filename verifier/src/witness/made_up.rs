//! Makes up the inputs of a run, afresh or from those of another.

use kpl::inputs::{Inputs, Layout, Schedule, Witness};
use kpl::ir::{ArrayId, Extent, Initial, Kernel, Launch, ParamId, Shape, ThreadId, Value};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{LARGEST_GROUP, Replayer};

const MOST_CELLS: u64 = 2048;

/// How the cells of one array, or of one field of its elements, are made up.
#[derive(Clone, Copy)]
enum Pattern {
    Same(i128),
    Ascending,
    Below(u64),
    /// Zeros, and numbers of every size.
    Mixed,
}

pub struct Inventor<'k> {
    kernel: &'k Kernel,
    pub random: ChaCha8Rng,
    /// The kernel's own numbers, which are the likeliest to matter to its guards.
    constants: Vec<i128>,
    open_params: Vec<ParamId>,
}

impl Replayer<'_> {
    /// A small launch, or one that nearly showed a fault, with new params and memory.
    pub(super) fn made_up(&self, inventor: &mut Inventor<'_>, subgroup: u32) -> Option<Witness> {
        let near =
            self.near_misses.get(inventor.random.random_range(0..=self.near_misses.len() * 3 / 2));
        let mut inputs = match near {
            Some(near) if inventor.random.random_bool(0.7) => near.inputs.clone(),
            _ => Inputs::new(self.small_launch(inventor, subgroup)?),
        };
        let kept = near.map(|near| near.inputs.params.clone()).unwrap_or_default();
        inputs.params = kept.clone();
        let boldness = if near.is_some() { inventor.random.random_range(0.0..1.0) } else { 1.0 };
        inventor.choose_params(&mut inputs, boldness);
        inventor.choose_lengths(&mut inputs);
        inventor.fill_memory(&mut inputs);
        self.make_distinct(&mut inputs);
        if self.interpreter().unmet_requirement(&inputs).is_some() {
            inputs.params = kept;
        }
        let schedules = [Schedule::LockStep, Schedule::Ascending, Schedule::Descending];
        let schedule = inventor.pick(&schedules[..if self.has_atomics { 3 } else { 1 }]);
        let launch = inputs.launch;
        let involved = match near {
            _ if launch.group_count() <= 8 && launch.threads_per_group() <= LARGEST_GROUP => {
                Vec::new()
            }
            Some(near) if near.inputs.launch == launch => near.threads.clone(),
            _ => neighbours(launch),
        };
        Some(self.witness(inputs, involved, schedule))
    }

    /// The same run with a few params, or fields of these arrays, changed.
    pub(super) fn varied(
        &self,
        inventor: &mut Inventor<'_>,
        parent: &Witness,
        arrays: &[ArrayId],
    ) -> Witness {
        let mut witness = parent.clone();
        let mut arrays = arrays.to_vec();
        arrays.retain(|&array| self.kernel.arrays[array].initial == Initial::Input);
        for _ in 0..inventor.random.random_range(1..=4) {
            if arrays.is_empty() || inventor.random.random_ratio(1, 3) {
                let boldness = 1.0 / inventor.open_params.len().max(1) as f64;
                inventor.choose_params(&mut witness.inputs, boldness);
            } else {
                let array = inventor.pick(&arrays);
                inventor.change_a_field(&mut witness.inputs, array);
            }
        }
        self.make_distinct(&mut witness.inputs);
        witness
    }

    fn small_launch(&self, inventor: &mut Inventor<'_>, subgroup_size: u32) -> Option<Launch> {
        let mut sizes = |extents: [Extent; 3], choices: [&[u32]; 3]| {
            std::array::from_fn(|axis| match extents[axis] {
                Extent::Fixed(size) => size,
                Extent::Any | Extent::Unstated => inventor.pick(choices[axis]),
            })
        };
        let groups = sizes(self.shape.groups, [&[1, 2, 2, 3], &[1, 2], &[1, 1, 2]]);
        let threads = sizes(self.shape.threads, [&[2, 3, 4, 8, 64], &[1, 2, 4], &[1, 2]]);
        Launch::new(groups, threads, subgroup_size)
    }
}

impl<'k> Inventor<'k> {
    /// The seed is fixed by the caller, so that a verdict is the same every time.
    pub fn new(kernel: &'k Kernel, seed: u64) -> Self {
        let constants = kernel.exprs.iter().filter_map(|(id, _)| kernel.as_constant(id));
        let mut constants: Vec<i128> =
            constants.map(|value| value.to_float() as i128 % (1 << 40)).chain([1]).collect();
        constants.sort_unstable();
        constants.dedup();
        let is_read = kernel.params_read();
        let is_required = !kernel.requirements.is_empty();
        let open = kernel
            .params
            .iter()
            .filter(|(id, param)| param.value.is_none() && (is_read[*id] || is_required));
        let open_params = open.map(|(id, _)| id).collect();
        Self { kernel, random: ChaCha8Rng::seed_from_u64(seed), constants, open_params }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }

    fn constant(&mut self) -> i128 {
        self.constants[self.random.random_range(0..self.constants.len())]
    }

    /// Changes each param with the probability `boldness`.
    fn choose_params(&mut self, inputs: &mut Inputs, boldness: f64) {
        // With dozens of extents and strides, only numbers that are alike get past every guard.
        let favourites: &[i128] =
            self.pick(&[&[][..], &[], &[], &[2], &[1, 2], &[4, 4, 0], &[2, 2, 1, 0], &[64, 64, 1]]);
        for id in self.open_params.clone() {
            if self.random.random_bool(boldness) {
                let number = match favourites {
                    [] => self.number(threads(inputs)),
                    _ => self.pick(favourites),
                };
                inputs.params.insert(id, Value::from_integer(self.kernel.params[id].ty, number));
            }
        }
    }

    fn number(&mut self, threads: u64) -> i128 {
        match self.random.random_range(0..8) {
            0 => 1,
            1..=3 => self.random.random_range(0..=8),
            4 => threads.into(),
            5 => self.random.random_range(0..=2 * threads).into(),
            6 => 1 << self.random.random_range(1..10),
            _ => self.constant() % (1 << 16) + self.random.random_range(0..=1),
        }
    }

    fn choose_lengths(&mut self, inputs: &mut Inputs) {
        let threads = threads(inputs) as u32;
        for (array, _) in self.kernel.measured_arrays().iter().filter(|array| *array.1) {
            let length = self.pick(&[1, threads, threads + 1, 4 * threads]);
            let length = self.kernel.arrays[array].launch_length.unwrap_or(length);
            inputs.lengths.entry(array).or_insert(length);
        }
    }

    /// Keeps the cells that are already listed.
    fn fill_memory(&mut self, inputs: &mut Inputs) {
        for (array, _) in self.kernel.arrays.iter().filter(|it| it.1.initial == Initial::Input) {
            if !self.random.random_ratio(1, 10) {
                let listed = inputs.memory.remove(&array).unwrap_or_default();
                self.fill(inputs, array, 0, 1);
                let cells = inputs.memory.entry(array).or_default();
                listed.iter().for_each(|(cell, bits)| cells.set(cell, bits));
            }
        }
    }

    fn change_a_field(&mut self, inputs: &mut Inputs, array: ArrayId) {
        const MOST_FIELDS: u64 = 16;
        let fields = match &self.kernel.arrays[array].shape {
            Shape::List { element, .. } => element.cell_count(),
            whole => whole.cell_count(),
        };
        let fields = fields.unwrap_or(MOST_FIELDS).clamp(1, MOST_FIELDS);
        let field = self.random.random_range(0..fields);
        self.fill(inputs, array, field, fields);
    }

    /// Gives a new pattern to every `stride`th cell from the `first`.
    fn fill(&mut self, inputs: &mut Inputs, array: ArrayId, first: u64, stride: u64) {
        let (layout, threads) = (Layout::new(self.kernel, inputs), threads(inputs));
        let count = layout.cell_count(array).unwrap_or((4 * threads).max(64)).min(MOST_CELLS);
        let (pattern, cells) = (self.pattern(threads), inputs.memory.entry(array).or_default());
        for (position, cell) in (0..).zip((first..count).step_by(stride as usize)) {
            let Some(ty) = layout.cell_type(array, cell) else { break };
            cells.set(cell, Value::from_integer(ty, self.element(pattern, position)).bits());
        }
    }

    fn pattern(&mut self, threads: u64) -> Pattern {
        match self.random.random_range(0..12) {
            0 => Pattern::Same(0),
            1 => Pattern::Same(1),
            2 => Pattern::Same(self.constant()),
            3 => Pattern::Same(self.constant() + self.random.random_range(-1..=1)),
            4 => Pattern::Ascending,
            5 => Pattern::Below(2),
            6 | 7 => Pattern::Below(8),
            8 | 9 => Pattern::Below(2 * threads),
            _ => Pattern::Mixed,
        }
    }

    fn element(&mut self, pattern: Pattern, position: u64) -> i128 {
        match pattern {
            Pattern::Same(number) => number,
            Pattern::Ascending => position.into(),
            Pattern::Below(limit) => self.random.random_range(0..limit).into(),
            Pattern::Mixed if self.random.random_bool(0.4) => 0,
            Pattern::Mixed => {
                (self.random.random::<i32>() >> self.random.random_range(0..32)).into()
            }
        }
    }
}

fn threads(inputs: &Inputs) -> u64 {
    inputs.launch.thread_count().min(1 << 16) as u64
}

/// The first thread, and the first of the next group in each dimension.
fn neighbours(launch: Launch) -> Vec<ThreadId> {
    let along = |axis: usize| ThreadId {
        group: std::array::from_fn(|other| u32::from(other == axis)),
        local: [0; 3],
    };
    [ThreadId::default()]
        .into_iter()
        .chain((0..3).filter(|&axis| launch.groups()[axis] > 1).map(along))
        .collect()
}
