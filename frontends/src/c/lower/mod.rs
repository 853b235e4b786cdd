//! Turns one kernel of an LLVM module into the IR.
//!
//! Every call is inlined, and every variable becomes locals unless it is indexed. What a pointer
//! can point to, and which cells an object needs, depend on code that comes later. So the kernel
//! is lowered again until a pass learns no new [`Facts`], and only that pass is kept.

mod arguments;
mod arithmetic;
mod builder;
mod calls;
mod control;
mod copy;
mod evaluate;
mod facts;
mod formula;
mod globals;
mod instruction;
mod layout;
mod library;
mod memory;
mod places;
mod pointer;
mod route;
mod unsequenced;
mod value;

use std::collections::BTreeMap;
use std::rc::Rc;

use builder::Builder;
use calls::Frame;
use facts::{Facts, ObjectId, Site};
use kpl::diagnostic::Diagnostic;
use kpl::finding::Finding;
use kpl::ir::{Extent, Invariant, Kernel, StmtKind, Subgroups};
use layout::Storage;
use rustc_hash::FxHashMap;
use value::Val;

use super::ctype::{CType, Types};
use super::files::Files;
use super::llvm::{FunctionId, Module, Register};
use super::sequencing::Pair;
use super::structure::{Node, structure};
use super::usage::Usage;
use crate::draft::{beyond_us, invalid};

/// The name of an object that the source does not name.
const TEMPORARY: &str = "temporary";

/// LLVM's number for `__local` and `__shared__` memory.
const SHARED_SPACE: u32 = 3;

const ODD_INTEGER: &str = "an integer wider than 64 bits or of an odd width";

const MOST_INSTRUCTIONS: usize = 1_000_000;
const MOST_PASSES: usize = 64;

/// A construct that has no translation, named for the user.
#[derive(Debug)]
struct Unsupported(String);

type Lowered<T> = Result<T, Unsupported>;

fn unsupported<T>(what: impl Into<String>) -> Lowered<T> {
    Err(Unsupported(what.into()))
}

/// What is worked out once for each function.
struct Plan<'m> {
    nodes: Vec<Node>,
    usage: Usage<'m>,
    unsequenced: Vec<Pair>,
    /// The variables that those pairs access, which must be objects.
    compared: Vec<Register>,
}

impl Plan<'_> {
    /// Whether a variable is no more than a name for one value.
    fn is_name(&self, variable: Register) -> bool {
        self.usage.is_assigned_once(variable) && !self.compared.contains(&variable)
    }
}

/// What a file is compiled for.
pub(super) struct Device {
    /// Only CUDA has one.
    pub warp_size: Option<u32>,
    pub is_opencl_1: bool,
    /// The dimensions to which one of the file's directives gives several threads.
    pub commented_axes: [bool; 3],
}

impl Device {
    fn is_cuda(&self) -> bool {
        self.warp_size.is_some()
    }
}

/// What all the kernels of a file share.
pub(super) struct Program<'m> {
    module: &'m Module<'m>,
    options: &'m crate::Options,
    device: Device,
    pub files: Files<'m>,
    types: Types<'m>,
    /// For each function, if they were looked for.
    unsequenced: Vec<Vec<Pair>>,
    plans: FxHashMap<FunctionId, Rc<Plan<'m>>>,
}

/// One pass over one kernel.
struct Lowering<'l, 'm> {
    program: &'l mut Program<'m>,
    facts: &'l mut Facts,
    ir: Builder,
    frames: Vec<Frame<'m>>,
    library: library::State,
    /// The instruction that is being lowered, and how many choices it has made.
    site: Site,
    choices: usize,
    /// Whether control can come to the end of the current block.
    is_live: bool,
    /// The depth of the loop head that is being lowered, and the invariants found in it.
    loop_head: Option<(usize, Vec<Invariant>)>,
    storage: FxHashMap<ObjectId, Storage>,
    /// The values, by offset, with which struct arguments and built-in variables start.
    given: FxHashMap<ObjectId, BTreeMap<u64, Val>>,
    instructions_left: usize,
}

impl<'m> Program<'m> {
    pub fn new(
        module: &'m Module<'m>,
        options: &'m crate::Options,
        device: Device,
        files: Files<'m>,
        unsequenced: Vec<Vec<Pair>>,
    ) -> Self {
        let types = Types::new(&module.metadata);
        Self { module, options, device, files, types, unsequenced, plans: FxHashMap::default() }
    }

    fn plan(&mut self, id: FunctionId) -> Rc<Plan<'m>> {
        let function = &self.module.functions[id];
        let plan = self.plans.entry(id).or_insert_with(|| {
            let address = |access: Register| function.instructions[access].address()?.register();
            let usage = Usage::new(function);
            let mut unsequenced = self.unsequenced.get(id).cloned().unwrap_or_default();
            // Nothing but its own name reaches a variable whose address is never taken.
            let is_alone = |access| address(access).is_some_and(|at| usage.is_never_addressed(at));
            unsequenced.retain(|&(first, second)| {
                address(first) == address(second) || !(is_alone(first) || is_alone(second))
            });
            let compared = unsequenced.iter().filter_map(|&(first, _)| address(first)).collect();
            Rc::new(Plan { nodes: structure(function), usage, unsequenced, compared })
        });
        plan.clone()
    }

    /// `empty` has the kernel's name and span.
    pub fn lower(&mut self, function: FunctionId, empty: &Kernel) -> Result<Kernel, Vec<Finding>> {
        let mut facts = Facts::default();
        for _ in 0..MOST_PASSES {
            facts.changed = false;
            let mut lowering = Lowering::new(self, &mut facts, empty.clone());
            let done = lowering.kernel(function);
            done.map_err(invalid)?;
            if lowering.instructions_left == 0 {
                break;
            }
            let kernel = lowering.ir.kernel;
            if !facts.changed {
                return Ok(kernel);
            }
        }
        let reason = Diagnostic::new("this kernel is too large once its calls are inlined");
        Err(beyond_us(reason.label(empty.span, "this kernel")))
    }
}

impl<'l, 'm> Lowering<'l, 'm> {
    fn new(program: &'l mut Program<'m>, facts: &'l mut Facts, kernel: Kernel) -> Self {
        Self {
            program,
            facts,
            ir: Builder::new(kernel),
            frames: Vec::new(),
            library: library::State::default(),
            site: (0, 0),
            choices: 0,
            is_live: true,
            loop_head: None,
            storage: FxHashMap::default(),
            given: FxHashMap::default(),
            instructions_left: MOST_INSTRUCTIONS,
        }
    }

    fn frame(&self) -> &Frame<'m> {
        &self.frames[self.frames.len() - 1]
    }

    fn frame_mut(&mut self) -> &mut Frame<'m> {
        let innermost = self.frames.len() - 1;
        &mut self.frames[innermost]
    }

    fn kernel(&mut self, function: FunctionId) -> Result<(), Diagnostic> {
        self.push_frame(0, function);
        self.set_launch();
        match self.prologue() {
            Ok(scalars) => self.fix_arguments(&scalars)?,
            Err(what) => self.jump(StmtKind::Unsupported(what.0)),
        }
        self.run_frame();
        self.ir.finish();
        self.note_axes_read();
        Ok(())
    }

    fn prologue(&mut self) -> Lowered<Vec<(String, CType)>> {
        let scalars = self.bind_arguments()?;
        self.ir.span = self.ir.kernel.span;
        if self.program.device.is_cuda() {
            self.define_builtin_variables()?;
        }
        self.require_global_size();
        self.assume_axioms()?;
        Ok(scalars)
    }

    fn set_launch(&mut self) {
        let metadata = &self.program.module.metadata;
        let required = self.frame().function.required_threads.map(|node| metadata.integers(node));
        let lanes = self.frame().function.required_subgroup_size;
        let lanes = lanes.and_then(|node| metadata.integers(node).pop());
        let launch = &mut self.ir.kernel.launch;
        launch.groups = [Extent::Unstated; 3];
        launch.threads = match required.and_then(|sizes| <[u32; 3]>::try_from(sizes).ok()) {
            Some(sizes) => sizes.map(|size| Extent::Fixed(size.max(1))),
            None => [Extent::Unstated; 3],
        };
        launch.subgroups = match self.program.device.warp_size.or(lanes) {
            Some(size) if size.is_power_of_two() => Subgroups::fixed(size),
            _ => Subgroups { smallest: 1, ..Subgroups::ANY },
        };
    }
}
