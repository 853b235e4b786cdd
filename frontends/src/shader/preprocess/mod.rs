//! The C-like preprocessor that projects put in front of WGSL.
//!
//! It is written here because reports must point into the user's own files: the existing crates
//! keep no map from their output to their input, or split WGSL's tokens as GLSL's.

mod condition;
mod macros;
mod map;

use std::ops::Range;
use std::path::{Path, PathBuf};

use kpl::diagnostic::Diagnostic;
use kpl::finding::Finding;
use kpl::source::{FileId, Span};
use rustc_hash::FxHashSet;

pub use macros::placeholder;
pub use map::Expanded;

use crate::draft::{beyond_us, invalid};
use crate::reader::Reader;
use crate::text::{token_length, tokens, word_length};
use macros::{Macros, without_comments};

const MAX_INCLUDE_DEPTH: usize = 64;

pub const EXPAND_MODULES: &str = "have the module system write the composed shader to a .wgsl \
    file (`wesl compile`, or naga_oil's `Composer` and naga's WGSL writer), and give that file";

pub fn expand(file: FileId, reader: &mut Reader) -> Result<Expanded, Vec<Finding>> {
    let mut macros = Macros::default();
    for (name, value) in &reader.options.defines {
        match value {
            None => macros.define_flag(name),
            Some(value) => macros
                .give(name, value)
                .map_err(|error| invalid(Diagnostic::new(format!("-D {name}: {error}"))))?,
        }
    }
    let once = FxHashSet::default();
    let output = Expanded::new(Span::new(file, 0..0));
    macros.own_names = declared_placeholders(reader.sources[file].text()).into();
    let mut preprocessor = Preprocessor { reader, macros, once, output, depth: 0 };
    preprocessor.file(file)?;
    preprocessor.output.missing.extend(preprocessor.macros.missing.take());
    Ok(preprocessor.output)
}

struct Preprocessor<'a, 'o> {
    reader: &'a mut Reader<'o>,
    macros: Macros,
    /// The files that are not to be read again.
    once: FxHashSet<PathBuf>,
    output: Expanded,
    depth: usize,
}

/// An `#if` that is not closed yet.
struct Conditional {
    span: Span,
    is_on: bool,
    /// No later branch can be taken.
    is_decided: bool,
    has_else: bool,
}

fn error(message: impl Into<String>, span: Span) -> Vec<Finding> {
    invalid(Diagnostic::new(message).label(span, "here"))
}

impl Preprocessor<'_, '_> {
    fn file(&mut self, file: FileId) -> Result<(), Vec<Finding>> {
        let text = self.reader.sources[file].text().to_owned();
        let mut open: Vec<Conditional> = Vec::new();
        let mut at = 0;
        while at < text.len() {
            let start = self.next_directive(&text, at);
            if open.iter().all(|conditional| conditional.is_on) {
                self.code(file, &text, at..start)?;
            }
            at = directive_end(&text, start);
            if start < at {
                let line = without_comments(&text[start + 1..at]).replace("\\\r", "\\");
                let span = Span::new(file, start..at);
                self.directive(line.replace("\\\n", " ").trim(), span, &mut open)?;
            }
        }
        open.pop().map_or(Ok(()), |last| Err(error("this `#if` has no `#endif`", last.span)))
    }

    /// The position of the next `#` that begins a line, unless it stands for a macro's value.
    fn next_directive(&self, text: &str, mut at: usize) -> usize {
        let mut starts_line = at == 0;
        for token in tokens(&text[at..]) {
            if token == "#" && starts_line {
                let rest = &text[at + 1..];
                if !rest.starts_with('{') && !self.macros.is_defined(&rest[..word_length(rest)]) {
                    break;
                }
            }
            starts_line = token == "\n" || (starts_line && token.trim().is_empty());
            at += token.len();
        }
        at
    }

    fn code(&mut self, file: FileId, text: &str, range: Range<usize>) -> Result<(), Vec<Finding>> {
        let Range { start: mut at, end } = range;
        loop {
            let found = self.macros.next_use(&text[at..end], &mut Vec::new());
            let found = found.map_err(|(offset, message)| {
                let start = at + offset;
                error(message, Span::new(file, start..start + token_length(&text[start..])))
            })?;
            let plain = at..found.as_ref().map_or(end, |(used, _)| at + used.start);
            self.output.push(&text[plain.clone()], Span::new(file, plain.clone()), true);
            let Some((used, expansion)) = found else { return Ok(()) };
            at += used.end;
            self.output.push(&expansion, Span::new(file, plain.end..at), false);
        }
    }

    fn directive(
        &mut self,
        line: &str,
        span: Span,
        open: &mut Vec<Conditional>,
    ) -> Result<(), Vec<Finding>> {
        let (keyword, rest) = split_word(line);
        let is_on = open.iter().all(|conditional| conditional.is_on);
        let unmatched = || error(format!("this `#{keyword}` has no `#if`"), span);
        match keyword {
            "if" | "ifdef" | "ifndef" => {
                let holds = is_on && self.test(keyword, rest, span)?;
                let is_decided = holds || !is_on;
                open.push(Conditional { span, is_on: holds, is_decided, has_else: false });
            }
            "elif" | "elifdef" | "elifndef" | "else" => {
                let last = open.last_mut().ok_or_else(unmatched)?;
                if last.has_else {
                    return Err(error(format!("this `#{keyword}` follows an `#else`"), span));
                }
                let (test, rest) = match keyword {
                    "else" => split_word(rest),
                    _ => (&keyword[2..], rest),
                };
                last.has_else = !matches!(test, "if" | "ifdef" | "ifndef");
                last.is_on = !last.is_decided && (last.has_else || self.test(test, rest, span)?);
                last.is_decided |= last.is_on;
            }
            "endif" => _ = open.pop().ok_or_else(unmatched)?,
            _ if !is_on => {}
            "define" => self.macros.define(rest).map_err(|message| error(message, span))?,
            "undef" => self.macros.undefine(rest),
            "include" | "import" => self.include(keyword == "import", rest, span)?,
            "error" => return Err(error(format!("#error {rest}"), span)),
            "pragma" if rest == "once" => {
                self.once.insert(identity(Path::new(self.reader.sources[span.file].name())));
            }
            "pragma" | "define_import_path" | "" => {}
            _ => {
                let error = Diagnostic::new(format!("there is no directive `#{keyword}`"));
                let help = format!("if it stands for a value, give that with -D {keyword}=VALUE");
                return Err(invalid(error.label(span, "here").help(help)));
            }
        }
        Ok(())
    }

    fn test(&self, keyword: &str, condition: &str, span: Span) -> Result<bool, Vec<Finding>> {
        match (keyword, split_word(condition)) {
            ("if", _) => condition::holds(condition, &self.macros).map_err(|why| error(why, span)),
            (_, (name, "")) if !name.is_empty() => {
                Ok(self.macros.is_defined(name) == (keyword == "ifdef"))
            }
            _ => Err(error(format!("`#{keyword}` takes one name"), span)),
        }
    }

    fn include(&mut self, is_import: bool, target: &str, span: Span) -> Result<(), Vec<Finding>> {
        let name = target.trim_end_matches(';').trim_matches(['"', '\'', '<', '>']);
        if is_import && (name.contains("::") || name.contains(['{', ' '])) {
            let reason = Diagnostic::new("this import needs naga_oil's module system");
            return Err(beyond_us(reason.label(span, "not a plain name").help(EXPAND_MODULES)));
        }
        let path = self.find(name, is_import, span)?;
        let is_new = match is_import {
            true => self.once.insert(identity(&path)),
            false => !self.once.contains(&identity(&path)),
        };
        if !is_new {
            return Ok(());
        }
        if self.depth == MAX_INCLUDE_DEPTH {
            return Err(error(format!("`{name}` includes itself, or is nested too deep"), span));
        }
        let text = kpl::text::read(&path).map_err(|why| invalid(why.label(span, "named here")))?;
        // Opening a file costs more than its bytes show.
        self.macros.spend(text.len() + 1024).map_err(|message| error(message, span))?;
        let file = self.reader.sources.add(path.to_string_lossy(), text);
        self.depth += 1;
        self.file(file)?;
        self.depth -= 1;
        Ok(())
    }

    /// Looks beside the file and in the `-I` folders. An import that is in none of them may be
    /// in just one of the folders beside the file.
    fn find(&mut self, name: &str, is_import: bool, span: Span) -> Result<PathBuf, Vec<Finding>> {
        let own = Path::new(self.reader.sources[span.file].name()).parent();
        let own = own.unwrap_or(Path::new("")).to_owned();
        let folders =
            Vec::from_iter([&own].into_iter().chain(&self.reader.options.include_folders));
        let names = [format!("{name}.wgsl"), name.into()];
        let names = &names[usize::from(!is_import)..];
        let dependencies = &mut self.reader.dependencies;
        let mut look_in = |folder: &Path| {
            let paths = names.iter().map(|name| folder.join(name));
            paths.inspect(|path| dependencies.push(path.clone())).find(|path| path.is_file())
        };
        if let Some(path) = folders.iter().find_map(|folder| look_in(folder)) {
            return Ok(path);
        }
        if is_import && let Ok(entries) = own.join(".").read_dir() {
            let beside = entries.flatten().map(|entry| own.join(entry.file_name()));
            let found = beside.filter(|path| path.is_dir()).filter_map(|folder| look_in(&folder));
            if let Ok([only]) = <[PathBuf; 1]>::try_from(Vec::from_iter(found)) {
                return Ok(only);
            }
        }
        let error =
            Diagnostic::new(format!("cannot find `{}`", names[0])).label(span, "named here");
        Err(invalid(error.help("give the folder that holds it with -I")))
    }
}

/// The placeholders whose names the shader also declares, as in `const SIZE = ${SIZE};`.
fn declared_placeholders(text: &str) -> FxHashSet<String> {
    let text = without_comments(text);
    let braced = text.match_indices('{').filter_map(|(at, _)| Some(placeholder(&text[at..])?.0));
    let braced: FxHashSet<&str> = braced.collect();
    let code = Vec::from_iter(tokens(&text).filter(|token| !token.trim().is_empty()));
    let declared = code.windows(3).filter_map(|three| match *three {
        ["case", ..] => None,
        ["const" | "let" | "var" | "override" | "alias", name, _] | [_, name, ":"] => Some(name),
        _ => None,
    });
    declared.filter(|name| braced.contains(name)).map(str::to_owned).collect()
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn split_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_at(word_length(text));
    (word, rest.trim())
}

/// The end of the line, which a backslash or a block comment prolongs.
fn directive_end(text: &str, mut at: usize) -> usize {
    for token in tokens(&text[at..]) {
        if token == "\n" && !text[..at].trim_end_matches('\r').ends_with('\\') {
            break;
        }
        at += token.len();
    }
    at
}
