//! The comments `// kplverify: allow CODE -- reason` and `// kplverify: ignore -- reason`.

use std::ops::RangeInclusive;

use kpl::checks::Checks;
use kpl::diagnostic::Diagnostic;
use kpl::finding::{Finding, FindingKind};
use kpl::source::{FileId, SourceFile, Sources, Span};
use serde::{Deserialize, Serialize};

use crate::explain::{self, CODES, Explanation};
use crate::report::{Acceptance, KernelReport, Location, Message};

const PREFIX: &str = "kplverify:";

/// One code of one `allow` comment.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Suppression {
    pub kind: FindingKind,
    pub file: String,
    pub line: u32,
    reason: String,
    covers: RangeInclusive<u32>,
    /// What to say if it accepts nothing. `None` if that would prove nothing, as when its check
    /// is off.
    pub if_stale: Option<Message>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Comments {
    pub suppressions: Vec<Suppression>,
    /// The reason that the first source gives for being passed over.
    pub ignore: Option<String>,
}

impl Comments {
    pub fn read(sources: &Sources, checks: Checks) -> Result<Self, Vec<Finding>> {
        let mut reader = Reader { sources, checks, comments: Self::default() };
        let mut errors = Vec::new();
        for (file, source) in sources.files().filter(|(_, it)| it.text().contains(PREFIX)) {
            for (line, range) in (1..).map_while(|line| Some((line, source.line_range(line)?))) {
                if let Some((at, words)) = directive(&source.text()[range.clone()])
                    && let Err(error) =
                        reader.read(Span::new(file, range.start + at..range.end), line, words)
                {
                    errors.push(Finding::unconfirmed(FindingKind::Invalid, error));
                }
            }
        }
        if errors.is_empty() { Ok(reader.comments) } else { Err(errors) }
    }

    /// Marks the findings that a comment allows, and returns the comments that were used.
    pub fn apply(&self, kernel: &mut KernelReport) -> Vec<&Suppression> {
        let mut used = Vec::new();
        for finding in &mut kernel.findings {
            let whole_kernel =
                matches!(finding.kind, FindingKind::Timeout | FindingKind::Unsupported);
            let entry_point = kernel.location.iter().filter(|_| whole_kernel);
            let places: Vec<_> =
                finding.message.principal_locations().iter().chain(entry_point).collect();
            for comment in self.suppressions.iter().filter(|it| it.kind == finding.kind) {
                if places.iter().any(|place| comment.covers(place)) {
                    finding.accepted.get_or_insert_with(|| Acceptance::Comment {
                        reason: comment.reason.clone(),
                        file: comment.file.clone(),
                        line: comment.line,
                    });
                    used.push(comment);
                }
            }
        }
        used
    }
}

impl Suppression {
    fn covers(&self, place: &Location) -> bool {
        place.file == self.file && self.covers.contains(&place.line)
    }
}

/// Where the first comment of a line begins, and its words, if it is addressed to us.
fn directive(line: &str) -> Option<(usize, &str)> {
    let at = [line.find("//"), line.find("/*")].into_iter().flatten().min()?;
    let words = line[at..].trim_start_matches(['/', '*']).trim_start().strip_prefix(PREFIX)?;
    let is_block = line[at..].starts_with("/*");
    Some((at, if is_block { words.split("*/").next()? } else { words }.trim()))
}

struct Reader<'a> {
    sources: &'a Sources,
    checks: Checks,
    comments: Comments,
}

impl Reader<'_> {
    /// Leaves the other directives to the front end.
    fn read(&mut self, span: Span, line: u32, words: &str) -> Result<(), Diagnostic> {
        let (command, reason) = words.split_once("--").unwrap_or((words, ""));
        let mut command = command.split([' ', '\t', ',']).filter(|word| !word.is_empty());
        let (verb, reason) = (command.next(), reason.trim());
        let codes: Vec<&str> = command.collect();
        let form = match verb {
            Some("allow") => "write `// kplverify: allow CODE -- reason`",
            Some("ignore") => "write `// kplverify: ignore -- reason`",
            _ => return Ok(()),
        };
        let wrong = |message: &str, label| Diagnostic::new(message).label(span, label).help(form);
        if reason.is_empty() {
            return Err(wrong("a suppression needs a reason", "this gives none after `--`"));
        }
        if verb == Some("ignore") {
            if !codes.is_empty() {
                return Err(wrong("`ignore` takes no code", "this passes over the whole file"));
            }
            if self.is_first_source(span.file) {
                self.comments.ignore = Some(reason.into());
            }
            return Ok(());
        }
        if codes.is_empty() {
            return Err(wrong("a suppression names what it allows", "this names no code"));
        }
        let source = &self.sources[span.file];
        for code in codes {
            let kind = explain::find(code).filter(can_be_allowed).map(|it| it.kind);
            let kind = kind.ok_or_else(|| {
                let known = CODES.iter().filter(can_be_allowed).map(|it| it.code);
                wrong(&format!("`{code}` is not a code that can be allowed"), "in this comment")
                    .note(format!("the codes are {}", known.collect::<Vec<_>>().join(", ")))
            })?;
            let stale = Diagnostic::new(format!("this suppression of `{code}` is stale"))
                .label(span, "it allows nothing")
                .help("remove it, or move it to the line above the finding");
            self.comments.suppressions.push(Suppression {
                kind,
                file: source.name().into(),
                line,
                reason: reason.into(),
                covers: line..=next_code_line(source, line),
                if_stale: self.is_looked_for(kind).then(|| Message::new(&stale, self.sources)),
            });
        }
        Ok(())
    }

    fn is_first_source(&self, file: FileId) -> bool {
        self.sources.files().next().is_some_and(|(first, _)| first == file)
    }

    fn is_looked_for(&self, kind: FindingKind) -> bool {
        match kind {
            FindingKind::Race => !self.checks.only_divergence && !self.checks.only_intra_group,
            FindingKind::OutOfBounds => self.checks.bounds,
            FindingKind::Uninitialized => self.checks.uninitialized,
            FindingKind::AtomicOrder => self.checks.atomic_order,
            FindingKind::Unsequenced => self.checks.unsequenced,
            _ => true,
        }
    }
}

fn can_be_allowed(code: &&Explanation) -> bool {
    code.kind != FindingKind::Invalid && code.subcommand() == "verify"
}

/// The first line from `line` on that holds more than comments and WGSL attributes.
fn next_code_line(source: &SourceFile, line: u32) -> u32 {
    let holds_code = |text: &str| {
        let is_comment = text.starts_with("//") || text.starts_with("/*") && text.ends_with("*/");
        let is_attribute = text.starts_with('@') && !text.contains("fn ") && !text.contains(';');
        !(text.is_empty() || is_comment || is_attribute)
    };
    let text = |line| Some(source.text()[source.line_range(line)?].trim());
    (line..).find(|&line| text(line).is_none_or(holds_code)).unwrap_or(line)
}
