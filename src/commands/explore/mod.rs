//! `kplverify explore`: every interleaving of a small launch.

mod summary;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use kpl::explore::{self, Options, Property, Tense};
use kpl::source::Span;

use crate::execution::inputs::sizes::Bounds;
use crate::execution::inputs::{InputFlags, Scale};
use crate::execution::progress::Bar;
use crate::execution::{Loaded, Results};
use crate::failure::{Failure, Status};
use crate::flags::KernelFlags;
use summary::Summary;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The kernel
    file: PathBuf,

    /// A property of global memory that holds at every moment of every schedule
    #[arg(long, value_name = "EXPR", help_heading = "Properties", allow_hyphen_values = true)]
    always: Vec<String>,

    /// A property that holds at some moment of every fair schedule
    #[arg(long, value_name = "EXPR", help_heading = "Properties", allow_hyphen_values = true)]
    eventually: Vec<String>,

    /// A property that holds whenever all threads have finished
    #[arg(long, value_name = "EXPR", help_heading = "Properties", allow_hyphen_values = true)]
    finally: Vec<String>,

    /// Take atomics to order plain accesses, so that what a lock or a flag protects does not race
    #[arg(long)]
    synchronizing_atomics: bool,

    /// The states after which the search stops, with the verdict `unknown`
    #[arg(long, value_name = "N", default_value_t = Options::default().state_limit)]
    max_states: usize,

    /// Interleave every access, and not only those whose order can matter
    #[arg(long)]
    no_reduction: bool,

    /// Print long arrays in full
    #[arg(long)]
    full: bool,

    #[command(flatten)]
    inputs: InputFlags,

    #[command(flatten)]
    kernel: KernelFlags,
}

/// A property as the user gave it.
struct Stated {
    /// The flag, without its dashes.
    flag: &'static str,
    span: Span,
}

pub fn execute(args: &Args) -> Result<Status, Failure> {
    let mut options = Options::default();
    let mut loaded = Loaded::read(&args.file, &args.kernel)?;
    let mut kernel = loaded.kernel.into_inner();
    let mut stated = Vec::new();
    for (flag, tense, texts) in [
        ("always", Tense::Always, &args.always),
        ("eventually", Tense::Eventually, &args.eventually),
        ("finally", Tense::Finally, &args.finally),
    ] {
        for text in texts {
            let span = Span::new(loaded.sources.add(format!("--{flag}"), text), 0..text.len());
            let property = Property::parse(tense, &mut kernel, &loaded.sources, span);
            options
                .properties
                .push(property.map_err(|mut it| Failure::at(it.remove(0), &loaded.sources))?);
            stated.push(Stated { flag, span });
        }
    }
    loaded.kernel = kernel.check().map_err(|refusal| Failure::at(refusal, &loaded.sources))?;
    let prepared =
        args.inputs.read()?.prepare(&loaded, Scale::Smallest, Bounds::usual(&loaded.kernel))?;

    let (bar, limit) = (Bar::new("states"), args.max_states);
    options.progress = Some(Arc::new(move |states| bar.show(states as u64, limit as u64)));
    options.synchronizing_atomics = args.synchronizing_atomics;
    options.checks = loaded.options.verify.checks;
    options.deadline = Instant::now().checked_add(loaded.options.verify.timeout);
    (options.state_limit, options.reduce) = (limit, !args.no_reduction);
    let exploration = explore::explore(&loaded.kernel, &loaded.sources, &prepared.inputs, &options);
    // This takes the progress bar off the terminal.
    drop(options);
    let exploration = exploration.map_err(|refusal| loaded.failure(refusal))?;

    let summary = Summary::new(args, &loaded, &prepared, &stated, &exploration);
    loaded.print(Results {
        status: exploration.verdict().into(),
        findings: &exploration.findings,
        text: summary.text(),
        json: summary.json(),
    })
}
