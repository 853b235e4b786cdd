//! Compares what a device computed with what the interpreter did.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use kpl::diagnostic::Diagnostic;
use kpl::inputs::{Inputs, Layout};
use kpl::interpreter::{Ending, Interpreter, Options, OrderDependence, Run};
use kpl::ir::{ArrayId, CheckedKernel, Expr, ExprKind, MathFn, Scalar, StmtKind, Value};

use crate::Execution;

/// Floats agree if they differ by no more than this part of the larger of them, or of 1.
pub const DEFAULT_TOLERANCE: f64 = 1e-4;

/// The least tolerance for 16-bit floats: ten units in the last place.
const HALF_TOLERANCE: f64 = 1e-2;

/// The errors that a device may make, in units in the last place: in a few operations, and in a
/// function such as `sin` or `pow`, which WGSL allows to be off by about one part in 2,000.
const ROUNDING: i64 = 2;
const APPROXIMATION: i64 = 2048;

/// Why a cell was not compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Excuse {
    AtomicOrder,
    /// The interpreter has an infinity or a NaN there, which a device need not produce.
    NotFinite,
    /// The interpreter's own result changes as much when the float inputs move by a rounding.
    Rounding,
}

impl fmt::Display for Excuse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AtomicOrder => "depends on the order of atomics",
            Self::NotFinite => "is infinite or NaN, which a device need not reproduce",
            Self::Rounding => "depends on how floats are rounded",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    pub array: ArrayId,
    pub cell: u64,
    pub interpreter: Value,
    pub device: Value,
}

/// It covers the arrays that the kernel can write.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Comparison {
    /// How many cells were compared, those that differ included.
    pub compared: u64,
    pub differences: Vec<Difference>,
    pub left_out: BTreeMap<(ArrayId, Excuse), BTreeSet<u64>>,
}

/// The interpreter's run on some inputs, against which executions are compared.
pub struct Reference<'a> {
    kernel: &'a CheckedKernel,
    inputs: &'a Inputs,
    options: &'a Options,
    layout: Layout,
    run: Run,
    order: OrderDependence,
}

impl<'a> Reference<'a> {
    pub fn new(
        kernel: &'a CheckedKernel,
        inputs: &'a Inputs,
        options: &'a Options,
    ) -> Result<Self, Diagnostic> {
        let (run, order) = Interpreter::new(kernel).run_with_order_dependence(inputs, options)?;
        Ok(Self { kernel, inputs, options, layout: Layout::new(kernel, inputs), run, order })
    }

    /// As [`new`](Self::new), given the run on these inputs, which is repeated only if need be.
    pub fn reusing(
        kernel: &'a CheckedKernel,
        inputs: &'a Inputs,
        options: &'a Options,
        run: Run,
    ) -> Result<Self, Diagnostic> {
        if kernel.has_atomics() && run.ending == Ending::Finished {
            return Self::new(kernel, inputs, options);
        }
        let (layout, order) = (Layout::new(kernel, inputs), OrderDependence::default());
        Ok(Self { kernel, inputs, options, layout, run, order })
    }

    pub fn run(&self) -> &Run {
        &self.run
    }

    /// Integers must be equal, and floats within `tolerance`: see [`DEFAULT_TOLERANCE`].
    pub fn compare(&self, execution: &Execution, tolerance: f64) -> Comparison {
        let mut comparison = Comparison::default();
        let mut written = BTreeSet::new();
        self.kernel.walk_with_callees(&self.kernel.main, &mut |stmt| {
            if let StmtKind::Store { place, .. } | StmtKind::Atomic { place, .. } = &stmt.kind {
                written.insert(place.array);
            }
        });
        for (&array, expected) in self.run.arrays.iter().filter(|(id, _)| written.contains(id)) {
            let actual = execution.arrays.get(&array).map_or(&[][..], Vec::as_slice);
            let count =
                self.layout.cell_count(array).unwrap_or(expected.end().max(actual.len() as u64));
            for cell in 0..count {
                let Some(ty) = self.layout.cell_type(array, cell) else { break };
                let device = Value::from_bits(ty, actual.get(cell as usize).copied().unwrap_or(0));
                let difference = Difference { array, cell, interpreter: device, device };
                let interpreter = value_in(&self.run, &difference, execution);
                let agrees = are_close(interpreter, device, slack(execution, array, tolerance));
                let excuse = match () {
                    () if self.order.contains(array, cell) => Excuse::AtomicOrder,
                    () if !agrees && !interpreter.to_float().is_finite() => Excuse::NotFinite,
                    () => {
                        comparison.compared += 1;
                        let difference = Difference { interpreter, ..difference };
                        comparison.differences.extend((!agrees).then_some(difference));
                        continue;
                    }
                };
                comparison.left_out.entry((array, excuse)).or_default().insert(cell);
            }
        }
        if self.rounding_explains(&comparison.differences, execution, tolerance) {
            for Difference { array, cell, .. } in std::mem::take(&mut comparison.differences) {
                comparison.compared -= 1;
                comparison.left_out.entry((array, Excuse::Rounding)).or_default().insert(cell);
            }
        }
        comparison
    }

    /// A device may fuse and reorder float operations. That is the cause of the differences only
    /// if every one of them is in a cell that a nudge to the inputs moves as well.
    fn rounding_explains(
        &self,
        differences: &[Difference],
        on: &Execution,
        tolerance: f64,
    ) -> bool {
        let mut unexplained = differences.to_vec();
        let is_approximate = |expr: &Expr| {
            use MathFn::{Abs, Ceil, Floor, Fma, Round, Sqrt, Trunc};
            matches!(expr.kind, ExprKind::Math(it, _) if ![Abs, Ceil, Floor, Fma, Round, Sqrt, Trunc].contains(&it))
        };
        let approximates = self.kernel.exprs.values().any(is_approximate);
        for pattern in 0..if approximates { 16 } else { 8 } {
            if unexplained.is_empty() {
                break;
            }
            let nudged =
                self.nudged(pattern % 8, if pattern < 8 { ROUNDING } else { APPROXIMATION });
            if nudged == *self.inputs {
                break;
            }
            let run = kpl::interpreter::run(self.kernel, &nudged, self.options);
            let Some(run) = run.ok().filter(|run| run.ending == Ending::Finished) else { continue };
            unexplained.retain(|it| {
                let moved = value_in(&run, it, on);
                let shift = (moved.to_float() - it.interpreter.to_float()).abs();
                let error = (it.device.to_float() - it.interpreter.to_float()).abs();
                are_close(it.interpreter, moved, slack(on, it.array, tolerance))
                    || error > 4.0 * shift
            });
        }
        unexplained.is_empty()
    }

    /// The inputs, with each float but 0 moved up or down by so many units in the last place.
    fn nudged(&self, pattern: u32, units: i64) -> Inputs {
        let nudge = |value: Value, position: u64| {
            let float = value.to_float();
            if !value.ty().is_float() || float == 0.0 || !float.is_finite() {
                return value;
            }
            let mixed =
                (position + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (63 - pattern / 2 * 7);
            let step = if (mixed ^ u64::from(pattern)) & 1 == 0 { units } else { -units };
            let step = if value.ty() == Scalar::F16 { step.signum() } else { step };
            Value::from_bits(value.ty(), value.bits().wrapping_add_signed(step))
        };
        let mut inputs = self.inputs.clone();
        let mut position = 0..;
        for (_, value) in
            inputs.params.iter_mut().filter(|it| self.kernel.params[*it.0].value.is_none())
        {
            *value = nudge(*value, position.next().unwrap_or(0));
        }
        for (&array, cells) in &mut inputs.memory {
            for ((cell, bits), position) in self.inputs.memory[&array].iter().zip(&mut position) {
                let ty = self.layout.cell_type(array, cell).unwrap_or(Scalar::U64);
                cells.set(cell, nudge(Value::from_bits(ty, bits), position).bits());
            }
        }
        inputs
    }
}

/// What a run left in the cell of a difference, as the device's format would keep it.
fn value_in(run: &Run, at: &Difference, execution: &Execution) -> Value {
    let bits = run.arrays[&at.array].get(at.cell);
    let format = execution.formats.get(&at.array);
    Value::from_bits(at.device.ty(), format.map_or(bits, |it| it.as_stored(at.cell, bits)))
}

fn slack(execution: &Execution, array: ArrayId, tolerance: f64) -> f64 {
    tolerance + execution.formats.get(&array).map_or(0.0, |format| format.precision())
}

fn are_close(first: Value, second: Value, tolerance: f64) -> bool {
    if first == second || !first.ty().is_float() {
        return first == second;
    }
    let tolerance =
        if first.ty() == Scalar::F16 { tolerance.max(HALF_TOLERANCE) } else { tolerance };
    let (a, b) = (first.to_float(), second.to_float());
    let within = (a - b).abs() <= tolerance * a.abs().max(b.abs()).max(1.0);
    (a.is_nan() && b.is_nan()) || (a.is_finite() && b.is_finite() && within)
}
