//! Assertions, invariants and bounds.

use kpl::diagnostic::Diagnostic;
use kpl::finding::FindingKind;

use super::query::{Query, Wraps};
use super::{Checker, Progress, Suspicion, Workbench};
use crate::encode::{Point, Subscript};
use crate::prover::Effort;
use crate::term::Term;

impl Checker<'_, '_> {
    pub(super) fn claims(&mut self) -> Progress {
        for number in 0..self.trace.claims.len() {
            let claim = &self.trace.claims[number];
            let (span, kind, at, violated, looks_ahead) =
                (claim.span, claim.kind, claim.at, claim.violated, claim.looks_ahead);
            let (subject, has_partner) = (claim.subject.clone(), claim.has_partner);
            let describe = || match kind {
                FindingKind::Unsupported => Diagnostic::new(format!("not supported: {subject}"))
                    .label(span, "a thread may reach this"),
                _ => Diagnostic::new(format!("could not prove that {subject}"))
                    .label(span, "not proved"),
            };
            let suspicion = Suspicion { kind, spans: [span; 2], describe: &describe };
            if has_partner {
                self.pairings().try_for_each(|pairing| {
                    self.examine(&suspicion, &|checker, wraps| {
                        checker.violation_by_both(at, violated, pairing, wraps)
                    })
                })?;
                continue;
            }
            self.examine(&suspicion, &|checker, wraps| {
                let mut query = checker.violation(at, violated, wraps);
                if let Some(id) = at.within.filter(|_| looks_ahead) {
                    let k = checker.trace.loops[id].iteration;
                    let next = checker.bench.terms.offset(k, 1);
                    for unwrapped in checker.unwrapped_counters(at, wraps) {
                        query.guards.push(checker.bench.terms.substitute(unwrapped, k, next));
                    }
                }
                query
            })?;
        }
        Ok(())
    }

    pub(super) fn violation(&mut self, at: Point, violated: Term, wraps: Wraps) -> Query {
        Query { subject: Some(violated), ..self.one_thread(at, wraps) }
    }

    pub(super) fn in_bounds(&mut self, Subscript { index, length }: Subscript) -> Term {
        match length {
            Some(length) => self.bench.terms.below(index, length),
            None => self.bench.terms.non_negative(index),
        }
    }

    /// To assume such a thing would be to assume that the code never runs.
    fn never_holds(&mut self, at: Point, condition: Term) -> bool {
        let Workbench { terms, prover, .. } = &mut *self.bench;
        let holds = terms.and([self.trace.launch.allowed, at.guard, condition]);
        prover.refutes(terms, holds, Effort::Glance)
    }

    /// Proves each index in bounds, or leaves it to the `in-bounds` assumption.
    pub(super) fn bounds(&mut self) -> Progress {
        for number in 0..self.trace.accesses.len() {
            let access = &self.trace.accesses[number];
            let (span, at, name) =
                (access.span, access.at, &self.program.kernel.arrays[access.array].name);
            for subscript in access.subscripts.clone() {
                let inside = self.in_bounds(subscript);
                if inside == self.bench.terms.always {
                    continue;
                }
                let outside = self.bench.terms.not(inside);
                let build = |checker: &mut Self, wraps| checker.violation(at, outside, wraps);
                let is_fixed = subscript
                    .length
                    .is_some_and(|length| self.bench.terms.as_constant(length).is_some());
                if self.bench.options.checks.bounds
                    || (is_fixed
                        && (!self.depends_on_input(subscript.index)
                            || self.never_holds(at, inside)))
                {
                    let describe = || {
                        Diagnostic::new(format!(
                            "could not prove that an index of `{name}` is in bounds"
                        ))
                        .label(span, "not proved")
                    };
                    self.examine(
                        &Suspicion {
                            kind: FindingKind::OutOfBounds,
                            spans: [span; 2],
                            describe: &describe,
                        },
                        &build,
                    )?;
                } else if self.is_wanted(self.key(FindingKind::OutOfBounds, [span; 2]))
                    && !self.bench.used.in_bounds
                    && self.program.needs.long_arrays.is_empty()
                {
                    self.bench.used.in_bounds = self
                        .rule_out(Effort::Light, &|checker, _| build(checker, Wraps::Possible))
                        .is_some();
                }
            }
        }
        Ok(())
    }
}
