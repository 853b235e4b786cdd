//! Compiles a file to LLVM IR, with our headers in place of a toolkit's.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use kpl::diagnostic::Diagnostic;
use kpl::ir::Assumption;
use tempfile::TempDir;

use super::clang::Clang;
use super::files::{Files, MAIN, folder_of};
use super::host_code;
use super::messages::{self, Message, Severity};
use super::options::Annotations;
use super::tokens::Tokens;
use crate::compiler::Output;

/// What clang is told to call our headers.
const OURS: &str = "<kplverify>";

/// The macro that tells the device's pass over a CUDA file from the host's.
pub(super) const ARCHITECTURE: &str = "__CUDA_ARCH__";

/// How the macros for what an OpenCL device can do begin.
const FEATURES: [&str; 6] =
    ["cl_khr_", "cl_amd_", "cl_intel_", "cles_khr_", "__opencl_c_", "__IMAGE_SUPPORT__"];

const ANNOTATIONS: &str = include_str!("include/annotations.h");
const OPENCL: &str = include_str!("include/opencl.h");
const CUDA: [&str; 4] = [
    include_str!("include/cuda_language.h"),
    include_str!("include/cuda_device.h"),
    include_str!("include/cuda_textures.h"),
    include_str!("include/cuda_host.h"),
];

/// The headers that a file gets only by including them, or by failing to compile without them.
const OPTIONAL: [(&str, &str); 4] = [
    ("cooperative_groups.h", include_str!("include/cooperative_groups.h")),
    ("curand_kernel.h", include_str!("include/curand_kernel.h")),
    ("cuda_fp16.h", include_str!("include/cuda_fp16.h")),
    ("", include_str!("include/cuda_extras.h")),
];

/// A header that a file gets only by including it: its conversions would confuse other overloads.
const BRAIN_FLOATS: (&str, &str) = ("cuda_bf16.h", include_str!("include/cuda_bf16.h"));

/// The headers whose contents every CUDA file has already.
const IMPLICIT: &str = "assert.h builtin_types.h cuda.h cuda_runtime.h cuda_runtime_api.h \
    cuda_profiler_api.h device_functions.h device_launch_parameters.h device_atomic_functions.h \
    driver_types.h host_defines.h math_constants.h math_functions.h vector_functions.h vector_types.h";

/// What nvcc includes for host code without being asked.
const C_LIBRARY: &str = "#if __has_include(<math.h>)\n#include <float.h>\n#include <limits.h>\n#include <math.h>\n#include <stdio.h>\n\
    #include <stdlib.h>\n#include <string.h>\n#include <time.h>\n#endif\n";

pub(super) struct Compiler<'a> {
    clang: Clang,
    options: &'a crate::Options,
    /// Only CUDA has one.
    warp_size: Option<u32>,
    folder: PathBuf,
    headers: Option<TempDir>,
}

/// One way of compiling the file.
#[derive(Clone)]
pub(super) struct Attempt {
    standard: String,
    prelude: String,
    text: String,
    /// The names of ours that the file declares for itself. Ours get a prefix.
    renamed: BTreeSet<String>,
    pub drops_host_code: bool,
}

/// What a run of clang makes of the file.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Product {
    DeviceCode,
    HostCode,
    ExpandedText,
}

impl Attempt {
    pub fn is_opencl_1(&self) -> bool {
        self.standard.to_ascii_uppercase().starts_with("CL1")
    }
}

/// The names whose declarations in our headers are a cause of an error.
fn clashes(attempt: &Attempt, output: &Output) -> impl Iterator<Item = String> {
    let messages: Vec<_> = messages::parse(&output.messages).collect();
    let errors = messages.chunk_by(|_, next| next.severity == Severity::Note);
    let name = |error: &[Message<'_>]| {
        let text = error[0].text;
        let is_clash = ["redefinition", "ambiguous", "conflict", "cannot be overloaded"];
        is_clash.iter().find(|word| text.contains(*word) && !text.contains("operator"))?;
        let mut places = error[1..].iter().filter_map(|note| note.location.as_ref());
        let ours = places.find(|location| location.file == OURS)?;
        if !text.starts_with("typedef") {
            // A call that fits two of our overloads equally is the file's own mistake.
            let is_own = |note: &Message<'_>| {
                note.location
                    .as_ref()
                    .is_some_and(|at| !at.file.starts_with('<') || at.file == MAIN)
            };
            let is_declared = !text.contains("ambiguous")
                || error[1..].iter().any(|note| is_own(note) && note.text.starts_with("candidate"));
            return text.split('\'').nth(1).filter(|_| is_declared).map(str::to_owned);
        }
        let tokens = Tokens::new(&attempt.prelude);
        Some(tokens.word(tokens.at(ours.line, ours.column)?).to_owned())
    };
    let is_name =
        |name: &String| name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    errors.filter_map(name).filter(is_name).collect::<Vec<_>>().into_iter()
}

fn write_headers() -> std::io::Result<TempDir> {
    let folder = TempDir::with_prefix("kplverify-")?;
    let implicit = IMPLICIT.split_whitespace().map(|name| (name, ""));
    for (name, text) in
        implicit.chain(OPTIONAL).chain([BRAIN_FLOATS]).filter(|(name, _)| !name.is_empty())
    {
        std::fs::write(folder.path().join(name), text)?;
    }
    Ok(folder)
}

impl<'a> Compiler<'a> {
    pub fn new(
        name: &str,
        text: &str,
        warp_size: Option<u32>,
        options: &'a crate::Options,
    ) -> Result<Self, Diagnostic> {
        let headers =
            (warp_size.is_some() && text.contains("include")).then(write_headers).transpose();
        let headers = headers.map_err(|error| {
            Diagnostic::new(format!("cannot write CUDA's headers to a temporary folder: {error}"))
        })?;
        Ok(Self {
            clang: Clang::find()?,
            options,
            warp_size,
            folder: folder_of(name).join("."),
            headers,
        })
    }

    fn is_cuda(&self) -> bool {
        self.warp_size.is_some()
    }

    pub fn clang(&self) -> &Clang {
        &self.clang
    }

    pub fn headers(&self) -> Option<&Path> {
        self.headers.as_ref().map(TempDir::path)
    }

    /// From the quickest to the most forgiving.
    fn attempts(&self, text: &str) -> Vec<Attempt> {
        let is_own =
            |standard: &&String| standard.to_ascii_uppercase().starts_with("CL") != self.is_cuda();
        let chosen = self.options.c.standard.as_ref().filter(is_own).map(String::as_str);
        let attempt = |standard: &str, prelude: String| Attempt {
            standard: standard.to_owned(),
            prelude,
            text: text.to_owned(),
            renamed: BTreeSet::new(),
            drops_host_code: false,
        };
        if !self.is_cuda() {
            let standards = chosen.map_or(vec!["CL1.2", "CL3.0"], |chosen| vec![chosen]);
            return standards
                .into_iter()
                .map(|standard| attempt(standard, [OPENCL, ANNOTATIONS].concat()))
                .collect();
        }
        let base = [&CUDA.concat(), ANNOTATIONS].concat();
        let more = base.clone() + &OPTIONAL.map(|(_, text)| text).concat();
        let preludes = [base.clone(), more.clone(), base + C_LIBRARY, more + C_LIBRARY];
        preludes.map(|prelude| attempt(chosen.unwrap_or("gnu++17"), prelude)).to_vec()
    }

    /// The first attempt that succeeds, or else the one with the fewest errors.
    pub fn compile(&self, text: &str) -> Result<(Attempt, Output), Diagnostic> {
        let mut best: Option<(Attempt, Output)> = None;
        let mut renamed = BTreeSet::new();
        for mut attempt in self.attempts(text) {
            attempt.renamed.clone_from(&renamed);
            let mut output = self.run(&attempt, Product::DeviceCode)?;
            renamed.extend(clashes(&attempt, &output).filter(|_| self.is_cuda()));
            if renamed != attempt.renamed {
                attempt.renamed.clone_from(&renamed);
                output = self.run(&attempt, Product::DeviceCode)?;
            }
            if output.status.success() || output.messages.contains("' file not found") {
                return Ok((attempt, output));
            }
            let errors = |output: &Output| messages::error_count(&output.messages);
            if best.as_ref().is_none_or(|(_, best)| errors(&output) < errors(best)) {
                best = Some((attempt, output));
            }
        }
        let (attempt, output) = best.expect("every language has an attempt");
        let kept = host_code::without_faulty_functions(text, &output.messages);
        if let Some(text) = kept.filter(|_| self.is_cuda()) {
            let attempt = Attempt { text, drops_host_code: true, ..attempt.clone() };
            let output = self.run(&attempt, Product::DeviceCode)?;
            if output.status.success() {
                return Ok((attempt, output));
            }
        }
        Ok((attempt, output))
    }

    /// What we chose for the macros by which the user's files can select their code.
    pub fn assumptions(&self, attempt: &Attempt, files: &Files<'_>) -> Vec<Assumption> {
        let opencl = format!("the code is compiled as {}", attempt.standard);
        let features = format!(
            "the device has every extension and feature of {} that clang knows",
            attempt.standard
        );
        let choices: &[(&[&str], &str)] = match self.is_cuda() {
            true => &[
                (&[ARCHITECTURE], "`__CUDA_ARCH__` is 700"),
                (&["__CUDACC_VER_", "CUDA_VERSION", "CUDART_VERSION"], "the toolkit is CUDA 12.0"),
            ],
            false => &[(&["__OPENCL_VERSION__", "__OPENCL_C_VERSION__"], opencl.as_str())],
        };
        let is_ours = |name: &&str| {
            files.mention(name) && !self.options.defines.iter().any(|(own, _)| own == name)
        };
        let made = choices.iter().filter(|(macros, _)| macros.iter().any(is_ours));
        let mut texts: Vec<_> = made.map(|&(_, text)| text).collect();
        if !self.is_cuda() && FEATURES.iter().any(|prefix| files.may_select_by(prefix)) {
            texts.push(&features);
        }
        let assumption = |text: &str| Assumption { name: "target".into(), text: text.into() };
        texts.into_iter().map(assumption).collect()
    }

    /// The host's half of a CUDA file.
    pub fn compile_for_host(&self, attempt: &Attempt) -> Result<Output, Diagnostic> {
        self.run(attempt, Product::HostCode)
    }

    /// The text without its macros.
    pub fn expand(&self, attempt: &Attempt) -> Result<String, Diagnostic> {
        Ok(self.run(attempt, Product::ExpandedText)?.text)
    }

    /// The text without its macros, and the IR whose places are in that text.
    pub fn compile_expanded(&self, attempt: &Attempt) -> Result<(String, Output), Diagnostic> {
        let expanded = self.expand(attempt)?;
        let mut arguments = self.common_arguments(attempt, Product::DeviceCode);
        if !self.is_cuda() {
            arguments.extend(
                ["-cl-no-stdinc", "-Xclang", "-fdeclare-opencl-builtins"].map(OsString::from),
            );
        }
        let output = self.clang.run(&arguments, &self.folder, &expanded)?;
        Ok((expanded, output))
    }

    fn common_arguments(&self, attempt: &Attempt, product: Product) -> Vec<OsString> {
        let (language, standard) = match self.is_cuda() {
            true => (
                "-x cuda --cuda-gpu-arch=sm_70 -nocudainc -nocudalib --cuda-path-ignore-env",
                "-std=",
            ),
            false => ("-x cl --target=spir64", "-cl-std="),
        };
        let side = match product {
            _ if !self.is_cuda() => "",
            Product::HostCode => "--cuda-host-only",
            Product::DeviceCode | Product::ExpandedText => "--cuda-device-only",
        };
        let output = match product {
            Product::ExpandedText => "-E -P",
            Product::DeviceCode | Product::HostCode => {
                "-S -emit-llvm -O0 -g -fno-discard-value-names -fdebug-compilation-dir=. -ffp-contract=off \
                      -Xclang -disable-llvm-passes -Xclang -debug-info-kind=standalone"
            }
        };
        let messages = "-Wno-everything -W#pragma-messages -ferror-limit=0 -fno-caret-diagnostics \
                        -fno-color-diagnostics -fno-spell-checking -fno-crash-diagnostics -o - -";
        let standard = format!("{standard}{}", attempt.standard);
        let words = [language, side, output, messages].into_iter().flat_map(str::split_whitespace);
        words.chain([standard.as_str()]).map(OsString::from).collect()
    }

    fn run(&self, attempt: &Attempt, product: Product) -> Result<Output, Diagnostic> {
        let mut arguments = self.common_arguments(attempt, product);
        let level = match self.options.c.annotations {
            Annotations::None => 0,
            Annotations::OnlyRequires => 1,
            Annotations::NoInvariants => 2,
            Annotations::All => 3,
        };
        arguments.push("-H".into());
        arguments.push(format!("-D__KPL_ANNOTATIONS={level}").into());
        arguments.extend(self.warp_size.map(|size| format!("-D__KPL_WARP_SIZE={size}").into()));
        for folder in self
            .headers()
            .into_iter()
            .chain(self.options.include_folders.iter().map(PathBuf::as_path))
        {
            let mut argument = OsString::from("-I");
            argument
                .push(std::path::absolute(folder.join(".")).unwrap_or_else(|_| folder.to_owned()));
            arguments.push(argument);
        }
        let mut input = String::new();
        input.extend(attempt.renamed.iter().map(|name| format!("#define {name} __kpl_{name}\n")));
        input += &format!("#line 1 \"{OURS}\"\n{}\n", attempt.prelude);
        input.extend(attempt.renamed.iter().map(|name| format!("#undef {name}\n")));
        // The user's macros are defined after our headers, whose names they must not replace.
        input += "#line 1 \"<command line>\"\n";
        let applies = |name: &str| product != Product::HostCode || name != ARCHITECTURE;
        for (name, value) in self.options.defines.iter().filter(|(name, _)| applies(name)) {
            input += &format!(
                "#define {name} {}\n\n",
                value.as_deref().unwrap_or("1").replace('\n', " ")
            );
        }
        input += &format!("#line 1 \"{MAIN}\"\n{}\n", attempt.text);
        self.clang.run(&arguments, &self.folder, &input)
    }
}
