//! The launch, params and memory of a witness, as notes.

use crate::inputs::{Layout, Schedule, Selection, Witness};
use crate::ir::{Initial, Kernel, Launch, Value};

/// How many values one note lists. The stored witness has them all.
const MAX_LISTED: usize = 12;

pub(super) fn notes(kernel: &Kernel, witness: &Witness) -> Vec<String> {
    let inputs = &witness.inputs;
    let lengths = inputs.lengths.iter();
    let lengths = lengths.map(|(&id, length)| format!("`{}` has {length}", kernel.arrays[id].name));
    let schedule = match witness.schedule {
        _ if matches!(witness.selection, Selection::Turns(_)) => None,
        Schedule::LockStep => None,
        Schedule::Ascending => Some("lowest"),
        Schedule::Descending => Some("highest"),
    };
    [
        Some(format!("launch: {}", launch(kernel, inputs.launch))),
        params(kernel, witness).map(|list| format!("params: {list}")),
        list(lengths).map(|list| format!("lengths: {list}")),
        memory(kernel, witness).map(|list| format!("memory: {list}; the rest is 0")),
        schedule.map(|first| format!("schedule: one thread at a time, the {first} first")),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn launch(kernel: &Kernel, launch: Launch) -> String {
    let mut text = launch.in_words(" x ");
    if kernel.uses_subgroups() {
        text += &format!(", in subgroups of {}", launch.subgroup_size());
    }
    text
}

/// The params that the run chose and the kernel reads, those that are not 0 first.
fn params(kernel: &Kernel, witness: &Witness) -> Option<String> {
    let is_read = kernel.params_read();
    let open = kernel.params.iter().filter(|(_, param)| param.value.is_none());
    let mut values: Vec<_> = open
        .map(|(id, param)| (id, &param.name, witness.inputs.param(kernel, id)))
        .filter(|&(id, _, value)| is_read[id] || value.bits() != 0)
        .collect();
    if values.len() > MAX_LISTED {
        values.sort_by_key(|(_, _, value)| value.bits() == 0);
    }
    list(values.into_iter().map(|(_, name, value)| format!("{name} = {value}")))
}

fn memory(kernel: &Kernel, witness: &Witness) -> Option<String> {
    let layout = &Layout::new(kernel, &witness.inputs);
    let supplied = witness.inputs.memory.iter().filter(|(id, _)| {
        matches!(kernel.arrays[**id].initial, Initial::Input | Initial::Undefined)
    });
    let values = supplied.flat_map(|(&array, cells)| {
        cells.iter().filter_map(move |(cell, bits)| {
            let value = Value::from_bits(layout.cell_type(array, cell)?, bits);
            (value.bits() != 0).then_some((array, cell, value))
        })
    });
    list_with(values, |(array, cell, value)| format!("{} = {value}", layout.describe(array, cell)))
}

fn list(items: impl Iterator<Item = String>) -> Option<String> {
    list_with(items, |item| item)
}

fn list_with<T>(mut items: impl Iterator<Item = T>, show: impl Fn(T) -> String) -> Option<String> {
    let shown: Vec<String> = items.by_ref().take(MAX_LISTED).map(show).collect();
    match items.count() {
        _ if shown.is_empty() => None,
        0 => Some(shown.join(", ")),
        more => Some(format!("{} and {more} more", shown.join(", "))),
    }
}
