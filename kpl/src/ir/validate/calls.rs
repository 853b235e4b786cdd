//! The rules that follow calls: no recursion, a bounded size once they are inlined, and
//! invariants that change nothing.

use super::Checked;
use crate::diagnostic::Diagnostic;
use crate::ir::calls::{self, Effect, Rules};
use crate::ir::{Invariant, Kernel, ProcedureId};
use crate::source::Span;

/// How many statements `main` may have once every call is inlined.
const MAX_INLINED_STATEMENTS: usize = 4_000_000;

pub(super) fn check(kernel: &Kernel) -> Checked {
    let mut checker = Checker { kernel, refusal: None };
    let size = calls::follow(kernel, &mut checker).size;
    checker.refusal.map_or(Ok(()), Err)?;
    let limit = MAX_INLINED_STATEMENTS;
    if size > limit {
        let message = format!("the kernel has more than {limit} statements once calls are inlined");
        return Err(Diagnostic::new(message)
            .label(kernel.span, "too large")
            .help("replace repeated calls by a loop"));
    }
    Ok(())
}

struct Checker<'k> {
    kernel: &'k Kernel,
    /// For the first breach.
    refusal: Option<Diagnostic>,
}

impl Rules for Checker<'_> {
    fn invariants_allow(&self, effect: Effect) -> bool {
        matches!(effect, Effect::AtomicLoad | Effect::Assertion)
    }

    fn effect_in_invariant(&mut self, cycle: Span, _: &Invariant, (effect, _): (Span, Effect)) {
        self.refusal.get_or_insert_with(|| {
            Diagnostic::new("an invariant must only read")
                .label(effect, "this has an effect")
                .label(cycle, "in an invariant of this loop")
        });
    }

    fn recursion(&mut self, _: &[ProcedureId], callee: ProcedureId, call: Span) {
        self.refusal.get_or_insert_with(|| {
            Diagnostic::new(format!("`{}` is recursive", self.kernel.procedures[callee].name))
                .label(call, "this call leads back to it")
                .help("a GPU has no call stack; use a loop")
        });
    }
}
