//! A value for every term of a query, kept up to date as variables and applications change.

use rustc_hash::FxHashMap;

use crate::term::{Interval, Model, Node, Symbol, Term, Terms};

/// The position of a term among those of the query. Operands come first.
pub type Place = usize;

/// Larger values count as this, so that no arithmetic on them overflows.
const LARGEST: i128 = 1 << 100;

/// A new value for a variable or an application.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Change {
    pub place: Place,
    pub value: i128,
}

struct Slot {
    term: Term,
    /// Where the query holds.
    range: Interval,
    users: Vec<Place>,
    /// The applications of the same function that come before and after this one.
    previous: Option<Place>,
    next: Option<Place>,
    /// What a variable has, or an application whose arguments no earlier one has.
    chosen: i128,
}

pub struct Assignment<'a> {
    pub terms: &'a Terms,
    places: FxHashMap<Term, Place>,
    slots: Vec<Slot>,
    values: Vec<i128>,
    is_stale: Vec<bool>,
    /// What the latest change replaced: the choice, and then each value.
    replaced: Vec<Change>,
    pub evaluations: u64,
}

impl<'a> Assignment<'a> {
    /// `subterms` has every term of the query, operands first, and `ranges` has their ranges.
    pub fn new(terms: &'a Terms, subterms: Vec<Term>, ranges: Vec<Interval>) -> Self {
        let places: FxHashMap<Term, Place> = subterms.iter().copied().zip(0..).collect();
        let mut latest: FxHashMap<Symbol, Place> = FxHashMap::default();
        let mut slots: Vec<Slot> = Vec::new();
        for (place, (term, range)) in subterms.into_iter().zip(ranges).enumerate() {
            let previous = terms.head(term).and_then(|function| latest.insert(function, place));
            if let Some(previous) = previous {
                slots[previous].next = Some(place);
            }
            terms.node(term).for_each_operand(|operand| slots[places[&operand]].users.push(place));
            slots.push(Slot { term, range, users: Vec::new(), previous, next: None, chosen: 0 });
        }
        let (values, is_stale) = (vec![0; slots.len()], vec![false; slots.len()]);
        let mut assignment =
            Self { terms, places, slots, values, is_stale, replaced: Vec::new(), evaluations: 0 };
        assignment.reset();
        assignment
    }

    pub fn place(&self, term: Term) -> Place {
        self.places[&term]
    }

    pub fn term(&self, place: Place) -> Term {
        self.slots[place].term
    }

    pub fn range(&self, place: Place) -> Interval {
        self.slots[place].range
    }

    pub fn value(&self, place: Place) -> i128 {
        self.values[place]
    }

    pub fn value_of(&self, term: Term) -> i128 {
        self.values[self.place(term)]
    }

    /// The first application of the same function to the same values, which decides the result.
    pub fn representative(&self, place: Place) -> Place {
        let arguments = |place: Place| match self.terms.node(self.term(place)) {
            Node::Apply(_, all) => all.iter(),
            _ => [].iter(),
        };
        let is_same_call = |&other: &Place| {
            let mut pairs = arguments(place).zip(arguments(other));
            pairs.all(|(&a, &b)| a == b || self.value_of(a) == self.value_of(b))
        };
        let earlier = |&place: &Place| self.slots[place].previous;
        std::iter::successors(earlier(&place), earlier).filter(is_same_call).last().unwrap_or(place)
    }

    /// Gives everything the value that is nearest to 0.
    pub fn reset(&mut self) {
        for slot in &mut self.slots {
            slot.chosen = 0.clamp(slot.range.lo, slot.range.hi);
        }
        self.is_stale.fill(true);
        self.refresh(0);
    }

    pub fn apply(&mut self, Change { place, value }: Change) {
        let value = std::mem::replace(&mut self.slots[place].chosen, value);
        self.replaced.clear();
        self.replaced.push(Change { place, value });
        self.is_stale[place] = true;
        self.refresh(place);
    }

    /// Takes back the latest change.
    pub fn undo(&mut self) {
        if let Some((choice, values)) = self.replaced.split_first() {
            self.slots[choice.place].chosen = choice.value;
            values.iter().for_each(|old| self.values[old.place] = old.value);
        }
    }

    pub fn model(&self) -> Model {
        let mut model = Model::default();
        for (slot, &value) in self.slots.iter().zip(&self.values) {
            model.assign(self.terms, slot.term, value);
        }
        model
    }

    fn refresh(&mut self, from: Place) {
        self.evaluations += (self.slots.len() - from) as u64 / 16;
        for place in from..self.slots.len() {
            if !std::mem::take(&mut self.is_stale[place]) {
                continue;
            }
            let (value, slot) = (self.evaluate(place), &self.slots[place]);
            self.evaluations += 1;
            if let Some(next) = slot.next {
                self.is_stale[next] = true;
            }
            if value != self.values[place] {
                slot.users.iter().for_each(|&user| self.is_stale[user] = true);
                let value = std::mem::replace(&mut self.values[place], value);
                self.replaced.push(Change { place, value });
            }
        }
    }

    fn evaluate(&self, place: Place) -> i128 {
        let term = self.term(place);
        if self.terms.is_free(term) {
            return self.slots[self.representative(place)].chosen;
        }
        let value = self.terms.compute(term, |operand| Some(self.value_of(operand)));
        value.unwrap_or(LARGEST).clamp(-LARGEST, LARGEST)
    }
}
