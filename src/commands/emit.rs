//! `kplverify emit`.

use std::io::IsTerminal;
use std::path::PathBuf;

use kpl::diagnostic::Diagnostic;
use serde_json::json;

use crate::execution::{Loaded, Results};
use crate::failure::{Failure, Status};
use crate::flags::KernelFlags;
use crate::output;
use crate::report::Format;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Target {
    /// The IR that every front end produces
    Ir,
    /// The IR with its control flow turned into predicates
    Predicated,
    /// The solver's queries, in SMT-LIB
    Smt,
    /// A WGSL shader
    Wgsl,
    /// A binary SPIR-V module
    Spirv,
}

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The kernel
    file: PathBuf,

    /// What to make of it
    #[arg(long)]
    to: Target,

    /// Write to this file instead of standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    kernel: KernelFlags,
}

enum Product {
    Text(String),
    #[cfg_attr(not(feature = "gpu"), expect(dead_code))]
    Words(Vec<u32>),
}

impl Product {
    fn bytes(&self) -> Vec<u8> {
        match self {
            Self::Text(text) => text.as_bytes().into(),
            Self::Words(words) => words.iter().flat_map(|word| word.to_le_bytes()).collect(),
        }
    }
}

pub fn execute(args: &Args) -> Result<Status, Failure> {
    let loaded = Loaded::read(&args.file, &args.kernel)?;
    let product = produce(&loaded, args.to).map_err(|error| loaded.failure(error))?;
    let (text, json) = match (&args.output, product) {
        (Some(path), product) => {
            std::fs::write(path, product.bytes()).map_err(|it| Failure::io("write", path, it))?;
            (String::new(), json!({ "output": path.to_string_lossy() }))
        }
        (None, Product::Words(_))
            if loaded.format == Format::Human && std::io::stdout().is_terminal() =>
        {
            return Err(Failure::new("SPIR-V is binary, and standard output is a terminal")
                .help("add `--output FILE`"));
        }
        (None, product) if loaded.format == Format::Human => {
            return output::print(product.bytes()).map(|()| Status::Success);
        }
        (None, Product::Text(text)) => (text.clone(), json!({ "text": text })),
        (None, Product::Words(words)) => (format!("{words:08x?}"), json!({ "words": words })),
    };
    loaded.print(Results { status: Status::Success, findings: &[], text, json })
}

fn produce(loaded: &Loaded, target: Target) -> Result<Product, Diagnostic> {
    let kernel = &loaded.kernel;
    Ok(match target {
        Target::Ir => Product::Text(kpl::print::ir(kernel)),
        Target::Predicated => Product::Text(kpl::print::predicated(kernel)),
        Target::Smt => {
            Product::Text(kpl_verifier::smt_script(kernel, &loaded.sources, &loaded.options.verify))
        }
        #[cfg(feature = "gpu")]
        Target::Wgsl => Product::Text(kpl_gpu::emit_wgsl(kernel)?),
        #[cfg(feature = "gpu")]
        Target::Spirv => Product::Words(kpl_gpu::emit_spirv(kernel)?),
        #[cfg(not(feature = "gpu"))]
        Target::Wgsl | Target::Spirv => return Err(super::without_gpu::reason()),
    })
}
