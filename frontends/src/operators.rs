//! Rust's operators over a builder's expressions, so that a formula reads as one.

/// Gives a type the arithmetic operators and the comparisons, in terms of its method `binary`. The
/// right operand is anything that has the trait.
macro_rules! binary_operators {
    ($number:ident, $operand:ident) => {
        crate::operators::binary_operators!(
            @traits $number, $operand:
            Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide, Rem rem Remainder,
            BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor, Shl shl ShiftLeft,
            Shr shr ShiftRight
        );
        crate::operators::binary_operators!(
            @methods $number, $operand:
            min Min, max Max, equals Equal, differs NotEqual, lt Less, le LessOrEqual, gt Greater,
            ge GreaterOrEqual
        );
    };
    (@traits $number:ident, $operand:ident: $($trait:ident $method:ident $op:ident),*) => {$(
        impl<'k, R: $operand<'k>> std::ops::$trait<R> for $number<'k> {
            type Output = Self;

            fn $method(self, right: R) -> Self {
                self.binary(kpl::ir::BinaryOp::$op, right)
            }
        }
    )*};
    (@methods $number:ident, $operand:ident: $($method:ident $op:ident),*) => {
        impl<'k> $number<'k> {$(
            pub fn $method(self, right: impl $operand<'k>) -> Self {
                self.binary(kpl::ir::BinaryOp::$op, right)
            }
        )*}
    };
}

pub(crate) use binary_operators;
