//! What follows quickly from a list of formulas: bounds, and sums of a few inequalities.

use rustc_hash::FxHashMap;

use super::{Interval, Node, Poly, Term, Terms};

const PROPAGATION_ROUNDS: usize = 3;
/// How many inequalities one proof may add up, and how many it may try in all.
const PROOF_DEPTH: u32 = 3;
const PROOF_FUEL: u32 = 16;

#[derive(Default)]
pub(super) struct Knowledge {
    /// By monomial.
    bounds: FxHashMap<Term, Interval>,
    /// By the summands of a polynomial, divided by its signed content.
    forms: FxHashMap<Vec<(Term, i128)>, Interval>,
    /// Non-negative polynomials of several monomials.
    inequalities: Vec<Poly>,
    mentions: FxHashMap<Term, Vec<usize>>,
    truths: FxHashMap<Term, bool>,
    ranges: FxHashMap<Term, Interval>,
    contradictory: bool,
}

impl Knowledge {
    fn bound(&mut self, monomial: Term, range: Interval) {
        let known = self.bounds.entry(monomial).or_insert(Interval::ALL);
        *known = known.meet(range);
        self.ranges.remove(&monomial);
    }

    fn add_inequality(&mut self, poly: Poly) {
        let limit = Interval::at_least(-poly.constant);
        match poly.summands[..] {
            [] => self.contradictory |= poly.constant < 0,
            [(monomial, by)] => self.bound(monomial, limit.unscaled(by)),
            _ => {
                let (form, content) = form_of(&poly);
                let known = self.forms.entry(form).or_insert(Interval::ALL);
                *known = known.meet(limit.unscaled(content));
                self.contradictory |= known.is_empty();
                for summand in &poly.summands {
                    self.mentions.entry(summand.0).or_default().push(self.inequalities.len());
                }
                self.inequalities.push(poly);
            }
        }
    }
}

fn form_of(poly: &Poly) -> (Vec<(Term, i128)>, i128) {
    let content = poly.signed_content();
    let divided = |by: i128| if content.abs() == 1 { by * content } else { by / content };
    (poly.summands.iter().map(|&(monomial, by)| (monomial, divided(by))).collect(), content)
}

impl Terms {
    /// Runs `work` while the constructors may rely on the `literals`, so that what it builds has
    /// its meaning only where they hold. Gives `None` if they are seen to contradict.
    pub fn assuming<T>(
        &mut self,
        literals: &[Term],
        work: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        let outer = self.knowledge.replace(self.knowledge_from(literals));
        for _ in 0..PROPAGATION_ROUNDS {
            if !self.propagate_bounds() {
                break;
            }
        }
        let result = (!self.is_contradictory()).then(|| work(self));
        let contradictory = self.is_contradictory();
        self.knowledge = outer;
        result.filter(|_| !contradictory)
    }

    /// Runs `work` with nothing assumed.
    pub fn forgetting<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        if self.knowledge.is_none() {
            return work(self);
        }
        let outer = self.knowledge.take();
        let result = work(self);
        self.knowledge = outer;
        result
    }

    /// The monomials that the assumptions pin to one value.
    pub fn pinned(&mut self) -> Vec<(Term, i128)> {
        let mut bounded: Vec<Term> =
            self.knowledge.iter().flat_map(|known| known.bounds.keys().copied()).collect();
        bounded.sort_unstable();
        bounded.into_iter().filter_map(|term| Some((term, self.range(term).as_point()?))).collect()
    }

    pub(super) fn known_truth(&self, formula: Term) -> Option<bool> {
        self.knowledge.as_ref()?.truths.get(&formula).copied()
    }

    fn is_contradictory(&self) -> bool {
        self.knowledge.as_ref().is_some_and(|known| known.contradictory)
    }

    fn knowledge_from(&self, literals: &[Term]) -> Knowledge {
        let mut known = Knowledge::default();
        for &literal in literals {
            let (formula, holds) = match *self.node(literal) {
                Node::Not(inner) => (inner, false),
                _ => (literal, true),
            };
            known.contradictory |= known.truths.insert(formula, holds) == Some(!holds);
            match (self.node(formula), holds) {
                (&Node::Truth(truth), _) => known.contradictory |= truth != holds,
                (&Node::NonNegative(term), true) => known.add_inequality(self.poly(term)),
                (&Node::NonNegative(term), false) => {
                    known.add_inequality(self.poly(term).opposite())
                }
                (&Node::Zero(term), true) => {
                    known.add_inequality(self.poly(term));
                    known.add_inequality(self.poly(term).negated());
                }
                (&Node::Zero(term), false) => match self.entries[term].range {
                    Interval { lo: 0, .. } => known.add_inequality(self.poly(term).offset(-1)),
                    Interval { hi: 0, .. } => known.add_inequality(self.poly(term).opposite()),
                    _ => {}
                },
                _ => {}
            }
        }
        self.relate_quotients(&mut known);
        known
    }

    /// Adds `by * quotient <= dividend < by * (quotient + 1)` for the quotients that are compared.
    fn relate_quotients(&self, known: &mut Knowledge) {
        let mut compared: Vec<Term> =
            known.bounds.keys().chain(known.mentions.keys()).copied().collect();
        compared.sort_unstable();
        compared.dedup();
        for quotient in compared {
            if let Node::Div(dividend, by) = *self.node(quotient)
                && let Some(by) = self.as_constant(by)
                && let Some(rest) = self.poly(dividend).plus(-by, &Poly::monomial(quotient))
            {
                known.add_inequality(rest.negated().offset(by - 1));
                known.add_inequality(rest);
            }
        }
    }

    /// A quotient by a power of two that is not 0, or such a multiple that fits, bounds the exponent.
    fn bound_exponent(&mut self, monomial: Term) -> Option<()> {
        let range = self.range(monomial);
        let (power, most) = match *self.node(monomial) {
            Node::Div(dividend, power) if range.lo >= 1 => {
                (power, self.range(dividend).hi / range.lo)
            }
            Node::Wrap(multiple, ty) if !range.contains(0) => match self.poly(multiple) {
                Poly { constant: 0, summands } if summands.len() == 1 => {
                    let mut factors = self.factors(summands[0].0).into_iter();
                    (
                        factors.find(|&atom| matches!(self.node(atom), Node::Pow2(_)))?,
                        (1 << ty.bits()) - 1,
                    )
                }
                _ => return None,
            },
            _ => return None,
        };
        let Node::Pow2(exponent) = *self.node(power) else { return None };
        let most = most.checked_ilog2().filter(|&most| most < 64)?;
        let room = self.poly(exponent).negated().offset(most.into());
        (room.summands.len() == 1).then(|| self.known().add_inequality(room))
    }

    /// No factor of a positive product is 0.
    fn bound_factors(&mut self, monomial: Term) {
        let Node::Product(factors) = self.node(monomial).clone() else { return };
        if self.range(monomial).lo >= 1 {
            for &factor in factors.iter() {
                if self.range(factor).lo == 0 {
                    self.known().bound(factor, Interval::at_least(1));
                }
            }
        }
    }

    /// Bounds each monomial of an inequality by the others. Says whether any range shrank much.
    fn propagate_bounds(&mut self) -> bool {
        let inequalities = self.known().inequalities.clone();
        let mut bounded: Vec<Term> = self.known().bounds.keys().copied().collect();
        bounded.sort_unstable();
        for monomial in bounded {
            self.bound_exponent(monomial);
            self.bound_factors(monomial);
        }
        let mut progress = false;
        for poly in &inequalities {
            let ranges: Vec<Interval> =
                poly.summands.iter().map(|term| self.range(term.0)).collect();
            let scaled = || ranges.iter().zip(&poly.summands).map(|(range, by)| range.scaled(by.1));
            let total = scaled().fold(Interval::point(poly.constant), Interval::plus);
            self.known().contradictory |= total.hi < 0;
            if total.hi == Interval::ALL.hi || scaled().any(|range| !range.is_finite()) {
                continue;
            }
            for (&(monomial, by), range) in poly.summands.iter().zip(&ranges) {
                let least = Interval::at_least(range.scaled(by).hi - total.hi).unscaled(by);
                if !least.covers(*range) {
                    progress |= range.meet(least).span() < range.span() - range.span() / 16;
                    self.known().bound(monomial, least);
                }
            }
        }
        self.known().ranges.clear();
        progress && !self.is_contradictory()
    }

    fn known(&mut self) -> &mut Knowledge {
        self.knowledge.get_or_insert_default()
    }

    pub(super) fn known_range(&mut self, term: Term) -> Interval {
        let general = self.entries[term].range;
        if matches!(self.node(term), Node::Constant(_)) {
            return general;
        }
        if let Some(&range) = self.known().ranges.get(&term) {
            return range;
        }
        let node = self.node(term).clone();
        let derived = kpl::recurse(|| self.range_from_operands(&node)).meet(general);
        let known = self.known();
        let mut range = known.bounds.get(&term).map_or(derived, |bound| bound.meet(derived));
        if range.is_empty() {
            known.contradictory = true;
            range = general;
        }
        known.ranges.insert(term, range);
        range
    }

    pub(super) fn narrowed_by_form(&mut self, poly: &Poly, range: Interval) -> Interval {
        let Some(known) = &mut self.knowledge else { return range };
        if poly.summands.len() < 2 || !known.mentions.contains_key(&poly.summands[0].0) {
            return range;
        }
        let (form, content) = form_of(poly);
        let Some(bound) = known.forms.get(&form) else { return range };
        let narrowed = bound.scaled(content).plus(Interval::point(poly.constant)).meet(range);
        known.contradictory |= narrowed.is_empty();
        if narrowed.is_empty() { range } else { narrowed }
    }

    pub fn proves_le(&mut self, a: Term, b: Term) -> bool {
        self.poly(b).plus(-1, &self.poly(a)).is_some_and(|room| self.proves_non_negative(&room))
    }

    pub fn proves_lt(&mut self, a: Term, b: Term) -> bool {
        let room = self.poly(b).plus(-1, &self.poly(a));
        room.is_some_and(|room| self.proves_non_negative(&room.offset(-1)))
    }

    /// `range` is finite.
    pub fn proves_within(&mut self, term: Term, range: Interval) -> bool {
        if range.covers(self.range(term)) {
            return true;
        }
        let poly = self.poly(term);
        self.knowledge.is_some()
            && self.proves_non_negative(&poly.negated().offset(range.hi))
            && self.proves_non_negative(&poly.offset(-range.lo))
    }

    pub fn proves_non_negative(&mut self, poly: &Poly) -> bool {
        self.search_proof(poly, PROOF_DEPTH, &mut PROOF_FUEL.clone())
    }

    /// Subtracts known inequalities that cancel a monomial, until the range shows the rest.
    fn search_proof(&mut self, poly: &Poly, depth: u32, fuel: &mut u32) -> bool {
        let range = self.poly_range(poly);
        if range.lo >= 0 || range.hi < 0 || depth == 0 {
            return range.lo >= 0;
        }
        let mut rests = Vec::new();
        for &(monomial, wanted) in &poly.summands {
            for fact in self.facts_about(monomial, wanted > 0) {
                let offered = fact.coefficient(monomial);
                let common = super::gcd(wanted, offered);
                let scaled = poly.scaled(offered.abs() / common);
                let rest = scaled.and_then(|scaled| scaled.plus(-wanted.abs() / common, &fact));
                // Over the integers, `n * poly > -n` is enough.
                rests.extend(rest.map(|rest| rest.offset(offered.abs() / common - 1)));
            }
        }
        if rests.iter().any(|rest| self.poly_range(rest).lo >= 0) {
            return true;
        }
        rests.sort_by_key(|rest| rest.summands.len());
        rests.iter().any(|rest| {
            *fuel > 0 && rest.summands.len() <= poly.summands.len() + 1 && {
                *fuel -= 1;
                self.search_proof(rest, depth - 1, fuel)
            }
        })
    }

    /// Some non-negative polynomials in which a monomial has the given sign.
    fn facts_about(&mut self, monomial: Term, positive: bool) -> Vec<Poly> {
        const MOST: usize = 6;
        let Some(known) = &self.knowledge else { return Vec::new() };
        let mentions = known.mentions.get(&monomial).into_iter().flatten();
        let mut facts: Vec<Poly> = mentions
            .map(|&position| &known.inequalities[position])
            .filter(|fact| (fact.coefficient(monomial) > 0) == positive)
            .take(MOST)
            .cloned()
            .collect();
        if let Node::Mod(_, by) = *self.node(monomial)
            && !positive
            && self.as_constant(by).is_none()
            && self.range(by).lo >= 1
        {
            facts.extend(self.poly(by).offset(-1).plus(-1, &Poly::monomial(monomial)));
        }
        facts
    }
}
