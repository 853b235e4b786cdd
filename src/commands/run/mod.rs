//! `kplverify run`: one launch, in the interpreter or on a device.

#[cfg(feature = "gpu")]
mod on_gpu;
mod on_interpreter;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use kpl::finding::Finding;
use kpl::inputs::{Cells, Inputs, Layout};
use kpl::ir::ArrayId;
use serde_json::{Map, Value, json};

use crate::data::write::{Contents, json_params};
use crate::execution::inputs::usage::Usage;
use crate::execution::inputs::{self, InputFlags};
use crate::execution::{Loaded, Results};
use crate::failure::{Failure, Status};
use crate::flags::KernelFlags;
use crate::report::Format;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Executor {
    /// The formal semantics, which notices every fault of the run
    Interpreter,
    /// A GPU, or a software driver where there is none
    Gpu,
}

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The kernel
    file: PathBuf,

    /// What executes it
    #[arg(long, default_value = "gpu")]
    on: Executor,

    /// Write the final contents of an array to a file: text, .csv, .tsv, .npy, or raw binary in .bin
    #[arg(long = "output", value_name = "NAME=FILE", value_parser = inputs::assignment)]
    outputs: Vec<(String, String)>,

    /// Print long arrays in full
    #[arg(long)]
    full: bool,

    /// The steps, of one statement of one thread each, after which the interpreter stops
    /// [default: 250 million, or 20 million when it only checks a run on the GPU]
    #[arg(long, value_name = "N")]
    step_limit: Option<u64>,

    #[command(flatten)]
    inputs: InputFlags,

    #[cfg(feature = "gpu")]
    #[command(flatten)]
    gpu: on_gpu::Flags,

    #[command(flatten)]
    kernel: KernelFlags,
}

/// A run that has taken place.
struct Done {
    inputs: Inputs,
    /// What was chosen for the user, as flags.
    choices: Vec<String>,
    /// Each global array, with how far it was touched.
    arrays: BTreeMap<ArrayId, (Cells, u64)>,
    findings: Vec<Finding>,
    status: Status,
    /// Lines for people, to precede the arrays.
    text: String,
    /// Further fields of the JSON document.
    json: Value,
}

pub fn execute(args: &Args) -> Result<Status, Failure> {
    let (given, mut flags) = (args.inputs.read()?, args.kernel.clone());
    flags.settings.checks.extend(given.check());
    let loaded = Loaded::read(&args.file, &flags)?;
    let mut files = Vec::new();
    for (name, file) in &args.outputs {
        let path = Path::new(file.strip_prefix('@').unwrap_or(file));
        files.push((inputs::global_named(&loaded.kernel, name, "--output")?, path));
    }
    let done = match args.on {
        Executor::Interpreter => on_interpreter::run(&loaded, &given, args)?,
        #[cfg(feature = "gpu")]
        Executor::Gpu => on_gpu::run(&loaded, &given, args)?,
        #[cfg(not(feature = "gpu"))]
        Executor::Gpu => {
            let failure = Failure::new("this build of kplverify has no GPU support");
            return Err(failure.help("use `--on interpreter`"));
        }
    };
    report(&loaded, done, &files, args.full)
}

fn report(
    loaded: &Loaded,
    done: Done,
    files: &[(ArrayId, &Path)],
    full: bool,
) -> Result<Status, Failure> {
    let Done { inputs, choices, arrays, findings, status, text: lines, json: fields } = done;
    let (kernel, launch) = (&*loaded.kernel, inputs.launch);
    let (layout, written) = (Layout::new(kernel, &inputs), Usage::of(kernel).written);
    let mut text = String::new();
    if !choices.is_empty() {
        writeln!(text, "chose {}", choices.join(" ")).ok();
    }
    text += &lines;
    let (mut dense, mut sparse) = (Map::new(), Map::new());
    let was_run = !arrays.is_empty();
    for (array, (cells, touched)) in arrays {
        let needed = || inputs.whole_cells(kernel, array, touched.max(cells.end()));
        let count = layout.cell_count(array).unwrap_or_else(needed);
        let contents = Contents { kernel, layout: &layout, array, cells, count };
        let paths: Vec<&Path> = files.iter().filter(|it| it.0 == array).map(|it| it.1).collect();
        for path in &paths {
            contents.save(path)?;
            writeln!(text, "wrote the {count} values of {} to {}", contents.name(), path.display())
                .ok();
        }
        if loaded.format == Format::Json {
            let list = if contents.is_sparse() { &mut sparse } else { &mut dense };
            list.insert(contents.name().into(), contents.json());
        } else if paths.is_empty() && (written.contains(&array) || (full && count > 0)) {
            writeln!(text, "{}", contents.line(full)).ok();
        }
    }
    if !was_run && !files.is_empty() {
        text += "no file was written\n";
    }
    let mut json = json!({
        "arrays": dense,
        "sparse_arrays": (!sparse.is_empty()).then_some(sparse),
        "launch": { "groups": launch.groups(), "threads": launch.threads() },
        "params": json_params(kernel, &inputs),
        "chosen": choices,
    });
    if let (Value::Object(json), Value::Object(fields)) = (&mut json, fields) {
        json.extend(fields);
    }
    loaded.print(Results { status, findings: &findings, text, json })
}

/// As in "ran 4 groups of 256 threads".
fn launch_in_words(inputs: &Inputs) -> String {
    inputs.launch.in_words("×")
}
