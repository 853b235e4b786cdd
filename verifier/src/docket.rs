//! What is still in doubt, and what has been shown to happen.

use std::collections::BTreeMap;

use kpl::diagnostic::Diagnostic;
use kpl::fault::Fault;
use kpl::finding::{Finding, FindingKind};
use kpl::inputs::Witness;
use kpl::ir::Array;
use kpl::source::{FileId, Sources, Span};

/// A kind of fault on a line or a pair of lines. Each is reported once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    lines: [(FileId, u32); 2],
    pub kind: FindingKind,
}

impl Key {
    pub fn new(sources: &Sources, kind: FindingKind, spans: [Span; 2]) -> Self {
        let mut lines = spans.map(|span| (span.file, sources.position(span).line));
        lines.sort_unstable();
        Self { lines, kind }
    }

    /// Stands for every fault between two accesses to the array that has no alarm of its own.
    pub fn of_array(sources: &Sources, array: &Array) -> Self {
        Self::new(sources, FindingKind::Race, [array.span; 2])
    }

    pub fn of(sources: &Sources, fault: &Fault) -> Self {
        let spans = match *fault {
            Fault::Race(conflict) | Fault::AtomicOrder(conflict) => {
                [conflict.first.span, conflict.second.span]
            }
            Fault::OutOfBounds { access, .. } | Fault::UninitializedCell { access, .. } => {
                [access.span; 2]
            }
            Fault::Divergence { barrier: span, .. }
            | Fault::Assertion { span, .. }
            | Fault::UninitializedLocal { span, .. } => [span; 2],
        };
        Self::new(sources, fault.kind(), spans)
    }
}

/// A fault that was not ruled out.
#[derive(Clone)]
pub struct Alarm {
    pub diagnostic: Diagnostic,
    /// How many queries have raised it.
    pub count: u32,
    /// Whether one of them has a model, so that no effort on the same trace can rule it out.
    pub has_model: bool,
}

#[derive(Default)]
pub struct Docket {
    pub alarms: BTreeMap<Key, Alarm>,
    pub confirmed: BTreeMap<Key, (Fault, Witness)>,
}

impl Docket {
    pub fn confirm(&mut self, key: Key, evidence: (Fault, Witness)) {
        self.alarms.remove(&key);
        self.confirmed.entry(key).or_insert(evidence);
    }

    /// Lets each alarm have another search for a witness.
    pub fn renew_searches(&mut self) {
        self.alarms.values_mut().for_each(|alarm| alarm.count = alarm.count.min(1));
    }

    /// After a divergence the barriers cut no intervals, so the other alarms mean little.
    pub fn has_divergence(&self) -> bool {
        self.confirmed.keys().any(|key| key.kind == FindingKind::Divergence)
    }

    pub fn unconfirmed(&self) -> impl Iterator<Item = Finding> {
        let alarms = self.alarms.iter().filter(|_| !self.has_divergence());
        alarms.map(|(key, alarm)| Finding::unconfirmed(key.kind, alarm.diagnostic.clone()))
    }
}
