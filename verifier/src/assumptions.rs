//! What a proof took for granted, in words.

use std::collections::BTreeSet;

use kpl::ir::{
    Assumption, Axis, Builtin, ExprKind, Extent, Initial, Kernel, LaunchShape, RequirementKind,
    StmtKind,
};
use kpl::source::Sources;

use crate::Options;
use crate::program::Program;

/// What the shader front ends call their assumption about overrides.
pub const DEFAULTS: &str = "defaults";

/// The assumptions that only some proofs need.
#[derive(Default)]
pub struct Used {
    pub in_bounds: bool,
    pub no_wrap: bool,
}

fn assumption(name: &str, text: impl Into<String>) -> Assumption {
    Assumption { name: name.into(), text: text.into() }
}

/// Makes each unstated dimension `Any`, or 1 if the kernel does not read it. Gives the names of
/// the latter.
pub fn state_launch(kernel: &Kernel, strict: bool) -> (LaunchShape, Vec<String>) {
    let (mut launch, read, mut unused) = (kernel.launch, kernel.builtins_read(), Vec::new());
    let mut state = |name: &str, extents: &mut [Extent; 3], builtins: [fn(Axis) -> Builtin; 2]| {
        for (axis, extent) in
            Axis::ALL.into_iter().zip(extents).filter(|pair| *pair.1 == Extent::Unstated)
        {
            let is_read = builtins.iter().any(|builtin| read.contains(&builtin(axis)));
            *extent = if strict || is_read { Extent::Any } else { Extent::Fixed(1) };
            unused.extend((*extent != Extent::Any).then(|| format!("{name}.{axis}")));
        }
    };
    state("groups", &mut launch.groups, [Builtin::GroupId, Builtin::Groups]);
    state("threads", &mut launch.threads, [Builtin::LocalId, Builtin::Threads]);
    (launch, unused)
}

pub fn list(
    program: &Program<'_>,
    sources: &Sources,
    options: &Options,
    used: &Used,
) -> Vec<Assumption> {
    let kernel = program.kernel;
    let (launch, unused) = state_launch(kernel, options.strict);
    let mut all = Vec::new();
    let mut add =
        |applies: bool, name: &str, text: &str| all.extend(applies.then(|| assumption(name, text)));
    let long: Vec<&str> =
        program.needs.long_arrays.iter().map(|&array| kernel.arrays[array].name.as_str()).collect();
    let in_bounds = if options.checks.bounds {
        format!(
            "the arrays with no length from `--len`, `requires` or the kernel are long enough: {}",
            long.join(", ")
        )
    } else {
        let pointers = if program.needs.valid_pointers { "pointers are valid, " } else { "" };
        format!(
            "{pointers}arrays sized at launch are long enough and not indexed below 0, and indices that depend on params, launch sizes or memory are in bounds"
        )
    };
    add(
        used.in_bounds || program.needs.valid_pointers || !long.is_empty(),
        "in-bounds",
        &in_bounds,
    );
    add(
        used.no_wrap,
        "no-wrap",
        "where they depend on an input or an `any` size, the outermost sums and products of an index or a precondition fit the word, and loop counters, atomic counters and signed or linear thread numbers do not wrap",
    );
    add(
        !unused.is_empty(),
        "unused-dimensions",
        &format!("the dimensions that the kernel never reads have size 1: {}", unused.join(", ")),
    );
    add(may_alias(program), "no-alias", "distinct buffers do not overlap");
    add(
        program.needs.floats,
        "float-results",
        "floats that decide an index or a branch have IEEE 754's rounded results, and saturate where they become integers",
    );
    let any_size = launch.groups.iter().chain(&launch.threads).any(|&extent| extent == Extent::Any);
    add(any_size, "launch-limits", "the thread count of each dimension fits in 32 bits");
    let checks = options.checks;
    add(checks.allow_benign, "benign-races", "stores of the same value to one element do no harm");
    add(checks.only_intra_group, "only-intra-group", "threads of different groups do not race");
    add(checks.only_divergence, "only-divergence", "races do not matter: they were not looked for");
    add(checks.lock_step_subgroups, "warp-sync", "the threads of a subgroup run in lock step");

    let mut stated = BTreeSet::new();
    let one_line = |span| sources.text(span).split_whitespace().collect::<Vec<_>>().join(" ");
    for requirement in &kernel.requirements {
        let text = match requirement.kind {
            RequirementKind::Holds(_) => one_line(requirement.span),
            RequirementKind::Distinct(array) => format!("distinct({})", kernel.arrays[array].name),
        };
        stated.insert(assumption("requires", text));
    }
    let mut arbitrary = BTreeSet::new();
    kernel.walk_with_callees(&kernel.main, &mut |stmt| match stmt.kind {
        StmtKind::Arbitrary(local) => arbitrary.extend([local]),
        // Assuming an arbitrary bool ends a replay, and constrains nothing.
        StmtKind::Assume(condition) if matches!(kernel.exprs[condition].kind, ExprKind::Local(local) if arbitrary.contains(&local) && kernel.locals[local].name.is_none()) => {}
        _ if stmt.is_assumption() => {
            let (line, text) = (sources.position(stmt.span).line, one_line(stmt.span));
            let of_pairs = matches!(stmt.kind, StmtKind::Relate(_));
            let whom = if of_pairs { ", for every two threads that reach it" } else { "" };
            stated.insert(assumption("assume", format!("line {line}{whom}: {text}")));
        }
        _ => {}
    });
    all.retain(|own| kernel.assumptions.iter().all(|theirs| theirs.name != own.name));
    all.extend(stated);
    all.extend(kernel.assumptions.iter().cloned());
    all
}

/// Whether a written buffer of the host's could overlap another one that the kernel uses.
fn may_alias(program: &Program<'_>) -> bool {
    let kernel = program.kernel;
    let mut buffers = BTreeSet::new();
    kernel.walk_with_callees(&kernel.main, &mut |stmt| {
        buffers.extend(stmt.place().map(|place| place.array))
    });
    buffers.retain(|&array| kernel.arrays[array].initial == Initial::Input);
    let has_buffer_params = kernel
        .params
        .values()
        .any(|param| matches!(param.origin, kpl::ir::ParamOrigin::Buffer { .. }));
    buffers.len() + usize::from(has_buffer_params) > 1
        && buffers.iter().any(|&array| program.written[array])
}
