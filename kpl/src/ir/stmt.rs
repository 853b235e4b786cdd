//! Statements: everything that has an effect or an order.

use super::{ArrayId, BinaryOp, ExprId, LabelId, LocalId, Place, ProcedureId, Spaces};
use crate::source::Span;

pub type Block = Vec<Stmt>;

#[derive(Clone, Debug, PartialEq)]
pub struct Stmt {
    /// For an access, the access alone (`tile[i]`), since reports point at it.
    pub span: Span,
    pub kind: StmtKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum StmtKind {
    Assign {
        target: LocalId,
        value: ExprId,
    },
    /// A declaration without an initialiser in a language that does not zero it. The local holds
    /// anything, and evaluating it before the next assignment is an uninitialized read.
    Forget(LocalId),
    /// A value that the kernel's environment chooses, such as a filtered texture sample.
    ///
    /// The verifier leaves it unconstrained and the interpreter gives 0, so 0 must be a value
    /// that can really occur. Where it is not, the construct is `Unsupported`.
    Arbitrary(LocalId),
    /// The declaration of a private array is reached, so it holds its initial contents again.
    Reset(ArrayId),
    Load {
        target: LocalId,
        place: Place,
    },
    Store {
        place: Place,
        value: ExprId,
    },
    /// Races as a store does, but changes nothing. In WGSL a store to one component of a vector
    /// may access the others.
    Touch(Place),
    /// `result` receives the old value. `operand` gives the type, and is ignored by a load.
    Atomic {
        op: AtomicOp,
        place: Place,
        operand: ExprId,
        result: Option<LocalId>,
    },
    /// Every thread of the scope must reach it together, and their accesses to `orders` before
    /// it precede those after it.
    Barrier {
        scope: BarrierScope,
        orders: Spaces,
    },
    /// Combines `operand` among the threads of a subgroup that reach it together. It orders no
    /// memory.
    Subgroup {
        op: SubgroupOp,
        operand: ExprId,
        target: LocalId,
    },
    If {
        condition: Condition,
        then: Block,
        otherwise: Block,
    },
    Loop(Loop),
    /// Leaves the innermost loop of this procedure.
    Break,
    /// Goes to the `step` of the innermost loop of this procedure.
    Continue,
    /// Leaves this procedure or `main`. A result travels in a local.
    Return,
    /// Assigns the arguments to the formals and runs the body.
    Call {
        procedure: ProcedureId,
        arguments: Vec<ExprId>,
    },
    /// A block that `Leave` can end early: an inlined function, a `switch`, a forward `goto`.
    Scope {
        label: LabelId,
        body: Block,
    },
    /// Goes to the end of an enclosing scope of this procedure, through any loops.
    Leave(LabelId),
    Assert {
        condition: ExprId,
        claim: Claim,
    },
    /// A run in which it is false is discarded.
    Assume(ExprId),
    /// An assertion or an assumption about two threads. Only the verifier can judge it, so a run
    /// ends here as at `Unsupported`.
    Relate(Box<Relation>),
    /// A construct that has no model, named for the user. Reaching it withholds the proof.
    Unsupported(String),
}

/// A bool that decides control flow, with its place for reports of divergence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Condition {
    pub value: ExprId,
    pub span: Span,
}

/// Each iteration checks the invariants, runs `head`, leaves if `condition` is false, and runs
/// `body` and `step`.
#[derive(Clone, Debug, PartialEq)]
pub struct Loop {
    pub invariants: Vec<Invariant>,
    /// The loads and calls of the guard. No jump leaves it.
    pub head: Block,
    pub condition: Condition,
    pub body: Block,
    /// `Break` may leave it, but `Continue` may not.
    pub step: Block,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Invariant {
    /// Computes what `condition` needs. It only loads and assigns locals of its own, and its
    /// loads never race.
    pub setup: Block,
    pub condition: Condition,
}

/// Says that `condition` holds between this thread and each other thread of the launch that comes
/// here in the same call and the same iteration of every loop. It leaves all locals as they were.
#[derive(Clone, Debug, PartialEq)]
pub struct Relation {
    /// Each local is given the value that its expression has for the other thread.
    pub theirs: Vec<(LocalId, ExprId)>,
    /// A bool that is given whether the two are in one group.
    pub same_group: LocalId,
    /// Computes the rest of what `condition` needs, with `Assign`, `Load` and `If` alone. Its loads
    /// are this thread's, and can race.
    pub setup: Block,
    pub condition: ExprId,
    /// Whether a run in which it is false is discarded, or has a fault.
    pub is_assumed: bool,
}

/// What an assertion stands for.
#[derive(Clone, Debug, PartialEq)]
pub enum Claim {
    /// The user wrote it.
    Written,
    /// A pointer is not null and stays in its object. Checked with `bounds`, else assumed.
    /// The text says what is wrong when it fails.
    InBounds(String),
    /// This write does not touch the object of the unsequenced access at `other`. Checked with
    /// `unsequenced`, else ignored.
    Sequenced { other: Span },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AtomicOp {
    Load,
    Store,
    Exchange,
    /// Stores the operand if the old bits equal those of `expected`.
    CompareExchange {
        expected: ExprId,
    },
    /// Stores `old op operand`.
    Update(BinaryOp),
    /// Stores `old >= operand ? 0 : old + 1`, as CUDA's `atomicInc`.
    IncrementWrapping,
    /// Stores `old == 0 || old > operand ? operand : old - 1`, as CUDA's `atomicDec`.
    DecrementWrapping,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BarrierScope {
    Group,
    Subgroup,
}

/// Which lanes a combination covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sweep {
    All,
    UpToOwn,
    BelowOwn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SubgroupOp {
    /// Folds the active lanes with `Add`, `Multiply`, `Min`, `Max`, `And`, `Or` or `Xor`.
    Combine(BinaryOp, Sweep),
    /// One `u32` of the mask of the active lanes whose bool operand is true.
    Ballot { word: u8 },
    /// The operand of the lowest active lane.
    First,
    /// The operand of the given `u32` lane. An inactive lane gives anything.
    Shuffle { lane: ExprId },
}

impl Stmt {
    /// The blocks directly inside this statement, in the order in which they first run.
    pub fn blocks(&self) -> Vec<&Block> {
        use StmtKind::*;
        match &self.kind {
            If { then, otherwise, .. } => vec![then, otherwise],
            Loop(cycle) => {
                let setups = cycle.invariants.iter().map(|invariant| &invariant.setup);
                setups.chain([&cycle.head, &cycle.body, &cycle.step]).collect()
            }
            Scope { body, .. } => vec![body],
            Relate(relation) => vec![&relation.setup],
            Assign { .. }
            | Forget(_)
            | Arbitrary(_)
            | Reset(_)
            | Load { .. }
            | Store { .. }
            | Touch(_)
            | Atomic { .. }
            | Barrier { .. }
            | Subgroup { .. }
            | Break
            | Continue
            | Return
            | Call { .. }
            | Leave(_)
            | Assert { .. }
            | Assume(_)
            | Unsupported(_) => Vec::new(),
        }
    }

    /// The cell that this statement accesses.
    pub fn place(&self) -> Option<&Place> {
        use StmtKind::*;
        match &self.kind {
            Load { place, .. } | Store { place, .. } | Touch(place) | Atomic { place, .. } => {
                Some(place)
            }
            Assign { .. }
            | Forget(_)
            | Arbitrary(_)
            | Reset(_)
            | Barrier { .. }
            | Subgroup { .. }
            | If { .. }
            | Loop(_)
            | Break
            | Continue
            | Return
            | Call { .. }
            | Scope { .. }
            | Leave(_)
            | Assert { .. }
            | Assume(_)
            | Relate(_)
            | Unsupported(_) => None,
        }
    }

    /// Whether it can discard a run.
    pub fn is_assumption(&self) -> bool {
        matches!(&self.kind, StmtKind::Assume(_))
            || matches!(&self.kind, StmtKind::Relate(relation) if relation.is_assumed)
    }

    /// The local that this statement itself assigns. A call assigns its callee's formals too.
    pub fn target(&self) -> Option<LocalId> {
        use StmtKind::*;
        match self.kind {
            Assign { target, .. }
            | Load { target, .. }
            | Subgroup { target, .. }
            | Forget(target)
            | Arbitrary(target) => Some(target),
            Atomic { result, .. } => result,
            Reset(_)
            | Store { .. }
            | Touch(_)
            | Barrier { .. }
            | If { .. }
            | Loop(_)
            | Break
            | Continue
            | Return
            | Call { .. }
            | Scope { .. }
            | Leave(_)
            | Assert { .. }
            | Assume(_)
            | Relate(_)
            | Unsupported(_) => None,
        }
    }

    /// The expressions that this statement itself evaluates, indices first.
    pub fn expressions(&self) -> Vec<ExprId> {
        use StmtKind::*;
        let mut all: Vec<ExprId> = self.place().into_iter().flat_map(Place::indices).collect();
        match &self.kind {
            Assign { value, .. } | Store { value, .. } => all.push(*value),
            Atomic { op, operand, .. } => {
                if let AtomicOp::CompareExchange { expected } = op {
                    all.push(*expected);
                }
                all.push(*operand);
            }
            Subgroup { op, operand, .. } => {
                all.push(*operand);
                if let SubgroupOp::Shuffle { lane } = op {
                    all.push(*lane);
                }
            }
            If { condition, .. } => all.push(condition.value),
            Loop(cycle) => {
                all.extend(cycle.invariants.iter().map(|invariant| invariant.condition.value));
                all.push(cycle.condition.value);
            }
            Call { arguments, .. } => all.extend(arguments),
            Assert { condition, .. } | Assume(condition) => all.push(*condition),
            Relate(relation) => {
                all.extend(relation.theirs.iter().map(|pair| pair.1).chain([relation.condition]));
            }
            Forget(_)
            | Arbitrary(_)
            | Reset(_)
            | Load { .. }
            | Touch(_)
            | Barrier { .. }
            | Break
            | Continue
            | Return
            | Scope { .. }
            | Leave(_)
            | Unsupported(_) => {}
        }
        all
    }
}

/// Whether a block does no more than load and assign, under conditions.
pub fn only_reads(block: &[Stmt]) -> bool {
    let mut only_reads = true;
    walk(block, &mut |stmt| {
        only_reads &= matches!(
            stmt.kind,
            StmtKind::Assign { .. } | StmtKind::Load { .. } | StmtKind::If { .. }
        );
    });
    only_reads
}

/// Visits every statement of a block, outer ones first. Calls are not followed.
pub fn walk<'a>(block: &'a [Stmt], visit: &mut impl FnMut(&'a Stmt)) {
    for stmt in block {
        visit(stmt);
        for inner in stmt.blocks() {
            crate::recurse(|| walk(inner, visit));
        }
    }
}
