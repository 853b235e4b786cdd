//! The kernel in the form that the encoder walks: calls inlined, every jump a jump to the end of
//! a scope, and whatever cannot influence a fault left out.

mod inline;
mod liveness;
mod slice;

use kpl::checks::Checks;
use kpl::ir::{
    ArrayId, AtomicOp, BarrierScope, Claim, Condition, ExprId, Kernel, LocalId, Relation, Spaces,
    Stmt, StmtKind,
};
use kpl::source::Span;
use kpl::table::Table;

pub use slice::Needs;

kpl::key!(
    /// The end of a scope.
    pub Target
);

/// A place in program order.
pub type Position = u32;

pub enum Node<'k> {
    /// A statement that is not control flow.
    Basic(&'k Stmt),
    /// Assigns arguments to formals, all at once.
    Bind(Span, Vec<(LocalId, ExprId)>),
    If {
        condition: Condition,
        then: Vec<Node<'k>>,
        otherwise: Vec<Node<'k>>,
        end: Position,
    },
    Scope {
        target: Target,
        body: Vec<Node<'k>>,
        end: Position,
    },
    Jump(Target),
    Loop(Cycle<'k>),
    Relate {
        span: Span,
        relation: &'k Relation,
        setup: Vec<Node<'k>>,
    },
}

/// A loop that only a jump leaves.
pub struct Cycle<'k> {
    pub span: Span,
    pub invariants: Vec<(Vec<Node<'k>>, Condition)>,
    pub body: Vec<Node<'k>>,
    pub effects: Effects,
}

/// What a loop can change.
#[derive(Default)]
pub struct Effects {
    /// The assigned locals whose values a later iteration or later code may read.
    pub carried: Vec<LocalId>,
    pub written: Vec<ArrayId>,
    /// The arrays that are declared afresh.
    pub reset: Vec<ArrayId>,
    pub barriers: Vec<(BarrierScope, Spaces)>,
}

pub struct Program<'k> {
    pub kernel: &'k Kernel,
    pub body: Vec<Node<'k>>,
    pub needs: Needs,
    /// Whether any statement writes to the array.
    pub written: Table<ArrayId, bool>,
    /// No local is read after its position.
    pub last_use: Table<LocalId, Position>,
}

impl<'k> Program<'k> {
    /// With `stored_values`, it keeps what computes the values that are stored.
    pub fn new(kernel: &'k Kernel, checks: Checks, stored_values: bool) -> Self {
        let mut written = kernel.arrays.map(|_, _| false);
        kernel.walk_with_callees(&kernel.main, &mut |stmt| {
            if let Some(array) = array_written_by(stmt) {
                written[array] = true;
            }
        });
        let mut body = inline::inline(kernel);
        let needs = slice::slice(kernel, &mut body, &written, checks, stored_values);
        let last_use = liveness::annotate(kernel, &mut body);
        Self { kernel, body, needs, written, last_use }
    }

    /// The number of nodes once each loop is replaced by some of its iterations.
    pub fn cut_size(&self, iterations: u32) -> u64 {
        size(&self.body, iterations.into())
    }
}

fn size(block: &[Node<'_>], iterations: u64) -> u64 {
    let inner = |node: &Node<'_>| match node {
        Node::Basic(_) | Node::Bind(..) | Node::Jump(_) => 0,
        Node::If { then, otherwise, .. } => {
            size(then, iterations).saturating_add(size(otherwise, iterations))
        }
        Node::Scope { body, .. } | Node::Relate { setup: body, .. } => size(body, iterations),
        Node::Loop(cycle) => size(&cycle.body, iterations).saturating_mul(iterations),
    };
    kpl::recurse(|| block.iter().map(inner).fold(block.len() as u64, u64::saturating_add))
}

/// A pointer that is never valid depends on no input, so it is a defect by default.
pub fn is_checked(kernel: &Kernel, checks: Checks, claim: &Claim, condition: ExprId) -> bool {
    match claim {
        Claim::Written => true,
        Claim::InBounds(_) => checks.bounds || kernel.as_constant(condition).is_some(),
        Claim::Sequenced { .. } => checks.unsequenced,
    }
}

fn array_written_by(stmt: &Stmt) -> Option<ArrayId> {
    match stmt.kind {
        StmtKind::Load { .. } | StmtKind::Atomic { op: AtomicOp::Load, .. } => None,
        StmtKind::Reset(array) => Some(array),
        _ => stmt.place().map(|place| place.array),
    }
}

/// The locals that an expression reads.
pub fn locals_read(kernel: &Kernel, exprs: impl IntoIterator<Item = ExprId>) -> Vec<LocalId> {
    let (mut pending, mut locals): (Vec<ExprId>, _) = (exprs.into_iter().collect(), Vec::new());
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some(expr) = pending.pop() {
        match &kernel.exprs[expr].kind {
            kpl::ir::ExprKind::Local(local) => locals.push(*local),
            kind if seen.insert(expr) => pending.extend(kind.operands()),
            _ => {}
        }
    }
    locals
}
