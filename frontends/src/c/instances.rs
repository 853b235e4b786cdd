//! The CUDA kernels that clang does not compile, which must not go unmentioned.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use kpl::diagnostic::Diagnostic;
use kpl::source::Span;

use super::compile::{ARCHITECTURE, Attempt, Compiler};
use super::files::Files;
use super::llvm::{Function, Location, Module};
use super::messages;
use super::tokens::Tokens;
use crate::draft::{Draft, beyond_us};
use crate::text::{is_word_part, unqualified};

/// What our header makes clang say at each `__global__`.
const KERNEL_MARK: &str = "__kpl_kernel";

/// What clang puts in the name of the host function that launches a kernel.
const STUB: &str = "__device_stub__";

/// For each `global` attribute in a text without macros, the name of the kernel if this is its
/// definition.
fn definitions(text: &str) -> Vec<Option<String>> {
    let tokens = Tokens::new(text);
    let is_attribute = |at: usize| matches!(tokens.word(at), "__attribute__" | "__attribute");
    let attribute = |word: usize| {
        let brackets = tokens.parent(tokens.parent(word)?)?;
        brackets.checked_sub(1).filter(|&at| is_attribute(at))
    };
    let name = |at: usize| {
        let last = *tokens.run(at, |_| false).end();
        let is_name = |&name: &usize| {
            tokens.word(name).starts_with(is_word_part)
                && tokens.word(name + 1) == "("
                && tokens.parent(name) == tokens.parent(at)
                && !is_attribute(name)
                && tokens.word(name) != "alignas"
        };
        let name = (at..last).find(is_name).map_or("kernel", |name| tokens.word(name));
        (tokens.word(last + 1) == "{").then(|| name.to_owned())
    };
    let words = (0..).take_while(|&at| !tokens.word(at).is_empty());
    words.filter(|&at| tokens.word(at) == "global").filter_map(attribute).map(name).collect()
}

/// A draft for each definition of a kernel that holds none of the `compiled` ones.
pub(super) fn never_instantiated(
    compiler: &Compiler<'_>,
    attempt: &Attempt,
    output: &str,
    files: &mut Files<'_>,
    compiled: &[(Span, Draft)],
) -> Result<Vec<(Span, Draft)>, Diagnostic> {
    let is_compiled = |head: &Span| {
        compiled
            .iter()
            .any(|(name, _)| name.file == head.file && (head.start..head.end).contains(&name.start))
    };
    let marks = messages::parse(output).filter(|message| message.text.starts_with(KERNEL_MARK));
    let marks: Vec<_> = marks.map(|mark| mark.location).collect();
    let expanded = LazyCell::new(|| compiler.expand(attempt).map(|text| definitions(&text)));
    let defined = || expanded.as_ref().map_err(Diagnostic::clone);
    // A `#pragma` can silence the marks, a `#line` can put them in a file that is not there, and an
    // attribute that is spelled out has none.
    if ["-W#pragma-messages", "-Weverything"].iter().any(|warning| files.mention(warning))
        || marks.iter().flatten().any(|mark| files.is_missing(mark))
        || (files.mention("__attribute") && defined()?.len() != marks.len())
    {
        let names = uncompiled(defined()?, compiled);
        return Ok(names.into_iter().map(|name| without_instances(name, files.start())).collect());
    }
    let heads =
        marks.into_iter().map(|mark| files.kernel_head(&mark?).filter(|head| !is_compiled(head)));
    let heads: Vec<_> = heads.collect();
    if heads.iter().all(Option::is_none) {
        return Ok(Vec::new());
    }
    // Any part of a definition can come from a macro.
    let names = defined()?;
    if names.len() != heads.len() {
        return Err(Diagnostic::new("the file has other kernels once its macros are expanded"));
    }
    let drafts = heads.into_iter().zip(names);
    Ok(drafts.filter_map(|(head, name)| Some(without_instances(name.clone()?, head?))).collect())
}

/// The names that have more definitions than the `compiled` kernels account for.
fn uncompiled(definitions: &[Option<String>], compiled: &[(Span, Draft)]) -> Vec<String> {
    // The instances of a template share its place, so they account for one definition.
    let mut places =
        BTreeSet::from_iter(compiled.iter().map(|(span, draft)| (unqualified(&draft.0), *span)));
    let mut names = Vec::new();
    for name in definitions.iter().flatten() {
        match places.iter().find(|(known, _)| known == name).copied() {
            Some(place) => _ = places.remove(&place),
            None => names.push(name.clone()),
        }
    }
    names
}

fn without_instances(name: String, span: Span) -> (Span, Draft) {
    let reason = Diagnostic::new(format!("nothing says which instances of `{name}` there are"))
        .label(span, "this kernel is a template")
        .help(format!(
            "launch it, or add a line such as `template __global__ void {name}<float>(...);`"
        ));
    (span, (name, Err(beyond_us(reason))))
}

/// A kernel's name with its namespaces and template arguments.
pub(super) fn source_name(module: &Module<'_>, function: &Function<'_>) -> String {
    let scopes = std::iter::successors(function.debug, |&node| module.metadata.link(node, "scope"));
    let names = scopes.filter_map(|node| module.metadata.text(node, "name"));
    names.reduce(|inner, outer| format!("{outer}::{inner}")).unwrap_or(function.symbol.to_owned())
}

/// The name and the place of each kernel that has a body, or of the host's stub for it.
fn kernels(module: &Module<'_>) -> Vec<(String, Option<Location>)> {
    let functions = module.functions.iter().filter(|function| {
        (function.is_kernel || function.symbol.contains(STUB)) && !function.blocks.is_empty()
    });
    let identify = |function: &Function<'_>| {
        let place = function.debug.and_then(|node| module.metadata.location(node));
        (source_name(module, function).replace(STUB, ""), place)
    };
    functions.map(identify).collect()
}

/// A draft for each kernel that host code may launch although the `device` has no such kernel.
pub(super) fn only_launched(
    compiler: &Compiler<'_>,
    attempt: &Attempt,
    device: &Module<'_>,
    files: &mut Files<'_>,
    compiled: &[(Span, Draft)],
) -> Result<Vec<(Span, Draft)>, Diagnostic> {
    let mut drafts = Vec::new();
    let mut is_partly_read = attempt.drops_host_code;
    if files.mention(ARCHITECTURE) {
        let output = compiler.compile_for_host(attempt)?;
        let host = Module::parse(&output.text).ok().filter(|_| output.status.success());
        is_partly_read |= host.is_none();
        let known = kernels(device);
        for (name, place) in host.iter().flat_map(kernels).filter(|it| !known.contains(it)) {
            let span = place.and_then(|place| files.line(&place)).unwrap_or(files.start());
            let reason = Diagnostic::new(format!("`{name}` is compiled only for the host"))
                .label(span, "this kernel")
                .note(format!("it is defined or launched only where `{ARCHITECTURE}` is undefined"))
                .help("move that code out of the `#if`, since the device's pass must see it too");
            drafts.push((span, (name, Err(beyond_us(reason)))));
        }
    }
    if is_partly_read {
        drafts.extend(possibly_launched(compiled));
    }
    Ok(drafts)
}

/// A draft for each template among the `compiled` kernels, once host code was passed over.
/// That can launch other instances through a wrapper, a macro or a pointer.
fn possibly_launched(compiled: &[(Span, Draft)]) -> Vec<(Span, Draft)> {
    let mut drafts: Vec<(Span, Draft)> = Vec::new();
    for (span, (name, _)) in compiled {
        let Some((template, _)) = name.split_once('<') else { continue };
        if drafts.iter().all(|(known, _)| known != span) {
            let reason = Diagnostic::new(format!("there may be other instances of `{template}`"))
                .label(*span, "this kernel is a template")
                .note("host functions that need the CUDA toolkit were passed over, with their launches")
                .help("verify a file that has the kernels and their instances, without that code");
            drafts.push((*span, (format!("{template}<...>"), Err(beyond_us(reason)))));
        }
    }
    drafts
}
