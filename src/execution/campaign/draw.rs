//! Makes up small inputs from a seed. Each further attempt for a seed is tamer than the last.

use std::collections::{BTreeMap, BTreeSet};

use kpl::diagnostic::Diagnostic;
use kpl::inputs::Inputs;
use kpl::interpreter::{Interpreter, Options, Run};
use kpl::ir::{Array, ArrayId, CheckedKernel, Initial, ParamId, ParamOrigin, Scalar, Value};
use kpl::table::Key;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::rejection::Rejection;
use super::steering::{Carrier, steering};
use super::values::{self, Style};
use crate::execution::inputs::defaults::{as_flags, cannot_meet};
use crate::execution::inputs::rehearsal::{
    MOST_CELLS, must_be_distinct, reach, rehearse, settle_lengths,
};
use crate::execution::inputs::sizes::{Bounds, Sizes, Unknown};
use crate::execution::inputs::usage::Usage;

pub const ATTEMPTS: u32 = 24;

/// The sides of a group in one, two and three dimensions. Each size costs a pipeline.
const GROUP_SIDES: [[f64; 3]; 3] = [[64.0, 32.0, 7.0], [8.0, 4.0, 3.0], [4.0, 2.0, 3.0]];

pub struct Drawer<'a> {
    kernel: &'a CheckedKernel,
    interpreter: Interpreter<'a>,
    usage: Usage,
    steering: BTreeSet<Carrier>,
    bounds: Bounds,
}

/// Inputs in which every array has a length, except KPL's `sh`.
pub struct Drawn {
    pub inputs: Inputs,
    /// What was chosen but the contents of arrays, as flags.
    pub flags: Vec<String>,
    /// The interpreter's run on them.
    pub run: Run,
}

fn stream(seed: u64, attempt: u32, purpose: u64) -> ChaCha8Rng {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(u64::from(attempt) << 32 | purpose);
    random
}

fn pick<T: Copy>(options: &[T], random: &mut ChaCha8Rng) -> T {
    options[random.random_range(0..options.len())]
}

impl<'a> Drawer<'a> {
    pub fn new(kernel: &'a CheckedKernel, bounds: Bounds) -> Self {
        let (usage, steering) = (Usage::of(kernel), steering(kernel));
        Self { kernel, interpreter: Interpreter::new(kernel), usage, steering, bounds }
    }

    /// Each earlier attempt that was `too_slow` shrinks what decides the length of a run.
    pub fn draw(
        &self,
        seed: u64,
        attempt: u32,
        too_slow: u32,
        options: &Options,
    ) -> Result<Drawn, (Rejection, Diagnostic)> {
        let kernel = self.kernel;
        let hurried = (attempt + too_slow * ATTEMPTS / 4).min(ATTEMPTS - 1);
        let sizes = self.sizes(seed, hurried).map_err(|why| (Rejection::Precondition, why))?;
        let too_large = |why| (Rejection::TooLarge, why);
        let mut inputs =
            sizes.inputs().ok_or_else(|| too_large(Diagnostic::new("the launch is too large")))?;
        let supplied = kernel
            .arrays
            .iter()
            .filter(|(_, it)| it.initial == Initial::Input && it.space.spans_groups());
        let arrays: Vec<ArrayId> = supplied.map(|(id, _)| id).collect();
        let filler = |array: ArrayId, types: &[Scalar]| {
            let random = &mut stream(seed, attempt, 1 + array.index() as u64);
            let steers = self.steering.contains(&Carrier::Array(array));
            self.style(array, if steers { hurried } else { attempt }, random).values(types, random)
        };
        let run = rehearse(kernel, &self.interpreter, &mut inputs, (&arrays, &filler), options)
            .map_err(too_large)?;
        if let Some((&array, cell)) =
            run.highest_cells.iter().find(|(_, cell)| **cell >= MOST_CELLS)
        {
            let Array { name, span, .. } = &kernel.arrays[array];
            let why = Diagnostic::new(format!("no inputs were found for which `{name}` stays short"))
                .label(*span, format!("the last ones reached cell {cell}, and the limit is {MOST_CELLS}"))
                .help(format!("narrow the inputs with `--param` or `--requires`; with `--len {name}=N`, an index beyond N is shown"));
            return Err(too_large(why));
        }
        for array in settle_lengths(kernel, &mut inputs, |_| true, |array| reach(&run, array)) {
            // Rounding up lets one pipeline serve many runs.
            if !kernel.arrays[array].space.spans_groups() {
                inputs
                    .lengths
                    .entry(array)
                    .and_modify(|length| *length = length.next_power_of_two());
            }
        }
        Ok(Drawn { inputs, flags: as_flags(&sizes, kernel), run })
    }

    fn style(&self, array: ArrayId, attempt: u32, random: &mut ChaCha8Rng) -> Style {
        use Style::{Ascending, Below, Boundary, Random, Shuffled};
        let styles: &[Style] = match (self.steering.contains(&Carrier::Array(array)), attempt) {
            _ if must_be_distinct(self.kernel, array) => &[Shuffled(1), Shuffled(4), Shuffled(64)],
            (false, 0..4) => &[Random, Random, Boundary, Boundary, Below(100)],
            (false, 4..10) | (true, 0..2) => &[Below(256), Below(16), Shuffled(16), Ascending(4)],
            (_, 0..16) => &[Below(16), Below(4), Below(2), Shuffled(1), Ascending(3), Below(1)],
            (_, 16..ATTEMPTS) if attempt.is_multiple_of(2) => &[Below(2), Below(1), Shuffled(1)],
            _ => &[Below(1)],
        };
        pick(styles, random)
    }

    fn sizes(&self, seed: u64, attempt: u32) -> Result<Sizes<'a>, Diagnostic> {
        let random = &mut stream(seed, attempt, 0);
        let mut sizes = Sizes::new(self.kernel, self.bounds, BTreeMap::new());
        let dimensions = self.usage.dimensions();
        let variant = ((seed % 3 + u64::from(attempt / 4)) % 3) as usize;
        let side = GROUP_SIDES[dimensions - 1][variant];
        self.usage.axes.iter().for_each(|&axis| sizes.set(Unknown::Threads(axis), side));
        let most_groups = if attempt < 6 { 5 - dimensions as u32 } else { 1 };
        for unknown in sizes.unknowns().into_iter().filter(|it| matches!(it, Unknown::Groups(_))) {
            sizes.set(unknown, random.random_range(1..=most_groups).into());
        }
        let grid = sizes.grid();
        let sides: Vec<f64> = self.usage.axes.iter().map(|axis| grid[axis.index()]).collect();
        // Arrays that are walked together have to be equally long, so they mostly are.
        let common_length = near(grid.iter().product(), attempt / 4, random).max(4.0);
        for unknown in sizes.unknowns() {
            let side = if sides.is_empty() { 16.0 } else { pick(&sides, random) };
            let number = match unknown {
                Unknown::Groups(_) | Unknown::Threads(_) => continue,
                Unknown::Length(_) if attempt.is_multiple_of(2) => common_length,
                Unknown::Length(_) => {
                    grid.iter().product::<f64>().max(4.0) * pick(&[1.0, 1.0, 2.0, 8.0], random)
                }
                Unknown::Param(id) if sizes.is_side_of_texture(id) => {
                    let widest = grid.into_iter().fold(1.0, f64::max);
                    if attempt.is_multiple_of(2) {
                        near(side, 0, random).clamp(1.0, 64.0)
                    } else {
                        // A thread may have several texels, or a texel several cells.
                        (widest * f64::from(1 << (attempt / 2 % 3 * 2))).min(256.0)
                    }
                }
                // An override is compiled in, so it takes as few values as the group size.
                Unknown::Param(id)
                    if matches!(self.kernel.params[id].origin, ParamOrigin::Override { .. }) =>
                {
                    GROUP_SIDES[dimensions - 1][variant] / f64::from(1 + attempt / 12 * 3)
                }
                Unknown::Param(id) => self.param(id, side, attempt, random).to_float(),
            };
            sizes.set(unknown, number);
        }
        sizes.satisfy(random).map_err(cannot_meet)?;
        Ok(sizes)
    }

    fn param(&self, id: ParamId, side: f64, attempt: u32, random: &mut ChaCha8Rng) -> Value {
        let ty = self.kernel.params[id].ty;
        let is_free = attempt < 2 && !self.steering.contains(&Carrier::Param(id));
        match random.random_range(0..8) {
            0 if is_free => values::boundary(ty, random),
            1 if is_free => values::any(ty, random),
            2..5 if is_free && ty.is_float() => values::any(ty, random),
            _ if ty.is_float() => {
                Value::from_float(ty, f64::from(random.random_range(1..=16)) / 8.0)
            }
            _ if ty == Scalar::Bool => Value::bool(random.random()),
            _ => Value::from_float(ty, near(side, attempt / 3, random)),
        }
    }
}

/// A size at, around or below `size`. The greater `tameness` is, the smaller it tends to be.
fn near(size: f64, tameness: u32, random: &mut ChaCha8Rng) -> f64 {
    match random.random_range(0..8) + 2 * tameness {
        0 => size * 2.0 + 1.0,
        1 => size + 1.0,
        2 | 3 => size,
        4 => size - 1.0,
        5..8 => (size * random.random_range(0.0..1.0)).ceil(),
        8..12 => f64::from(1 << random.random_range(0..5)).min(size),
        _ => random.random_range(0..=3).into(),
    }
}
