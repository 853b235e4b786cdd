//! GLSL, which glslang compiles to SPIR-V with debug information.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::Command;

use kpl::diagnostic::Diagnostic;
use kpl::finding::Finding;
use kpl::ir::{Builtin, ExprKind, Extent, Kernel, RequirementKind};
use kpl::source::{FileId, Sources, Span};

use super::spirv;
use crate::compiler::{self, Output};
use crate::draft::{Draft, all_invalid, beyond_us, invalid};
use crate::reader::Reader;
use crate::text::{comment_length, included_names, tokens};

/// Names the compiler, if it is not on the path.
const VARIABLE: &str = "KPLVERIFY_GLSLANG";

/// What glslang calls its standard input.
const MAIN: &str = "stdin";

/// Leaves the size of the workgroup open. The numbers are the last that glslang allows.
const OPEN_SIZE: &str =
    "layout(local_size_x_id = 2044, local_size_y_id = 2045, local_size_z_id = 2046) in;";

/// The version of the glslang that compiles GLSL.
pub fn glslang_version() -> Result<String, Diagnostic> {
    let output = run("", |command| _ = command.arg("--version"))?;
    let version = output.text.lines().find_map(|line| line.strip_prefix("Glslang Version:"));
    let version = version.and_then(|version| version.rsplit(':').next());
    version
        .map(|version| version.trim().into())
        .ok_or_else(|| Diagnostic::new("glslang gave no version"))
}

fn run(input: &str, prepare: impl Fn(&mut Command)) -> Result<Output, Diagnostic> {
    let programs = match std::env::var_os(VARIABLE) {
        Some(program) if Path::new(&program).components().count() > 1 => {
            vec![absolute(program.as_ref()).into()]
        }
        Some(program) => vec![program],
        None => vec![OsString::from("glslangValidator"), "glslang".into()],
    };
    let mut failure = String::new();
    for program in programs {
        let mut command = Command::new(&program);
        prepare(&mut command);
        match compiler::run(&mut command, input) {
            Ok(output) => return Ok(output),
            Err(error) if error.kind() == ErrorKind::TimedOut => {
                return Err(Diagnostic::new(format!("glslang {error}")));
            }
            Err(error) => failure = format!("{}: {error}", program.display()),
        }
    }
    let help =
        format!("install it, for example `apt-get install glslang-tools`, or set {VARIABLE}");
    Err(Diagnostic::new("GLSL needs glslang, which cannot be run").note(failure).help(help))
}

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.into())
}

pub fn read(file: FileId, reader: &mut Reader) -> Result<Vec<Draft>, Vec<Finding>> {
    let name = reader.sources[file].name().to_owned();
    let folder = Path::new(&name).parent().unwrap_or(Path::new("")).to_owned();
    let texts = with_all_included(reader.sources[file].text().to_owned(), &folder, reader);
    let values = reader.options.defines.iter().filter_map(|(_, value)| value.as_ref());
    let is_one_thread = |(_, kernel): &Draft| {
        kernel.as_ref().is_ok_and(|kernel| kernel.launch.threads == [Extent::Fixed(1); 3])
    };
    if texts.iter().chain(values).any(|text| names_a_size(text)) {
        let source = with_prelude(&texts[0], "");
        let drafts = translate(&source, file, &folder, reader)?;
        // The declaration may be switched off, and glslang's output does not say.
        if !drafts.iter().any(is_one_thread) || keeps_its_size(&source, &folder, reader)? {
            return Ok(drafts);
        }
    }
    // The host must add a size then, and glslang would take it for 1, at which nothing races.
    let mut drafts = translate(&with_prelude(&texts[0], OPEN_SIZE), file, &folder, reader)?;
    drafts.iter_mut().filter_map(|(_, kernel)| kernel.as_mut().ok()).for_each(note_open_size);
    Ok(drafts)
}

fn names_a_size(text: &str) -> bool {
    let mut axes = tokens(text).filter_map(|token| token.strip_prefix("local_size_"));
    axes.any(|axis| matches!(axis.trim_end_matches("_id"), "x" | "y" | "z"))
}

/// Whether a `layout` still names a size after preprocessing.
fn keeps_its_size(source: &str, folder: &Path, reader: &Reader) -> Result<bool, Vec<Finding>> {
    let output = run_on(source, folder, reader, &["-E".into(), "-DVULKAN=100".into()])?;
    Ok(output.text.split(';').any(|declaration| {
        tokens(declaration).any(|token| token == "layout") && names_a_size(declaration)
    }))
}

fn translate(
    source: &str,
    file: FileId,
    folder: &Path,
    reader: &mut Reader,
) -> Result<Vec<Draft>, Vec<Finding>> {
    let (words, name) =
        (compile(source, file, folder, reader)?, reader.sources[file].name().to_owned());
    spirv::read(words, &name, reader, |sources, name, text| match name {
        MAIN => file,
        _ => sources.add(included(folder, name).to_string_lossy(), text),
    })
}

/// The constants of [`OPEN_SIZE`] are not the shader's, so nothing ties them to the launch: that
/// would count as reading every dimension.
fn note_open_size(kernel: &mut Kernel) {
    let exprs = &kernel.exprs;
    let is_size = |expr| matches!(exprs[expr].kind, ExprKind::Builtin(Builtin::Threads(_)));
    kernel.requirements.retain(|requirement| match requirement.kind {
        RequirementKind::Holds(tie) => !exprs[tie].kind.operands().into_iter().any(is_size),
        RequirementKind::Distinct(_) => true,
    });
    if kernel.launch.threads[0] == Extent::Any {
        let remark = "the shader declares no `local_size`, so a group may have any size";
        kernel.remarks.push(Diagnostic::new(remark).help("state the host's with `--threads`"));
    }
}

/// The path of a file that glslang names as seen from the shader's folder.
fn included(folder: &Path, name: &str) -> PathBuf {
    folder.join(name.trim_start_matches("./"))
}

/// Runs glslang on a text, with the user's definitions and folders.
fn run_on(
    text: &str,
    folder: &Path,
    reader: &Reader,
    task: &[OsString],
) -> Result<Output, Vec<Finding>> {
    let options = reader.options;
    run(text, |command| {
        command.args(["--stdin", "-S", "comp"]).args(task);
        for (name, value) in &options.defines {
            command.arg(format!("-D{name}={}", value.as_deref().unwrap_or("1")));
        }
        for folder in &options.include_folders {
            command.arg(OsString::from_iter(["-I".as_ref(), absolute(folder).as_os_str()]));
        }
        if folder.is_dir() {
            command.current_dir(folder);
        }
    })
    .map_err(beyond_us)
}

fn compile(
    text: &str,
    file: FileId,
    folder: &Path,
    reader: &mut Reader,
) -> Result<Vec<u32>, Vec<Finding>> {
    // -R and the automatic bindings admit OpenGL's loose uniforms and atomic counters.
    const FLAGS: &str =
        "-V --target-env vulkan1.2 -g -R --auto-map-bindings --auto-map-locations -o";
    let scratch = tempfile::tempdir().map_err(|error| {
        beyond_us(Diagnostic::new(format!("cannot make a folder for glslang's output: {error}")))
    })?;
    let module = absolute(&scratch.path().join("spv"));
    let task: Vec<OsString> =
        FLAGS.split(' ').map(OsString::from).chain([module.clone().into()]).collect();
    let output = run_on(text, folder, reader, &task)?;
    let log = output.text + &output.messages;
    if !output.status.success() {
        let errors = errors(&log, file, folder, &mut reader.sources);
        if errors.is_empty() {
            let reason = Diagnostic::new(format!("glslang failed ({})", output.status));
            return Err(beyond_us(reason.note(log.trim())));
        }
        return Err(all_invalid(errors));
    }
    spirv::words_of(&module)
        .map_err(|why| invalid(Diagnostic::new(format!("glslang's output: {why}"))))
}

/// Turns `#include` on after the `#version`, as glslc does, and keeps the lines' numbers. `layout`
/// goes there too, since glslang takes `gl_WorkGroupSize` for 1 until it has seen one.
fn with_prelude(text: &str, layout: &str) -> String {
    const EXTENSION: &str = "#extension GL_GOOGLE_include_directive : enable";
    let mut rest = text.trim_start();
    while let Some(length) = comment_length(rest, false) {
        rest = rest[length..].trim_start();
    }
    if !rest.strip_prefix('#').is_some_and(|rest| rest.trim_start().starts_with("version")) {
        return format!("#version 450\n{EXTENSION}\n{layout}\n#line 1\n{text}");
    }
    let end = text.len() - rest.len() + rest.find('\n').unwrap_or(rest.len());
    let (head, tail) = text.split_at(end);
    format!("{head}\n{EXTENSION}\n{layout}\n#line {}{tail}\n", head.matches('\n').count() + 2)
}

/// Notes every path that an `#include` could mean, whatever the conditions around it. Gives
/// the shader's text, and then the texts at those paths.
fn with_all_included(text: String, folder: &Path, reader: &mut Reader) -> Vec<String> {
    let (mut seen, mut texts) = (rustc_hash::FxHashSet::default(), Vec::new());
    let mut pending = vec![(text, folder.to_owned())];
    while let Some((text, own)) = pending.pop() {
        for name in included_names(&text) {
            let others = reader.options.include_folders.iter().map(PathBuf::as_path);
            for path in [&own, folder].into_iter().chain(others).map(|folder| folder.join(name)) {
                if path.canonicalize().is_ok_and(|identity| seen.insert(identity))
                    && let (Ok(text), Some(parent)) = (kpl::text::read(&path), path.parent())
                {
                    pending.push((text, parent.to_owned()));
                }
                reader.dependencies.push(path);
            }
        }
        texts.push(text);
    }
    texts
}

/// What to do about one of glslang's messages.
fn help(message: &str, shader: &str) -> Option<&'static str> {
    let says = |phrases: &[&str]| phrases.iter().any(|phrase| message.contains(phrase));
    if tokens(shader).any(|token| token == "numthreads") {
        Some("this looks like HLSL: compile it with `dxc -spirv -Zi`, and give the .spv file")
    } else if says(&["unexpected IDENTIFIER", "undeclared identifier", "undefined macro"]) {
        Some("if the host supplies a name here, define it with -D NAME=VALUE")
    } else if says(&["include directive"]) {
        Some("give the folder that holds it with -I")
    } else if says(&["extension not supported"]) {
        Some("a newer glslang may have it: name one in KPLVERIFY_GLSLANG")
    } else {
        None
    }
}

/// glslang's lines `ERROR: file:line: 'token' : message`.
fn errors(log: &str, main: FileId, folder: &Path, sources: &mut Sources) -> Vec<Diagnostic> {
    let lines = log.lines().filter_map(|line| line.strip_prefix("ERROR: "));
    let is_summary = |line: &&str| {
        ["compilation terminated", "No code generated"].iter().any(|end| line.contains(end))
    };
    let mut errors = Vec::new();
    for line in lines.filter(|line| !is_summary(line)) {
        let place = line.split_once(": ").and_then(|(place, message)| {
            let (name, number) = place.rsplit_once(':')?;
            Some((name, number.parse().ok()?, message))
        });
        let Some((name, number, message)) = place else {
            // Linking fails for want of an entry point only after an error that has a place.
            errors.extend(errors.is_empty().then(|| Diagnostic::new(line.trim())));
            continue;
        };
        let path = included(folder, name);
        let file = match name {
            MAIN | "0" => Some(main),
            _ => kpl::text::read(&path).ok().map(|text| sources.add(path.to_string_lossy(), text)),
        };
        let span = file.and_then(|file| Some(Span::new(file, sources[file].line_range(number)?)));
        let error = Diagnostic::new(message.trim_start_matches("'' :").trim());
        let error = help(message, sources[main].text()).into_iter().fold(error, Diagnostic::help);
        errors.push(span.into_iter().fold(error, |error, span| error.label(span, "on this line")));
    }
    errors
}
