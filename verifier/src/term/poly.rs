//! Polynomials in normal form.

use super::Term;

/// Coefficients stay below this, which leaves room to add them without overflow.
const LARGEST: i128 = 1 << 100;

/// A constant plus multiples of distinct monomials, which are sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Poly {
    pub constant: i128,
    pub summands: Vec<(Term, i128)>,
}

pub fn gcd(a: i128, b: i128) -> i128 {
    match (a.abs(), b.abs()) {
        (0, only) | (only, 0) => only,
        (1, _) | (_, 1) => 1,
        (a, b) => gcd(b, a % b),
    }
}

impl Poly {
    pub fn constant(constant: i128) -> Self {
        Self { constant, summands: Vec::new() }
    }

    pub fn monomial(monomial: Term) -> Self {
        Self { constant: 0, summands: vec![(monomial, 1)] }
    }

    /// `self + by * other`, unless a coefficient grows too large.
    pub fn plus(&self, by: i128, other: &Self) -> Option<Self> {
        let combine = |own: i128, theirs: i128| {
            let multiple = match by {
                1 => theirs,
                -1 => -theirs,
                _ => theirs.checked_mul(by)?,
            };
            let sum = multiple.checked_add(own)?;
            (-LARGEST..LARGEST).contains(&sum).then_some(sum)
        };
        let mut summands = Vec::with_capacity(self.summands.len() + other.summands.len());
        let mut own = self.summands.iter().copied().peekable();
        for &(monomial, coefficient) in &other.summands {
            while let Some(earlier) = own.next_if(|summand| summand.0 < monomial) {
                summands.push(earlier);
            }
            let present = own.next_if(|summand| summand.0 == monomial).map_or(0, |same| same.1);
            match combine(present, coefficient)? {
                0 => {}
                sum => summands.push((monomial, sum)),
            }
        }
        summands.extend(own);
        Some(Self { constant: combine(self.constant, other.constant)?, summands })
    }

    pub fn scaled(&self, by: i128) -> Option<Self> {
        Self::default().plus(by, self)
    }

    pub fn negated(&self) -> Self {
        self.map(|coefficient| -coefficient)
    }

    /// The polynomial that is non-negative exactly where this one is not.
    pub fn opposite(&self) -> Self {
        self.negated().offset(-1)
    }

    pub fn offset(mut self, by: i128) -> Self {
        self.constant += by;
        self
    }

    /// Changes the constant and every coefficient.
    pub fn map(&self, change: impl Fn(i128) -> i128) -> Self {
        let summands = self.summands.iter().map(|&(monomial, by)| (monomial, change(by)));
        Self {
            constant: change(self.constant),
            summands: summands.filter(|summand| summand.1 != 0).collect(),
        }
    }

    /// The greatest common divisor of the coefficients, without the constant.
    pub fn content(&self) -> i128 {
        self.summands.iter().fold(0, |divisor, summand| gcd(divisor, summand.1))
    }

    /// The content, with the sign of the first coefficient.
    pub fn signed_content(&self) -> i128 {
        self.content() * self.summands.first().map_or(1, |first| first.1.signum())
    }

    pub fn coefficient(&self, monomial: Term) -> i128 {
        let found = self.summands.binary_search_by_key(&monomial, |summand| summand.0);
        found.map_or(0, |position| self.summands[position].1)
    }

    /// The chosen summands, and the others with the constant.
    pub fn partition(&self, mut chosen: impl FnMut(Term, i128) -> bool) -> (Self, Self) {
        let (yes, no) = self.summands.iter().partition(|summand| chosen(summand.0, summand.1));
        (Self { constant: 0, summands: yes }, Self { constant: self.constant, summands: no })
    }

    /// `(quotient, rest)` with `self = radix * quotient + rest`, where the quotient takes the
    /// summands that `radix` divides and the rest takes the constant.
    pub fn split(&self, radix: i128) -> (Self, Self) {
        let (multiples, rest) = self.partition(|_, coefficient| coefficient % radix == 0);
        (multiples.map(|coefficient| coefficient / radix), rest)
    }
}
