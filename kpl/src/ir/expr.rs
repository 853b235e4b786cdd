//! Pure scalar expressions. [`super::arithmetic`] defines what each operator computes.

use super::{ArrayId, ExprId, LocalId, ParamId, Scalar, Value};

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub ty: Scalar,
    pub kind: ExprKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Constant(Value),
    Local(LocalId),
    Param(ParamId),
    /// Always a `u32`.
    Builtin(Builtin),
    /// The [`Length::Launch`](super::Length::Launch) of an array, as a `u32`.
    Length(ArrayId),
    Unary(UnaryOp, ExprId),
    /// Both operands have one type, shifts included.
    Binary(BinaryOp, ExprId, ExprId),
    Select {
        condition: ExprId,
        if_true: ExprId,
        if_false: ExprId,
    },
    /// The operand's number in this expression's type. Integers wrap, floats saturate into
    /// integers, and any non-zero number is true.
    Convert(ExprId),
    /// The operand's bits in this expression's type, which has the same width.
    Bitcast(ExprId),
    /// A function of floats, all of this expression's type.
    Math(MathFn, Vec<ExprId>),
}

impl ExprKind {
    pub fn operands(&self) -> Vec<ExprId> {
        match *self {
            Self::Constant(_)
            | Self::Local(_)
            | Self::Param(_)
            | Self::Builtin(_)
            | Self::Length(_) => Vec::new(),
            Self::Unary(_, operand) | Self::Convert(operand) | Self::Bitcast(operand) => {
                vec![operand]
            }
            Self::Binary(_, left, right) => vec![left, right],
            Self::Select { condition, if_true, if_false } => vec![condition, if_true, if_false],
            Self::Math(_, ref operands) => operands.clone(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Axis {
    X,
    Y,
    Z,
}

impl Axis {
    pub const ALL: [Axis; 3] = [Axis::X, Axis::Y, Axis::Z];

    pub fn index(self) -> usize {
        self as usize
    }
}

impl std::fmt::Display for Axis {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(["x", "y", "z"][self.index()])
    }
}

/// A thread's place in the launch. Front ends compute everything else from these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    /// `lid`
    LocalId(Axis),
    /// `gid`
    GroupId(Axis),
    /// `threads`
    Threads(Axis),
    /// `groups`
    Groups(Axis),
    /// See [`Subgroups`](super::Subgroups) for which threads form a subgroup.
    SubgroupSize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Negate,
    /// Logical on a bool, bitwise on an integer.
    Not,
    CountOnes,
    LeadingZeros,
    TrailingZeros,
    ReverseBits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    /// The upper half of the double-width product of two integers.
    MultiplyHigh,
    Divide,
    Remainder,
    Min,
    Max,
    /// `And`, `Or` and `Xor` take bools or integers, and never short-circuit.
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl BinaryOp {
    pub fn is_comparison(self) -> bool {
        use BinaryOp::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        matches!(self, Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual)
    }
}

/// The float functions from which front ends compose the rest of their libraries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MathFn {
    Abs,
    Floor,
    Ceil,
    Trunc,
    /// Ties go to the even neighbour.
    Round,
    Sqrt,
    Exp,
    Exp2,
    Log,
    Log2,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Atan2,
    Pow,
    Fma,
}

impl MathFn {
    pub fn arity(self) -> usize {
        match self {
            Self::Fma => 3,
            Self::Atan2 | Self::Pow => 2,
            _ => 1,
        }
    }
}
