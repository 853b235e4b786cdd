//! Hash-consed terms over unbounded integers, simplified as they are built.
//!
//! A machine word is the integer that it stands for, and wrapping is an explicit operator. So
//! index arithmetic is a polynomial, which can be reasoned about far better than a circuit.
//!
//! Invariant: every constructor returns a term with exactly the value that [`Model`] gives the
//! operator, for all values of the symbols within their ranges that satisfy whatever
//! [`Terms::assuming`] has put in force. Every operator is total.

mod arithmetic;
mod bits;
mod comparisons;
mod display;
mod division;
mod interval;
mod knowledge;
mod logic;
mod machine;
mod model;
mod poly;
mod range;
mod rewrite;
#[cfg(test)]
pub mod tests;

use std::rc::Rc;

use kpl::ir::Scalar;
use kpl::table::{Key, Table};
use rustc_hash::FxHashMap;

pub use bits::BitOp;
pub use interval::Interval;
pub use machine::Operator;
pub use model::Model;
pub use poly::{Poly, gcd};
pub use rewrite::{Rewriter, Specialiser, Substitution};

kpl::key!(
    /// An integer or a formula. Equal keys mean equal terms, and operands have smaller keys.
    pub Term
);
kpl::key!(
    /// A variable or a function.
    pub Symbol
);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(i128),
    /// Its monomials are products or *atoms*, which are the integer nodes from `Variable` on.
    Sum(Rc<Poly>),
    /// Two or more atoms, sorted.
    Product(Rc<[Term]>),
    Variable(Symbol),
    Apply(Symbol, Rc<[Term]>),
    /// A polynomial in brackets, because multiplying it out would be too large.
    Bracket(Term),
    /// The operand of a mask that keeps every bit. It shows that any wrap inside is meant.
    Masked(Term),
    /// The value of this type that is congruent to the operand.
    Wrap(Term, Scalar),
    /// Rounds down. A divisor below 1 counts as 1, here and in `Mod`.
    Div(Term, Term),
    Mod(Term, Term),
    /// The exponent is clamped to `0..=64`.
    Pow2(Term),
    /// On two's complement numbers of unlimited width.
    Bits(BitOp, Term, Term),
    Ite(Term, Term, Term),

    Truth(bool),
    NonNegative(Term),
    Zero(Term),
    Not(Term),
    And(Rc<[Term]>),
}

impl Node {
    pub fn for_each_operand(&self, mut visit: impl FnMut(Term)) {
        match self {
            Self::Constant(_) | Self::Variable(_) | Self::Truth(_) => {}
            Self::Sum(poly) => poly.summands.iter().for_each(|summand| visit(summand.0)),
            Self::Product(all) | Self::Apply(_, all) | Self::And(all) => {
                all.iter().copied().for_each(visit);
            }
            Self::Bracket(a)
            | Self::Masked(a)
            | Self::Wrap(a, _)
            | Self::Pow2(a)
            | Self::NonNegative(a)
            | Self::Zero(a)
            | Self::Not(a) => visit(*a),
            Self::Div(a, b) | Self::Mod(a, b) | Self::Bits(_, a, b) => {
                [*a, *b].into_iter().for_each(visit);
            }
            Self::Ite(a, b, c) => [*a, *b, *c].into_iter().for_each(visit),
        }
    }
}

pub struct SymbolInfo {
    pub name: String,
    pub range: Interval,
    /// It tells threads or iterations apart, unlike a param.
    varies: bool,
    /// What a function computes, where that is known but has no term.
    pub operator: Option<Operator>,
}

struct Entry {
    node: Node,
    /// Holds whatever is assumed.
    range: Interval,
    /// A Bloom filter of the variables inside.
    variables: u64,
    varies: bool,
    has_application: bool,
}

pub struct Terms {
    entries: Table<Term, Entry>,
    interned: FxHashMap<Node, Term>,
    symbols: Table<Symbol, SymbolInfo>,
    operators: FxHashMap<Operator, Symbol>,
    knowledge: Option<knowledge::Knowledge>,
    /// A measure of the work done that does not depend on the clock.
    pub steps: u64,
    pub zero: Term,
    pub one: Term,
    pub always: Term,
    pub never: Term,
}

impl Default for Terms {
    fn default() -> Self {
        let [zero, one, always, never] = [0, 1, 2, 3].map(Term::from_index);
        let mut terms = Self {
            entries: Table::default(),
            interned: FxHashMap::default(),
            symbols: Table::default(),
            operators: FxHashMap::default(),
            knowledge: None,
            steps: 0,
            zero,
            one,
            always,
            never,
        };
        for node in [Node::Constant(0), Node::Constant(1), Node::Truth(true), Node::Truth(false)] {
            terms.intern(node);
        }
        terms
    }
}

impl Terms {
    pub fn node(&self, term: Term) -> &Node {
        &self.entries[term].node
    }

    pub fn symbol(&self, symbol: Symbol) -> &SymbolInfo {
        &self.symbols[symbol]
    }

    /// Whether the term mentions a thread's index or an iteration number.
    pub fn varies(&self, term: Term) -> bool {
        self.entries[term].varies
    }

    /// Whether the term involves memory or another value that has no formula.
    pub fn has_application(&self, term: Term) -> bool {
        self.entries[term].has_application
    }

    pub fn constant(&mut self, value: i128) -> Term {
        self.intern(Node::Constant(value))
    }

    pub fn as_constant(&self, term: Term) -> Option<i128> {
        match self.node(term) {
            Node::Constant(value) => Some(*value),
            _ => None,
        }
    }

    pub fn function(&mut self, name: impl Into<String>, range: Interval) -> Symbol {
        self.symbols.push(SymbolInfo { name: name.into(), range, varies: false, operator: None })
    }

    /// A new variable that all threads share.
    pub fn parameter(&mut self, name: impl Into<String>, range: Interval) -> Term {
        let symbol = self.function(name, range);
        self.intern(Node::Variable(symbol))
    }

    /// A new variable that tells threads or iterations apart.
    pub fn variable(&mut self, name: impl Into<String>, range: Interval) -> Term {
        let symbol = self.function(name, range);
        self.symbols[symbol].varies = true;
        self.intern(Node::Variable(symbol))
    }

    pub fn apply(&mut self, function: Symbol, arguments: &[Term]) -> Term {
        if let Some(operator) = self.symbols[function].operator
            && let Some(values) =
                arguments.iter().map(|&term| self.as_constant(term)).collect::<Option<Vec<_>>>()
        {
            return self.constant(operator.evaluate(&values));
        }
        self.intern(Node::Apply(function, arguments.into()))
    }

    /// The term for a node as it stands, with no simplification.
    pub fn intern(&mut self, node: Node) -> Term {
        self.steps += 1;
        if let Some(&term) = self.interned.get(&node) {
            return term;
        }
        let (mut variables, mut varies) = match node {
            Node::Variable(symbol) => (self.filter_bit(symbol), self.symbols[symbol].varies),
            _ => (0, false),
        };
        let mut has_application = matches!(node, Node::Apply(..));
        node.for_each_operand(|operand| {
            has_application |= self.entries[operand].has_application;
            variables |= self.entries[operand].variables;
            varies |= self.entries[operand].varies;
        });
        let range = self.forgetting(|terms| terms.range_from_operands(&node));
        let term = self.entries.push(Entry {
            node: node.clone(),
            range,
            variables,
            varies,
            has_application,
        });
        self.interned.insert(node, term);
        term
    }

    fn filter_bit(&self, symbol: Symbol) -> u64 {
        1 << (symbol.index() % 61)
    }
}
