//! Simple preconditions that might bear on a query, the likeliest first.

use kpl::ir::{Axis, CheckedKernel, Extent, RequirementKind};
use kpl::source::{Sources, Span};

use super::layouts::layouts;
use crate::check::{Lead, Workbench, distinctness, required_products_fit};
use crate::encode::{Access, Launch, Trace};
use crate::term::{Node, Term, Terms};

const MOST_PARAMS: usize = 10;
const MOST_CONSTANTS: usize = 6;

pub struct Candidate {
    /// As the user would write it.
    pub text: String,
    pub holds: Term,
    /// The index of a group that it is meant to pin to 0.
    pub pins: Option<Term>,
}

/// Adds preconditions from their text, as the user's would be.
pub fn with_requirements(
    kernel: &CheckedKernel,
    sources: &mut Sources,
    texts: &[String],
) -> kpl::ir::Kernel {
    let mut kernel = kernel.clone().into_inner();
    for text in texts {
        require(&mut kernel, sources, text);
    }
    kernel
}

fn require(
    kernel: &mut kpl::ir::Kernel,
    sources: &mut Sources,
    text: &str,
) -> Option<RequirementKind> {
    let span = Span::new(sources.add("suggestion", text), 0..text.len());
    kpl::syntax::add_requirement(kernel, sources, span).ok()?;
    kernel.requirements.last().map(|requirement| requirement.kind)
}

pub fn candidates(
    terms: &mut Terms,
    kernel: &CheckedKernel,
    trace: &Trace,
    leads: &[&Lead],
) -> Vec<Candidate> {
    let texts = texts(terms, kernel, trace, leads);
    parsed(terms, kernel, trace, leads, texts)
}

/// The layouts of the indices at which the leads write, each as one candidate.
pub fn layout_candidates(
    bench: &mut Workbench<'_>,
    kernel: &CheckedKernel,
    trace: &Trace,
    leads: &[&Lead],
) -> Vec<Candidate> {
    let is_involved = |access: &&Access| {
        access.kind.writes() && leads.iter().any(|lead| lead.spans.contains(&access.span))
    };
    let writes = trace.accesses.iter().filter(is_involved).take(1);
    let all = writes.flat_map(|write| layouts(bench, &trace.launch, write));
    let texts = all.map(|conditions| (conditions.join(" && "), None)).collect();
    parsed(&mut bench.terms, kernel, trace, leads, texts)
}

fn parsed(
    terms: &mut Terms,
    kernel: &CheckedKernel,
    trace: &Trace,
    leads: &[&Lead],
    texts: Vec<(String, Option<Term>)>,
) -> Vec<Candidate> {
    let (mut scratch, mut sources) = (kernel.clone().into_inner(), Sources::default());
    let formulas: Vec<Term> = leads.iter().map(|lead| lead.formula).collect();
    let candidate = |(text, pins): (String, Option<Term>)| {
        let holds = match require(&mut scratch, &mut sources, &text)? {
            RequirementKind::Holds(condition) => {
                let holds = trace.launch.holds(terms, &scratch, condition);
                let fits = required_products_fit(terms, holds);
                terms.and([holds, fits])
            }
            RequirementKind::Distinct(array) => {
                let instances = distinctness(terms, trace, array, &formulas);
                terms.and(instances)
            }
        };
        (holds != terms.always && holds != terms.never).then_some(Candidate { text, holds, pins })
    };
    texts.into_iter().filter_map(candidate).collect()
}

/// For each axis, the factor by which an index flattens it under the next.
fn flattening_factors(terms: &Terms, launch: &Launch, leads: &[&Lead]) -> Vec<(Axis, i128)> {
    let mut found = Vec::new();
    for term in terms.subterms(leads.iter().map(|lead| lead.subject)) {
        let poly = terms.poly(term);
        let weights = Axis::ALL.map(|axis| {
            let has_id = |summand: &&(Term, i128)| {
                terms.factors(summand.0).contains(&launch.ids[3 + axis.index()])
            };
            poly.summands.iter().find(has_id).map_or(0, |summand| summand.1.abs())
        });
        for (axis, pair) in Axis::ALL.into_iter().zip(weights.windows(2)) {
            found.extend((pair[0] > 0 && pair[1] > pair[0]).then(|| (axis, pair[1] / pair[0])));
        }
    }
    found.sort_unstable_by_key(|&(axis, factor)| (axis.index(), factor));
    found.dedup();
    found
}

fn texts(
    terms: &Terms,
    kernel: &CheckedKernel,
    trace: &Trace,
    leads: &[&Lead],
) -> Vec<(String, Option<Term>)> {
    let launch = &trace.launch;
    let [in_subject, in_guards] = [|lead: &&Lead| lead.subject, |lead: &&Lead| lead.guarded]
        .map(|part| terms.symbols_in(leads.iter().map(part)));
    let params_in = |symbols: &rustc_hash::FxHashSet<_>| -> Vec<&str> {
        let mentioned =
            |id| terms.head(launch.params[id]).is_some_and(|own| symbols.contains(&own));
        let params =
            kernel.params.iter().filter(|(id, param)| param.ty.is_integer() && mentioned(*id));
        params.map(|(_, param)| param.name.as_str()).take(MOST_PARAMS).collect()
    };
    let (strides, params) = (params_in(&in_subject), params_in(&in_guards));
    let is_bound =
        |term: &Term| matches!(terms.node(*term), Node::NonNegative(_) | Node::Product(_));
    let bounds = terms.subterms(leads.iter().map(|lead| lead.guarded)).into_iter().filter(is_bound);
    let extents = params_in(&terms.symbols_in(bounds));
    let is_varied = |size: Term| terms.as_constant(size).is_none();
    let axes = || Axis::ALL.into_iter().filter(|axis| launch.threads[axis.index()] != terms.one);
    let open_axes = || Axis::ALL.into_iter().filter(|axis| is_varied(launch.groups[axis.index()]));
    let threads = |axis: Axis| match kernel.launch.threads[axis.index()] {
        Extent::Fixed(size) => size.to_string(),
        Extent::Any | Extent::Unstated => format!("threads.{axis}"),
    };
    let mut constants: Vec<i128> = kernel
        .exprs
        .iter()
        .filter_map(|(id, _)| kernel.as_constant(id))
        .filter(|value| value.ty().is_integer())
        .map(|value| value.to_integer())
        .collect();
    constants.extend(
        leads
            .iter()
            .flat_map(|lead| terms.subterms([lead.subject]))
            .flat_map(|term| terms.poly(term).summands)
            .map(|summand| summand.1.abs()),
    );
    constants.retain(|constant| (2..=1 << 16).contains(constant));
    constants.sort_unstable();
    constants.dedup();
    constants.truncate(MOST_CONSTANTS);
    let sizes: Vec<String> =
        axes().map(threads).chain(constants.iter().map(i128::to_string)).collect();

    // WebGPU's default limit, which rules out what needs billions of threads.
    let mut all: Vec<String> = open_axes().map(|axis| format!("groups.{axis} <= 65535")).collect();
    let flattened = flattening_factors(terms, launch, leads);
    all.extend(flattened.iter().map(|(axis, factor)| format!("groups.{axis} <= {factor}")));
    let indices = trace.inputs.iter().filter(|input| in_subject.contains(&input.2));
    all.extend(indices.map(|input| format!("distinct({})", kernel.arrays[input.0].name)));
    all.extend(strides.iter().map(|p| format!("{p} >= 1")));
    let pairs =
        || strides.iter().flat_map(|p| params.iter().filter(move |q| *q != p).map(move |q| (p, q)));
    all.extend(pairs().map(|(p, q)| format!("{p} >= {q}")));
    all.extend(
        extents
            .iter()
            .flat_map(|p| axes().map(move |axis| format!("{p} % {} == 0", threads(axis)))),
    );
    let divisors = terms.subterms(leads.iter().map(|lead| lead.subject)).into_iter();
    let divisors = divisors.filter_map(|term| match *terms.node(term) {
        Node::Div(_, by) | Node::Mod(_, by) | Node::Bits(_, _, by) => Some(by),
        _ => None,
    });
    let radices = params_in(&terms.symbols_in(divisors));
    all.extend(radices.iter().map(|p| format!("({p} & ({p} - 1)) == 0")));
    all.extend(
        strides.iter().flat_map(|p| constants.iter().map(move |least| format!("{p} >= {least}"))),
    );
    for (p, axis) in params.iter().flat_map(|p| open_axes().map(move |axis| (p, axis))) {
        all.extend([
            format!("{p} >= groups.{axis}"),
            format!("{p} >= groups.{axis} * {}", threads(axis)),
        ]);
    }
    all.extend(
        strides.iter().flat_map(|p| axes().map(move |axis| format!("{p} >= {}", threads(axis)))),
    );
    all.extend(pairs().map(|(p, q)| format!("{p} > {q}")));
    all.extend(
        extents.iter().flat_map(|p| constants.iter().map(move |unit| format!("{p} % {unit} == 0"))),
    );
    let mut all: Vec<_> = all.into_iter().map(|text| (text, None)).collect();
    all.extend(
        open_axes()
            .rev()
            .map(|axis| (format!("groups.{axis} == 1"), Some(launch.ids[3 + axis.index()]))),
    );
    let upper = params.iter().flat_map(|p| {
        sizes.iter().filter(|size| size.len() > 1).map(move |most| format!("{p} <= {most}"))
    });
    all.extend(upper.map(|text| (text, None)));
    all
}
