//! Remedies that change what is asked of the kernel: one subgroup size, or tolerance of equal stores.

use kpl::fault::{AccessKind, Fault};
use kpl::finding::Finding;
use kpl::ir::{CheckedKernel, StmtKind, Subgroups, Value};
use kpl::source::Span;

use super::is_verified;
use crate::check::Workbench;
use crate::docket::Key;

const COMMONEST_SIZE: u32 = 32;

/// For a kernel that is faulty only at other subgroup sizes than the commonest.
pub fn subgroup_size(
    bench: &Workbench<'_>,
    kernel: &CheckedKernel,
    findings: &[(Key, Finding)],
) -> Option<String> {
    let size = COMMONEST_SIZE;
    let mut witnesses = findings.iter().filter_map(|finding| finding.1.witness.as_ref());
    if kernel.launch.subgroups.sizes().all(|allowed| allowed != size)
        || witnesses.any(|witness| witness.inputs.launch.subgroup_size() == size)
    {
        return None;
    }
    let mut narrowed = kernel.clone().into_inner();
    narrowed.launch.subgroups = Subgroups::fixed(size);
    is_verified(bench, &narrowed.check().ok()?, bench.sources).then(|| {
        format!(
            "if the host only runs it in subgroups of {size}, state that, and the kernel is verified:\n\
             // kplverify: subgroup-size {size}"
        )
    })
}

/// For a race between stores of one constant.
pub fn equal_stores(kernel: &CheckedKernel, finding: &Finding) -> Option<String> {
    let Some(Fault::Race(race)) = &finding.fault else { return None };
    let stored_at = |span: Span| {
        let mut values: Vec<Option<Value>> = Vec::new();
        kernel.walk_with_callees(&kernel.main, &mut |stmt| match stmt.kind {
            StmtKind::Store { value, .. } if stmt.span == span => {
                values.push(kernel.as_constant(value))
            }
            _ => {}
        });
        values.dedup();
        values.into_iter().collect::<Option<Vec<Value>>>().filter(|values| values.len() == 1)
    };
    let are_stores = [race.first.kind, race.second.kind] == [AccessKind::Write; 2];
    (are_stores && stored_at(race.first.span)? == stored_at(race.second.span)?)
        .then(|| "both store the same constant, which `--allow-benign` tolerates".into())
}
