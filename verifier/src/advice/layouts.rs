//! Preconditions which say that the strides of an index lay out a tensor without overlap.
//!
//! An index such as `z * slice + y * row + x` is a sum of strides times digits. If each digit has
//! an extent, each stride need only clear the digits below it.

use std::collections::BTreeMap;

use kpl::ir::Axis;

use crate::check::Workbench;
use crate::encode::{Access, Launch};
use crate::prover::{Effort, Prover};
use crate::term::{Interval, Node, Poly, Term, Terms};

/// A number that a digit stays below: a product of params and sizes, and of a constant.
#[derive(Clone)]
struct Extent(i128, Vec<Term>);

struct Dimension {
    /// `None` for the digit that nothing multiplies.
    stride: Option<Term>,
    extent: Option<Extent>,
    /// Whether the digit is a quotient or a remainder.
    is_divided_out: bool,
    /// The last axis of the dispatch that the digit depends on.
    axis: Option<usize>,
}

/// Each is a list of conditions as the user would write them, the weakest list first.
pub fn layouts(bench: &mut Workbench<'_>, launch: &Launch, access: &Access) -> Vec<Vec<String>> {
    let Workbench { terms, prover, .. } = bench;
    let Some(subscript) = access.subscripts.first() else { return Vec::new() };
    let mut dimensions = Vec::new();
    for (stride, digit) in digits(terms, launch, subscript.index) {
        let digit = terms.sum(digit);
        let extent = by_division(terms, digit)
            .or_else(|| by_guard(terms, access.at.guard, digit))
            .or_else(|| by_launch(terms, launch, digit))
            .or_else(|| by_range(terms, prover, access.at.guard, digit));
        let is_divided_out = matches!(terms.node(digit), Node::Div(..) | Node::Mod(..));
        let depends_on = |axis: &usize| {
            [*axis, 3 + axis]
                .iter()
                .any(|&id| terms.varies(launch.ids[id]) && terms.mentions(digit, launch.ids[id]))
        };
        let axis = (0..3).rev().find(depends_on);
        dimensions.push(Dimension { stride, extent, is_divided_out, axis });
    }
    let first_strided = usize::from(dimensions.first().is_some_and(|it| it.stride.is_none()));
    let innermost = dimensions[..first_strided].first().and_then(|it| it.extent.clone());
    let strided = &mut dimensions[first_strided..];
    if strided.len() < 2 {
        return Vec::new();
    }
    // Params are declared from the innermost to the outermost, or the other way round.
    if strided[0].extent.is_none() {
        strided.reverse();
    }
    // Or they follow the axes of the dispatch.
    let mut axes: Vec<Option<usize>> = strided.iter().map(|it| it.axis).collect();
    axes.sort_unstable();
    if axes[0] > Some(0) && axes.windows(2).all(|pair| pair[0] < pair[1]) {
        strided.sort_by_key(|it| it.axis);
    }
    // A stride that is also an extent is the length of a row, which comes first.
    let extents = strided.iter().filter_map(|it| it.extent.as_ref()).chain(&innermost);
    let lengths: Vec<Option<Term>> = extents.flat_map(|it| &it.1).map(|&it| Some(it)).collect();
    strided.sort_by_key(|it| (it.extent.is_none(), !lengths.contains(&it.stride)));
    // Longer chains of inequalities are beyond the solver.
    let paddings = if dimensions.len() <= 3 { &[true, false][..] } else { &[false] };
    paddings.iter().filter_map(|&is_padded| conditions(terms, &dimensions, is_padded)).collect()
}

/// The parts of an index that tell threads apart, by the param that multiplies them.
fn digits(terms: &mut Terms, launch: &Launch, index: Term) -> BTreeMap<Option<Term>, Poly> {
    let exact = terms.loosen_modulo(index, 1 << 32);
    let mut digits: BTreeMap<Option<Term>, Poly> = BTreeMap::new();
    for (monomial, by) in terms.poly(exact).summands {
        let mut atoms = terms.factors(monomial);
        let stride = atoms.iter().position(|atom| launch.params.values().any(|it| it == atom));
        let stride = stride.map(|position| atoms.remove(position));
        let part = Poly::monomial(terms.product(atoms));
        if terms.varies(monomial) {
            let digit = digits.entry(stride).or_default();
            *digit = digit.plus(by, &part).unwrap_or_default();
        }
    }
    digits
}

fn by_division(terms: &mut Terms, digit: Term) -> Option<Extent> {
    match *terms.node(digit) {
        Node::Mod(_, divisor) => as_extent(terms, divisor),
        Node::Div(dividend, divisor) if let Node::Mod(_, whole) = *terms.node(dividend) => {
            let (Extent(whole, mut factors), part) =
                (as_extent(terms, whole)?, as_extent(terms, divisor)?);
            for factor in part.1 {
                factors.remove(factors.iter().position(|&it| it == factor)?);
            }
            Some(Extent(whole / part.0, factors))
        }
        _ => None,
    }
}

fn by_guard(terms: &mut Terms, guard: Term, digit: Term) -> Option<Extent> {
    terms.conjuncts(guard).into_iter().find_map(|literal| {
        let room = terms.as_inequality(literal)?;
        let room = terms.sum(room.offset(1));
        let room = terms.loosen_modulo(room, 1 << 32);
        let limit = terms.add(room, digit);
        as_extent(terms, limit)
    })
}

fn by_range(terms: &mut Terms, prover: &mut Prover, guard: Term, digit: Term) -> Option<Extent> {
    let range = Prover::ranges_under(terms, guard, &[digit])?[0];
    if !Interval::new(0, 1 << 16).covers(range) {
        return None;
    }
    // The range of a loop's counter may include the value that ends the loop.
    let greatest = terms.equals(digit, range.hi);
    let reaches_it = terms.and([guard, greatest]);
    let is_reached = !prover.refutes(terms, reaches_it, Effort::Light);
    Some(Extent(range.hi + i128::from(is_reached), Vec::new()))
}

fn by_launch(terms: &mut Terms, launch: &Launch, digit: Term) -> Option<Extent> {
    Axis::ALL.into_iter().map(Axis::index).find_map(|axis| {
        let (local, group) = (launch.ids[axis], launch.ids[3 + axis]);
        let first = terms.mul(group, launch.threads[axis]);
        let count = match digit {
            _ if digit == group => launch.groups[axis],
            _ if digit == terms.add(first, local) => {
                terms.mul(launch.groups[axis], launch.threads[axis])
            }
            _ => return None,
        };
        as_extent(terms, count)
    })
}

fn as_extent(terms: &mut Terms, term: Term) -> Option<Extent> {
    let exact = terms.loosen_modulo(term, 1 << 32);
    let poly = terms.poly(exact);
    let extent = match poly.summands[..] {
        [] => Extent(poly.constant, Vec::new()),
        [(monomial, by)] if poly.constant == 0 => Extent(by, terms.factors(monomial)),
        _ => return None,
    };
    let is_chosen =
        |&atom: &Term| matches!(terms.node(atom), Node::Variable(_)) && !terms.varies(atom);
    (extent.0 > 0 && extent.1.iter().all(is_chosen)).then_some(extent)
}

/// With `is_padded` a stride may leave a gap. Otherwise the tensor is contiguous.
fn conditions(terms: &Terms, dimensions: &[Dimension], is_padded: bool) -> Option<Vec<String>> {
    let name = |term: Term| terms.head(term).map(|symbol| terms.symbol(symbol).name.clone());
    let (mut all, mut below) = (Vec::new(), Some(Extent(1, Vec::new())));
    for dimension in dimensions {
        let Extent(mut constant, mut factors) = below?;
        if let Some(stride) =
            dimension.stride.filter(|&stride| (constant, &factors[..]) != (1, &[stride]))
        {
            if factors.contains(&stride) {
                return None;
            }
            let mut words: Vec<String> = factors.iter().filter_map(|&it| name(it)).collect();
            words.extend((constant != 1 || words.is_empty()).then(|| constant.to_string()));
            let relation = if is_padded { ">=" } else { "==" };
            all.push(format!("{} {relation} {}", name(stride)?, words.join(" * ")));
            if is_padded {
                (constant, factors) = (1, vec![stride]);
            }
        }
        let extent = dimension.extent.clone();
        below = extent.map(|extent| Extent(constant * extent.0, [factors, extent.1].concat()));
    }
    // The last stride is 0 if any extent is, and a division by 0 makes nonsense of the digits.
    if dimensions.iter().any(|dimension| dimension.is_divided_out) {
        all.push(format!("{} >= 1", name(dimensions.last()?.stride?)?));
    }
    Some(all)
}
