//! The one IR between all front ends and the interpreter, the verifier and the GPU.
//!
//! It is KPL with types. Control flow is structured. Expressions are pure and scalar, and are
//! evaluated when the statement that uses them runs. Everything whose order matters (loads,
//! stores, atomics, barriers) is a statement with a span. Front ends split vectors and structs
//! into scalars, and an access names an array and a path into it.
//!
//! The enums here are exhaustive on purpose: a new construct must be a compile error in every
//! stage, since a stage that skipped it could prove a faulty kernel.

pub mod arithmetic;
mod build;
pub(crate) mod calls;
mod expr;
mod kernel;
mod keys;
mod launch;
mod memory;
mod stmt;
mod usage;
mod validate;
mod value;

pub use expr::{Axis, BinaryOp, Builtin, Expr, ExprKind, MathFn, UnaryOp};
pub use kernel::{
    Assumption, Kernel, Local, Param, ParamOrigin, Procedure, Requirement, RequirementKind,
};
pub use keys::{ArrayId, ExprId, LabelId, LocalId, ParamId, ProcedureId};
pub use launch::{Extent, Launch, LaunchShape, Subgroups, ThreadId, shown_dimensions};
pub use memory::{Array, Binding, Field, Initial, Length, Place, Shape, Space, Spaces, Step};
pub use stmt::{
    AtomicOp, BarrierScope, Block, Claim, Condition, Invariant, Loop, Relation, Stmt, StmtKind,
    SubgroupOp, Sweep, only_reads, walk,
};
pub use validate::CheckedKernel;
pub use value::{Scalar, Value};
