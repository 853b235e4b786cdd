//! Scalar types and their values.

use std::fmt;

use half::f16;

/// The type of an expression, a local or one cell of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scalar {
    Bool,
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F16,
    F32,
    F64,
}

impl Scalar {
    pub fn bits(self) -> u32 {
        match self {
            Self::Bool => 1,
            Self::U8 | Self::I8 => 8,
            Self::U16 | Self::I16 | Self::F16 => 16,
            Self::U32 | Self::I32 | Self::F32 => 32,
            Self::U64 | Self::I64 | Self::F64 => 64,
        }
    }

    /// What it takes in memory, where a bool has a whole byte.
    pub fn bytes(self) -> u32 {
        self.bits().div_ceil(8)
    }

    /// The bits that a value of this type may have set.
    pub fn mask(self) -> u64 {
        u64::MAX >> (64 - self.bits())
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F16 | Self::F32 | Self::F64)
    }

    pub fn is_integer(self) -> bool {
        self != Self::Bool && !self.is_float()
    }

    /// True for the signed integer types only.
    pub fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    pub fn integer(bits: u32, signed: bool) -> Option<Self> {
        [Self::U8, Self::I8, Self::U16, Self::I16, Self::U32, Self::I32, Self::U64, Self::I64]
            .into_iter()
            .find(|ty| ty.bits() == bits && ty.is_signed() == signed)
    }

    /// The least and the greatest integer that [`Value::to_integer`] gives for this type.
    pub fn range(self) -> (i128, i128) {
        let count = 1i128 << self.bits();
        if self.is_signed() { (-count / 2, count / 2 - 1) } else { (0, count - 1) }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool => f.write_str("bool"),
            _ if self.is_float() => write!(f, "f{}", self.bits()),
            _ if self.is_signed() => write!(f, "i{}", self.bits()),
            _ => write!(f, "u{}", self.bits()),
        }
    }
}

/// A scalar as its bits. Equality compares bits, so a NaN equals itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value {
    ty: Scalar,
    bits: u64,
}

impl Value {
    /// Keeps as many low bits as the type has.
    pub fn from_bits(ty: Scalar, bits: u64) -> Self {
        Self { ty, bits: bits & ty.mask() }
    }

    pub fn zero(ty: Scalar) -> Self {
        Self { ty, bits: 0 }
    }

    pub fn bool(truth: bool) -> Self {
        Self { ty: Scalar::Bool, bits: truth.into() }
    }

    pub fn u32(word: u32) -> Self {
        Self { ty: Scalar::U32, bits: word.into() }
    }

    /// Wraps into an integer type and rounds into a float type. Any non-zero number is true.
    pub fn from_integer(ty: Scalar, number: i128) -> Self {
        match ty {
            Scalar::Bool => Self::bool(number != 0),
            Scalar::F32 => Self::from_bits(ty, (number as f32).to_bits().into()),
            Scalar::F16 | Scalar::F64 => Self::from_float(ty, number as f64),
            _ => Self::from_bits(ty, number as u64),
        }
    }

    /// Rounds into a float type. Truncates and saturates into an integer type, where NaN gives 0.
    pub fn from_float(ty: Scalar, number: f64) -> Self {
        match ty {
            Scalar::Bool => Self::bool(number != 0.0),
            Scalar::F16 => Self::from_bits(ty, f16::from_f64(number).to_bits().into()),
            Scalar::F32 => Self::from_bits(ty, (number as f32).to_bits().into()),
            Scalar::F64 => Self::from_bits(ty, number.to_bits()),
            _ => {
                let (least, greatest) = ty.range();
                Self::from_integer(ty, (number as i128).clamp(least, greatest))
            }
        }
    }

    pub fn ty(self) -> Scalar {
        self.ty
    }

    pub fn bits(self) -> u64 {
        self.bits
    }

    pub fn is_true(self) -> bool {
        self.bits != 0
    }

    /// The number that an integer or a bool stands for. A float gives its bits.
    pub fn to_integer(self) -> i128 {
        if self.ty.is_signed() {
            let unused = 64 - self.ty.bits();
            i128::from((self.bits << unused) as i64 >> unused)
        } else {
            i128::from(self.bits)
        }
    }

    pub fn to_float(self) -> f64 {
        match self.ty {
            Scalar::F16 => f16::from_bits(self.bits as u16).to_f64(),
            Scalar::F32 => f32::from_bits(self.bits as u32).into(),
            Scalar::F64 => f64::from_bits(self.bits),
            _ => self.to_integer() as f64,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.ty {
            Scalar::Bool => write!(f, "{}", self.is_true()),
            Scalar::F16 | Scalar::F32 => write!(f, "{:?}", self.to_float() as f32),
            Scalar::F64 => write!(f, "{:?}", self.to_float()),
            _ => write!(f, "{}", self.to_integer()),
        }
    }
}
