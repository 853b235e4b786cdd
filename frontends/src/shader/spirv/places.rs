//! Where each instruction is in the source. Without debug information the source is a listing
//! of the module.

use std::fmt::Write;

use kpl::source::{FileId, Sources, Span};
use rustc_hash::FxHashMap;
use spirv::Op;

use super::module::{Id, Instruction, Module};
use crate::text::{included_names, is_word_part, tokens};

/// The instructions of `NonSemantic.Shader.DebugInfo.100` that give lines.
const DEBUG_SOURCE: u32 = 35;
const DEBUG_SOURCE_CONTINUED: u32 = 102;
const DEBUG_LINE: u32 = 103;

/// The most lines that are made up for the files whose text the module does not hold.
const MAX_MISSING_LINES: u32 = 1 << 19;

pub struct Places {
    /// One for each instruction.
    spans: Vec<Span>,
    texts: Vec<(FileId, String)>,
}

impl Places {
    /// `open` gives the file for a name and the text that the module holds for it.
    pub fn new(
        module: &Module,
        name: &str,
        sources: &mut Sources,
        mut open: impl FnMut(&mut Sources, &str, String) -> FileId,
    ) -> Self {
        let (mut embedded, lines) = debug_information(module);
        let mut last_lines: FxHashMap<Id, u32> = FxHashMap::default();
        for &(file, line) in lines.iter().flatten() {
            last_lines.entry(file).and_modify(|last| *last = line.max(*last)).or_insert(line);
        }
        let mut order = Vec::from_iter(embedded.keys().chain(last_lines.keys()).copied());
        order.sort_unstable();
        order.dedup();
        let mut spare = MAX_MISSING_LINES;
        let files: FxHashMap<Id, FileId> = (order.iter())
            .map(|&id| {
                let text = embedded.remove(&id).filter(|text| !text.is_empty());
                let text = text.map(renumbered).unwrap_or_else(|| {
                    let count = last_lines.get(&id).map_or(0, |&last| last.min(spare));
                    spare -= count;
                    "(the module does not hold this line)\n".repeat(count as usize)
                });
                let name = module.declared(id).map_or(name.into(), |string| string.string(1));
                (id, open(sources, &name, text))
            })
            .collect();
        let span_of = |&(file, line): &(Id, u32)| {
            let (file, source) = (files[&file], &sources[files[&file]]);
            let range = source.line_range(line)?;
            let text = &source.text()[range.clone()];
            let start = range.end - text.trim_start().len();
            Some(Span::new(file, start..start + text.trim().len()))
        };
        let spans = Vec::from_iter(lines.iter().map(|line| line.as_ref().and_then(span_of)));
        let Some(mut last) = spans.iter().flatten().next().copied() else {
            return Self::listing(module, name, sources);
        };
        let spans = spans.into_iter().map(|span| {
            last = span.unwrap_or(last);
            last
        });
        let texts = order.iter().map(|id| (files[id], sources[files[id]].text().to_owned()));
        Self { spans: spans.collect(), texts: texts.collect() }
    }

    fn listing(module: &Module, name: &str, sources: &mut Sources) -> Self {
        let (mut text, mut ranges) = (String::new(), Vec::new());
        for instruction in &module.instructions {
            let start = text.len();
            text += &instruction.name();
            let operands = instruction.operands.iter().take(16);
            operands.for_each(|operand| _ = write!(text, " {operand}"));
            ranges.push(start..text.len());
            _ = writeln!(text, " ; {:#010x}", instruction.offset);
        }
        let file = sources.add(name, text);
        let spans = ranges.into_iter().map(|range| Span::new(file, range));
        Self { spans: spans.collect(), texts: Vec::new() }
    }

    pub fn of(&self, instruction: &Instruction) -> Span {
        self.spans[instruction.position]
    }

    /// The first mention of a name, since a declaration seldom has a line of its own.
    pub fn of_name(&self, name: &str, declaration: &Instruction) -> Span {
        let first = |(file, text): &(FileId, String)| {
            let start = mentions(text, name).next()?;
            Some(Span::new(*file, start..start + name.len()))
        };
        self.texts.iter().find_map(first).unwrap_or_else(|| self.of(declaration))
    }

    /// The first mention of a local variable, from the line on which its function begins.
    pub fn of_name_after(&self, name: &str, line: Span) -> Span {
        let text = self.texts.iter().find(|(file, _)| *file == line.file);
        let first = text.and_then(|(_, text)| mentions(&text[line.start as usize..], name).next());
        let start = first.map(|start| line.start as usize + start);
        start.map_or(line, |start| Span::new(line.file, start..start + name.len()))
    }

    /// The access to a variable within a line, if just one there can be meant.
    pub fn of_access(&self, line: Span, name: &str, is_store: bool) -> Span {
        let Some((_, text)) = self.texts.iter().find(|(file, _)| *file == line.file) else {
            return line;
        };
        let (offset, text) = (line.start as usize, &text[line.start as usize..line.end as usize]);
        let accesses = mentions(text, name).filter_map(|start| {
            let end = start + name.len() + selectors_length(&text[start + name.len()..]);
            let rest = text[end..].trim_start();
            let is_assigned = rest.starts_with('=') && !rest.starts_with("==");
            let is_updated =
                ["+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=", "++", "--"]
                    .iter()
                    .any(|operator| rest.starts_with(operator));
            (is_updated || is_assigned == is_store).then_some(offset + start..offset + end)
        });
        match &Vec::from_iter(accesses)[..] {
            [only] => Span::new(line.file, only.clone()),
            _ => line,
        }
    }
}

/// Where a name stands on its own, outside comments and the paths of included files.
fn mentions(text: &str, name: &str) -> impl Iterator<Item = usize> {
    let mut end = 0;
    tokens(text).filter_map(move |token| {
        end += token.len();
        let start = end - token.len();
        let before = || text[..start].rsplit('\n').next().unwrap_or_default();
        let is_own = || !before().ends_with('.') && included_names(before()).next().is_none();
        (token == name && is_own()).then_some(start)
    })
}

/// The length of the indices and members that a text starts with.
fn selectors_length(text: &str) -> usize {
    let mut depth = 0usize;
    let ends = |character| {
        match character {
            '[' => depth += 1,
            ']' if depth > 0 => depth -= 1,
            _ => return depth == 0 && character != '.' && !is_word_part(character),
        }
        false
    };
    text.find(ends).unwrap_or(text.len())
}

/// Moves each line to the number that a `#line` before it gives it, since instructions go by
/// those. Compilers put lines of their own in front of the user's.
fn renumbered(text: String) -> String {
    let mut lines = Vec::new();
    for line in text.lines() {
        let number = line.strip_prefix("#line ").and_then(|number| number.trim().parse().ok());
        match number {
            Some(number @ 1..MAX_MISSING_LINES) => lines.resize(number as usize - 1, ""),
            _ => lines.push(line),
        }
    }
    lines.join("\n")
}

type Line = Option<(Id, u32)>;

/// The text of each file by the string that names it, and the line that each instruction gives.
fn debug_information(module: &Module) -> (FxHashMap<Id, String>, Vec<Line>) {
    let mut texts: FxHashMap<Id, String> = FxHashMap::default();
    let mut last_file = None;
    let string = |id: Option<&Id>| Some(module.declared(*id?)?.string(1));
    let lines = module.instructions.iter().map(|instruction| {
        let is_debug = || {
            module.instruction_set(instruction).is_some_and(|set| set.contains("Shader.DebugInfo"))
        };
        let more = match (instruction.op?, instruction.operands) {
            (Op::Line, &[file, line, ..]) => return Some((file, line)),
            (Op::Source, &[_, _, file, ..]) => {
                last_file = Some(file);
                texts.insert(file, String::new());
                instruction.string(3)
            }
            (Op::SourceContinued, _) => instruction.string(0),
            (Op::ExtInst, &[_, _, _, DEBUG_LINE, source, line, ..]) if is_debug() => {
                let file = module.declared(source)?.word(4).ok()?;
                return Some((file, module.declared(line)?.word(2).ok()?));
            }
            (Op::ExtInst, &[_, _, _, DEBUG_SOURCE, file, ref text @ ..]) if is_debug() => {
                let text = string(text.first())?;
                last_file = Some(file);
                texts.insert(file, String::new());
                text
            }
            (Op::ExtInst, &[_, _, _, DEBUG_SOURCE_CONTINUED, text]) if is_debug() => {
                string(Some(&text))?
            }
            _ => return None,
        };
        texts.get_mut(&last_file?)?.push_str(&more);
        None
    });
    let lines = lines.collect();
    (texts, lines)
}
