//! The rules that depend on what a procedure calls: no recursion, no effect in an invariant, and
//! the limits on depth and size once calls are inlined.

use crate::ir::calls::{self, Effect, Rules, Summary};
use crate::ir::{Invariant, Kernel, ProcedureId};
use crate::source::Span;
use crate::syntax::errors::{Errors, error};
use crate::syntax::limits;
use crate::table::Table;

pub(super) fn check(
    kernel: &Kernel,
    expression_counts: &Table<ProcedureId, usize>,
    errors: &mut Errors,
) {
    calls::follow(kernel, &mut Checker { kernel, expression_counts, passed_limit: false, errors });
}

struct Checker<'a> {
    kernel: &'a Kernel,
    expression_counts: &'a Table<ProcedureId, usize>,
    /// Only the innermost place that passes a limit is reported.
    passed_limit: bool,
    errors: &'a mut Errors,
}

impl Rules for Checker<'_> {
    fn invariants_allow(&self, _: Effect) -> bool {
        false
    }

    fn effect_in_invariant(&mut self, _: Span, invariant: &Invariant, effect: (Span, Effect)) {
        let what = match effect.1 {
            Effect::Write => "a write",
            Effect::AtomicLoad | Effect::AtomicWrite => "an atomic",
            Effect::Meeting => "a barrier",
            Effect::Assertion => "an `assert`",
            Effect::Assumption => "an `assume`",
        };
        let help = "an invariant may only read, and call procedures that only read";
        let message = format!("an invariant cannot contain {what}");
        let report = error(invariant.condition.span, message, "this invariant", help);
        self.errors.push(report.label(effect.0, format!("reaches {what} here")));
    }

    fn weight(&self, procedure: ProcedureId) -> usize {
        self.expression_counts[procedure]
    }

    fn block_so_far(&mut self, summary: Summary, span: Span) {
        let (message, help) = match summary {
            _ if self.passed_limit => return,
            Summary { depth, .. } if depth > limits::NESTING => (
                format!("blocks and calls nest deeper than the limit of {}", limits::NESTING),
                "shorten the chain of calls, or flatten the blocks along it",
            ),
            Summary { size, .. } if size > limits::INLINED_SIZE => (
                format!(
                    "with its calls inlined, this is larger than the limit of {} operations",
                    limits::INLINED_SIZE
                ),
                "replace repeated calls with a loop",
            ),
            _ => return,
        };
        self.passed_limit = true;
        self.errors.push(error(span, message, "the limit is passed here", help));
    }

    fn recursion(&mut self, open: &[ProcedureId], procedure: ProcedureId, call: Span) {
        if self.errors.is_full() {
            return;
        }
        let name =
            |&procedure: &ProcedureId| format!("`{}`", self.kernel.procedures[procedure].name);
        let cycle = open.iter().skip_while(|&&open| open != procedure).chain([&procedure]);
        let mut names: Vec<String> = cycle.map(name).collect();
        if names.len() > 8 {
            names.splice(4..names.len() - 3, ["...".to_owned()]);
        }
        let message = format!("{} is recursive", name(&procedure));
        let report = error(call, message, "this call closes the cycle", "rewrite it as a loop");
        self.errors.push(report.note(format!("The chain of calls is {}.", names.join(" -> "))));
    }
}
