//! Finds the `//` comments of a text, and the function to which each belongs.

use std::ops::Range;

use crate::Language;
use crate::text::{comment_length, words};

/// The head of a function, and whether it is plain to see that this is an entry point.
type Function = (Range<usize>, bool);

pub(super) struct Comment {
    pub range: Range<usize>,
    /// The function that it is in, or directly above.
    pub owner: Option<Function>,
    pub is_conditional: bool,
}

/// Where a scan is among the braces.
#[derive(Clone, Default)]
struct Nesting {
    /// The code since the last `;` or brace.
    head: String,
    /// For each open brace, the function that it is in.
    owners: Vec<Option<Function>>,
}

/// The `//` comments of a text.
pub(super) fn comments(text: &str, language: Language) -> Vec<Comment> {
    let mut comments: Vec<Comment> = Vec::new();
    // Where the head's last paragraph begins, and the first comment that belongs with it.
    let (mut head_start, mut first_attached) = (None, 0);
    // Each arm of an `#if` starts from the nesting before the `#if`.
    let (mut nesting, mut conditions) = (Nesting::default(), Vec::new());
    let (mut line_has_code, mut at) = (false, 0);
    while let Some(character) = text[at..].chars().next() {
        let rest = &text[at..];
        if let Some(length) = comment_length(rest, language == Language::Wgsl) {
            if rest.starts_with("//") {
                let owner = nesting.owners.last().cloned().flatten();
                let is_conditional = !conditions.is_empty();
                comments.push(Comment { range: at..at + length, owner, is_conditional });
                if line_has_code && nesting.head.trim().is_empty() {
                    first_attached = comments.len();
                }
            }
            at += length;
            continue;
        }
        let mut length = character.len_utf8();
        line_has_code = character != '\n' && (line_has_code || !character.is_whitespace());
        match character {
            '\n' if rest[1..].trim_start_matches([' ', '\t', '\r']).starts_with('\n') => {
                (head_start, first_attached) = (None, comments.len());
                nesting.head.push(' ');
            }
            '#' => match words(rest).next() {
                Some("if" | "ifdef" | "ifndef") => conditions.push(nesting.clone()),
                Some("else" | "elif" | "elifdef" | "elifndef") => {
                    nesting = conditions.last().cloned().unwrap_or(nesting);
                }
                Some("endif") => _ = conditions.pop(),
                _ => {}
            },
            '"' | '\'' => length = quoted_length(rest),
            '{' | '}' | ';' => {
                if character == '{' {
                    let mut owner = nesting.owners.last().cloned().flatten();
                    if owner.is_none() {
                        let head = head_start.unwrap_or(at)..at;
                        owner = is_entry(&nesting.head, language).map(|is_entry| (head, is_entry));
                        for comment in &mut comments[first_attached..] {
                            comment.owner.clone_from(&owner);
                        }
                    }
                    nesting.owners.push(owner);
                } else if character == '}' {
                    nesting.owners.pop();
                }
                nesting.head.clear();
                (head_start, first_attached) = (None, comments.len());
            }
            _ => {
                head_start = head_start.or((!character.is_whitespace()).then_some(at));
                nesting.head.push(character);
            }
        }
        at += length;
    }
    comments
}

/// Whether a head is that of an entry point. `Some(false)` is for a function of C, which a macro
/// may yet make a kernel.
fn is_entry(head: &str, language: Language) -> Option<bool> {
    let marks: &[&str] = match language {
        Language::Wgsl => {
            let mut attributes = head.split('@').skip(1);
            return attributes.any(|rest| words(rest).next() == Some("compute")).then_some(true);
        }
        Language::OpenCl => &["kernel", "__kernel"],
        Language::Cuda => &["__global__"],
        Language::Kpl | Language::Glsl | Language::SpirV => return None,
    };
    head.contains('(').then(|| words(head).any(|word| marks.contains(&word)))
}

/// The length of the literal that `text` starts with, or 1 if its line does not close it.
fn quoted_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let mut at = 1;
    while let Some(&byte) = bytes.get(at).filter(|&&byte| byte != b'\n') {
        if byte == bytes[0] {
            return at + 1;
        }
        at += if byte == b'\\' { 2 } else { 1 };
    }
    1
}
