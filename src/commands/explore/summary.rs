//! What an exploration covered and how the launch can end, for people and as JSON.

use std::collections::BTreeMap;

use kpl::explore::{Exploration, Limit};
use kpl::finding::{Finding, FindingKind, Verdict};
use kpl::inputs::{Cells, Layout};
use kpl::ir::{ArrayId, Value};
use serde_json::{Map, json};

use super::{Args, Stated};
use crate::data::write::{Contents, json_params};
use crate::execution::Loaded;
use crate::execution::inputs::Prepared;
use crate::report::plural;

const MEMORIES_SHOWN: usize = 8;
const CELLS_SHOWN: usize = 12;

type Memory = BTreeMap<ArrayId, Cells>;

pub(super) struct Summary<'a> {
    args: &'a Args,
    loaded: &'a Loaded,
    prepared: &'a Prepared,
    stated: &'a [Stated],
    exploration: &'a Exploration,
    layout: Layout,
}

impl<'a> Summary<'a> {
    pub fn new(
        args: &'a Args,
        loaded: &'a Loaded,
        prepared: &'a Prepared,
        stated: &'a [Stated],
        exploration: &'a Exploration,
    ) -> Self {
        let layout = Layout::new(&loaded.kernel, &prepared.inputs);
        Self { args, loaded, prepared, stated, exploration, layout }
    }

    pub fn text(&self) -> String {
        let mut lines = Vec::new();
        if !self.prepared.choices.is_empty() {
            lines.push(format!("chose {}", self.prepared.choices.join(" ")));
        }
        lines.push(self.coverage());
        lines.extend(self.outcomes(self.args.full));
        for property in self.stated {
            let result = match self.holds(property) {
                Some(true) => "holds",
                Some(false) => "fails",
                None => "is undecided",
            };
            let text = self.loaded.sources.text(property.span).trim();
            lines.push(format!("--{} `{text}` {result}", property.flag));
        }
        lines.push(
            "weak memory is not modelled: a device may reorder atomics in further ways".into(),
        );
        if self.args.synchronizing_atomics {
            lines.push("assumed: atomics order plain accesses, as they do between fences".into());
        }
        lines.push(match self.exploration.verdict() {
            Verdict::Verified => "verified, for this launch and these inputs only".into(),
            Verdict::Defect => "defect".into(),
            Verdict::Unknown | Verdict::Error => "unknown".into(),
        });
        lines.join("\n") + "\n"
    }

    pub fn json(&self) -> serde_json::Value {
        let Exploration { coverage, outcomes, .. } = self.exploration;
        let (kernel, inputs) = (&self.loaded.kernel, &self.prepared.inputs);
        let memories = outcomes.memories.iter().map(|memory| {
            let arrays = memory.keys().map(|&array| self.contents(memory, array));
            arrays.map(|it| (it.name().into(), it.json())).collect::<Map<_, _>>()
        });
        let varying = outcomes.varying.iter().map(|&(id, cell)| self.layout.describe(id, cell));
        let properties = self.stated.iter().map(|it| {
            json!({ "kind": it.flag, "text": self.loaded.sources.text(it.span), "holds": self.holds(it) })
        });
        json!({
            "verdict": self.exploration.verdict(),
            "memory_model": "sequential-consistency",
            "synchronizing_atomics": self.args.synchronizing_atomics,
            "launch": { "groups": inputs.launch.groups(), "threads": inputs.launch.threads() },
            "params": json_params(kernel, inputs),
            "chosen": self.prepared.choices,
            "complete": self.is_complete(),
            "limit": coverage.limit.map(limit_name),
            "states": coverage.states,
            "transitions": coverage.transitions,
            "frontier": coverage.frontier,
            "depth": coverage.depth,
            "properties": properties.collect::<Vec<_>>(),
            "final_memory_count": outcomes.count,
            "varying": varying.collect::<Vec<_>>(),
            "final_memories": memories.collect::<Vec<_>>(),
        })
    }

    fn is_complete(&self) -> bool {
        self.exploration.coverage.limit.is_none()
            && self.exploration.findings.iter().all(Finding::is_confirmed)
    }

    fn holds(&self, property: &Stated) -> Option<bool> {
        let fails = self.exploration.findings.iter().any(|finding| {
            finding.kind == FindingKind::Property
                && finding.diagnostic.labels.iter().any(|label| label.span == property.span)
        });
        // A schedule is not followed past a divergence, and one that never ends has no end to judge.
        let is_cut = self.exploration.outcomes.count == 0 && property.flag == "finally"
            || self.exploration.findings.iter().any(|it| it.kind == FindingKind::Divergence);
        (fails || (self.is_complete() && !is_cut)).then_some(!fails)
    }

    fn coverage(&self) -> String {
        let coverage = self.exploration.coverage;
        let extent = match coverage.limit {
            None if self.is_complete() => "explored every schedule".into(),
            None => "explored every schedule as far as it can be run".into(),
            Some(Limit::DefectFound) => "stopped early, having found a defect".into(),
            Some(limit) => format!("stopped at the {} limit", limit_name(limit)),
        };
        let sizes = [
            plural(coverage.states, "state"),
            plural(coverage.transitions, "transition"),
            plural(coverage.contended_cells, "contended element"),
        ];
        format!("{extent}: {}", sizes.join(", "))
    }

    fn outcomes(&self, full: bool) -> Vec<String> {
        let (outcomes, is_complete) = (&self.exploration.outcomes, self.is_complete());
        match &outcomes.memories[..] {
            [] if is_complete => vec!["no schedule finishes".into()],
            [] => vec!["no schedule that was explored finishes".into()],
            [only] => {
                let which = if is_complete {
                    "every schedule that finishes"
                } else {
                    "every schedule so far"
                };
                let arrays = outcomes.written_ends.keys().map(|&array| self.contents(only, array));
                let mut lines = vec![format!("{which} leaves the same memory")];
                lines.extend(arrays.map(|contents| format!("  {}", contents.line(full))));
                lines
            }
            several => {
                let (total, bound) = (outcomes.count, if is_complete { "" } else { "at least " });
                let shown = if full { several.len() } else { several.len().min(MEMORIES_SHOWN) };
                let mut lines = vec![format!(
                    "the result depends on the schedule: {bound}{total} final memories"
                )];
                lines.extend(
                    several[..shown].iter().map(|it| format!("  {}", self.differences(it, full))),
                );
                lines.extend((total > shown).then(|| format!("  and {} more", total - shown)));
                lines
            }
        }
    }

    fn differences(&self, memory: &Memory, full: bool) -> String {
        let varying = &self.exploration.outcomes.varying;
        let shown = if full { varying.len() } else { varying.len().min(CELLS_SHOWN) };
        let values = varying[..shown].iter().filter_map(|&(array, cell)| {
            let value =
                Value::from_bits(self.layout.cell_type(array, cell)?, memory[&array].get(cell));
            Some(format!("{} = {value}", self.layout.describe(array, cell)))
        });
        values.chain((shown < varying.len()).then(|| "...".into())).collect::<Vec<_>>().join(", ")
    }

    fn contents(&self, memory: &Memory, array: ArrayId) -> Contents<'_> {
        let (kernel, cells) = (&*self.loaded.kernel, memory[&array].clone());
        let written = self.exploration.outcomes.written_ends.get(&array).copied().unwrap_or(0);
        let needed = || self.prepared.inputs.whole_cells(kernel, array, written.max(cells.end()));
        let count = self.layout.cell_count(array).unwrap_or_else(needed);
        Contents { kernel, layout: &self.layout, array, cells, count }
    }
}

fn limit_name(limit: Limit) -> &'static str {
    match limit {
        Limit::States => "state",
        Limit::Time => "time",
        Limit::Memory => "memory",
        Limit::DefectFound => "defect",
    }
}
