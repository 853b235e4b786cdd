//! From preprocessed text to a module that naga accepts.

use std::error::Error;

use kpl::diagnostic::Diagnostic;
use kpl::finding::Finding;
use naga::valid::{
    Capabilities, EntryPointError, FunctionError, ValidationError, ValidationFlags, Validator,
    VaryingError,
};

use crate::draft::{beyond_us, invalid};
use crate::shader::preprocess::{EXPAND_MODULES, Expanded, placeholder};
use crate::text::tokens;

/// naga recurses over expressions, and has no limit for a long chain of operators.
const STACK_PER_OPERATOR: usize = 8 << 10;
const LEAST_STACK: usize = 16 << 20;

/// A statement with more operators than this is refused, so that the stack has a bound.
const MAX_STATEMENT: usize = 1 << 15;

/// What naga says of WGSL that may be valid.
const NAGAS_GAPS: [&str; 3] = ["enable-extension", "ot implemented", "not yet supported"];

/// The module, with its compute entry points only.
pub fn module(expanded: &Expanded) -> Result<naga::Module, Vec<Finding>> {
    let longest = longest_chain(expanded)?;
    let module = stacker::maybe_grow(
        LEAST_STACK / 4 + longest * STACK_PER_OPERATOR,
        LEAST_STACK + longest * STACK_PER_OPERATOR * 2,
        || std::panic::catch_unwind(|| parse_and_validate(expanded)),
    );
    let failed = |_| beyond_us(Diagnostic::new("naga's WGSL reader failed on this shader"));
    module.map_err(failed)?
}

/// The most operators and brackets in one statement, other than in separate arguments.
fn longest_chain(expanded: &Expanded) -> Result<usize, Vec<Finding>> {
    let (mut longest, mut current, mut at) = (0, 0, 0);
    let mut outer = Vec::new();
    for token in tokens(&expanded.text) {
        match token {
            ";" => (current, outer) = (0, Vec::new()),
            "(" | "[" => {
                current += 1;
                outer.push(current);
            }
            "," => current = outer.last().copied().unwrap_or(0),
            ")" | "]" => current = outer.pop().unwrap_or(0),
            "+" | "-" | "*" | "/" | "%" | "&" | "|" | "^" | "!" | "~" | "." | "<" | ">" => {
                current += 1;
            }
            _ => {}
        }
        longest = longest.max(current);
        if longest > MAX_STATEMENT {
            let reason = format!("an expression has more than {MAX_STATEMENT} operators");
            return Err(beyond_us(
                Diagnostic::new(reason).label(expanded.locate(at..at + 1), "here"),
            ));
        }
        at += token.len();
    }
    Ok(longest)
}

fn parse_and_validate(expanded: &Expanded) -> Result<naga::Module, Vec<Finding>> {
    let text = &expanded.text;
    let labelled = |message: String, labels: Vec<(naga::Span, &str)>| {
        let places = labels.into_iter().filter_map(|(span, text)| Some((span.to_range()?, text)));
        places.fold(Diagnostic::new(message), |error, (range, text)| {
            error.label(expanded.locate(range), if text.is_empty() { "here" } else { text })
        })
    };
    let mut module = naga::front::wgsl::parse_str(text).map_err(|error| {
        let diagnostic = labelled(error.message().into(), error.labels().collect());
        let diagnostic = error.notes().fold(diagnostic, Diagnostic::note);
        let line =
            error.location(text).and_then(|at| text.lines().nth(at.line_number as usize - 1));
        let line = line.unwrap_or_default().trim_start();
        if line.starts_with("import ") || line.contains("@if") || line.contains("::") {
            beyond_us(diagnostic.help(format!("this looks like WESL: {EXPAND_MODULES}")))
        } else if NAGAS_GAPS.iter().any(|words| error.message().contains(words)) {
            beyond_us(diagnostic)
        } else if let Some(help) = template_help(line) {
            invalid(diagnostic.help(help))
        } else if error.message().starts_with("no definition in scope") {
            invalid(diagnostic.help("if the host supplies it, define it with -D NAME=VALUE"))
        } else {
            invalid(diagnostic)
        }
    })?;
    module.entry_points.retain(|entry| entry.stage == naga::ShaderStage::Compute);
    let outcome = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module);
    let Err(error) = outcome else { return Ok(module) };
    if is_only_nagas_limit(error.as_inner()) {
        return Ok(module);
    }
    let causes = std::iter::successors(Some(error.as_inner() as &dyn Error), |&e| e.source());
    let mut causes: Vec<String> = causes.map(ToString::to_string).collect();
    let mut labels = Vec::from_iter(error.spans().map(|(span, _)| (*span, "")));
    // The innermost place is the last.
    labels.reverse();
    labels.truncate(1);
    let diagnostic = labelled(causes.pop().unwrap_or_default(), labels);
    Err(invalid(causes.into_iter().take(1).fold(diagnostic, Diagnostic::note)))
}

/// What to do about a line that a host fills in before it is WGSL.
fn template_help(line: &str) -> Option<String> {
    let line = line.split("//").next().unwrap_or(line);
    match line.match_indices('{').find_map(|(at, _)| placeholder(&line[at..])) {
        Some((name, _)) => Some(format!("if the host fills in `{name}`, give -D {name}=VALUE")),
        None => ["${", "{{", "{%"].iter().any(|mark| line.contains(mark)).then(|| {
            "this looks like a template: have the host write out the shader that it makes, and \
             give that file"
                .into()
        }),
    }
}

/// Whether WGSL allows what naga refuses, and the lowering handles it.
fn is_only_nagas_limit(error: &ValidationError) -> bool {
    use EntryPointError::Argument;
    matches!(
        error,
        ValidationError::Function { source: FunctionError::InvalidArgumentPointerSpace { .. }, .. }
            | ValidationError::EntryPoint {
                source: Argument(_, VaryingError::InvalidMultiDimensionalSubgroupBuiltIn),
                ..
            }
    )
}
