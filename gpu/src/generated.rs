//! Runs a kernel as a shader that is generated from its IR.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::time::Duration;

use kpl::diagnostic::Diagnostic;
use kpl::finding::{Finding, FindingKind};
use kpl::ir::{ArrayId, CheckedKernel, Length, Shape, Space, ThreadId};
use kpl::table::Key;
use naga::ResourceBinding;

use crate::codegen::{
    Argument, Arguments, ENTRY_POINT, Generated, Interface, Site, Status, Target, generate,
};
use crate::dispatch::{Job, Pipeline, Resource};
use crate::supply::Supply;
use crate::{Device, Error, ErrorKind, Execution, layout, on_deep_stack};

/// The least room that an array of unknown length starts with, in elements.
const FIRST_CAPACITY: u32 = 1024;

/// The threads along x that llvmpipe runs as one vector.
const MESA_LANES: u32 = 8;

pub(crate) struct GeneratedPipeline {
    device: Device,
    pipeline: Pipeline,
    interface: Interface,
    /// The bindings that the module uses, each with whether it is written.
    bindings: BTreeMap<u32, bool>,
}

/// The elements that the buffer of each global array has room for.
type Capacities = BTreeMap<ArrayId, u32>;

fn in_group_zero(binding: u32) -> ResourceBinding {
    ResourceBinding { group: 0, binding }
}

/// Whether an array is as long as the run needs.
fn is_open(supply: Supply, array: ArrayId) -> bool {
    let shape = &supply.kernel.arrays[array].shape;
    matches!(shape, Shape::List { length: Length::Unbounded, .. })
        || (shape.is_sized_at_launch() && supply.stated_length(array).is_none())
}

pub(crate) fn target_for(device: &Device, supply: Supply) -> Target {
    let shared = supply.kernel.arrays.iter().filter(|(_, array)| array.space == Space::Shared);
    let shared_lengths =
        shared.filter_map(|(id, _)| Some((id, supply.stated_length(id)?))).collect();
    let threads = supply.inputs.launch.threads();
    let masks_padding = device.info().is_mesa_software() && !threads[0].is_multiple_of(MESA_LANES);
    Target { threads, shared_lengths, watched: true, masks_padding }
}

impl GeneratedPipeline {
    pub fn compile(
        device: &Device,
        kernel: &CheckedKernel,
        target: &Target,
        limit: Duration,
    ) -> Result<Self, Error> {
        let (module, interface, bindings) = on_deep_stack(|| {
            let Generated { module, info, interface } =
                generate(kernel, target).map_err(|why| ErrorKind::Unsupported.because(why))?;
            let uses = info.get_entry_point(0);
            device.check_abilities(&interface)?;
            device.check_module(&module, uses)?;
            let writes = naga::valid::GlobalUse::WRITE | naga::valid::GlobalUse::ATOMIC;
            let used = module.global_variables.iter().filter(|(it, _)| !uses[*it].is_empty());
            let bindings = used
                .filter_map(|(it, global)| {
                    Some((global.binding?.binding, uses[it].intersects(writes)))
                })
                .collect();
            Ok::<_, Error>((module, interface, bindings))
        })?;
        let source = wgpu::ShaderSource::Naga(Cow::Owned(module));
        let pipeline = Pipeline::compile(device, limit, source, ENTRY_POINT.into(), Vec::new())?;
        Ok(Self { device: device.clone(), pipeline, interface, bindings })
    }

    /// A run that reaches beyond the buffer of an open array is repeated with a larger one.
    pub fn run(&self, supply: Supply, limit: Duration) -> Result<Execution, Error> {
        let kernel = supply.kernel;
        let globals = kernel.arrays.iter().filter(|(_, array)| array.space.spans_groups());
        let launch = supply.inputs.launch;
        let threads = launch.thread_count();
        let first_guess = FIRST_CAPACITY.max(threads.min(1 << 20) as u32);
        let mut capacities: Capacities = globals
            .map(|(id, _)| match supply.stated_length(id) {
                _ if is_open(supply, id) => (id, first_guess.max(supply.listed_length(id))),
                length => (id, length.unwrap_or(0)),
            })
            .collect();
        loop {
            let finished = self.pipeline.dispatch(self.job(supply, &capacities)?, limit)?;
            let mut status = Status::before_run(kernel);
            if let Some(bytes) = finished.contents.get(&in_group_zero(Status::binding(kernel))) {
                status.0 =
                    bytes.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)).collect();
            }
            if self.grow(supply, &status, &mut capacities)? {
                continue;
            }
            if status.loops_were_cut_short() {
                return Err(self.device.loop_cap(kernel));
            }
            let final_cells = |(&id, &capacity): (&ArrayId, &u32)| {
                let touched = status.reach(id).max(supply.listed_length(id));
                let mut cells =
                    supply.initial(id, if is_open(supply, id) { touched } else { capacity });
                if let Some(bytes) = finished.contents.get(&in_group_zero(id.index() as u32)) {
                    let slot = self.interface.slots[&id];
                    for (offset, cell) in (0..).step_by(slot as usize).zip(&mut cells) {
                        *cell = layout::read(bytes, offset, slot);
                    }
                }
                (id, cells)
            };
            return Ok(Execution {
                arrays: capacities.iter().map(final_cells).collect(),
                dispatch_time: finished.time,
                formats: BTreeMap::new(),
                fault: status.fault().and_then(|(site, index, thread)| {
                    Some(describe(supply, *self.interface.sites.get(site)?, index, thread))
                }),
            });
        }
    }

    fn bytes_for(&self, supply: Supply, array: ArrayId, capacity: u32) -> u64 {
        let slot = self.interface.slots.get(&array).copied().unwrap_or(4);
        supply.cell_count(array, capacity).max(1).saturating_mul(slot.into())
    }

    /// Makes room where the run lacked it, and says whether it did.
    fn grow(
        &self,
        supply: Supply,
        status: &Status,
        capacities: &mut Capacities,
    ) -> Result<bool, Error> {
        let (mut grown, mut refusal) = (false, Ok(()));
        for (&id, capacity) in capacities {
            let reach = status.reach(id);
            if !is_open(supply, id) || reach <= *capacity {
                continue;
            }
            // An index can be wild only because it was computed from a cell that had no room,
            // so the device's limit is the answer only when nothing else can grow.
            let fits =
                |room: &u32| self.bytes_for(supply, id, *room) <= self.device.largest_buffer();
            let doubled = capacity.saturating_mul(2);
            let options = [reach.max(doubled), reach, capacity.saturating_mul(16), doubled];
            match options.into_iter().find(fits) {
                Some(room) => (*capacity, grown) = (room, true),
                None => {
                    let bytes = self.bytes_for(supply, id, reach);
                    refusal = self.device.check_buffer(&supply.kernel.arrays[id], bytes);
                }
            }
        }
        if grown { Ok(true) } else { refusal.map(|()| false) }
    }

    fn job(&self, supply: Supply, capacities: &Capacities) -> Result<Job, Error> {
        let kernel = supply.kernel;
        for (&id, &capacity) in capacities {
            self.device.check_buffer(&kernel.arrays[id], self.bytes_for(supply, id, capacity))?;
        }
        let resource = |(&binding, &read_back): (&u32, &bool)| {
            let resource = if binding == Arguments::binding(kernel) {
                Resource::Uniform(self.arguments(supply, capacities))
            } else if binding == Status::binding(kernel) {
                let words = Status::before_run(kernel).0.into_iter();
                Resource::Storage { bytes: words.flat_map(u32::to_le_bytes).collect(), read_back }
            } else {
                let id = ArrayId::from_index(binding as usize);
                let (slot, capacity) = (self.interface.slots[&id], capacities[&id]);
                let mut bytes = vec![0; self.bytes_for(supply, id, capacity) as usize];
                for (offset, bits) in (0..).step_by(slot as usize).zip(supply.initial(id, capacity))
                {
                    layout::write(&mut bytes, offset, slot, bits);
                }
                Resource::Storage { bytes, read_back }
            };
            (in_group_zero(binding), resource)
        };
        let resources = self.bindings.iter().map(resource).collect();
        Ok(Job { groups: supply.inputs.launch.groups(), resources, immediates: Vec::new() })
    }

    fn arguments(&self, supply: Supply, capacities: &Capacities) -> Vec<u8> {
        let Arguments { members, size } = &self.interface.arguments;
        let mut bytes = vec![0; *size as usize];
        for &(argument, ty, offset) in members {
            let bits = match argument {
                Argument::Param(param) => supply.param(param).bits(),
                Argument::Length(array) => supply.stated_length(array).unwrap_or(u32::MAX).into(),
                Argument::Capacity(array) => capacities[&array].into(),
                Argument::ProbeTrips => Status::PROBE_TRIPS.into(),
            };
            layout::write(&mut bytes, offset.into(), ty.bytes(), bits);
        }
        bytes
    }
}

fn describe(supply: Supply, site: Site, index: u32, thread: ThreadId) -> Finding {
    let who = supply.inputs.thread_name(thread);
    let (kind, diagnostic) = match site {
        Site::Assertion(span) => (
            FindingKind::Assertion,
            Diagnostic::new("an assertion failed on the device")
                .label(span, format!("false for {who}")),
        ),
        Site::Assumption(span) => (
            FindingKind::Invalid,
            Diagnostic::new("the inputs break an `assume`").label(span, format!("false for {who}")),
        ),
        Site::Unsupported(span) => (
            FindingKind::Unsupported,
            Diagnostic::new(
                "the run reached a construct that is not supported, so its results mean nothing",
            )
            .label(span, format!("{who} got here")),
        ),
        Site::Overrun { span, array, signed } => {
            let name = &supply.kernel.arrays[array].name;
            let index = if signed { i64::from(index as i32) } else { index.into() };
            let message = format!("an access to `{name}` was out of bounds on the device");
            let label = format!("{who} used index {index}");
            (FindingKind::OutOfBounds, Diagnostic::new(message).label(span, label))
        }
    };
    Finding::unconfirmed(kind, diagnostic)
}
