//! OpenCL C and CUDA, through clang.
//!
//! clang compiles the file to unoptimised LLVM IR, which settles all of C and C++. Its debug
//! information gives back the names, types and places, and its order of blocks the loops.

mod clang;
mod compile;
mod ctype;
mod files;
mod host_code;
mod instances;
mod llvm;
mod lower;
mod messages;
mod options;
mod sequencing;
mod structure;
mod tokens;
mod usage;

use std::path::Path;

use compile::{Attempt, Compiler};
use files::{Files, Reach};
use kpl::diagnostic::Diagnostic;
use kpl::finding::Finding;
use kpl::ir::Kernel;
use kpl::source::{FileId, Span};
use llvm::{Function, Module};
use lower::{Device, Program};
pub use options::{Annotations, Options};
use sequencing::{Pair, Sequencing};

use crate::Language;
use crate::draft::{Draft, all_invalid, beyond_us, invalid};
use crate::reader::Reader;

const WARP_SIZE: u32 = 32;

/// The version and the path of the clang that reads OpenCL C and CUDA.
pub fn clang_version() -> Result<String, Diagnostic> {
    clang::Clang::find()?.version()
}

/// Reads every kernel of a file whose text is in `sources`.
pub(crate) fn read(
    file: FileId,
    language: Language,
    reader: &mut Reader,
) -> Result<Vec<Draft>, Vec<Finding>> {
    let Reader { options, sources, dependencies, guarantees, .. } = reader;
    let (is_cuda, text) = (language == Language::Cuda, sources[file].text());
    let warp_size = match is_cuda {
        true => Some(guarantees.common_subgroup_size().map_err(invalid)?.unwrap_or(WARP_SIZE)),
        false => None,
    };
    let compiler =
        Compiler::new(sources[file].name(), text, warp_size, options).map_err(invalid)?;
    let (attempt, output) = compiler.compile(text).map_err(invalid)?;
    let mut files =
        Files::new(sources, file, &options.include_folders, compiler.headers().map(Path::to_owned));
    dependencies.extend(files.dependencies(messages::headers(&output.messages)));
    // Only a clang that fails, or that writes pointers in the old way, is asked for its version.
    if !output.status.success() || !output.text.contains(" ptr ") {
        compiler.clang().version().map_err(invalid)?;
    }
    if !output.status.success() {
        return Err(all_invalid(messages::errors(&output.messages, &mut files)));
    }
    let module = parse(&output.text)?;
    let unsequenced = match options.c.without_sequencing {
        true => Vec::new(),
        false => find_unsequenced(&compiler, &attempt, &module, is_cuda)?,
    };

    let assumptions = compiler.assumptions(&attempt, &files);
    let device = Device {
        warp_size,
        is_opencl_1: attempt.is_opencl_1(),
        commented_axes: guarantees.commented_axes(),
    };
    let mut program = Program::new(&module, options, device, files, unsequenced);
    let mut drafts: Vec<(Span, Draft)> = Vec::new();
    for (id, function) in module.functions.iter().enumerate() {
        if !function.is_kernel || function.blocks.is_empty() {
            continue;
        }
        let span =
            function.debug.and_then(|node| program.files.span(&module.metadata, node, Reach::Name));
        let span = span.unwrap_or(program.files.start());
        let name = instances::source_name(&module, function);
        let overloads = drafts.iter().filter(|(_, draft)| draft.0.split('(').next() == Some(&name));
        let name = match overloads.count() {
            0 => name,
            earlier => format!("{name}(overload {})", earlier + 1),
        };
        let mut empty = Kernel::new(name.clone(), span);
        empty.assumptions.clone_from(&assumptions);
        if attempt.drops_host_code {
            let remark =
                "host functions that need the CUDA toolkit were passed over, with their launches";
            empty.remarks.push(Diagnostic::new(remark));
        }
        drafts.push((span, (name, program.lower(id, &empty))));
    }
    if is_cuda {
        let files = &mut program.files;
        let unused =
            instances::never_instantiated(&compiler, &attempt, &output.messages, files, &drafts);
        let launched = instances::only_launched(&compiler, &attempt, &module, files, &drafts);
        drafts.extend(launched.map_err(invalid)?);
        drafts.extend(unused.map_err(invalid)?);
    }
    drafts.sort_by_key(|(span, _)| *span);
    Ok(drafts.into_iter().map(|(_, draft)| draft).collect())
}

fn parse(text: &str) -> Result<Module<'_>, Vec<Finding>> {
    Module::parse(text).map_err(|line| {
        beyond_us(Diagnostic::new("cannot read a function that clang compiled").note(line))
    })
}

/// The unsequenced accesses of each function, found in the file with its macros expanded.
fn find_unsequenced(
    compiler: &Compiler<'_>,
    attempt: &Attempt,
    module: &Module<'_>,
    is_cpp: bool,
) -> Result<Vec<Vec<Pair>>, Vec<Finding>> {
    let (text, output) = compiler.compile_expanded(attempt).map_err(invalid)?;
    let (expanded, tokens) = (parse(&output.text)?, tokens::Tokens::new(&text));
    let sequencing = Sequencing { tokens: &tokens, is_cpp };
    let pairs = |(id, function): (usize, &Function<'_>)| {
        let same = expanded.functions.get(id)?;
        (same.instructions.len() == function.instructions.len())
            .then(|| sequencing.pairs(same, &expanded.metadata))
    };
    module.functions.iter().enumerate().map(pairs).collect::<Option<_>>().ok_or_else(|| {
        beyond_us(
            Diagnostic::new("the file compiles differently once its macros are expanded")
                .note("so its unsequenced accesses cannot be found"),
        )
    })
}
