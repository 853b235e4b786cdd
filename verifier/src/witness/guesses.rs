//! Runs small launches on made-up inputs. It finds the faults that hide behind what the encoding
//! leaves unknown: floats, atomics, and values that travel through memory.

use kpl::inputs::{Cells, Inputs, Layout, Schedule, Witness};
use kpl::ir::{Extent, Initial, Launch, ThreadId, Value};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Replayer;
use crate::docket::Key;

const MOST_CELLS: u64 = 2048;

/// How the elements of one array are made up.
#[derive(Clone, Copy)]
enum Pattern {
    Same(i128),
    Ascending,
    Below(u64),
    /// Zeros, and numbers of every size.
    Mixed,
}

impl Replayer<'_> {
    /// A few short runs, the first time that it is called.
    pub fn scout(&mut self, subgroup_size: u32) {
        if !std::mem::replace(&mut self.has_scouted, true) {
            self.guess(None, subgroup_size, 6, 80_000);
        }
    }

    /// Makes up to `runs` runs of `steps` steps in all, until every `wanted` fault has been seen.
    pub fn guess(&mut self, wanted: Option<&[Key]>, subgroup_size: u32, runs: u64, steps: u64) {
        // The seed is fixed, so that a verdict is the same every time.
        let mut random = ChaCha8Rng::seed_from_u64(runs);
        let (constants, floor) =
            (self.constants(), self.steps_left.saturating_sub(steps * self.group_factor()));
        for _ in 0..runs {
            if self.steps_left <= floor
                || std::time::Instant::now() > self.deadline
                || wanted.is_some_and(|keys| keys.iter().all(|key| self.seen.contains_key(key)))
            {
                return;
            }
            if let Some(witness) = self.made_up(&mut random, &constants, subgroup_size) {
                // A large group needs more steps to get anywhere.
                let group = witness.inputs.launch.threads_per_group().min(1024) as u64;
                self.replay(&witness, (steps / 4).max(200 * group), false);
            }
        }
    }

    /// How many times more steps a run takes than one with groups of 128 threads.
    fn group_factor(&self) -> u64 {
        let size = |extent| if let Extent::Fixed(size) = extent { u64::from(size) } else { 1 };
        (self.shape.threads.into_iter().map(size).fold(1, u64::saturating_mul) / 128).clamp(1, 8)
    }

    /// The kernel's own numbers, which are the likeliest to matter to its guards.
    fn constants(&self) -> Vec<Value> {
        let constants = self.kernel.exprs.iter().filter_map(|(id, _)| self.kernel.as_constant(id));
        let mut constants: Vec<Value> = constants.chain([Value::u32(1)]).collect();
        constants.sort_unstable();
        constants.dedup();
        constants
    }

    fn made_up(
        &self,
        random: &mut ChaCha8Rng,
        constants: &[Value],
        subgroup_size: u32,
    ) -> Option<Witness> {
        let near = self.near_misses.get(random.random_range(0..=self.near_misses.len() * 3 / 2));
        let mut inputs = match near {
            Some(near) if random.random_bool(0.7) => near.inputs.clone(),
            _ => Inputs::new(self.small_launch(random, subgroup_size)?),
        };
        let threads = inputs
            .launch
            .group_count()
            .saturating_mul(inputs.launch.threads_per_group())
            .min(1 << 16) as u64;
        if let Some(near) = near {
            inputs.params = near.inputs.params.clone();
        }
        // With dozens of extents and strides, only numbers that are alike get past every guard.
        let favourites: &[i128] =
            [&[][..], &[], &[], &[2], &[1, 2], &[4, 4, 0], &[2, 2, 1, 0], &[64, 64, 1]]
                [random.random_range(0..8)];
        let (kept, boldness) = (
            inputs.params.clone(),
            if near.is_some() { random.random_range(0.0..1.0) } else { 1.0 },
        );
        for (id, param) in self.kernel.params.iter().filter(|param| param.1.value.is_none()) {
            if random.random_bool(boldness) {
                let number = match favourites {
                    [] => made_up_number(random, constants, threads),
                    _ => favourites[random.random_range(0..favourites.len())],
                };
                inputs.params.insert(id, Value::from_integer(param.ty, number));
            }
        }
        for (array, _) in self.kernel.measured_arrays().iter().filter(|array| *array.1) {
            let length = [1, threads, threads + 1, 4 * threads][random.random_range(0..4)] as u32;
            inputs
                .lengths
                .entry(array)
                .or_insert(self.kernel.arrays[array].launch_length.unwrap_or(length));
        }
        self.make_up_memory(random, constants, threads, &mut inputs);
        self.make_distinct(&mut inputs);
        if self.interpreter().unmet_requirement(&inputs).is_some() {
            inputs.params = kept;
        }
        let schedules = [Schedule::LockStep, Schedule::Ascending, Schedule::Descending];
        let schedule = schedules[if self.has_atomics { random.random_range(0..3) } else { 0 }];
        let involved = match near {
            _ if inputs.launch.group_count() <= 8
                && inputs.launch.threads_per_group() <= super::LARGEST_GROUP =>
            {
                Vec::new()
            }
            Some(near) if near.inputs.launch == inputs.launch => near.threads.clone(),
            _ => neighbours(inputs.launch),
        };
        Some(self.witness(inputs, involved, schedule))
    }

    fn small_launch(&self, random: &mut ChaCha8Rng, subgroup_size: u32) -> Option<Launch> {
        let mut sizes = |extents: [Extent; 3], choices: [&[u32]; 3]| {
            std::array::from_fn(|axis| match extents[axis] {
                Extent::Fixed(size) => size,
                Extent::Any | Extent::Unstated => {
                    choices[axis][random.random_range(0..choices[axis].len())]
                }
            })
        };
        let groups = sizes(self.shape.groups, [&[1, 2, 2, 3], &[1, 2], &[1, 1, 2]]);
        Launch::new(
            groups,
            sizes(self.shape.threads, [&[2, 3, 4, 8, 64], &[1, 2, 4], &[1, 2]]),
            subgroup_size,
        )
    }

    /// Keeps the cells that are already listed.
    fn make_up_memory(
        &self,
        random: &mut ChaCha8Rng,
        constants: &[Value],
        threads: u64,
        inputs: &mut Inputs,
    ) {
        let layout = Layout::new(self.kernel, inputs);
        for (array, _) in
            self.kernel.arrays.iter().filter(|array| array.1.initial == Initial::Input)
        {
            let constant =
                constants[random.random_range(0..constants.len())].to_float() as i128 % (1 << 40);
            let pattern = match random.random_range(0..10) {
                0 => continue,
                1 => Pattern::Same(1),
                2 => Pattern::Same(constant + random.random_range(-1..=1)),
                3 => Pattern::Ascending,
                4 => Pattern::Below(2),
                5 | 6 => Pattern::Below(8),
                7 => Pattern::Below(2 * threads),
                _ => Pattern::Mixed,
            };
            let count = layout.cell_count(array).unwrap_or((4 * threads).max(64)).min(MOST_CELLS);
            let bits = |cell| {
                Some(
                    Value::from_integer(
                        layout.cell_type(array, cell)?,
                        element(random, pattern, cell),
                    )
                    .bits(),
                )
            };
            let mut cells = Cells::from((0..count).map_while(bits).collect::<Vec<_>>());
            inputs
                .memory
                .get(&array)
                .into_iter()
                .flat_map(Cells::iter)
                .for_each(|(cell, bits)| cells.set(cell, bits));
            inputs.memory.insert(array, cells);
        }
    }
}

fn element(random: &mut ChaCha8Rng, pattern: Pattern, cell: u64) -> i128 {
    match pattern {
        Pattern::Same(number) => number,
        Pattern::Ascending => cell.into(),
        Pattern::Below(limit) => random.random_range(0..limit).into(),
        Pattern::Mixed if random.random_bool(0.4) => 0,
        Pattern::Mixed => (random.random::<i32>() >> random.random_range(0..32)).into(),
    }
}

fn made_up_number(random: &mut ChaCha8Rng, constants: &[Value], threads: u64) -> i128 {
    match random.random_range(0..8) {
        0 => 1,
        1..=3 => random.random_range(0..=8),
        4 => threads.into(),
        5 => random.random_range(0..=2 * threads).into(),
        6 => 1 << random.random_range(1..10),
        _ => {
            constants[random.random_range(0..constants.len())].to_float() as i128 % (1 << 16)
                + random.random_range(0..=1)
        }
    }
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
