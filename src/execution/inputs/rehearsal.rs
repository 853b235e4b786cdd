//! Finds out how long arrays have to be by running the interpreter on them.

use kpl::diagnostic::Diagnostic;
use kpl::inputs::{Inputs, Layout};
use kpl::interpreter::{Ending, Interpreter, Options, Run};
use kpl::ir::{ArrayId, Kernel, RequirementKind, Scalar, Value};

/// No array that is filled or sized for the user has more cells than this.
pub const MOST_CELLS: u64 = 1 << 22;

/// The steps after which the interpreter stops when nobody asked for its result.
pub const STEP_LIMIT: u64 = 20_000_000;

/// Data can lead further into an array each time that more of it is filled in.
const ROUNDS: usize = 6;

/// Gives the first cells of an array, whose types are listed. Asked for more, it begins the same.
pub type Filler<'a> = &'a dyn Fn(ArrayId, &[Scalar]) -> Vec<Value>;

pub fn must_be_distinct(kernel: &Kernel, array: ArrayId) -> bool {
    kernel.requirements.iter().any(|it| it.kind == RequirementKind::Distinct(array))
}

/// How many cells of an array a run touched, counted from the first.
pub fn reach(run: &Run, array: ArrayId) -> u64 {
    run.highest_cells.get(&array).map_or(0, |highest| highest.saturating_add(1))
}

/// Fills some arrays as far as the kernel reaches into them, and gives the run on those inputs.
/// If that would take more than [`MOST_CELLS`], the run is one that reaches beyond what is filled.
pub fn rehearse(
    kernel: &Kernel,
    interpreter: &Interpreter,
    inputs: &mut Inputs,
    (arrays, filler): (&[ArrayId], Filler),
    options: &Options,
) -> Result<Run, Diagnostic> {
    let layout = Layout::new(kernel, inputs);
    let fill = |inputs: &mut Inputs, array, count: u64| {
        let types: Vec<Scalar> =
            (0..count).map_while(|cell| layout.cell_type(array, cell)).collect();
        let bits: Vec<u64> = filler(array, &types).into_iter().map(Value::bits).collect();
        inputs.memory.insert(array, bits.into());
    };
    let threads = inputs.launch.thread_count();
    let guess = threads.saturating_mul(4).saturating_add(64).min(MOST_CELLS.into()) as u64;
    for &array in arrays {
        fill(inputs, array, layout.cell_count(array).unwrap_or(guess).min(MOST_CELLS));
    }
    let mut run = interpreter.run(inputs, options)?;
    for round in 0.. {
        let is_short = |array: &&ArrayId| reach(&run, **array) > inputs.memory[*array].end();
        let short: Vec<ArrayId> = arrays.iter().filter(is_short).copied().collect();
        if short.is_empty() {
            break;
        }
        // More data is unlikely to make a run end, and finding out would take long.
        let is_endless = matches!(run.ending, Ending::StepLimit(_) | Ending::Deadline);
        if is_endless || round == ROUNDS || short.iter().any(|&it| reach(&run, it) > MOST_CELLS) {
            return Ok(run);
        }
        for &array in &short {
            fill(inputs, array, (2 * reach(&run, array)).min(MOST_CELLS));
        }
        run = interpreter.run(inputs, options)?;
    }
    for &array in arrays.iter().filter(|&&array| layout.cell_count(array).is_none()) {
        let count = inputs.whole_cells(kernel, array, reach(&run, array));
        fill(inputs, array, count);
        if let Some(cells) = run.arrays.get_mut(&array) {
            *cells = (0..count).map(|cell| cells.get(cell)).collect::<Vec<_>>().into();
        }
    }
    Ok(run)
}

/// Gives a length to each of the arrays that `needs_one` picks and that has none: enough for its
/// listed cells and for the `touched` ones. Returns those arrays.
#[cfg(feature = "gpu")]
pub fn settle_lengths(
    kernel: &Kernel,
    inputs: &mut Inputs,
    needs_one: impl Fn(ArrayId) -> bool,
    touched: impl Fn(ArrayId) -> u64,
) -> Vec<ArrayId> {
    let mut settled = Vec::new();
    for (id, array) in kernel.arrays.iter() {
        if array.shape.is_sized_at_launch() && inputs.length(kernel, id).is_none() && needs_one(id)
        {
            let cells = inputs.memory.get(&id).map_or(0, |cells| cells.end()).max(touched(id));
            inputs.lengths.insert(id, inputs.length_for(kernel, id, cells).max(1));
            settled.push(id);
        }
    }
    settled
}
