//! Which ways of putting a query to Z3 are tried, and in what order.

use super::Effort;
use super::lemmas::Depth;
use super::solver::Logic;
use crate::term::{Node, Term, Terms};

/// Z3's resource units. A million takes something like a third of a second.
pub const LIGHT_UNITS: u32 = 150_000;
const HEAVY_UNITS: u32 = 1_500_000;

pub struct Attempt {
    pub logic: Logic,
    pub depth: Depth,
    pub units: u32,
}

pub fn attempts(terms: &mut Terms, literals: &[Term], effort: Effort) -> Vec<Attempt> {
    let linear = |depth, units| Attempt { logic: Logic::Linear, depth, units };
    let bits = |units| Attempt { logic: Logic::BitVectors, depth: Depth::Congruence, units };
    let usual = linear(Depth::Signs, LIGHT_UNITS);
    match (effort, Flavour::of(terms, literals)) {
        (Effort::Glance, _) => Vec::new(),
        (Effort::Light, Flavour::NarrowBits) => vec![bits(LIGHT_UNITS), usual],
        (Effort::Light, Flavour::Linear) => vec![usual, bits(LIGHT_UNITS)],
        (Effort::Light, Flavour::Products | Flavour::Bits) => vec![usual],
        (Effort::Heavy, Flavour::Linear | Flavour::Products) => {
            let products = Attempt { logic: Logic::NonLinear, ..usual };
            vec![linear(Depth::Multiples, HEAVY_UNITS), products, bits(HEAVY_UNITS)]
        }
        (Effort::Heavy, Flavour::Bits | Flavour::NarrowBits) => {
            vec![bits(2 * HEAVY_UNITS), linear(Depth::Multiples, HEAVY_UNITS)]
        }
    }
}

/// What a query is mostly about, which decides the logic to try first.
#[derive(Clone, Copy)]
enum Flavour {
    Linear,
    Products,
    Bits,
    /// The bits of small numbers, and no products.
    NarrowBits,
}

impl Flavour {
    fn of(terms: &mut Terms, literals: &[Term]) -> Self {
        let (mut fields, mut bitwise, mut is_wide, mut is_linear) = (0, false, false, true);
        for term in terms.subterms(literals.iter().copied()) {
            match *terms.node(term) {
                Node::Bits(_, a, b) => {
                    bitwise = true;
                    fields += if terms.as_constant(a).or(terms.as_constant(b)).is_some() {
                        2
                    } else {
                        12
                    };
                    is_wide |= terms.range(term).signed_bits() > 17;
                }
                Node::Div(dividend, by) | Node::Mod(dividend, by) => {
                    fields += 1;
                    is_linear &= terms.as_constant(by).is_some();
                    is_wide |= terms.range(dividend).signed_bits() > 17;
                }
                Node::Product(_) => is_linear = false,
                _ => {}
            }
        }
        match (fields >= 12 && is_linear && !is_wide, bitwise) {
            (true, _) => Self::NarrowBits,
            (false, true) => Self::Bits,
            (false, false) if is_linear => Self::Linear,
            (false, false) => Self::Products,
        }
    }
}
