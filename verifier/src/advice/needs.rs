//! Says what a fault needs in order to happen.

use std::collections::BTreeSet;

use kpl::finding::{Finding, FindingKind};
use kpl::ir::{CheckedKernel, Extent};

use super::Survey;
use crate::docket::Key;
use crate::encode::Mystery;
use crate::term::Terms;

/// Whether a param takes part in what goes wrong, and not only in the way there.
pub(super) fn has_param_in_subject(terms: &Terms, survey: &Survey, key: Key) -> bool {
    let subjects = survey.leads.iter().filter(|lead| lead.key == key).map(|lead| lead.subject);
    let symbols = terms.symbols_in(subjects);
    let mut params = survey.trace.launch.params.values().filter_map(|&param| terms.head(param));
    key.kind == FindingKind::Race && params.any(|param| symbols.contains(&param))
}

/// Tells a fault that always happens from one that the host's values decide.
pub(super) fn needs(
    terms: &Terms,
    kernel: &CheckedKernel,
    survey: &Survey,
    key: Key,
    finding: &Finding,
    is_avoidable: bool,
) -> Option<String> {
    let (lead, witness) =
        (survey.leads.iter().find(|lead| lead.key == key)?, finding.witness.as_ref()?);
    let trace = &survey.trace;
    let inputs_in = |term| {
        let symbols = terms.symbols_in([term]);
        let params = kernel.params.iter().filter(|(id, _)| {
            terms.head(trace.launch.params[*id]).is_some_and(|own| symbols.contains(&own))
        });
        let mut names: Vec<String> = params.map(|(_, param)| format!("`{}`", param.name)).collect();
        let arrays: BTreeSet<_> = witness
            .inputs
            .memory
            .keys()
            .copied()
            .chain(
                trace.inputs.iter().filter(|input| symbols.contains(&input.2)).map(|input| input.0),
            )
            .collect();
        names.extend(arrays.into_iter().map(|array| format!("`{}`", kernel.arrays[array].name)));
        names
    };
    let is_open = |extent: &Extent| !matches!(extent, Extent::Fixed(_));
    let needs_groups =
        kernel.launch.groups.iter().any(is_open) && witness.inputs.launch.group_count() > 1;
    let dispatch = if needs_groups { ", given several groups" } else { "" };
    let (colliding, guarding) = (inputs_in(lead.subject), inputs_in(lead.guarded));
    let has_unknowns = terms
        .symbols_in([lead.guarded])
        .iter()
        .any(|&symbol| trace.unknowns.mystery(symbol).is_some_and(|why| why != Mystery::Trips));
    Some(match (colliding.is_empty(), guarding.is_empty()) {
        (true, true) if has_unknowns => return None,
        (true, true) if needs_groups => {
            "conditional: it needs a dispatch of several groups, but no particular input"
                .to_string()
        }
        (true, true) => "unconditional: it needs no particular input".to_string(),
        (true, false) if !is_avoidable && !has_unknowns => {
            format!(
                "unconditional{dispatch}: the inputs ({}) only decide whether the code runs",
                guarding.join(", ")
            )
        }
        _ => {
            format!("conditional: it needs particular inputs ({}){dispatch}", guarding.join(", "))
        }
    })
}
