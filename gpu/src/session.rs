//! One kernel on one device, run any number of times.

use std::time::Duration;

use kpl::diagnostic::Diagnostic;
use kpl::inputs::Inputs;
use kpl::ir::{BarrierScope, Builtin, CheckedKernel, ExprKind, Kernel, Launch, StmtKind};
use kpl::source::Span;

use crate::codegen::Target;
use crate::dispatch::Pipeline;
use crate::generated::{GeneratedPipeline, target_for};
use crate::native::{Native, Shader, Specialisation};
use crate::supply::Supply;
use crate::{Device, Error, ErrorKind, Execution};

/// Keeps a pipeline for each group size and set of overrides that it has run with.
pub struct Session<'a> {
    device: Device,
    kernel: &'a CheckedKernel,
    time_limit: Duration,
    native: Option<Native<'a>>,
    native_pipelines: Vec<(Specialisation, Pipeline)>,
    generated_pipelines: Vec<(Target, GeneratedPipeline)>,
}

impl<'a> Session<'a> {
    /// Runs `shader`, from which `kernel` was read, or else a shader generated from `kernel`.
    /// The time limit is for each compilation and each dispatch.
    pub fn new(
        device: &Device,
        kernel: &'a CheckedKernel,
        shader: Option<Shader<'a>>,
        time_limit: Duration,
    ) -> Result<Self, Error> {
        Ok(Self {
            device: device.clone(),
            kernel,
            time_limit,
            native: shader.map(|it| Native::read(device, it, &kernel.name)).transpose()?,
            native_pipelines: Vec::new(),
            generated_pipelines: Vec::new(),
        })
    }

    pub fn device(&self) -> &Device {
        &self.device
    }

    /// Whether it runs the user's own shader.
    pub fn is_native(&self) -> bool {
        self.native.is_some()
    }

    /// How many pipelines the runs so far have needed.
    pub fn pipelines(&self) -> usize {
        self.native_pipelines.len() + self.generated_pipelines.len()
    }

    /// The subgroup size that launches must have here, if the kernel depends on it.
    pub fn subgroup_size(&self) -> Result<Option<u32>, Error> {
        let Some(span) = first_use_of_subgroups(self.kernel) else { return Ok(None) };
        let (allowed, info) = (self.kernel.launch.subgroups, self.device.info());
        let diagnostic = match self.device.subgroup_size(self.time_limit)? {
            Some(size) if allowed.sizes().any(|it| it == size) => return Ok(Some(size)),
            Some(size) => Diagnostic::new(format!("{info} has subgroups of {size} threads"))
                .label(span, "this kernel is meant for another size")
                .help(format!(
                    "allow it with `--subgroup-size {size}`, or use `run --on interpreter`"
                )),
            None => Diagnostic::new(format!("{info} has no subgroup operations"))
                .label(span, "needed here")
                .help("choose another adapter, or use `run --on interpreter`"),
        };
        Err(ErrorKind::Unsupported.because(diagnostic))
    }

    /// Changes inputs into ones that mean the same to the device as to the interpreter.
    ///
    /// Texels are rounded to their format. The interpreter takes what a sampler gives for 0, so a
    /// texture that is read through one is cleared.
    pub fn adapt(&self, inputs: &mut Inputs) -> Result<(), Error> {
        let Some(native) = &self.native else { return Ok(()) };
        let kernel = self.kernel;
        for texture in native.textures(Supply { kernel, inputs })?.into_values() {
            let Some(array) = texture.array else { continue };
            let cells = (0..).zip(Supply { kernel, inputs }.initial(array, 0));
            let kept = cells.filter(|_| !texture.is_filtered);
            let stored: Vec<u64> =
                kept.map(|(cell, bits)| texture.texels.as_stored(cell, bits)).collect();
            inputs.memory.insert(array, stored.into());
        }
        Ok(())
    }

    /// Fails if the launch is beyond the device's limits, as [`run`](Self::run) would.
    pub fn check_launch(&self, launch: Launch) -> Result<(), Error> {
        self.device.check_launch(launch)
    }

    /// Runs the kernel once. The subgroup size is the device's, whatever the inputs say.
    pub fn run(&mut self, inputs: &Inputs) -> Result<Execution, Error> {
        self.device.check_launch(inputs.launch)?;
        let supply = Supply { kernel: self.kernel, inputs };
        let Some(native) = &self.native else { return self.run_generated(supply) };
        let limit = self.time_limit;
        let wanted = Specialisation::of(supply);
        let pipeline = cached(&mut self.native_pipelines, wanted, |it| {
            native.compile(self.kernel, it, limit)
        })?;
        native.run(pipeline, supply, limit)
    }

    /// Fails if the driver cuts loops short on these inputs.
    ///
    /// [`run`](Self::run) notices that by itself in a generated shader. The user's own shader
    /// cannot tell, so this runs a generated one beside it, on the drivers that have such a cap.
    pub fn check_loop_cap(&mut self, inputs: &Inputs) -> Result<(), Error> {
        let kernel = self.kernel;
        let loops = kernel.has_statement(|stmt| matches!(stmt.kind, StmtKind::Loop(_)));
        if self.native.is_none() || !loops || !self.device.info().is_mesa_software() {
            return Ok(());
        }
        match self.run_generated(Supply { kernel, inputs }) {
            Err(error) if error.kind == ErrorKind::LoopCap => Err(error),
            _ => Ok(()),
        }
    }

    fn run_generated(&mut self, supply: Supply) -> Result<Execution, Error> {
        let limit = self.time_limit;
        let compile =
            |it: &Target| GeneratedPipeline::compile(&self.device, self.kernel, it, limit);
        cached(&mut self.generated_pipelines, target_for(&self.device, supply), compile)?
            .run(supply, limit)
    }
}

fn cached<K: PartialEq, V>(
    cache: &mut Vec<(K, V)>,
    key: K,
    make: impl FnOnce(&K) -> Result<V, Error>,
) -> Result<&V, Error> {
    let position = cache.iter().position(|(known, _)| *known == key).unwrap_or(cache.len());
    if position == cache.len() {
        let value = make(&key)?;
        cache.push((key, value));
    }
    Ok(&cache[position].1)
}

fn first_use_of_subgroups(kernel: &Kernel) -> Option<Span> {
    let mut first = None;
    kernel.walk_with_callees(&kernel.main, &mut |stmt| {
        if let StmtKind::Subgroup { .. } | StmtKind::Barrier { scope: BarrierScope::Subgroup, .. } =
            stmt.kind
        {
            first.get_or_insert(stmt.span);
        }
    });
    let used = kernel.used_exprs();
    let mut exprs = kernel.exprs.iter();
    let reads_size =
        exprs.any(|(id, it)| used[id] && it.kind == ExprKind::Builtin(Builtin::SubgroupSize));
    first.or(reads_size.then_some(kernel.span))
}
