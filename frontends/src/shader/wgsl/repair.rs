//! Rewrites what browsers or earlier versions of wgpu accept, and this naga does not. Nothing
//! here changes what a shader does, or moves its text.

use super::declared_name;
use crate::shader::preprocess::Expanded;
use crate::text::tokens;

/// Names that wgpu once had without an `enable`.
const IMPLIED: [(&str, &str); 4] = [
    ("f64", "wgpu_f64"),
    ("binding_array", "wgpu_binding_array"),
    ("ray_query", "wgpu_ray_query"),
    ("acceleration_structure", "wgpu_ray_query"),
];

/// Built-in functions that naga lacks, in terms of those that it has.
const MISSING: [(&str, &str); 1] =
    [("subgroupElect", "fn subgroupElect() -> bool { return subgroupExclusiveAdd(1u) == 0u; }")];

pub fn for_naga(expanded: &mut Expanded) {
    for (start, end, new) in replacements(&expanded.text) {
        let padding = " ".repeat(end - start - new.len());
        expanded.text.replace_range(start..end, &(new + &padding));
    }
    let uses = |text: &str, name| text.contains(name) && tokens(text).any(|token| token == name);
    for (name, extension) in IMPLIED {
        if uses(&expanded.text, name) && !uses(&expanded.text, extension) {
            expanded.prepend(&format!("enable {extension}; "));
        }
    }
    for (name, definition) in MISSING {
        if uses(&expanded.text, name) && declared_name(&expanded.text, "fn", name).is_empty() {
            expanded.text.extend(["\n", definition, "\n"]);
        }
    }
}

/// Ranges of the text, each with a replacement that is no longer.
fn replacements(text: &str) -> Vec<(usize, usize, String)> {
    let (mut code, mut starts, mut at) = (Vec::new(), Vec::new(), 0);
    for token in tokens(text) {
        if !token.trim().is_empty() && !token.starts_with("//") && !token.starts_with("/*") {
            code.push(token);
            starts.push(at);
        }
        at += token.len();
    }
    let (mut found, mut first) = (Vec::new(), 0);
    while first < code.len() {
        let (count, new) = replacement(&code[first..]).unzip();
        let last = first + count.unwrap_or(1) - 1;
        found.extend(new.map(|new| (starts[first], starts[last] + code[last].len(), new)));
        first = last + 1;
    }
    found
}

/// How many of the first tokens are to be replaced, and by what.
fn replacement(code: &[&str]) -> Option<(usize, String)> {
    match *code {
        ["var", "<", "push_constant", ..] => Some((3, "var<immediate".into())),
        // It only filters a compiler's own warnings.
        ["@", "diagnostic", "(", ..] => {
            Some((code.iter().take(10).position(|&token| token == ")")? + 1, String::new()))
        }
        [keyword @ ("enable" | "requires"), ref rest @ ..] => {
            let list = &rest[..rest.iter().take(64).position(|&token| token == ";")?];
            if list.iter().skip(1).step_by(2).any(|&token| token != ",") {
                return None;
            }
            let kept = list.iter().step_by(2).filter(|&&name| name != "subgroups");
            let kept = Vec::from_iter(kept.filter(|_| keyword == "enable").copied()).join(",");
            let is_refused = keyword == "requires" || list.contains(&"subgroups");
            let new = if kept.is_empty() { kept } else { format!("enable {kept};") };
            is_refused.then_some((list.len() + 2, new))
        }
        _ => None,
    }
}
