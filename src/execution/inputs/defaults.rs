//! Chooses what the user left open, so that a kernel runs without flags and in bounds.

use std::collections::BTreeMap;

use kpl::diagnostic::Diagnostic;
use kpl::fault::Fault;
use kpl::inputs::{Cells, Inputs, Layout};
use kpl::interpreter::{Ending, Interpreter, Options};
use kpl::ir::{ArrayId, ExprKind, Initial, Kernel, Scalar, Value, shown_dimensions};
use kpl::source::Span;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Prepared;
use super::rehearsal::{self, must_be_distinct, rehearse};
use super::sizes::{Bounds, Sizes, Unknown};
use super::usage::Usage;
use crate::execution::Loaded;
use crate::failure::Failure;

/// The plans to try, each a divisor of the groups and a cap on the params.
const PLANS: [(f64, f64); 6] =
    [(1.0, f64::MAX), (2.0, f64::MAX), (1.0, 16.0), (1e9, 4.0), (1e9, 1.0), (1e9, 0.0)];

/// A param above this is not taken for the size of the problem.
const LARGEST_SIDE: f64 = (1 << 24) as f64;

/// How large a launch to choose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    /// One that covers the inputs, or else a few groups.
    Demonstration,
    /// The least in which threads can meet.
    Smallest,
}

struct Chooser<'a> {
    kernel: &'a Kernel,
    usage: Usage,
    scale: Scale,
    /// Every unknown, still at 1.
    blank: Sizes<'a>,
    /// The size of the problem in each dimension, if the user's data or params suggest one.
    side: Option<f64>,
}

pub(super) fn launch_too_large() -> Failure {
    Failure::new("the launch has 2^32 threads or more in one dimension")
}

pub fn cannot_meet(precondition: Span) -> Diagnostic {
    Diagnostic::new("no launch, params and lengths were found that meet a precondition")
        .label(precondition, "this stayed false")
        .help("give values that meet it with `--param`, `--groups`, `--threads` and `--len`")
}

pub(super) fn choose(
    loaded: &Loaded,
    given: BTreeMap<ArrayId, Cells>,
    scale: Scale,
    bounds: Bounds,
) -> Result<Prepared, Failure> {
    let kernel = &loaded.kernel;
    let chooser = Chooser::new(loaded, &given, scale, bounds)?;
    let wants_data =
        scale == Scale::Demonstration && given.is_empty() && loaded.options.read.lengths.is_empty();
    let [necessary, illustrative] = [false, wants_data].map(|it| chooser.to_count_up(&given, it));
    let mut options = Options::default();
    options.checks = loaded.options.verify.checks;
    options.step_limit = rehearsal::STEP_LIMIT;
    let interpreter = Interpreter::new(kernel);
    let (mut tried, mut first, mut overlong) = (Vec::new(), None, 0);
    for (plan, counted) in PLANS.iter().flat_map(|&it| [(it, &illustrative), (it, &necessary)]) {
        let sizes = match chooser.sizes(plan) {
            Ok(sizes) => sizes,
            Err(span) if first.is_none() => return Err(loaded.failure(cannot_meet(span))),
            Err(_) => continue,
        };
        if tried.contains(&(sizes.values.clone(), counted)) {
            continue;
        }
        tried.push((sizes.values.clone(), counted));
        let mut inputs = sizes.inputs().ok_or_else(launch_too_large)?;
        inputs.memory.clone_from(&given);
        check_room(kernel, &inputs)?;
        let mut run = None;
        if !sizes.values.is_empty() || !counted.is_empty() {
            let rehearsed =
                rehearse(kernel, &interpreter, &mut inputs, (counted, &count_up), &options);
            run = Some(rehearsed.map_err(|error| loaded.failure(error))?);
        }
        let ran_long = run.as_ref().is_some_and(|run| matches!(run.ending, Ending::StepLimit(_)));
        let is_sound = run.as_ref().is_some_and(|run| {
            let overruns = run.faults.iter().any(|it| matches!(it, Fault::OutOfBounds { .. }));
            let most = rehearsal::MOST_CELLS.max(chooser.side.map_or(0, |side| side as u64 * 64));
            let strays =
                run.highest_cells.values().any(|&cell| cell >= most) && !counted.is_empty();
            !overruns && !strays && !ran_long && !matches!(run.ending, Ending::Discarded(_))
        });
        let choices = describe(&sizes, kernel, &inputs, counted);
        let prepared = Prepared { inputs, witness: None, choices, rehearsal: run };
        // A long run on the user's own problem is no reason to shrink it.
        if is_sound || (ran_long && first.is_none() && chooser.side.is_some()) {
            return Ok(prepared);
        }
        first.get_or_insert(prepared);
        overlong += u32::from(ran_long);
        if overlong == 3 {
            break;
        }
    }
    Ok(first.expect("the first plan is always tried"))
}

fn count_up(_: ArrayId, types: &[Scalar]) -> Vec<Value> {
    (0..).zip(types).map(|(number, &ty)| Value::from_integer(ty, number)).collect()
}

fn check_room(kernel: &Kernel, inputs: &Inputs) -> Result<(), Failure> {
    let layout = Layout::new(kernel, inputs);
    for (&array, cells) in &inputs.memory {
        if let Some(room) = layout.cell_count(array).filter(|&room| room < cells.end()) {
            let (name, listed) = (&kernel.arrays[array].name, cells.end());
            return Err(Failure::new(format!("`{name}` has room for {room} values, not {listed}"))
                .help("give its size with `--param`"));
        }
    }
    Ok(())
}

impl<'a> Chooser<'a> {
    fn new(
        loaded: &'a Loaded,
        given: &BTreeMap<ArrayId, Cells>,
        scale: Scale,
        bounds: Bounds,
    ) -> Result<Self, Failure> {
        let kernel: &Kernel = &loaded.kernel;
        let usage = Usage::of(kernel);
        let bare =
            Sizes::new(kernel, bounds, BTreeMap::new()).inputs().ok_or_else(launch_too_large)?;
        let (mut lengths, mut items) = (BTreeMap::new(), None);
        for (id, array) in kernel.arrays.iter().filter(|(_, array)| array.space.spans_groups()) {
            let is_fixed = !array.shape.is_sized_at_launch() && array.name != "sh";
            let listed = given.get(&id).map(|cells| bare.length_for(kernel, id, cells.end()));
            let length = array.launch_length.or(listed).filter(|_| !is_fixed);
            items = items.max(length);
            // A kernel that asks for the length of an array gets that of the user's data.
            if array.launch_length.is_none()
                && kernel.exprs.values().any(|it| it.kind == ExprKind::Length(id))
            {
                lengths.extend(listed.map(|length| (id, length.max(1))));
            }
        }
        let root =
            |items: u32| (f64::from(items).powf(1.0 / usage.dimensions() as f64) + 1e-6).floor();
        let stated =
            loaded.options.read.params.iter().filter_map(|(name, _)| kernel.param_named(name));
        let stated =
            stated.filter_map(|id| kernel.params[id].value.filter(|it| it.ty().is_integer()));
        let largest = stated.map(Value::to_float).filter(|it| *it <= LARGEST_SIDE).reduce(f64::max);
        let side = match (items.map(root), largest) {
            (Some(side), Some(param)) if usage.dimensions() > 1 => Some(side.max(param)),
            (side, param) => side.or(param),
        };
        Ok(Self { kernel, usage, scale, blank: Sizes::new(kernel, bounds, lengths), side })
    }

    /// The arrays that get 0, 1, 2 and so on: those that must be distinct and, to show something,
    /// those that hold the kernel's data.
    fn to_count_up(
        &self,
        given: &BTreeMap<ArrayId, Cells>,
        to_show_something: bool,
    ) -> Vec<ArrayId> {
        let Usage { read, written, .. } = &self.usage;
        let inputs = self.kernel.arrays.iter().filter(|(id, array)| {
            array.initial == Initial::Input && array.space.spans_groups() && !given.contains_key(id)
        });
        let has_plain_input =
            read.difference(written).any(|&id| self.kernel.arrays[id].shape.is_sized_at_launch());
        let holds_data = |id: ArrayId| {
            let shape = &self.kernel.arrays[id].shape;
            let works_in_place = !has_plain_input && shape.is_sized_at_launch();
            let is_input = !written.contains(&id) || works_in_place;
            to_show_something && read.contains(&id) && is_input
        };
        inputs
            .map(|(id, _)| id)
            .filter(|&id| holds_data(id) || must_be_distinct(self.kernel, id))
            .collect()
    }

    fn sizes(&self, (divisor, cap): (f64, f64)) -> Result<Sizes<'a>, Span> {
        let (mut sizes, dimensions) = (self.blank.clone(), self.usage.dimensions());
        let is_smallest = self.scale == Scale::Smallest;
        for (position, &axis) in self.usage.axes.iter().enumerate() {
            let smallest = if position == 0 { 2.0 } else { 1.0 };
            sizes.set(
                Unknown::Threads(axis),
                if is_smallest { smallest } else { [64.0, 8.0, 4.0][dimensions - 1] },
            );
        }
        let threads = sizes.threads().map(f64::from);
        for (position, &axis) in self.usage.group_axes.iter().enumerate() {
            let groups = match self.side {
                Some(side) => side / threads[axis.index()],
                None if !is_smallest => [4.0, 2.0, 2.0][dimensions - 1],
                None if position == 0 => 2.0,
                None => 1.0,
            };
            sizes.set(Unknown::Groups(axis), (groups / divisor).ceil().max(1.0));
        }
        let grid = sizes.grid();
        let narrowest = self.usage.axes.iter().map(|axis| grid[axis.index()]).reduce(f64::min);
        let side = self.side.or(narrowest).unwrap_or(8.0);
        for unknown in sizes.unknowns() {
            let number = match unknown {
                Unknown::Groups(_) | Unknown::Threads(_) => continue,
                Unknown::Length(_) => side.powi(dimensions as i32).max(1.0),
                Unknown::Param(id) if sizes.is_side_of_texture(id) => {
                    // The last plans make room for several texels for each thread.
                    (if cap <= 4.0 { 16.0 * side } else { side }).clamp(1.0, 256.0)
                }
                Unknown::Param(id) if self.kernel.params[id].ty.is_float() => cap.min(2.0),
                Unknown::Param(_) => side.min(cap),
            };
            sizes.set(unknown, number);
        }
        sizes.satisfy(&mut ChaCha8Rng::seed_from_u64(0))?;
        Ok(sizes)
    }
}

/// A launch size as `--groups` and `--threads` take it.
fn dimensions(sizes: [u32; 3]) -> String {
    shown_dimensions(sizes, sizes).join(",")
}

/// The flags that fix the unknowns at these values.
pub fn as_flags(sizes: &Sizes, kernel: &Kernel) -> Vec<String> {
    let flag = |(unknown, value): (&Unknown, &Value)| match *unknown {
        Unknown::Groups(_) => format!("--groups {}", dimensions(sizes.groups())),
        Unknown::Threads(_) => format!("--threads {}", dimensions(sizes.threads())),
        Unknown::Param(id) => format!("--param {}={value}", kernel.params[id].name),
        Unknown::Length(id) => format!("--len {}={value}", kernel.arrays[id].name),
    };
    let mut flags: Vec<String> = sizes.values.iter().map(flag).collect();
    flags.dedup();
    flags
}

fn describe(sizes: &Sizes, kernel: &Kernel, inputs: &Inputs, counted: &[ArrayId]) -> Vec<String> {
    let filled = counted.iter().map(|id| (&kernel.arrays[*id].name, inputs.memory[id].end()));
    let lists =
        filled.filter(|(_, end)| *end > 0).map(|(name, end)| format!("--input {name}=0..{end}"));
    as_flags(sizes, kernel).into_iter().chain(lists).collect()
}
