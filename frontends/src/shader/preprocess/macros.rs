//! Macros, and their expansion in a text.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::text::{comment_length, token_length, tokens, word_length};

const MAX_DEPTH: usize = 200;

/// The most bytes that all includes and expansions of one shader may come to.
const MAX_WORK: usize = 32 << 20;

struct Macro {
    formals: Option<Vec<String>>,
    /// `None` for `-D NAME`, which is 1 in a condition and leaves code alone.
    body: Option<String>,
}

/// Where a macro is used, and what it stands for there.
type Use = (Range<usize>, String);

#[derive(Default)]
pub struct Macros {
    table: FxHashMap<String, Macro>,
    /// The names to which `-D` gave a value, which a `#define` does not replace.
    given: BTreeSet<String>,
    /// The names that the shader declares. In code they stand for a macro only as a placeholder.
    pub own_names: RefCell<FxHashSet<String>>,
    work: Cell<usize>,
    /// The names that a condition took for 0 because nothing defines them.
    pub missing: RefCell<BTreeSet<String>>,
}

pub fn without_comments(text: &str) -> String {
    tokens(text).map(|token| comment_length(token, true).map_or(token, |_| " ")).collect()
}

impl Macros {
    pub fn is_defined(&self, name: &str) -> bool {
        self.table.contains_key(name)
    }

    pub fn undefine(&mut self, name: &str) {
        self.table.remove(name);
        self.given.remove(name);
    }

    /// `definition` is what follows `#define`.
    pub fn define(&mut self, definition: &str) -> Result<(), String> {
        let (name, mut body) = definition.split_at(word_length(definition));
        if name.is_empty() || name.starts_with(|first: char| first.is_ascii_digit()) {
            return Err("a macro needs a name".into());
        }
        let mut formals = None;
        if let Some(rest) = body.strip_prefix('(') {
            let list;
            (list, body) = rest.split_once(')').ok_or("the macro's `(` is not closed")?;
            let names = list.split(',').map(str::trim).filter(|name| !name.is_empty());
            formals = Some(names.map(str::to_owned).collect());
        }
        if !self.given.contains(name) {
            self.table.insert(name.into(), Macro { formals, body: Some(body.trim().into()) });
        }
        Ok(())
    }

    /// `-D head=value`, of which the last counts.
    pub fn give(&mut self, head: &str, value: &str) -> Result<(), String> {
        let name = &head[..word_length(head)];
        self.undefine(name);
        self.define(&format!("{head} {value}"))?;
        self.given.insert(name.into());
        Ok(())
    }

    pub fn define_flag(&mut self, name: &str) {
        self.table.insert(name.into(), Macro { formals: None, body: None });
    }

    pub fn spend(&self, bytes: usize) -> Result<(), String> {
        self.work.set(self.work.get() + bytes + 1);
        match self.work.get() <= MAX_WORK {
            true => Ok(()),
            false => Err(format!("the shader expands to more than {} MiB", MAX_WORK >> 20)),
        }
    }

    /// The first use of a macro in a text. An error has its position.
    pub fn next_use(
        &self,
        text: &str,
        active: &mut Vec<String>,
    ) -> Result<Option<Use>, (usize, String)> {
        let mut at = 0;
        while at < text.len() {
            let rest = &text[at..];
            let found = match self.placeholder_at(rest, active) {
                Ok(None) if self.own_names.borrow().contains(&rest[..word_length(rest)]) => {
                    Ok(None)
                }
                Ok(None) => self.use_at(rest, active),
                found => found,
            };
            match found.map_err(|error| (at, error))? {
                Some((length, expansion)) => return Ok(Some((at..at + length, expansion))),
                None => at += token_length(rest),
            }
        }
        Ok(None)
    }

    /// A condition knows nothing of the shader's own names.
    pub fn expand_condition(&self, text: &str) -> Result<String, String> {
        let own_names = self.own_names.take();
        let expanded = self.expand(text, &mut Vec::new());
        self.own_names.replace(own_names);
        expanded
    }

    fn expand(&self, mut text: &str, active: &mut Vec<String>) -> Result<String, String> {
        let mut expanded = String::new();
        while let Some((range, expansion)) = self.next_use(text, active).map_err(|error| error.1)? {
            expanded.extend([&text[..range.start], &expansion]);
            text = &text[range.end..];
        }
        Ok(expanded + text)
    }

    /// A macro in the braces of a template. Without a `$`, braces around statements or members
    /// are WGSL's own.
    fn placeholder_at(
        &self,
        text: &str,
        active: &mut Vec<String>,
    ) -> Result<Option<(usize, String)>, String> {
        let Some((name, length)) = placeholder(text) else { return Ok(None) };
        let is_marked = text.starts_with('$');
        let Some((_, value)) = self.use_at(name, active)? else {
            return if is_marked { Err(no_value(name)) } else { Ok(None) };
        };
        let code = without_comments(&value);
        let fills_a_block = code.trim().is_empty() || code.contains([';', ':', '{']);
        Ok((is_marked || !fills_a_block).then_some((length, value)))
    }

    /// `NAME`, `NAME(arguments)`, or naga_oil's `#NAME` and `#{NAME}`.
    fn use_at(
        &self,
        text: &str,
        active: &mut Vec<String>,
    ) -> Result<Option<(usize, String)>, String> {
        let start = ["#{", "#"].iter().find(|mark| text.starts_with(**mark)).map_or(0, |m| m.len());
        let name = &text[start..][..word_length(&text[start..])];
        let mut length = start + name.len();
        length += usize::from(start == 2 && text[length..].starts_with('}'));
        let found = self.table.get(name).filter(|_| !active.iter().any(|outer| outer == name));
        let Some(Macro { formals, body: Some(body) }) = found else {
            return match start {
                0 => Ok(None),
                _ => Err(no_value(name)),
            };
        };
        if active.len() >= MAX_DEPTH {
            return Err(format!("macros are nested more than {MAX_DEPTH} deep"));
        }
        let mut body = body.clone();
        if let Some(formals) = formals {
            let Some(list) = text[length..].trim_start().strip_prefix('(') else { return Ok(None) };
            let (arguments, taken) = arguments(list).ok_or(format!("`{name}(` is not closed"))?;
            length = text.len() - list.len() + taken;
            if arguments.len() != formals.len().max(1) {
                let (wanted, given) = (formals.len(), arguments.len());
                return Err(format!("`{name}` takes {wanted} arguments, but has {given}"));
            }
            // The empty name counts toward the depth and hides no macro.
            active.push(String::new());
            let arguments = arguments.iter().map(|argument| self.expand(argument.trim(), active));
            let arguments = arguments.collect::<Result<Vec<_>, _>>()?;
            active.pop();
            let actual = |token| formals.iter().position(|formal| formal == token);
            let pieces = tokens(&body).map(|token| actual(token).map_or(token, |n| &arguments[n]));
            let pieces: Vec<&str> = pieces.collect();
            self.spend(pieces.iter().map(|piece| piece.len()).sum::<usize>() + length)?;
            body = pieces.concat();
        }
        let body: String = body.split("##").map(str::trim).collect();
        self.spend(body.len())?;
        active.push(name.into());
        let expansion = kpl::recurse(|| self.expand(&body, active))?;
        active.pop();
        Ok(Some((length, expansion)))
    }
}

fn no_value(name: &str) -> String {
    format!("`{name}` has no value: give it one with -D {name}=VALUE")
}

/// The name in the `${NAME}`, `{{NAME}}` or `{NAME}` that a text starts with, and its whole length.
pub fn placeholder(text: &str) -> Option<(&str, usize)> {
    [("${", "}"), ("{{", "}}"), ("{", "}")].into_iter().find_map(|(open, close)| {
        let inner = text.strip_prefix(open)?.trim_start_matches(' ');
        let (name, rest) = inner.split_at(word_length(inner));
        let rest = rest.trim_start_matches(' ').strip_prefix(close)?;
        (!name.is_empty()).then_some((name, text.len() - rest.len()))
    })
}

/// The arguments after a `(`, and the bytes up to and including its `)`.
fn arguments(list: &str) -> Option<(Vec<String>, usize)> {
    let (mut arguments, mut depth, mut start, mut at) = (Vec::new(), 0usize, 0, 0);
    for token in tokens(list) {
        match token {
            "," | ")" if depth == 0 => {
                arguments.push(without_comments(&list[start..at]));
                start = at + 1;
                if token == ")" {
                    return Some((arguments, start));
                }
            }
            "(" => depth += 1,
            ")" => depth -= 1,
            _ => {}
        }
        at += token.len();
    }
    None
}
