//! Ranges of integers.

use kpl::ir::Scalar;

/// Bounds beyond this are given up, so that no arithmetic on them overflows.
const LARGEST: i128 = 1 << 120;
const INFINITY: i128 = 2 * LARGEST;

/// All integers from `lo` to `hi`. Either end may be infinite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Interval {
    pub lo: i128,
    pub hi: i128,
}

impl Interval {
    pub const ALL: Self = Self { lo: -INFINITY, hi: INFINITY };

    #[inline]
    pub fn new(lo: i128, hi: i128) -> Self {
        Self {
            lo: if lo < -LARGEST { -INFINITY } else { lo.min(LARGEST) },
            hi: if hi > LARGEST { INFINITY } else { hi.max(-LARGEST) },
        }
    }

    pub fn point(value: i128) -> Self {
        Self::new(value, value)
    }

    pub fn at_least(lo: i128) -> Self {
        Self::new(lo, INFINITY)
    }

    pub fn at_most(hi: i128) -> Self {
        Self::new(-INFINITY, hi)
    }

    pub fn of(ty: Scalar) -> Self {
        let (lo, hi) = ty.range();
        Self { lo, hi }
    }

    pub fn as_point(self) -> Option<i128> {
        (self.lo == self.hi).then_some(self.lo)
    }

    pub fn is_empty(self) -> bool {
        self.lo > self.hi
    }

    pub fn is_finite(self) -> bool {
        self.lo != -INFINITY && self.hi != INFINITY
    }

    /// One less than the number of values. It is huge if the interval is infinite.
    pub fn span(self) -> i128 {
        self.hi - self.lo
    }

    pub fn contains(self, value: i128) -> bool {
        (self.lo..=self.hi).contains(&value)
    }

    pub fn covers(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    pub fn meet(self, other: Self) -> Self {
        Self { lo: self.lo.max(other.lo), hi: self.hi.min(other.hi) }
    }

    pub fn join(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        let end = |a: i128, b: i128, infinite: i128| {
            if a == infinite || b == infinite { infinite } else { a + b }
        };
        Self::new(end(self.lo, other.lo, -INFINITY), end(self.hi, other.hi, INFINITY))
    }

    pub fn times(self, other: Self) -> Self {
        self.scaled(other.lo).join(self.scaled(other.hi))
    }

    #[inline]
    pub fn scaled(self, by: i128) -> Self {
        if by == 1 {
            return self;
        }
        let product = |end: i128| match (i64::try_from(end), i64::try_from(by)) {
            (Ok(end), Ok(by)) => i128::from(end) * i128::from(by),
            _ => end.saturating_mul(by),
        };
        let (a, b) = (product(self.lo), product(self.hi));
        Self::new(a.min(b), a.max(b))
    }

    /// The quotients, rounded down, by divisors that are all positive.
    pub fn divided(self, by: Self) -> Self {
        let quotient = |a: i128, b: i128| match (i64::try_from(a), i64::try_from(b)) {
            _ if b == 1 || a.abs() == INFINITY => a,
            (Ok(a), Ok(b)) => a.div_euclid(b).into(),
            _ => a.div_euclid(b),
        };
        let corners = [self.lo, self.hi].map(|a| [by.lo, by.hi].map(|b| quotient(a, b)));
        Self::around(corners.as_flattened())
    }

    /// The integers whose product with a non-zero `factor` lies in this interval.
    pub fn unscaled(self, factor: i128) -> Self {
        let positive = self.scaled(factor.signum());
        let divisor = Self::point(factor.abs());
        Self::new(-positive.scaled(-1).divided(divisor).hi, positive.divided(divisor).hi)
    }

    /// How many bits hold every value in two's complement.
    pub fn signed_bits(self) -> u32 {
        let bits = |end: i128| 129 - (if end < 0 { !end } else { end }).leading_zeros();
        bits(self.lo).max(bits(self.hi))
    }

    fn around(values: &[i128]) -> Self {
        let (lo, hi) = values
            .iter()
            .fold((i128::MAX, i128::MIN), |(lo, hi), &value| (lo.min(value), hi.max(value)));
        Self::new(lo, hi)
    }
}
