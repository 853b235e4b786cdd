use std::sync::LazyLock;
use std::time::Duration;

use kpl::inputs::Inputs;
use kpl::interpreter::{Ending, Options};
use kpl::ir::{
    Array, ArrayId, Block, CheckedKernel, ExprId, Extent, Initial, Kernel, Launch, Place, Scalar,
    Shape, Space, Step, Stmt, StmtKind,
};
use kpl::source::{Sources, Span};
use kpl_gpu::{Backend, Choice, Device, Error, ErrorKind, Excuse, Execution, Reference, Session};

pub const LIMIT: Duration = Duration::from_secs(120);

/// Every adapter. Linux has two software drivers for anyone to install, so there both must be.
pub static DEVICES: LazyLock<Vec<Device>> = LazyLock::new(|| {
    let devices = Device::open_all(&Choice::default()).expect("the GPU tests need an adapter");
    for backend in [Backend::Vulkan, Backend::Gl].into_iter().filter(|_| cfg!(target_os = "linux"))
    {
        let is_there = devices.iter().any(|device| device.info().backend == backend);
        assert!(is_there, "the GPU tests need a {backend} adapter; `./x test` installs one");
    }
    devices
});

pub fn parse(text: &str) -> (CheckedKernel, Sources) {
    let mut sources = Sources::default();
    let file = sources.add("test.kpl", text);
    (kpl::syntax::parse(&sources, file).unwrap().check().unwrap(), sources)
}

/// One launch of a kernel whose sizes are fixed. Any other size is 1.
pub fn inputs_for(kernel: &Kernel) -> Inputs {
    let size = |extent| if let Extent::Fixed(size) = extent { size } else { 1 };
    let (groups, threads) = (kernel.launch.groups.map(size), kernel.launch.threads.map(size));
    Inputs::new(Launch::new(groups, threads, 32).unwrap())
}

pub fn run_on(
    device: &Device,
    kernel: &CheckedKernel,
    inputs: &Inputs,
) -> Result<Execution, Error> {
    Session::new(device, kernel, None, LIMIT)?.run(inputs)
}

/// The executions on the adapters that have the features for a kernel, of which there must be
/// one. Each has to agree with the interpreter.
#[track_caller]
pub fn agree(kernel: &CheckedKernel, inputs: &Inputs, tolerance: f64) -> Vec<Execution> {
    let options = Options::default();
    let reference = Reference::new(kernel, inputs, &options).unwrap();
    assert_eq!(
        (&reference.run().faults[..], &reference.run().ending),
        (&[][..], &Ending::Finished)
    );
    let mut executions = Vec::new();
    for device in DEVICES.iter() {
        let execution = match run_on(device, kernel, inputs) {
            Err(error)
                if error.kind == ErrorKind::Unsupported
                    && error.to_string().contains("has no 64-bit") =>
            {
                continue;
            }
            outcome => outcome.unwrap(),
        };
        let comparison = reference.compare(&execution, tolerance);
        let layout = kpl::inputs::Layout::new(kernel, inputs);
        let described = comparison.differences.iter().take(12).map(|it| {
            format!(
                "{}: {} but {}\n",
                layout.describe(it.array, it.cell),
                it.interpreter,
                it.device
            )
        });
        let described: String = described.collect();
        assert!(described.is_empty(), "{} on {}:\n{described}", kernel.name, device.info());
        assert!(comparison.compared > 0 && execution.fault.is_none());
        let excused = comparison.left_out.iter().find(|(key, _)| key.1 == Excuse::Rounding);
        assert_eq!(excused, None, "{} on {}", kernel.name, device.info());
        executions.push(execution);
    }
    assert!(!executions.is_empty(), "no adapter can run {}", kernel.name);
    executions
}

/// Builds what KPL's syntax cannot say.
pub struct Builder(pub Kernel);

impl Builder {
    pub fn new(name: impl Into<String>, groups: u32, threads: u32) -> Self {
        let mut kernel = Kernel::new(name, Span::new(Sources::default().add("built", ""), 0..0));
        kernel.launch.groups[0] = Extent::Fixed(groups);
        kernel.launch.threads[0] = Extent::Fixed(threads);
        Self(kernel)
    }

    pub fn array(&mut self, space: Space, shape: Shape) -> ArrayId {
        let initial = if space == Space::Global { Initial::Input } else { Initial::Zero };
        let (name, span) = (format!("array{}", self.0.arrays.len()), self.0.span);
        self.0.arrays.push(Array {
            name,
            span,
            space,
            shape,
            initial,
            binding: None,
            launch_length: None,
        })
    }

    pub fn stmt(&self, kind: StmtKind) -> Stmt {
        Stmt { span: self.0.span, kind }
    }

    pub fn add(&mut self, kind: StmtKind) {
        self.0.main.push(self.stmt(kind));
    }

    pub fn load(&mut self, array: ArrayId, index: ExprId, ty: Scalar) -> ExprId {
        let target = self.0.temporary(ty);
        self.add(StmtKind::Load { target, place: element(array, index) });
        self.0.local(target)
    }

    /// Ends the kernel by storing named values in a struct that belongs to thread `own`.
    pub fn output(
        mut self,
        own: ExprId,
        threads: u32,
        values: Vec<(String, ExprId)>,
    ) -> CheckedKernel {
        let field = |(name, value): &(String, ExprId)| kpl::ir::Field {
            name: name.clone(),
            offset: 0,
            shape: Shape::Cell(self.0.type_of(*value)),
        };
        let element = Box::new(Shape::Struct(values.iter().map(field).collect()));
        let length = kpl::ir::Length::Fixed(threads);
        let array = self.array(Space::Global, Shape::List { element, length, stride: 8 });
        for (field, (_, value)) in (0..).zip(values) {
            let place = Place { array, path: vec![Step::Index(own), Step::Field(field)] };
            self.add(StmtKind::Store { place, value });
        }
        self.0.check().unwrap()
    }

    /// The statements that `fill` adds, as a block of their own.
    pub fn block(&mut self, fill: impl FnOnce(&mut Self)) -> Block {
        let outer = std::mem::take(&mut self.0.main);
        fill(self);
        std::mem::replace(&mut self.0.main, outer)
    }
}

pub fn element(array: ArrayId, index: ExprId) -> Place {
    Place { array, path: vec![Step::Index(index)] }
}
