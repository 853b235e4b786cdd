//! `// kplverify: ...` comments, which state what the host guarantees.

mod comments;

use std::ops::Range;

use comments::{Comment, comments};
use kpl::diagnostic::Diagnostic;
use kpl::ir::Extent;
use kpl::source::Span;

use crate::Language;
use crate::guarantees::{Fact, Guarantee, Owner};
use crate::text::is_word_part;

const MARK: &str = "kplverify:";

/// Reads the directives of a text. `locate` gives the place in the user's files of a range of it.
pub(crate) fn read(
    text: &str,
    language: Language,
    locate: impl Fn(Range<usize>) -> Span,
) -> Result<Vec<Guarantee>, Vec<Diagnostic>> {
    let (mut found, mut errors) = (Vec::new(), Vec::new());
    let comments = if text.contains(MARK) { comments(text, language) } else { Vec::new() };
    for Comment { range, owner, is_conditional } in comments {
        let body = text[range.clone()].trim_start_matches(['/', '!']).trim_start();
        let Some(body) = body.strip_prefix(MARK).map(str::trim_start) else { continue };
        let keyword_end = body.find(|c| !is_word_part(c) && c != '-').unwrap_or(body.len());
        let (keyword, rest) = body.split_at(keyword_end);
        if matches!(keyword, "allow" | "ignore") {
            continue;
        }
        let rest = rest.trim_start().trim_start_matches(':').trim_start();
        let argument = rest.split("//").next().unwrap_or(rest).trim_end().trim_end_matches(';');
        let start = range.end - rest.len();
        let (span, whole) = (locate(start..start + argument.len()), locate(range));
        let owner = owner.map(|(head, is_entry)| Owner { head: locate(head), is_entry });
        match parse(keyword, argument) {
            Ok(_) if is_conditional => errors.push(
                Diagnostic::new("in this language a directive cannot be under `#if`")
                    .label(whole, "it would apply whatever the condition")
                    .help("move it out, or give it as a flag"),
            ),
            Ok(facts) => found.extend(facts.into_iter().map(|fact| Guarantee {
                fact,
                span: Some(span),
                owner,
            })),
            Err(error) => errors.push(error.label(whole, "in this directive")),
        }
    }
    if errors.is_empty() { Ok(found) } else { Err(errors) }
}

fn parse(keyword: &str, argument: &str) -> Result<Vec<Fact>, Diagnostic> {
    let settings = || {
        argument.split(',').map(|setting| {
            let (name, value) = setting.split_once('=')?;
            let (name, value) = (name.trim(), value.trim());
            (!name.is_empty() && !value.is_empty()).then(|| (name.to_owned(), value.to_owned()))
        })
    };
    let (facts, example): (Option<Vec<Fact>>, _) = match keyword {
        "groups" => (extents(argument).map(|sizes| vec![Fact::Groups(sizes)]), "any, 4"),
        "threads" => (extents(argument).map(|sizes| vec![Fact::Threads(sizes)]), "16, 16"),
        "subgroup-size" => (argument.parse().ok().map(|size| vec![Fact::SubgroupSize(size)]), "32"),
        "param" => (
            settings().map(|each| each.map(|(name, value)| Fact::Param { name, value })).collect(),
            "params.width = 640",
        ),
        "len" => {
            let length = |(name, length): (String, String)| {
                Some(Fact::Length { name, length: length.parse().ok()? })
            };
            (settings().map(|each| each.and_then(length)).collect(), "items = 1024")
        }
        "requires" => (
            (!argument.is_empty()).then(|| vec![Fact::Requires(argument.into())]),
            "params.stride >= params.width",
        ),
        _ => {
            return Err(Diagnostic::new(format!("there is no directive `{keyword}`")).help(
                "the directives are groups, threads, subgroup-size, param, len, requires, \
                 allow and ignore",
            ));
        }
    };
    facts.ok_or_else(|| {
        Diagnostic::new(format!("cannot read this `{keyword}` directive"))
            .help(format!("write it like `// {MARK} {keyword} {example}`"))
    })
}

/// One to three sizes. Those left out are 1.
fn extents(list: &str) -> Option<[Extent; 3]> {
    let mut extents = [Extent::Fixed(1); 3];
    for (axis, size) in list.split(',').map(str::trim).enumerate() {
        *extents.get_mut(axis)? = match size {
            "any" => Extent::Any,
            _ => Extent::Fixed(size.parse().ok().filter(|&size| size > 0)?),
        };
    }
    Some(extents)
}
