//! The `no-wrap` assumption: exactly what it lets a query take for granted.
//!
//! What it says of indices and counters is applied only to the accesses in question and to the
//! loops around them, so that cannot make other code unreachable. What it says of thread numbers and
//! preconditions leaves out the launches and params in which those wrap.

use kpl::ir::Scalar;

use super::query::{Pairing, Wraps};
use super::{Checker, Workbench};
use crate::encode::Point;
use crate::prover::{Answer, Effort};
use crate::term::{Interval, Node, Term, Terms};

const DEEPEST: u32 = 8;
/// A linear index multiplies by no more than the threads of a group.
const LARGEST_GROUP: i128 = 1024;

/// That the products which some preconditions compare fit their words. Whoever writes
/// `slice >= row * height` does not mean it to hold because the product wraps.
pub fn required_products_fit(terms: &mut Terms, preconditions: Term) -> Term {
    let mut wraps = Vec::new();
    // Under an `or`, a product may not be compared at all.
    let is_comparison = |&literal: &Term| match *terms.node(literal) {
        Node::Not(inner) => !matches!(terms.node(inner), Node::And(_)),
        _ => true,
    };
    let comparisons = terms.conjuncts(preconditions).into_iter().filter(is_comparison);
    terms.visit(comparisons, &mut Default::default(), |term| match *terms.node(term) {
        Node::Wrap(inner, ty) => {
            wraps.push((inner, ty));
            false
        }
        Node::Sum(_) | Node::NonNegative(_) | Node::Zero(_) | Node::Not(_) => true,
        _ => false,
    });
    wraps.retain(|&(inner, ty)| {
        let poly = terms.poly(inner);
        let is_product = |&(monomial, _): &_| matches!(terms.node(monomial), Node::Product(_));
        let is_plain = poly.constant >= 0 && poly.summands.iter().all(|summand| summand.1 > 0);
        ty.bits() >= 32 && is_plain && poly.summands.iter().any(is_product)
    });
    let fits: Vec<Term> =
        wraps.into_iter().map(|(inner, ty)| terms.within(inner, Interval::of(ty))).collect();
    terms.and(fits)
}

impl Checker<'_, '_> {
    /// Adds what the assumption says of more than the indices. Says whether that was anything.
    pub(super) fn add_what_fits(&mut self, known: &mut Vec<Term>, wraps: Wraps) -> bool {
        if wraps == Wraps::Possible {
            return false;
        }
        let (count, launch) = (known.len(), &self.trace.launch);
        let terms = &mut self.bench.terms;
        let sizes = launch.groups.into_iter().chain(launch.threads);
        let threads = sizes.fold(terms.one, |product, size| terms.mul(product, size));
        let is_moderate = terms.within(threads, Interval::at_most(1 << 31));
        let products_fit = required_products_fit(terms, launch.allowed);
        let ids_fit = [self.signed_ids_fit(known), self.linear_ids_fit(known)].concat();
        if !ids_fit.is_empty() && self.is_allowed(is_moderate) {
            known.extend(ids_fit);
        }
        if products_fit != self.bench.terms.always && self.is_allowed(products_fit) {
            known.push(products_fit);
        }
        known.len() > count
    }

    /// To assume what the preconditions forbid would prove anything.
    fn is_allowed(&mut self, assumption: Term) -> bool {
        let Workbench { terms, prover, .. } = &mut *self.bench;
        let both = terms.and([self.trace.launch.allowed, assumption]);
        matches!(prover.decide(terms, both, Effort::Light), Answer::Satisfied(_))
    }

    /// That the counters of the loops around a point have not wrapped.
    pub(super) fn unwrapped_counters(&mut self, at: Point, wraps: Wraps) -> Vec<Term> {
        let loops = self.trace.loops_around(at).filter(|_| wraps == Wraps::Excused);
        let mut all: Vec<Term> =
            loops.flat_map(|id| self.trace.loops[id].unwrapped.clone()).collect();
        all.retain(|&unwrapped| self.depends_on_input(unwrapped));
        all
    }

    /// That the numbers of a thread and of its group stay positive as signed words, where the
    /// dispatch is of any size.
    fn signed_ids_fit(&mut self, known: &[Term]) -> Vec<Term> {
        let (launch, terms) = (&self.trace.launch, &mut self.bench.terms);
        let mut numbers = Vec::new();
        let pairings = [Pairing::SameGroup, Pairing::OtherGroup].map(|it| self.second.ids(it));
        for ids in pairings.into_iter().chain([launch.ids]) {
            for axis in (0..3)
                .filter(|&axis| terms.as_constant(launch.groups[axis]).is_none())
                .collect::<Vec<_>>()
            {
                let first = terms.mul(ids[3 + axis], launch.threads[axis]);
                numbers.extend([ids[3 + axis], terms.add(first, ids[axis])]);
            }
        }
        let mut fits = Vec::new();
        for term in terms.subterms(known.iter().copied().filter(|_| !numbers.is_empty())) {
            if let Node::Wrap(inner, Scalar::I32) = *terms.node(term)
                && numbers.contains(&inner)
            {
                fits.push(terms.within(inner, Interval::of(Scalar::I32)));
            }
        }
        fits
    }

    /// That each linear index of a thread or a group, such as `gid.y * groups.x + gid.x`, fits
    /// its word. Only a dispatch of billions overflows one.
    fn linear_ids_fit(&mut self, known: &[Term]) -> Vec<Term> {
        let (launch, terms) = (&self.trace.launch, &mut self.bench.terms);
        let sizes: Vec<Term> =
            launch.groups.into_iter().filter(|&size| terms.as_constant(size).is_none()).collect();
        if sizes.len() < 2 {
            return Vec::new();
        }
        let others = self.second.ids(Pairing::OtherGroup);
        let is_launch = |atom: &Term| {
            sizes
                .iter()
                .chain(&launch.threads)
                .chain(&launch.ids)
                .chain(&others)
                .any(|own| own == atom)
        };
        let mut fits = Vec::new();
        for term in terms.subterms(known.iter().copied()) {
            let Node::Wrap(inner, ty) = *terms.node(term) else { continue };
            let poly = terms.poly(inner);
            let atoms: Vec<Term> =
                poly.summands.iter().flat_map(|summand| terms.factors(summand.0)).collect();
            let is_plain = poly.constant == 0
                && poly.summands.iter().all(|summand| (1..=LARGEST_GROUP).contains(&summand.1));
            let spans_rows = atoms.iter().any(|atom| sizes.contains(atom)) && terms.varies(inner);
            if ty.bits() == 32 && is_plain && spans_rows && atoms.iter().all(is_launch) {
                fits.push(terms.within(inner, Interval::of(ty)));
            }
        }
        fits
    }

    /// An index with its outermost sums and products taken as exact integers. That they fit their
    /// words is added to `fits`.
    pub(super) fn without_wraps(&mut self, index: Term, fits: &mut Vec<Term>) -> Term {
        self.outermost(index, self.bench.terms.always, fits, DEEPEST)
    }

    fn outermost(&mut self, term: Term, chosen: Term, fits: &mut Vec<Term>, depth: u32) -> Term {
        self.change_atoms(term, depth, &mut |checker, atom| match *checker.bench.terms.node(atom) {
            Node::Wrap(inner, ty) if ty.bits() >= 32 && !checker.is_conversion(atom, inner) => {
                let exact = checker.congruent(inner, ty, depth - 1);
                if !checker.is_excusable(exact, ty) {
                    return atom;
                }
                // A 64-bit offset is made of 32-bit indices, each of which is a word of its own.
                let exact = if ty.bits() > 32 {
                    checker.outermost(exact, chosen, fits, depth - 1)
                } else {
                    exact
                };
                let terms = &mut checker.bench.terms;
                let in_word = terms.within(exact, Interval::of(ty));
                fits.push(terms.implies(chosen, in_word));
                exact
            }
            Node::Ite(condition, ..) => {
                checker.change_branches(atom, &mut |checker, branch, taken| {
                    let terms = &mut checker.bench.terms;
                    let taken = if taken { condition } else { terms.not(condition) };
                    let chosen = terms.and([chosen, taken]);
                    checker.outermost(branch, chosen, fits, depth - 1)
                })
            }
            _ => atom,
        })
    }

    /// Whether a wrap only changes the type of an input, with no sum or product that could overflow.
    fn is_conversion(&self, wrap: Term, inner: Term) -> bool {
        let terms = &self.bench.terms;
        let is_input = matches!(terms.node(inner), Node::Apply(..))
            || (terms.head(inner).is_some() && !terms.varies(inner));
        is_input || terms.is_read_as_signed(wrap)
    }

    /// Removes the wraps of intermediate results, which make no difference modulo the word.
    fn congruent(&mut self, term: Term, word: Scalar, depth: u32) -> Term {
        self.change_atoms(term, depth, &mut |checker, atom| match *checker.bench.terms.node(atom) {
            Node::Wrap(inner, ty)
                if ty.bits() >= word.bits() && !checker.bench.terms.is_read_as_signed(atom) =>
            {
                checker.congruent(inner, word, depth - 1)
            }
            Node::Ite(..) => checker.change_branches(atom, &mut |checker, branch, _| {
                checker.congruent(branch, word, depth - 1)
            }),
            _ => atom,
        })
    }

    /// A sum with a huge term, or one that overflows whatever the inputs, is meant to wrap.
    fn is_excusable(&mut self, exact: Term, ty: Scalar) -> bool {
        let (poly, half) = (self.bench.terms.poly(exact), 1 << (ty.bits() - 1));
        let (from_inputs, fixed) = poly.partition(|monomial, _| self.depends_on_input(monomial));
        let terms = &mut self.bench.terms;
        let is_huge = |term: Term| match terms.node(term) {
            Node::Constant(value) => value.abs() >= half,
            Node::Sum(poly) => poly
                .summands
                .iter()
                .map(|summand| summand.1)
                .chain([poly.constant])
                .any(|by| by.abs() >= half),
            _ => false,
        };
        let mut has_huge_term = false;
        terms.visit([exact], &mut Default::default(), |term| {
            has_huge_term |= is_huge(term);
            matches!(
                terms.node(term),
                Node::Sum(_) | Node::Product(_) | Node::Ite(..) | Node::Bracket(_)
            )
        });
        !from_inputs.summands.is_empty()
            && !has_huge_term
            && terms.poly_range(&fixed).span() < 2 * half
    }

    fn change_atoms(
        &mut self,
        term: Term,
        depth: u32,
        change: &mut dyn FnMut(&mut Self, Term) -> Term,
    ) -> Term {
        let poly = self.bench.terms.poly(term);
        let atoms: Vec<Term> =
            poly.summands.iter().flat_map(|summand| self.bench.terms.factors(summand.0)).collect();
        let changed: rustc_hash::FxHashMap<Term, Term> = atoms
            .into_iter()
            .filter(|_| depth > 0)
            .map(|atom| (atom, change(self, atom)))
            .collect();
        self.bench.terms.map_atoms(term, &mut |_, atom| changed.get(&atom).copied().unwrap_or(atom))
    }

    /// Leaves alone a branch that its own condition tests: `min` and `max` are not sums.
    fn change_branches(
        &mut self,
        choice: Term,
        change: &mut dyn FnMut(&mut Self, Term, bool) -> Term,
    ) -> Term {
        let Node::Ite(condition, then, otherwise) = *self.bench.terms.node(choice) else {
            return choice;
        };
        let tested = self.bench.terms.as_inequality(condition);
        let [then, otherwise] = [(then, true), (otherwise, false)].map(|(branch, taken)| {
            let is_tested = tested.as_ref().is_some_and(|tested| tested.coefficient(branch) != 0);
            if is_tested { branch } else { change(self, branch, taken) }
        });
        self.bench.terms.ite(condition, then, otherwise)
    }
}

/// That no sum in a formula overflows. Code that runs only if one does is as good as dead.
pub fn nothing_wraps(terms: &mut Terms, formula: Term) -> Term {
    let mut fits = Vec::new();
    for term in terms.subterms([formula]) {
        if let Node::Wrap(inner, ty) = *terms.node(term) {
            fits.push(terms.within(inner, Interval::at_most(ty.range().1)));
        }
    }
    terms.and(fits)
}
