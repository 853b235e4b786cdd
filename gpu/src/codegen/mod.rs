//! Turns a checked kernel into a naga module.
//!
//! Invariant: the module computes what [`kpl::ir::arithmetic`] defines on every back end. So it
//! never relies on a back end's treatment of a zero divisor, a long shift or a float that is out
//! of range, and it folds constants itself, since naga rejects a constant that overflows.
//!
//! Array number `n` of the kernel is a flat buffer at `@group(0) @binding(n)`, with one slot for
//! each cell. The params follow in one uniform struct.

mod arithmetic;
mod atomic;
mod builder;
mod conversion;
mod expression;
mod interface;
mod memory;
mod statement;
mod subgroup;
mod watch;

use std::collections::BTreeMap;

use kpl::diagnostic::Diagnostic;
use kpl::ir::{ArrayId, CheckedKernel, ExprId, Kernel, LocalId, ProcedureId};
use kpl::source::Span;
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{GlobalVariable, Handle, Module};
use rustc_hash::FxHashMap;

use builder::{Body, Operand};
pub(crate) use interface::{Argument, Arguments};
use memory::Storage;
pub(crate) use watch::{Site, Status};

pub(crate) const ENTRY_POINT: &str = "main";

/// What is settled when a kernel is compiled.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Target {
    pub threads: [u32; 3],
    /// The lengths of the shared arrays that are sized at launch.
    pub shared_lengths: BTreeMap<ArrayId, u32>,
    /// Whether the module checks its indices and assertions, and fills in a [`Status`].
    pub watched: bool,
    /// Whether a watched module keeps out the lanes with which the driver pads a group.
    pub masks_padding: bool,
}

/// The first use of something that not every device has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Need {
    pub feature: wgpu::Features,
    pub what: &'static str,
    pub span: Span,
}

pub(crate) struct Generated {
    pub module: Module,
    pub info: ModuleInfo,
    pub interface: Interface,
}

/// What the host has to know about a generated module.
#[derive(Debug, Default)]
pub(crate) struct Interface {
    pub arguments: Arguments,
    /// The bytes that a cell takes, for each array that is a buffer.
    pub slots: BTreeMap<ArrayId, u32>,
    pub sites: Vec<Site>,
    pub needs: Vec<Need>,
    /// The most deeply nested statement, counting through calls, with its depth.
    pub deepest: Option<(u32, Span)>,
}

/// A procedure as a naga function.
#[derive(Clone, Copy)]
struct Callee {
    function: Handle<naga::Function>,
    inlined_size: u64,
    depth: u32,
}

struct Generator<'a> {
    kernel: &'a Kernel,
    target: &'a Target,
    module: Module,
    interface: Interface,
    body: Body,
    /// The statement that is being translated.
    span: Span,
    /// The expressions that this statement has evaluated.
    evaluated: FxHashMap<ExprId, Operand>,
    locals: FxHashMap<LocalId, builder::Variable>,
    arrays: BTreeMap<ArrayId, Storage>,
    callees: FxHashMap<ProcedureId, Callee>,
    builtins: Vec<(naga::BuiltIn, Handle<GlobalVariable>)>,
    arguments: Option<Handle<GlobalVariable>>,
    watch: watch::Watch,
}

pub(crate) fn generate(kernel: &CheckedKernel, target: &Target) -> Result<Generated, Diagnostic> {
    let mut generator = Generator {
        kernel,
        target,
        module: Module::default(),
        interface: Interface::default(),
        body: Body::default(),
        span: kernel.span,
        evaluated: FxHashMap::default(),
        locals: FxHashMap::default(),
        arrays: BTreeMap::new(),
        callees: FxHashMap::default(),
        builtins: Vec::new(),
        arguments: None,
        watch: watch::Watch::default(),
    };
    generator.declare_params();
    generator.declare_arrays()?;
    generator.block(&kernel.main)?;
    if target.watched {
        generator.report_status();
    }
    generator.finish_entry_point();
    let Generator { mut module, interface, .. } = generator;
    let check = |module: &Module| {
        validate(module).map_err(|reason| {
            Diagnostic::new("naga rejected the shader that was generated for this kernel")
                .label(kernel.span, "this kernel")
                .note(reason)
                .help("this is a bug in kplverify; the interpreter can still run the kernel")
        })
    };
    check(&module)?;
    naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
    Ok(Generated { info: check(&module)?, module, interface })
}

/// Validates a module for a device that has every feature.
pub(crate) fn validate(module: &Module) -> Result<ModuleInfo, String> {
    Validator::new(ValidationFlags::all(), Capabilities::all())
        .subgroup_stages(naga::valid::ShaderStages::all())
        .subgroup_operations(naga::valid::SubgroupOperationSet::all())
        .validate(module)
        .map_err(|error| crate::error::with_causes(error.as_inner()))
}

impl Generator<'_> {
    fn need(&mut self, feature: wgpu::Features, what: &'static str) {
        if !self.interface.needs.iter().any(|need| need.feature == feature) {
            self.interface.needs.push(Need { feature, what, span: self.span });
        }
    }

    /// The error for something at the current statement that no device can do.
    fn impossible(&self, what: impl std::fmt::Display) -> Diagnostic {
        Diagnostic::new(format!("{what} cannot be compiled for a GPU")).label(self.span, "here")
    }
}
