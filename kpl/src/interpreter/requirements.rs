//! Whether inputs are ones that a kernel allows.

use rustc_hash::FxHashSet;

use super::evaluate::Evaluator;
use super::program::Program;
use super::thread::Thread;
use crate::diagnostic::Diagnostic;
use crate::inputs::{Inputs, Layout};
use crate::ir::{ArrayId, Axis, CheckedKernel, Extent, Kernel, RequirementKind};
use crate::source::Span;

/// The first precondition that the inputs break.
///
/// Elements must be distinct over the whole length of their array, where that is known, and
/// otherwise among the listed cells.
pub fn unmet_requirement(kernel: &CheckedKernel, inputs: &Inputs) -> Option<Span> {
    kernel.requirements.first()?;
    super::Interpreter::new(kernel).unmet_requirement(inputs)
}

impl super::Interpreter<'_> {
    /// As [`unmet_requirement`].
    pub fn unmet_requirement(&self, inputs: &Inputs) -> Option<Span> {
        let kernel = self.program.kernel;
        kernel.requirements.first()?;
        let mut evaluator = Evaluator::new(&self.program, inputs);
        let mut holds = |kind| match kind {
            RequirementKind::Holds(it) => evaluator.eval_word(it, &Thread::default()).is_true(),
            RequirementKind::Distinct(array) => are_distinct(kernel, inputs, array),
        };
        kernel.requirements.iter().find(|it| !holds(it.kind)).map(|it| it.span)
    }
}

fn are_distinct(kernel: &Kernel, inputs: &Inputs, array: ArrayId) -> bool {
    let layout = Layout::new(kernel, inputs);
    let mut seen = FxHashSet::default();
    for (cell, bits) in inputs.initial_cells(kernel, array).iter() {
        if layout.cell_type(array, cell).is_some_and(|ty| !seen.insert(bits & ty.mask())) {
            return false;
        }
    }
    let unlisted_zeros = layout.cell_count(array).map_or(0, |count| count - seen.len() as u64);
    unlisted_zeros + u64::from(seen.contains(&0)) <= 1
}

/// Refuses inputs that contradict what the kernel fixes.
pub(super) fn check_fit(program: &Program, inputs: &Inputs) -> Result<(), Diagnostic> {
    let (kernel, launch) = (program.kernel, inputs.launch);
    let refuse = |span, message| Err(Diagnostic::new(message).label(span, "declared here"));
    for (what, allowed, sizes) in [
        ("groups", kernel.launch.groups, launch.groups()),
        ("threads", kernel.launch.threads, launch.threads()),
    ] {
        for axis in Axis::ALL {
            let size = sizes[axis.index()];
            if let Extent::Fixed(fixed) = allowed[axis.index()]
                && fixed != size
            {
                let message = format!("the kernel has {fixed} {what} in {axis}, not {size}");
                return refuse(kernel.span, message);
            }
        }
    }
    let size = launch.subgroup_size();
    if program.uses_subgroups && !kernel.launch.subgroups.sizes().any(|allowed| allowed == size) {
        return refuse(kernel.span, format!("the kernel's subgroups cannot have {size} threads"));
    }
    let foreign = || Diagnostic::new("the inputs were made for another kernel");
    for (&id, &value) in &inputs.params {
        let param = kernel.params.get(id).ok_or_else(foreign)?;
        let name = &param.name;
        if value.ty() != param.ty {
            return refuse(param.span, format!("`{name}` is {}, not {}", param.ty, value.ty()));
        }
        if let Some(fixed) = param.value.filter(|&fixed| fixed != value) {
            return refuse(param.span, format!("`{name}` is fixed at {fixed}, not {value}"));
        }
    }
    for (&id, &length) in &inputs.lengths {
        let array = kernel.arrays.get(id).ok_or_else(foreign)?;
        let name = &array.name;
        if !array.shape.is_sized_at_launch() {
            return refuse(array.span, format!("`{name}` is not sized at launch"));
        }
        if let Some(fixed) = array.launch_length.filter(|&fixed| fixed != length) {
            return refuse(array.span, format!("`{name}` has length {fixed}, not {length}"));
        }
    }
    inputs.memory.keys().try_for_each(|&id| kernel.arrays.get(id).map(drop).ok_or_else(foreign))
}
