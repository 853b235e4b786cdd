//! Bounds for a subscript that an access's own path does not show.
//!
//! The IR checks each index of a path against its list. A subscript leaves the path where memory
//! is flattened, where it is a constant that lands in a neighbour, and where it picks a part of a
//! value, such as a vector's lane. It is then made the index of an empty access to a private list of
//! the same length, so that every stage checks it, or assumes it, by the same rule as any other.

use kpl::ir::{
    Array, ExprId, Initial, Kernel, Length, Place, Scalar, Shape, Space, Step, StmtKind,
};
use kpl::source::Span;

/// Says that `index` must be below `length` in a part of `variable`, which is declared at `span`.
pub(crate) fn bounded(
    kernel: &mut Kernel,
    (variable, span): (&str, Span),
    index: ExprId,
    length: u32,
) -> StmtKind {
    let name = format!("{variable}[..{length}]");
    let array = kernel.array_named(&name).unwrap_or_else(|| {
        kernel.arrays.push(Array {
            name,
            span,
            space: Space::Private,
            shape: Shape::list_of(Scalar::U32, Length::Fixed(length)),
            initial: Initial::Zero,
            binding: None,
            launch_length: None,
        })
    });
    StmtKind::Touch(Place { array, path: vec![Step::Index(index)] })
}
