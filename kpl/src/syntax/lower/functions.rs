//! The built-in functions.

use crate::ir::{AtomicOp, BinaryOp, Scalar};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Function {
    Read,
    Write,
    /// `min` or `max`.
    Pick(BinaryOp),
    Select,
    Convert(Scalar),
    Atomic(AtomicOp),
    CompareExchange,
}

const fn update(op: BinaryOp) -> Function {
    Function::Atomic(AtomicOp::Update(op))
}

const FUNCTIONS: [(&str, Function); 19] = [
    ("rd", Function::Read),
    ("wr", Function::Write),
    ("min", Function::Pick(BinaryOp::Min)),
    ("max", Function::Pick(BinaryOp::Max)),
    ("select", Function::Select),
    ("u32", Function::Convert(Scalar::U32)),
    ("i32", Function::Convert(Scalar::I32)),
    ("f32", Function::Convert(Scalar::F32)),
    ("atomic_add", update(BinaryOp::Add)),
    ("atomic_sub", update(BinaryOp::Subtract)),
    ("atomic_min", update(BinaryOp::Min)),
    ("atomic_max", update(BinaryOp::Max)),
    ("atomic_and", update(BinaryOp::And)),
    ("atomic_or", update(BinaryOp::Or)),
    ("atomic_xor", update(BinaryOp::Xor)),
    ("atomic_exchange", Function::Atomic(AtomicOp::Exchange)),
    ("atomic_cas", Function::CompareExchange),
    ("atomic_load", Function::Atomic(AtomicOp::Load)),
    ("atomic_store", Function::Atomic(AtomicOp::Store)),
];

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        FUNCTIONS.iter().find(|&&(text, _)| text == name).map(|&(_, function)| function)
    }

    pub fn names<'a>() -> impl Iterator<Item = &'a str> {
        FUNCTIONS.iter().map(|&(name, _)| name)
    }

    pub fn formals(self) -> &'static [&'static str] {
        match self {
            Self::Read => &["address"],
            Self::Write => &["address", "value"],
            Self::Pick(_) => &["a", "b"],
            Self::Select => &["if_false", "if_true", "condition"],
            Self::Convert(_) => &["value"],
            Self::Atomic(AtomicOp::Load) => &["array[index]"],
            Self::Atomic(_) => &["array[index]", "value"],
            Self::CompareExchange => &["array[index]", "expected", "new"],
        }
    }
}
