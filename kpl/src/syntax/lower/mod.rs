//! The tree to the IR, checking well-formedness and types on the way.
//!
//! A method that returns `None` has reported an error, and its callers report nothing that merely
//! follows from it.
//!
//! Invariant: loads and calls are emitted in the order of the text, each into a temporary of its
//! own. No expression can assign a named local, so the pure rest may be evaluated afterwards.

mod call_graph;
mod calls;
mod declarations;
mod expressions;
mod functions;
mod names;
mod operators;
mod paths;
mod requirements;
mod statements;
mod types;

use rustc_hash::FxHashMap;

use self::names::Names;
use super::ast::{Items, NodeId, Nodes};
use super::errors::Errors;
use crate::diagnostic::Diagnostic;
use crate::ir::{Block, Invariant, Kernel, LocalId, ProcedureId, Scalar, Stmt, StmtKind};
use crate::source::Span;
use crate::table::Table;

/// Errors about the file as a whole point at `start`.
pub(super) fn kernel(nodes: &Nodes, items: &Items, start: Span) -> Result<Kernel, Vec<Diagnostic>> {
    let span = items.mains.first().map_or(start, |main| main.keyword.span);
    let mut kernel = Kernel::new("main", span);
    let mut lowering = Lowering::new(&mut kernel, nodes);
    lowering.items(items);
    lowering.errors.finish(Some(()))?;
    Ok(kernel)
}

pub(super) fn requirement(
    kernel: &mut Kernel,
    nodes: &Nodes,
    root: NodeId,
) -> Result<(), Vec<Diagnostic>> {
    let mut lowering = Lowering::about(kernel, nodes, Context::Requirement);
    let requirements = lowering.requirements(root);
    let requirements = lowering.errors.finish(Some(requirements))?;
    kernel.requirements.extend(requirements);
    Ok(())
}

pub(super) fn property(
    kernel: &mut Kernel,
    nodes: &Nodes,
    root: NodeId,
) -> Result<Invariant, Vec<Diagnostic>> {
    let mut lowering = Lowering::about(kernel, nodes, Context::Property);
    let property = lowering.invariant(root);
    lowering.errors.finish(property)
}

/// Where an expression stands. Each context may use all that those before it may.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Context {
    /// Literals and consts.
    Constant,
    /// Also params and the sizes of the launch.
    Requirement,
    /// Also global memory.
    Property,
    Code,
}

#[derive(Clone, Copy)]
struct Returns {
    ty: Scalar,
    /// `None` if no `return` has a value, so that the result is always 0.
    local: Option<LocalId>,
}

struct Lowering<'a> {
    kernel: &'a mut Kernel,
    nodes: &'a Nodes<'a>,
    names: Names,
    context: Context,
    /// The text is not part of the kernel, which may be in a language with more types than KPL.
    is_foreign: bool,
    own_types: FxHashMap<NodeId, Option<Scalar>>,
    returns: Table<ProcedureId, Returns>,
    /// The procedure being lowered, or `None` for `main`.
    procedure: Option<ProcedureId>,
    in_loop: bool,
    /// Where statements go.
    block: Block,
    errors: Errors,
}

impl<'a> Lowering<'a> {
    fn new(kernel: &'a mut Kernel, nodes: &'a Nodes<'a>) -> Self {
        Self {
            kernel,
            nodes,
            names: Names::default(),
            context: Context::Constant,
            is_foreign: false,
            own_types: FxHashMap::default(),
            returns: Table::default(),
            procedure: None,
            in_loop: false,
            block: Block::new(),
            errors: Errors::default(),
        }
    }

    /// For an expression about a finished kernel.
    fn about(kernel: &'a mut Kernel, nodes: &'a Nodes<'a>, context: Context) -> Self {
        let names = Names::of(kernel);
        Self { names, context, is_foreign: true, ..Self::new(kernel, nodes) }
    }

    fn span(&self, node: NodeId) -> Span {
        self.nodes[node].span
    }

    fn emit(&mut self, span: Span, kind: StmtKind) {
        self.block.push(Stmt { span, kind });
    }

    /// Keeps apart the statements that `lower` emits.
    fn capture<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> (Block, T) {
        let outer = std::mem::take(&mut self.block);
        let result = lower(self);
        (std::mem::replace(&mut self.block, outer), result)
    }

    /// Reports `what` unless the context is at least `needed`.
    fn permit(&mut self, needed: Context, span: Span, what: &str) -> Option<()> {
        let (place, help) = match self.context {
            _ if self.context >= needed => return Some(()),
            Context::Constant => ("a size or a const", "use only literals and consts"),
            Context::Requirement => (
                "a precondition",
                "use params, consts, `groups`, `threads`, `len(array)` and `distinct(array)`",
            ),
            Context::Property | Context::Code => (
                "a property of global memory",
                "use global arrays, params, consts and launch sizes",
            ),
        };
        let message = format!("{place} cannot use {what}");
        self.errors.fail(super::errors::error(span, message, "not available here", help))
    }
}
