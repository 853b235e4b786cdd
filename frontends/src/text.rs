//! Words, comments and names, as far as all the languages agree on them.

pub(crate) fn is_word_part(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character| !is_word_part(character)).filter(|word| !word.is_empty())
}

/// The length of the comment that `text` starts with, if it starts with one.
pub(crate) fn comment_length(text: &str, nests: bool) -> Option<usize> {
    if text.starts_with("//") {
        return Some(text.find(['\n', '\r']).unwrap_or(text.len()));
    }
    let bytes = text.starts_with("/*").then_some(text.as_bytes())?;
    let (mut depth, mut at) = (1, 2);
    while depth > 0 && at < bytes.len() {
        match bytes.get(at..at + 2) {
            Some(b"*/") => (depth, at) = (depth - 1, at + 2),
            Some(b"/*") if nests => (depth, at) = (depth + 1, at + 2),
            _ => at += 1,
        }
    }
    Some(at)
}

/// The length of the name or number that a text starts with.
pub(crate) fn word_length(text: &str) -> usize {
    text.find(|character| !is_word_part(character)).unwrap_or(text.len())
}

/// The length of the comment, the word or else the character that a text starts with.
pub(crate) fn token_length(text: &str) -> usize {
    let first = text.chars().next().map_or(0, char::len_utf8);
    comment_length(text, true).unwrap_or_else(|| word_length(text).max(first))
}

/// Comments nest, as in WGSL.
pub(crate) fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let token;
        (token, text) = text.split_at(token_length(text));
        (!token.is_empty()).then_some(token)
    })
}

/// The names in a text's `#include` lines.
pub(crate) fn included_names(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter_map(|line| {
        let rest = line.trim_start().strip_prefix('#')?.trim_start().strip_prefix("include")?;
        rest.trim_start().strip_prefix(['"', '<'])?.split(['"', '>']).next()
    })
}

/// A name, or else the first of `name_2`, `name_3` and so on that is not taken.
pub(crate) fn unused_name(name: &str, separator: char, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{name}{separator}{number}"));
    [name.to_owned()].into_iter().chain(numbered).find(|name| !is_taken(name)).unwrap_or_default()
}

/// A function's name without its namespaces and template arguments.
pub(crate) fn unqualified(name: &str) -> &str {
    let path = name.split(['<', '(']).next().unwrap_or(name);
    path.rsplit("::").next().unwrap_or(path)
}
