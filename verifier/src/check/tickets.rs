//! Finds the atomics whose results are known to differ between executions.
//!
//! Additions to a counter return disjoint ranges, while nothing else changes it and it does not go
//! all the way round. The latter is proved where the total is bounded, and is otherwise part of
//! `no-wrap`. Elections are in `winners`.

use kpl::ir::{Initial, Kernel, Space};
use rustc_hash::FxHashMap;

use super::winners::Contest;
use crate::encode::{Access, Effect, Site, Trace};
use crate::term::{Interval, Node, Symbol, Term, Terms};

/// Larger constant amounts are taken to be meant to wrap.
const LARGEST_EXCUSED: i128 = 1 << 20;

/// An atomic whose result matters, in runs of operations of its own kind.
pub struct Ticket {
    pub access: usize,
    /// Two executions belong to one run if these are equal.
    pub run: Vec<Term>,
    /// The cell is a group's own, and nothing resets it later.
    pub is_only_run: bool,
    /// The counter starts undefined, and every reset stores 0.
    pub is_cleared: bool,
    pub kind: Kind,
    /// Terms on which the total of the additions depends.
    pub totals: Vec<Term>,
}

#[derive(Clone, Copy)]
pub enum Kind {
    Counting {
        /// What one run can add in all.
        total: Interval,
        /// No amount looks as if it were meant to wrap.
        excusable: bool,
        from_zero: bool,
    },
    Electing(Contest),
}

pub struct Tickets(pub FxHashMap<Symbol, Ticket>);

impl Tickets {
    pub fn new(terms: &mut Terms, kernel: &Kernel, trace: &Trace) -> Self {
        let entry = |(number, access): (usize, &Access)| {
            Some((terms.head(access.result?)?, ticket(terms, kernel, trace, number)?))
        };
        Self(trace.accesses.iter().enumerate().filter_map(entry).collect())
    }
}

impl Kind {
    fn of(terms: &mut Terms, trace: &Trace, access: &Access, space: Space) -> Option<Self> {
        let Effect::Adds(amount) = access.effect else {
            return Contest::of(terms, access).map(Self::Electing);
        };
        let range = Some(terms.range(amount)).filter(|range| range.lo >= 0)?;
        let total = range.times(executions(terms, trace, access, space));
        let is_input = range.lo == 0 && range.hi > 1 << 30 && !has_huge_constant(terms, amount);
        Some(Self::Counting {
            total,
            excusable: range.hi <= LARGEST_EXCUSED || is_input,
            from_zero: false,
        })
    }

    fn with(self, other: Self) -> Option<Self> {
        match (self, other) {
            (
                Self::Counting { total, excusable, from_zero },
                Self::Counting { total: more, excusable: too, .. },
            ) => Some(Self::Counting {
                total: total.plus(more),
                excusable: excusable && too,
                from_zero,
            }),
            (Self::Electing(own), Self::Electing(theirs)) => own.with(theirs).map(Self::Electing),
            _ => None,
        }
    }
}

fn ticket(terms: &mut Terms, kernel: &Kernel, trace: &Trace, number: usize) -> Option<Ticket> {
    let own = &trace.accesses[number];
    let array = &kernel.arrays[own.array];
    let (mut kind, mut resets) = (Kind::of(terms, trace, own, array.space)?, Vec::new());
    let mut totals = total_depends_on(trace, own, array.space);
    for (position, other) in trace.accesses.iter().enumerate().filter(|other| other.0 != number) {
        if other.array != own.array
            || other.route != own.route
            || !other.kind.writes()
            || plainly_apart(terms, own, other)
        {
            continue;
        }
        let is_alike = other.result.is_none_or(|result| {
            own.result.is_some_and(|ours| terms.range(ours) == terms.range(result))
        });
        match Kind::of(terms, trace, other, array.space)
            .filter(|_| is_alike)
            .and_then(|theirs| kind.with(theirs))
        {
            Some(joined) => {
                kind = joined;
                totals.extend(total_depends_on(trace, other, array.space));
            }
            None => resets.push((position, other)),
        }
    }
    // A plain store is ordered against the run or races with it. Another group's atomic is neither.
    let disturbs = |reset: &Access| {
        reset.interval.shares_a_site_with(&own.interval)
            || (array.space != Space::Shared && reset.kind.is_atomic())
    };
    if array.space == Space::Private || resets.iter().any(|reset| disturbs(reset.1)) {
        return None;
    }
    let outermost = |access: &Access| trace.loops_around(access.at).last();
    let is_earlier = |&(position, reset): &(usize, &Access)| {
        position < number && (outermost(reset).is_none() || outermost(reset) != outermost(own))
    };
    let run = match own.interval.iter().as_slice() {
        _ if resets.is_empty() => Vec::new(),
        _ if resets.iter().all(is_earlier) => vec![terms.constant(resets.len() as i128)],
        [only] if only.iterations.len() == trace.loops_around(own.at).count() => {
            let Site::Barrier(site) = only.site else { return None };
            [terms.constant(-1 - site as i128)]
                .into_iter()
                .chain(only.iterations.iter().copied())
                .collect()
        }
        _ => return None,
    };
    let all_clear = resets.iter().all(|reset| reset.1.clears);
    let is_cleared = array.initial == Initial::Undefined && all_clear;
    if let Kind::Counting { from_zero, .. } = &mut kind {
        *from_zero = array.initial == Initial::Zero && all_clear;
    }
    let is_only_run = array.space == Space::Shared && resets.iter().all(is_earlier);
    Some(Ticket { access: number, run, is_only_run, is_cleared, kind, totals })
}

fn has_huge_constant(terms: &Terms, amount: Term) -> bool {
    let mut found = false;
    terms.visit([amount], &mut Default::default(), |term| {
        let poly = terms.poly(term);
        let mut numbers = poly.summands.iter().map(|summand| summand.1).chain([poly.constant]);
        found |= numbers.any(|by| by.abs() >= 1 << 30);
        // Neither an address, nor a float's bits, nor what a condition compares is an amount.
        !matches!(terms.node(term), Node::Apply(..) | Node::NonNegative(_) | Node::Zero(_))
    });
    found
}

fn total_depends_on(trace: &Trace, access: &Access, space: Space) -> Vec<Term> {
    let Effect::Adds(amount) = access.effect else { return Vec::new() };
    let groups = trace.launch.groups.into_iter().filter(|_| space != Space::Shared);
    let iterations = trace.loops_around(access.at).map(|id| trace.loops[id].iteration);
    groups.chain(trace.launch.threads).chain(iterations).chain([amount]).collect()
}

fn plainly_apart(terms: &Terms, a: &Access, b: &Access) -> bool {
    let constants = a
        .subscripts
        .iter()
        .zip(&b.subscripts)
        .map(|(a, b)| terms.as_constant(a.index).zip(terms.as_constant(b.index)));
    constants.flatten().any(|(a, b)| a != b)
}

/// How often an access can happen to one copy of its array.
fn executions(terms: &mut Terms, trace: &Trace, access: &Access, space: Space) -> Interval {
    let mut count = Interval::new(0, 1);
    for axis in 0..3 {
        let groups = if space == Space::Shared { terms.one } else { trace.launch.groups[axis] };
        let threads = terms.range(trace.launch.threads[axis]).times(terms.range(groups));
        count = count.times(threads.meet(Interval::at_most(u32::MAX.into())));
    }
    let trips = |id| terms.range(trace.loops[id].iteration).plus(Interval::point(1));
    trace.loops_around(access.at).map(trips).fold(count, Interval::times)
}
