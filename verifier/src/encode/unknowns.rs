//! Values that have no formula, and which threads agree on them.
//!
//! Each is a function of the thread's six indices and of the iteration numbers of the enclosing
//! loops. Once the whole kernel is encoded, each function loses the indices that its value cannot
//! depend on. That is what makes a value *uniform*: two threads then apply one function to the
//! same arguments.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::term::{Interval, Node, Rewriter, Substitution, Symbol, Term, Terms};

/// A set of the thread's six indices, and of "an input".
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dependence(u8);

impl Dependence {
    pub const NOTHING: Self = Self(0);
    pub const INPUT: Self = Self(0x40);
    /// Anything on which the threads of a group agree.
    pub const GROUP: Self = Self(0x78);
    pub const THREAD: Self = Self(0x7f);

    fn index(slot: usize) -> Self {
        Self(1 << slot)
    }

    fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn includes(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn is_uniform_in_group(self) -> bool {
        Self::GROUP.includes(self)
    }
}

/// Why a value has no formula, from the most to the least worth telling the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mystery {
    Carried,
    Memory,
    Atomic,
    /// The environment or other lanes decide it.
    Arbitrary,
    Trips,
}

struct Unknown {
    mystery: Mystery,
    /// The indices and the iteration numbers. A function for memory takes subscripts after them.
    formals: Rc<[Term]>,
    dependence: Dependence,
    /// Terms that between them determine the value.
    sources: Vec<Term>,
    /// In terms of the formals, once a loop is solved.
    definition: Option<Term>,
}

#[derive(Default)]
pub struct Unknowns {
    functions: FxHashMap<Symbol, Unknown>,
    order: Vec<Symbol>,
    /// The functions that give the initial contents of the host's arrays.
    inputs: FxHashSet<Symbol>,
    /// An iteration number is replaced by one with a narrower range when its loop is solved.
    narrowed: FxHashMap<Term, Term>,
    variables: FxHashMap<Term, Dependence>,
    /// Iteration numbers, each with terms that all depend on an input if the trip count does.
    trip_limits: Vec<(Term, Vec<Term>)>,
    known: FxHashMap<Term, Dependence>,
}

impl Unknowns {
    pub fn new(terms: &Terms, ids: &[Term; 6], groups: &[Term; 3], threads: &[Term; 3]) -> Self {
        let variables =
            ids.iter().zip(threads.iter().chain(groups)).enumerate().map(|(slot, (&id, &size))| {
                let any_size = terms.as_constant(size).is_none();
                (
                    id,
                    Dependence::index(slot).with(if any_size {
                        Dependence::INPUT
                    } else {
                        Dependence::NOTHING
                    }),
                )
            });
        Self { variables: variables.collect(), ..Self::default() }
    }

    /// Has the indices of another thread depend on what the thread's own do.
    pub fn declare_partner(&mut self, own: &[Term; 6], partner: &[Term; 6]) {
        for (own, &theirs) in own.iter().zip(partner) {
            self.variables.insert(theirs, self.variables[own]);
        }
    }

    pub fn declare(
        &mut self,
        terms: &mut Terms,
        mystery: Mystery,
        name: &str,
        range: Interval,
        formals: &Rc<[Term]>,
        dependence: Dependence,
    ) -> Symbol {
        let function = terms.function(name, range);
        let unknown = Unknown {
            mystery,
            formals: formals.clone(),
            dependence,
            sources: Vec::new(),
            definition: None,
        };
        self.functions.insert(function, unknown);
        self.order.push(function);
        function
    }

    /// A function of subscripts alone, the same for the whole launch.
    pub fn declare_input(&mut self, terms: &mut Terms, name: &str, range: Interval) -> Symbol {
        let function = terms.function(name, range);
        self.inputs.insert(function);
        function
    }

    pub fn mystery(&self, function: Symbol) -> Option<Mystery> {
        Some(self.functions.get(&function)?.mystery)
    }

    /// Makes a function depend on no more than `dependence` and what its `sources` depend on.
    pub fn restrict(&mut self, function: Symbol, dependence: Dependence, sources: Vec<Term>) {
        if let Some(unknown) = self.functions.get_mut(&function) {
            (unknown.dependence, unknown.sources) = (dependence, sources);
        }
    }

    /// The definition must not lead back to the function.
    pub fn define(&mut self, function: Symbol, definition: Term) {
        if let Some(unknown) = self.functions.get_mut(&function) {
            unknown.definition = Some(definition);
        }
    }

    pub fn narrow(&mut self, iteration: Term, narrowed: Term, limits: Vec<Term>) {
        self.narrowed.insert(iteration, narrowed);
        self.variables.insert(narrowed, Dependence::NOTHING);
        self.trip_limits.push((narrowed, limits));
    }

    /// Replaces the solved variables of the loop with this iteration number, or of all loops.
    pub fn expander(&self, iteration: Option<Term>) -> Expander<'_> {
        Expander { unknowns: self, iteration, done: FxHashMap::default() }
    }

    /// Finds the least dependences that are consistent. By induction over the iterations, threads
    /// that agree on those indices agree on the value.
    pub fn infer_dependences(&mut self, terms: &mut Terms) {
        let mut expander = self.expander(None);
        let open =
            self.order.iter().filter(|function| self.functions[function].definition.is_none());
        let sources: Vec<(Symbol, Vec<Term>)> = open
            .map(|&function| {
                (function, expander.rewrite_all(terms, &self.functions[&function].sources))
            })
            .collect();
        let limits: Vec<(Term, Vec<Term>)> = self
            .trip_limits
            .iter()
            .map(|(k, limits)| (*k, expander.rewrite_all(terms, limits)))
            .collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            self.known.clear();
            for (iteration, limits) in &limits {
                if limits
                    .iter()
                    .all(|&limit| self.dependence(terms, limit).includes(Dependence::INPUT))
                {
                    changed |= self.variables.insert(*iteration, Dependence::INPUT)
                        != Some(Dependence::INPUT);
                }
            }
            for (function, sources) in &sources {
                let found = sources
                    .iter()
                    .fold(Dependence::NOTHING, |all, &each| all.with(self.dependence(terms, each)));
                if let Some(unknown) = self.functions.get_mut(function) {
                    changed |= !unknown.dependence.includes(found);
                    unknown.dependence = unknown.dependence.with(found);
                }
            }
        }
    }

    /// For an expanded term, after [`Self::infer_dependences`].
    pub fn dependence(&mut self, terms: &Terms, term: Term) -> Dependence {
        if let Some(&known) = self.known.get(&term) {
            return known;
        }
        let (mut operands, mut outer_iterations) = (Vec::new(), Vec::new());
        let own = match terms.node(term) {
            Node::Variable(_) => self.variables.get(&term).copied().unwrap_or(Dependence::INPUT),
            Node::Apply(function, arguments) => match self.functions.get(function) {
                Some(unknown) => {
                    // An enclosing loop's iteration bears on the value only through its sources.
                    let own_loops = usize::from(unknown.mystery == Mystery::Carried);
                    let enclosing = 6..unknown.formals.len() - own_loops;
                    for (slot, &argument) in arguments.iter().enumerate() {
                        if enclosing.contains(&slot) {
                            outer_iterations.push(argument);
                        } else if slot >= 6 || unknown.dependence.includes(Dependence::index(slot))
                        {
                            operands.push(argument);
                        }
                    }
                    Dependence(unknown.dependence.0 & Dependence::INPUT.0)
                }
                None => {
                    operands.extend(arguments.iter());
                    if self.inputs.contains(function) {
                        Dependence::INPUT
                    } else {
                        Dependence::NOTHING
                    }
                }
            },
            node => {
                node.for_each_operand(|operand| operands.push(operand));
                Dependence::NOTHING
            }
        };
        let all = kpl::recurse(|| {
            let indices = |all: Dependence, each| {
                all.with(Dependence(self.dependence(terms, each).0 & !Dependence::INPUT.0))
            };
            let own = outer_iterations.into_iter().fold(own, indices);
            operands.into_iter().fold(own, |all, each| all.with(self.dependence(terms, each)))
        });
        self.known.insert(term, all);
        all
    }

    /// Gives terms their final form, after [`Self::infer_dependences`].
    pub fn settler(&self) -> Settler<'_> {
        Settler { expander: self.expander(None), done: FxHashMap::default() }
    }
}

pub struct Expander<'a> {
    unknowns: &'a Unknowns,
    iteration: Option<Term>,
    done: FxHashMap<Term, Term>,
}

impl Rewriter for Expander<'_> {
    fn done(&mut self) -> &mut FxHashMap<Term, Term> {
        &mut self.done
    }

    fn shortcut(&mut self, terms: &mut Terms, term: Term) -> Option<Term> {
        let untouched = self.iteration.is_some_and(|iteration| !terms.may_mention(term, iteration));
        if untouched { Some(term) } else { self.unknowns.narrowed.get(&term).copied() }
    }

    fn apply(&mut self, terms: &mut Terms, function: Symbol, arguments: &[Term]) -> Term {
        let Some(Unknown { formals, definition: Some(definition), .. }) =
            self.unknowns.functions.get(&function)
        else {
            return terms.apply(function, arguments);
        };
        let (body, formals) = (self.rewrite(terms, *definition), self.rewrite_all(terms, formals));
        Substitution::new(terms, formals.into_iter().zip(arguments.iter().copied()))
            .rewrite(terms, body)
    }
}

pub struct Settler<'a> {
    expander: Expander<'a>,
    done: FxHashMap<Term, Term>,
}

impl Settler<'_> {
    pub fn settle(&mut self, terms: &mut Terms, term: &mut Term) {
        let expanded = self.expander.rewrite(terms, *term);
        *term = self.rewrite(terms, expanded);
    }
}

impl Rewriter for Settler<'_> {
    fn done(&mut self) -> &mut FxHashMap<Term, Term> {
        &mut self.done
    }

    fn apply(&mut self, terms: &mut Terms, function: Symbol, arguments: &[Term]) -> Term {
        let mut arguments = arguments.to_vec();
        if let Some(unknown) = self.expander.unknowns.functions.get(&function) {
            for slot in (0..6).filter(|&slot| !unknown.dependence.includes(Dependence::index(slot)))
            {
                arguments[slot] = terms.zero;
            }
        }
        terms.apply(function, &arguments)
    }
}
