//! Says why an alarm could be neither refuted nor replayed, and what would help.

use kpl::diagnostic::Diagnostic;
use kpl::finding::FindingKind;
use rustc_hash::FxHashSet;

use crate::encode::{Mystery, Trace};
use crate::term::{Term, Terms};
use crate::{Abstraction, Options};

pub struct Doubt {
    pub formula: Term,
    /// Whether the solver was asked, and could neither refute it nor find values for it.
    pub is_undecided: bool,
}

impl Doubt {
    pub fn explain(
        &self,
        alarm: Diagnostic,
        kind: FindingKind,
        terms: &Terms,
        trace: &Trace,
        options: &Options,
    ) -> Diagnostic {
        if kind == FindingKind::Unsupported {
            return alarm.help(
                "rewrite this part, or state a precondition under which it is never reached",
            );
        }
        if trace.partner.is_some() && !self.is_undecided {
            return alarm
                .note("No run was found in which it happens, but a run ends at an annotation that relates two threads.")
                .help("`--no-annotations` looks for a run without it");
        }
        let symbols = terms.symbols_in([self.formula]);
        let mystery = symbols
            .iter()
            .filter_map(|&symbol| Some((trace.unknowns.mystery(symbol)?, symbol)))
            .min();
        let mystery =
            mystery.map(|(mystery, symbol)| (mystery, terms.symbol(symbol).name.as_str()));
        let mut outside_floats = FxHashSet::default();
        terms.visit([self.formula], &mut FxHashSet::default(), |term| {
            outside_floats.extend(terms.head(term));
            terms.head(term).is_none() || terms.is_free(term)
        });
        let mut params: Vec<&str> = trace
            .launch
            .choices
            .iter()
            .filter_map(|&choice| terms.head(choice))
            .filter(|symbol| outside_floats.contains(symbol))
            .map(|symbol| terms.symbol(symbol).name.as_str())
            .collect();
        params.truncate(6);
        let fix_inputs = match params[..] {
            [] => "simplify the arithmetic of the indices and guards involved".to_string(),
            _ => format!(
                "fix or bound some of `{}` with `--param`, `--groups`, `--threads` or `requires`",
                params.join("`, `")
            ),
        };
        let (reason, help) = match mystery {
            _ if self.is_undecided => ("the solver could not decide the arithmetic involved".to_string(), fix_inputs),
            Some((Mystery::Memory, name)) if options.abstraction != Abstraction::Auto => {
                (format!("the chosen abstraction does not keep what `{name}` holds"), "try `--abstraction auto`".into())
            }
            Some((Mystery::Carried, name)) => (
                format!("it depends on `{name}`, for whose value in each iteration no formula was found"),
                format!("give the loop an `invariant` that bounds `{name}`"),
            ),
            Some((Mystery::Memory, name)) => (
                format!("it depends on values that threads stored in `{name}`, which could not be followed"),
                "`assume` what is known of the value after it is loaded, or compute the index without going through memory".into(),
            ),
            Some((Mystery::Atomic, name)) => (
                format!("it depends on what an atomic operation on `{name}` returns"),
                "only additions to a counter that nothing else changes are known to give distinct results; `assume` what else is known".into(),
            ),
            Some((Mystery::Arbitrary, name)) => (
                format!("it depends on `{name}`, which comes from other lanes, a texture or an uninitialized variable"),
                "`assume` what is known of that value".into(),
            ),
            Some((Mystery::Trips, _)) => {
                ("it depends on how often a loop runs".to_string(), "give the loop an `invariant` that bounds its counter".into())
            }
            None => ("the values that the solver proposed did not lead to it when they were run".to_string(), fix_inputs),
        };
        alarm.note(format!("No run was found in which it happens, but {reason}.")).help(help)
    }
}
