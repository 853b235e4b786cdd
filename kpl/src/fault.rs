//! What can go wrong in one run. A fault is an ordinary result of interpreting.

use crate::checks::Checks;
use crate::finding_kind::FindingKind;
use crate::ir::{ArrayId, AtomicOp, BinaryOp, Claim, Kernel, LocalId, Stmt, StmtKind, ThreadId};
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum AccessKind {
    Read,
    Write,
    AtomicLoad,
    AtomicStore,
    AtomicUpdate,
}

impl AccessKind {
    /// The kind of access that a statement makes, if it makes one.
    pub fn of(stmt: &Stmt) -> Option<Self> {
        stmt.place()?;
        Some(if let StmtKind::Atomic { op, .. } = stmt.kind {
            Self::of_atomic(op)
        } else if stmt.target().is_some() {
            Self::Read
        } else {
            Self::Write
        })
    }

    pub(crate) fn of_atomic(op: AtomicOp) -> Self {
        match op {
            AtomicOp::Load => Self::AtomicLoad,
            AtomicOp::Store => Self::AtomicStore,
            AtomicOp::Exchange
            | AtomicOp::CompareExchange { .. }
            | AtomicOp::Update(_)
            | AtomicOp::IncrementWrapping
            | AtomicOp::DecrementWrapping => Self::AtomicUpdate,
        }
    }

    pub fn writes(self) -> bool {
        !matches!(self, Self::Read | Self::AtomicLoad)
    }

    pub fn is_atomic(self) -> bool {
        !matches!(self, Self::Read | Self::Write)
    }

    /// Whether unordered accesses of these kinds to one cell are a race.
    pub fn races_with(self, other: Self) -> bool {
        (self.writes() || other.writes()) && !(self.is_atomic() && other.is_atomic())
    }

    /// Whether unordered accesses of these kinds to one cell fail the `atomic-order` check.
    pub fn needs_order_with(self, other: Self) -> bool {
        self.is_atomic() && other.is_atomic() && [self, other].contains(&Self::AtomicStore)
    }

    /// Whether unordered accesses of these kinds to one cell are a fault under these checks.
    #[inline]
    pub(crate) fn conflicts_with(self, other: Self, checks: Checks) -> bool {
        (self.races_with(other) && !checks.only_divergence)
            || (checks.atomic_order && self.needs_order_with(other))
    }
}

/// Atomics for which this gives one answer leave the same bits in a cell in either order.
pub(crate) fn commuting_operator(kernel: &Kernel, stmt: &Stmt) -> Option<Commuting> {
    let StmtKind::Atomic { op: AtomicOp::Update(op), operand, .. } = stmt.kind else { return None };
    let ty = kernel.type_of(operand);
    match op {
        _ if ty.is_float() => None,
        BinaryOp::Add | BinaryOp::Subtract => Some((BinaryOp::Add, false)),
        BinaryOp::Multiply | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => Some((op, false)),
        BinaryOp::Min | BinaryOp::Max => Some((op, ty.is_signed())),
        _ => None,
    }
}

/// An operator, and whether it compares signed numbers.
pub(crate) type Commuting = (BinaryOp, bool);

/// One thread's execution of one access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    pub thread: ThreadId,
    pub span: Span,
    pub kind: AccessKind,
}

/// Two accesses to one cell that nothing orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conflict {
    pub array: ArrayId,
    pub cell: u64,
    pub first: Access,
    pub second: Access,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    Race(Conflict),
    AtomicOrder(Conflict),
    Divergence {
        barrier: Span,
        waiting: ThreadId,
        absent: ThreadId,
        /// The condition on which the two threads parted.
        parted_at: Option<Span>,
    },
    /// An assertion, or a loop invariant, is false.
    Assertion {
        thread: ThreadId,
        span: Span,
        claim: Claim,
    },
    /// `length` is `None` for a negative index into an array whose length is not known.
    OutOfBounds {
        access: Access,
        array: ArrayId,
        index: i128,
        length: Option<u64>,
    },
    UninitializedCell {
        access: Access,
        array: ArrayId,
        cell: u64,
    },
    UninitializedLocal {
        thread: ThreadId,
        span: Span,
        local: LocalId,
    },
}

/// What makes two faults the same one to a user: their kind and their places in the source.
pub(crate) type FaultKey = (FindingKind, Span, Option<Span>);

/// What tells apart faults with one [`FaultKey`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Array(ArrayId),
    /// A list of the array, by its length.
    List(ArrayId, Option<u64>),
    Local(LocalId),
}

impl Fault {
    pub fn kind(&self) -> FindingKind {
        match self {
            Self::Race(_) => FindingKind::Race,
            Self::AtomicOrder(_) => FindingKind::AtomicOrder,
            Self::Divergence { .. } => FindingKind::Divergence,
            Self::Assertion { claim: Claim::Written, .. } => FindingKind::Assertion,
            Self::Assertion { claim: Claim::Sequenced { .. }, .. } => FindingKind::Unsequenced,
            Self::Assertion { claim: Claim::InBounds(_), .. } | Self::OutOfBounds { .. } => {
                FindingKind::OutOfBounds
            }
            Self::UninitializedCell { .. } | Self::UninitializedLocal { .. } => {
                FindingKind::Uninitialized
            }
        }
    }

    /// The one or two threads that it involves, as [`Witness::threads`](crate::inputs::Witness).
    pub fn threads(&self) -> Vec<ThreadId> {
        match self {
            Self::Race(it) | Self::AtomicOrder(it) => vec![it.first.thread, it.second.thread],
            Self::Divergence { waiting, absent, .. } => vec![*waiting, *absent],
            Self::Assertion { .. }
            | Self::OutOfBounds { .. }
            | Self::UninitializedCell { .. }
            | Self::UninitializedLocal { .. } => vec![self.culprit().0],
        }
    }

    /// The thread and the statement at which it came to light.
    pub(crate) fn culprit(&self) -> (ThreadId, Span) {
        match *self {
            Self::Race(Conflict { second: access, .. })
            | Self::AtomicOrder(Conflict { second: access, .. })
            | Self::OutOfBounds { access, .. }
            | Self::UninitializedCell { access, .. } => (access.thread, access.span),
            Self::Divergence { waiting: thread, barrier: span, .. }
            | Self::Assertion { thread, span, .. }
            | Self::UninitializedLocal { thread, span, .. } => (thread, span),
        }
    }

    pub(crate) fn subject(&self) -> Option<Subject> {
        match *self {
            Self::Race(Conflict { array, .. })
            | Self::AtomicOrder(Conflict { array, .. })
            | Self::UninitializedCell { array, .. } => Some(Subject::Array(array)),
            Self::OutOfBounds { array, length, .. } => Some(Subject::List(array, length)),
            Self::UninitializedLocal { local, .. } => Some(Subject::Local(local)),
            Self::Divergence { .. } | Self::Assertion { .. } => None,
        }
    }

    pub(crate) fn key(&self) -> FaultKey {
        let span = self.culprit().1;
        let other = match *self {
            Self::Race(it) | Self::AtomicOrder(it) => Some(it.first.span),
            Self::Assertion { claim: Claim::Sequenced { other }, .. } => Some(other),
            Self::Divergence { .. }
            | Self::Assertion { .. }
            | Self::OutOfBounds { .. }
            | Self::UninitializedCell { .. }
            | Self::UninitializedLocal { .. } => None,
        };
        (self.kind(), other.map_or(span, |it| it.min(span)), other.map(|it| it.max(span)))
    }
}
