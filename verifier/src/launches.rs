//! The launches that a proof must cover, and whether the preconditions leave any.

use kpl::diagnostic::Diagnostic;
use kpl::finding::{Finding, FindingKind};
use kpl::ir::{Builtin, ExprKind, Kernel};
use rustc_hash::FxHashSet;

use crate::assumptions::state_launch;
use crate::check::Workbench;
use crate::encode::{Launch, Sizes};
use crate::program::Program;
use crate::prover::{Answer, Effort};

/// One launch for each subgroup size that makes a difference, the commonest size first.
pub fn launches(bench: &mut Workbench<'_>, program: &Program<'_>) -> Vec<Launch> {
    let kernel = program.kernel;
    let shape = state_launch(kernel, bench.options.strict).0;
    let mut sizes: Vec<u32> = shape.subgroups.sizes().collect();
    sizes.sort_by_key(|size| size.abs_diff(32));
    sizes.truncate(if program.needs.subgroups || requires_a_subgroup_size(kernel) {
        usize::MAX
    } else {
        1
    });
    let launch =
        |size| Launch::new(&mut bench.terms, kernel, Sizes::new(shape.groups, shape.threads, size));
    sizes.into_iter().map(launch).collect()
}

fn requires_a_subgroup_size(kernel: &Kernel) -> bool {
    let (mut pending, mut seen): (Vec<_>, _) =
        (kernel.required_conditions().collect(), FxHashSet::default());
    while let Some(expr) = pending.pop() {
        match &kernel.exprs[expr].kind {
            ExprKind::Builtin(Builtin::SubgroupSize) => return true,
            kind if seen.insert(expr) => pending.extend(kind.operands()),
            _ => {}
        }
    }
    false
}

/// Removes the launches that the preconditions forbid. Objects unless one is surely left, since a
/// proof about no launch says nothing.
pub fn keep_possible(bench: &mut Workbench<'_>, launches: &mut Vec<Launch>) -> Option<Finding> {
    let kernel = bench.kernel;
    if kernel.requirements.is_empty() {
        return None;
    }
    let mut is_met = false;
    launches.retain(|launch| {
        let answer = meet_preconditions(bench, launch);
        is_met |= matches!(answer, Answer::Satisfied(_));
        !answer.is_refuted()
    });
    let (kind, objection) = if launches.is_empty() {
        let contradiction =
            Diagnostic::new("the preconditions contradict each other or the launch");
        (
            FindingKind::Invalid,
            contradiction.help(
                "no launch meets them all, so a proof would say nothing; remove or correct one",
            ),
        )
    } else {
        let doubt = Diagnostic::new("could not find a launch that meets the preconditions");
        (
            FindingKind::Unsupported,
            doubt.help(
                "if they contradict, a proof would say nothing; fix some params with `--param`",
            ),
        )
    };
    let labelled = kernel
        .requirements
        .iter()
        .fold(objection, |so_far, each| so_far.label(each.span, "required here"));
    (!is_met).then(|| Finding::unconfirmed(kind, labelled))
}

fn meet_preconditions(bench: &mut Workbench<'_>, launch: &Launch) -> Answer {
    let Workbench { terms, prover, .. } = bench;
    for effort in [Effort::Glance, Effort::Light] {
        match prover.decide(terms, launch.allowed, effort) {
            Answer::Open(_) => {}
            settled => return settled,
        }
    }
    let mut examples = [4, 300, 1 << 64]
        .into_iter()
        .map(|limit| prover.example(terms, launch.allowed, &launch.choices, limit));
    let example = examples.find(|answer| matches!(answer, Answer::Satisfied(_)));
    example.unwrap_or_else(|| prover.decide(terms, launch.allowed, Effort::Heavy))
}
