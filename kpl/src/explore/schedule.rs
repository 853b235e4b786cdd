//! Replays a path of the graph in the interpreter, and tells it step by step.

use rustc_hash::FxHashSet;

use super::graph::{Edge, ROOT};
use super::search::{Round, Search};
use crate::checks::Checks;
use crate::diagnostic::Diagnostic;
use crate::fault::{Fault, FaultKey};
use crate::inputs::{Inputs, Layout, Schedule, Selection, Witness};
use crate::interpreter::pages::Address;
use crate::interpreter::thread::Location;
use crate::interpreter::{Event, EventKind, Interpreter, Options};
use crate::ir::ThreadId;
use crate::source::{Sources, Span};

/// How many steps are told from each end of a long schedule.
const STEPS_AT_EACH_END: usize = 16;
const MAX_SOURCE_CHARACTERS: usize = 72;

pub(super) struct Narrator<'a> {
    pub interpreter: &'a Interpreter<'a>,
    pub sources: &'a Sources,
    pub inputs: &'a Inputs,
    pub checks: Checks,
}

/// One step worth telling.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Line {
    thread: ThreadId,
    span: Span,
    text: String,
    pub changes_memory: bool,
    pub is_atomic: bool,
}

impl Narrator<'_> {
    /// The run that follows a path from the root.
    pub fn witness(&self, search: &mut Search, round: &Round, path: &[Edge]) -> Witness {
        let turns = path.iter().flat_map(|edge| {
            let chosen = (edge.from as usize != ROOT).then_some(edge.lane as usize);
            search.retrace(round.states.get(edge.from as usize), chosen)
        });
        let selection = Selection::Turns(turns.collect());
        let inputs = self.inputs.clone();
        Witness { inputs, schedule: Schedule::default(), selection, threads: Vec::new() }
    }

    /// The fault of this key, if the witness has it.
    pub fn replay(&self, witness: &Witness, key: FaultKey) -> Result<Option<Fault>, Diagnostic> {
        let run = self.interpreter.run(&witness.inputs, &self.options(witness))?;
        Ok(run.faults.into_iter().find(|fault| fault.key() == key))
    }

    /// The accesses of a run to the cells that `matter`, up to a fault if one is given. A step
    /// is told again only once memory has changed, so a spin loop takes one line.
    pub fn lines(
        &self,
        search: &Search,
        witness: &Witness,
        fault: Option<&Fault>,
        mut matters: impl FnMut(Address, &Event) -> bool,
    ) -> Result<Vec<Line>, Diagnostic> {
        let layout = Layout::new(self.interpreter.program.kernel, &witness.inputs);
        let involved = fault.map(Fault::threads).unwrap_or_default();
        let (mut lines, mut has_happened) = (Vec::new(), false);
        let mut since_change = FxHashSet::default();
        self.interpreter.observe(&witness.inputs, &self.options(witness), |event| {
            let is_involved = involved.contains(&event.thread);
            let is_part = is_involved && fault.is_some_and(|fault| event.is_part_of(fault));
            let (mut changes_memory, mut is_atomic) = (false, false);
            let is_told = match event.kind {
                _ if has_happened => false,
                EventKind::Access { array, cell, kind, before, after, .. } => {
                    (changes_memory, is_atomic) = (before != after, kind.is_atomic());
                    let lane = search.stage.lane(event.thread).unwrap_or_default();
                    is_part || matters(search.stage.address(lane, Location { array, cell }), event)
                }
                EventKind::Branch(_) => is_part,
                EventKind::Barrier { .. } => is_involved,
                EventKind::Fault(seen) => {
                    has_happened = Some(seen) == fault;
                    has_happened && !matches!(seen, Fault::Race(_) | Fault::AtomicOrder(_))
                }
            };
            if is_told {
                let text = event.describe(&layout);
                let line = Line {
                    thread: event.thread,
                    span: event.span,
                    text,
                    changes_memory,
                    is_atomic,
                };
                if changes_memory {
                    since_change.clear();
                }
                lines.extend(since_change.insert(line.clone()).then_some(line));
            }
        })?;
        Ok(lines)
    }

    /// Numbered notes for the steps of a schedule.
    pub fn steps(&self, lines: &[Line]) -> Vec<String> {
        let tell =
            |(index, line): (usize, &Line)| format!("step {}: {}", index + 1, self.tell(line));
        shorten(lines.iter().enumerate(), tell)
    }

    /// Notes for the distinct steps of a cycle.
    pub fn repeated_steps(&self, lines: &[Line]) -> Vec<String> {
        let mut seen = FxHashSet::default();
        let distinct: Vec<&Line> = lines.iter().filter(|&line| seen.insert(line)).collect();
        shorten(distinct.into_iter(), |line| format!("for ever: {}", self.tell(line)))
    }

    fn tell(&self, line: &Line) -> String {
        let (file, number) = (&self.sources[line.span.file], self.sources.position(line.span).line);
        let source = file.line_range(number).map_or("", |range| file.text()[range].trim());
        let mut quote: String = source.chars().take(MAX_SOURCE_CHARACTERS).collect();
        if quote.len() < source.len() {
            quote.push('…');
        }
        let is_elsewhere = line.span.file != self.interpreter.program.kernel.span.file;
        let place = if is_elsewhere { format!("{} line", file.name()) } else { "line".into() };
        format!(
            "{} {} ({place} {number}: {quote})",
            self.inputs.thread_name(line.thread),
            line.text
        )
    }

    fn options(&self, witness: &Witness) -> Options {
        Options { step_limit: u64::MAX, ..Options::replaying(witness, self.checks) }
    }
}

fn shorten<T>(
    mut items: impl ExactSizeIterator<Item = T>,
    tell: impl Fn(T) -> String,
) -> Vec<String> {
    let omitted = items.len().saturating_sub(2 * STEPS_AT_EACH_END);
    let mut notes: Vec<String> = items.by_ref().take(STEPS_AT_EACH_END).map(&tell).collect();
    if omitted > 1 {
        notes.push(format!("{omitted} steps are left out here"));
        items.nth(omitted - 1);
    }
    notes.extend(items.map(tell));
    notes
}
